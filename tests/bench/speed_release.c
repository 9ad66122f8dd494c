/* Work of real size, beside release 1.0. tests/bench/run names the two builds of speed_job.c in
 * DOSI_BENCH_JOB and DOSI_BENCH_OLD_JOB. */
#include "speed.h"

#include <math.h>
#include <string.h>

static result run_job(const char *variable, const char *job, case_name name, int threads)
{
    result timed = {NAN, NAN, NAN, NAN};
    char command[128], line[128];
    snprintf(command, sizeof command, "\"$%s\" %s %d %g", variable, job, threads,
             longest_pair(name));
    fflush(stdout);
    FILE *output = getenv(variable) ? popen(command, "r") : NULL;
    if (!output)
        return timed;
    if (fgets(line, sizeof line, output)) {
        char *next = line;
        timed.seconds = strtod(next, &next);
        timed.other_seconds = strtod(next, &next);
        timed.megabytes = strtod(next, &next);
    }
    pclose(output);
    return timed;
}

static result report_ours(const char *label, const char *job, case_name name)
{
    const result ours = run_job("DOSI_BENCH_JOB", job, name, 1);
    print_time(label, ours.seconds);
    print_figure("  peak memory", ours.megabytes, "MB", 0, 0);
    return ours;
}

/* The targets may be 0, for none. */
static void report_old(const char *job, case_name name, result ours, double speed, double memory)
{
    if (!getenv("DOSI_BENCH_OLD_JOB"))
        return;
    const result old = run_job("DOSI_BENCH_OLD_JOB", job, name, 1);
    print_time("  release 1.0", old.seconds);
    print_figure("  its time over ours", old.seconds / ours.seconds, "x", speed, 0);
    print_figure("  our memory over its", ours.megabytes / old.megabytes, "x", 0, memory);
    if (strcmp(job, "tikhonov") == 0)
        print_figure("  a live frame, its time over ours", old.other_seconds / ours.other_seconds,
                     "x", 5, 0);
}

static void report_against_few(const char *job, result many, bool scans)
{
    measure(prepare_files, (setting){.name = SLAB_12, .model_only = !scans});
    print_figure("  over that of 12 wavelengths",
                 many.seconds / run_job("DOSI_BENCH_JOB", job, SLAB_12, 1).seconds, "x", 0, 2.5);
}

static void report_threads(const char *job, case_name name, result one)
{
    print_figure("  one thread over two",
                 one.seconds / run_job("DOSI_BENCH_JOB", job, name, 2).seconds, "x", 1.6, 0);
}

void report_real_fields(case_name name)
{
    measure(prepare_files, (setting){.name = name, .model_only = true});
    const result ours = report_ours("fields for a reconstruction, on one thread", "fields", name);
    if (name != MILLION)
        report_old("fields", name, ours, name == FINE_HEAD ? 3 : 0, name == FINE_HEAD ? 0.5 : 0);
    if (name == SLAB_100)
        report_against_few("fields", ours, false);
    if (name == HEAD)
        report_threads("fields", name, ours);
    remove_files();
}

/* The larger heads take the scans of the small one, whose coarser mesh would call for a fit. */
static void report_large_chain(case_name name)
{
    measure(prepare_files, (setting){.name = HEAD});
    measure(prepare_files, (setting){.name = name, .model_only = true});
    const result ours = report_ours("from files to image, on one thread", "unfitted", name);
    if (name == FINE_HEAD)
        print_figure("  over its fields",
                     ours.seconds / run_job("DOSI_BENCH_JOB", "fields", name, 1).seconds, "x", 0,
                     2);
}

static void report_usual_chain(case_name name)
{
    measure(prepare_files, (setting){.name = name});
    const result ours = report_ours("from files to image, on one thread", "default", name);
    if (name == SLAB_100) {
        report_against_few("default", ours, true);
        return;
    }
    report_old("default", name, ours, 1, 0);
    const result tikhonov = report_ours("the same by Tikhonov", "tikhonov", name);
    print_time("  a live frame", tikhonov.other_seconds);
    if (name == HEAD)
        report_old("tikhonov", name, tikhonov, 1.7, 0.75);
}

void report_real_chain(case_name name)
{
    if (name == FINE_HEAD || name == MILLION)
        report_large_chain(name);
    else
        report_usual_chain(name);
    remove_files();
}

void report_real_threads(case_name name)
{
    if (name != HEAD && name != SLAB)
        return;
    measure(prepare_files, (setting){.name = name});
    report_threads("default", name,
                   report_ours("from files to image, on one thread", "default", name));
    report_threads("tikhonov", name, report_ours("the same by Tikhonov", "tikhonov", name));
    remove_files();
}
