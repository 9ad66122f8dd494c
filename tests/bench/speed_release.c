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

void report_real_fields(case_name name)
{
    measure(prepare_files, (setting){.name = name, .model_only = true});
    const result ours = report_ours("fields for a reconstruction, on one thread", "fields", name);
    report_old("fields", name, ours, name == FINE_HEAD ? 3 : 0, name == FINE_HEAD ? 0.5 : 0);
    if (name == SLAB_100)
        report_against_few("fields", ours, false);
    if (name == HEAD)
        print_figure("  one thread over two",
                     ours.seconds / run_job("DOSI_BENCH_JOB", "fields", name, 2).seconds, "x", 1.6,
                     0);
    remove_files();
}

void report_real_chain(case_name name)
{
    measure(prepare_files, (setting){.name = name});
    const result ours = report_ours("from files to image, on one thread", "default", name);
    if (name == FINE_HEAD) {
        print_figure("  over its fields",
                     ours.seconds / run_job("DOSI_BENCH_JOB", "fields", name, 1).seconds, "x", 0,
                     2);
    } else if (name == SLAB_100) {
        report_against_few("default", ours, true);
    } else {
        report_old("default", name, ours, 1, 0);
        print_figure("  one thread over two",
                     ours.seconds / run_job("DOSI_BENCH_JOB", "default", name, 2).seconds, "x", 1.6,
                     0);
    }
    if (name == HEAD) {
        const result tikhonov = report_ours("the same by Tikhonov", "tikhonov", name);
        print_time("  a live frame", tikhonov.other_seconds);
        report_old("tikhonov", name, tikhonov, 1.7, 0.75);
    }
    remove_files();
}
