/* The speed benchmark: the library beside the usual routes, in the same run. */
#include "speed.h"

#include "sensitivity/kernel.h"

#include <cblas.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    THREADS = 2 /* for which the targets are stated */
};

static bool any_failed;

void print_time(const char *label, double seconds)
{
    any_failed |= isnan(seconds);
    printf("  %-58s %9.*f %s\n", label, seconds < 0.01 || seconds >= 1 ? 2 : 1,
           seconds < 1 ? 1e3 * seconds : seconds, seconds < 1 ? "ms" : "s");
}

void print_figure(const char *label, double value, const char *unit, double least, double most)
{
    any_failed |= isnan(value);
    printf("  %-58s %9.*f %s", label, value < 100 ? 2 : 0, value, unit);
    if (least > 0 || most > 0)
        printf("%*s at %s %g%s", 8 - (int)strlen(unit), "", least > 0 ? "least" : "most",
               least + most, (least > 0 ? value >= least : value <= most) ? "" : ": MISSED");
    printf("\n");
}

static void report_fields(case_name name)
{
    if (name >= HEAD) {
        report_real_fields(name);
        return;
    }
    const setting two = {.name = name, .threads = THREADS};
    const result ours = measure(time_fields, two);
    print_time("fields, from the mesh on", ours.seconds);
    print_figure("  peak memory", ours.megabytes, "MB", 0, 0);
    if (name == LARGE_SLAB)
        return;
    const result plain = measure(time_plain_cholmod, two);
    print_time("plain CHOLMOD, assembly not counted", plain.seconds);
    print_figure("  ours over it", ours.seconds / plain.seconds, "x", 0, name == SLAB ? 0.6 : 0);
    if (name != SLAB)
        return;
    const result one = measure(time_fields, (setting){.name = name, .threads = 1});
    const result modulated =
        measure(time_fields, (setting){.name = name, .threads = THREADS, .frequency = 100});
    print_figure("fields, one thread over two", one.seconds / ours.seconds, "x", 1.6, 0);
    print_figure("fields, frequency domain over CW", modulated.seconds / ours.seconds, "x", 0, 5);
}

static void report_slab_products(result ours)
{
    const result peak = measure(time_dgemm, (setting){.threads = THREADS});
    const result one = measure(time_products, (setting){.name = SLAB, .threads = 1});
    const result modulated =
        measure(time_products, (setting){.name = SLAB, .threads = THREADS, .frequency = 100});
    print_figure("dgemm's peak", 1e-9 * peak.work / peak.seconds, "Gflop/s", 0, 0);
    print_figure("  one thread over two, for scale",
                 measure(time_dgemm, (setting){.threads = 1}).seconds / peak.seconds, "x", 0, 0);
    print_figure("  our useful operations' share of the peak",
                 100 * (ours.work / ours.seconds) / (peak.work / peak.seconds), "%", 0, 0);
    print_figure("products, one thread over two", one.seconds / ours.seconds, "x", 1.6, 0);
    print_figure("  in single precision", one.other_seconds / ours.other_seconds, "x", 1.6, 0);
    print_figure("products, frequency domain over CW", modulated.seconds / ours.seconds, "x", 0, 5);
}

static void report_products(case_name name)
{
    if (name >= HEAD)
        return;
    setting how = {.name = name, .threads = THREADS};
    const result ours = measure(time_products, how);
    print_time("apply plus adjoint, on the elements", ours.seconds);
    print_time("  in single precision, as inside the solvers", ours.other_seconds);
    print_figure("  peak memory", ours.megabytes, "MB", 0, 0);
    if (name == LARGE_SLAB) {
        const result small = measure(time_products, (setting){.name = SLAB, .threads = THREADS});
        print_figure("  over the slab's", ours.megabytes / small.megabytes, "x", 0, 0);
        print_figure("products over the slab's", ours.seconds / small.seconds, "x", 0, 13);
        print_figure("  in single precision", ours.other_seconds / small.other_seconds, "x", 0, 13);
    } else if (name == ARRAY) {
        how.all_pairs = true;
        const result all = measure(time_products, how);
        print_figure("all pairs over those under 40 mm", all.seconds / ours.seconds, "x", 3, 0);
        print_figure("  in single precision", all.other_seconds / ours.other_seconds, "x", 0, 0);
    } else {
        const result stored = measure(time_stored_jacobian, how);
        print_time("stored Jacobian under dgemv", stored.seconds);
        print_figure("  peak memory", stored.megabytes, "MB", 0, 0);
        print_figure("  over ours", stored.seconds / ours.seconds, "x", name == SLAB ? 12 : 0, 0);
        print_figure("  over ours in single precision", stored.seconds / ours.other_seconds, "x", 0,
                     0);
    }
    if (name == SLAB)
        report_slab_products(ours);
}

result prepare_files(const setting *how)
{
    write_problem(how);
    return (result){0};
}

static result report_solver(setting how, int32_t solver)
{
    how.solver = solver;
    const result timed = measure(time_chain, how);
    print_figure(solver == DOSI_SOLVER_GIST ? "from files to image, GIST"
                                            : "from files to image, Tikhonov",
                 timed.seconds, "s", 0, how.name == DISC && solver == DOSI_SOLVER_GIST ? 1 : 0);
    print_figure("  peak memory", timed.megabytes, "MB", 0, how.name == SLAB ? 400 : 0);
    return timed;
}

static void report_slab_chain(setting how, result gist, result tikhonov)
{
    const result dense = measure(time_dense_route, how);
    print_time("the dense route, with its weight given", dense.seconds);
    print_figure("  peak memory", dense.megabytes, "MB", 0, 0);
    print_figure("  over Tikhonov", dense.seconds / tikhonov.seconds, "x", 3, 0);
    print_figure("  over GIST", dense.seconds / gist.seconds, "x", 1, 0);
    how.threads = 1;
    print_figure("GIST, one thread over two", measure(time_chain, how).seconds / gist.seconds, "x",
                 1.6, 0);
    how = (setting){.name = SLAB, .threads = THREADS, .frequency = 100};
    measure(prepare_files, how);
    print_figure("GIST, frequency domain over CW", measure(time_chain, how).seconds / gist.seconds,
                 "x", 0, 5);
}

static void report_chain(case_name name)
{
    if (name >= HEAD || name == SLAB)
        report_real_chain(name);
    if (name >= HEAD)
        return;
    setting how = {.name = name, .threads = THREADS};
    measure(prepare_files, how);
    const result gist = report_solver(how, DOSI_SOLVER_GIST);
    const result tikhonov = report_solver(how, DOSI_SOLVER_TIKHONOV);
    if (name == SLAB) {
        report_slab_chain(how, gist, tikhonov);
    } else if (name == ARRAY) {
        print_time("a further Tikhonov frame", tikhonov.other_seconds);
        print_figure("  over the first", 100 * tikhonov.other_seconds / tikhonov.seconds, "%", 0,
                     1);
        how.all_pairs = true;
        how.solver = DOSI_SOLVER_GIST;
        measure(prepare_files, how);
        print_figure("GIST with all pairs over those under 40 mm",
                     measure(time_chain, how).seconds / gist.seconds, "x", 3, 0);
    } else if (name == DISC) {
        how.squeezed = true;
        how.boundary = DOSI_BOUNDARY_FIT;
        measure(prepare_files, how);
        print_figure("GIST with the outline fit, on an ellipse, over plain GIST",
                     measure(time_chain, how).seconds / gist.seconds, "x", 0, 6);
    }
    remove_files();
}

static const char *const cases[][2] = {
    [DISC] = {"disc", "the paper's disc, 16 optodes, 3 wavelengths"},
    [DISC_30] = {"disc30", "the same at 30 wavelengths"},
    [SLAB] = {"slab", "28,577 nodes, 25 x 25 optodes, 6 wavelengths"},
    [LARGE_SLAB] = {"large", "the slab with ten times the nodes"},
    [ARRAY] = {"array", "85,293 nodes, 100 x 100 optodes under 40 mm apart, 2 wavelengths"},
    [HEAD] = {"head",
              "five layers, 59,319 nodes, 100 x 100 optodes under 40 mm apart, 2 wavelengths"},
    [FINE_HEAD] = {"fine", "the head with 456,533 nodes"},
    [MILLION] = {"million", "the head with 1,030,301 nodes; only when named"},
    [SLAB_100] = {"slab100", "the slab at 100 wavelengths"}};

static const struct {
    const char *name;
    void (*report)(case_name name);
} parts[] = {{"fields", report_fields},
             {"products", report_products},
             {"chain", report_chain},
             {"threads", report_real_threads}};

enum {
    CASE_COUNT = sizeof cases / sizeof *cases,
    PART_COUNT = sizeof parts / sizeof *parts
};

/* Marks what an argument names; false if it names nothing. */
static bool choose(const char *argument, bool chosen[CASE_COUNT][PART_COUNT])
{
    bool known = false;
    for (int c = 0; c < CASE_COUNT; c++)
        for (int p = 0; p < PART_COUNT; p++) {
            char both[64];
            snprintf(both, sizeof both, "%s/%s", cases[c][0], parts[p].name);
            if (argument ? strcmp(argument, cases[c][0]) == 0 || strcmp(argument, both) == 0
                         : c != MILLION)
                known = chosen[c][p] = true;
        }
    return known;
}

static int usage(void)
{
    printf("usage: tests/bench/run speed [CASE[/fields|/products|/chain|/threads]...]\n");
    for (int c = 0; c < CASE_COUNT; c++)
        printf("  %-9s%s\n", cases[c][0], cases[c][1]);
    return EXIT_FAILURE;
}

int main(int argc, char **argv)
{
    bool chosen[CASE_COUNT][PART_COUNT] = {{false}};
    for (int i = argc > 1; i < argc; i++)
        if (!choose(i > 0 ? argv[i] : NULL, chosen))
            return usage();
    char folder[4096];
    const char *temporary = getenv("TMPDIR");
    snprintf(folder, sizeof folder, "%s/dosi-speed-XXXXXX", temporary ? temporary : "/tmp");
    if (!mkdtemp(folder) || chdir(folder) != 0) {
        perror(folder);
        return EXIT_FAILURE;
    }
    printf("libdosi %s, %s kernels; OpenBLAS, %s kernels; %d threads unless said\n",
           dosi_version_string(), dsi_kernels(0)->name, openblas_get_corename(), THREADS);
    for (int c = 0; c < CASE_COUNT; c++) {
        if (memchr(chosen[c], true, PART_COUNT))
            printf("\n%s: %s\n", cases[c][0], cases[c][1]);
        for (int p = 0; p < PART_COUNT; p++)
            if (chosen[c][p])
                parts[p].report((case_name)c);
    }
    rmdir(folder);
    return any_failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
