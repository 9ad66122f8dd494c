/* Runs the studies on random phantoms, and prints a Markdown table of mean scores. */
#include "bench/quality.h"

#include <math.h>
#include <omp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    MAX_PHANTOMS = 200
};

typedef struct {
    int count;
    uint64_t seed;
    bool each; /* print every phantom too */
} options;

typedef struct {
    phantom_scores scores;
    double seconds;
} result;

typedef struct {
    double dice[3], mean_dice, worst_dice, centroid, amount, leak, outline, seconds;
} summary;

static double thread_seconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

static result reconstruct(const phantom *p, const quality_method *method)
{
    dosi_recon *recon = phantom_recon(p);
    dosi_image *image = NULL;
    const double start = thread_seconds();
    if (dosi_recon_set_solver(recon, method->solver) || dosi_recon_set_automatic(recon, 1) ||
        dosi_recon_set_boundary(recon, method->boundary) ||
        dosi_recon_set_nonnegative(recon, !method->unbounded) ||
        dosi_recon_set_reference(recon, method->no_reference ? NULL : p->reference) ||
        dosi_recon_run(recon, p->data, &image)) {
        fprintf(stderr, "quality: %s\n", dosi_last_error());
        exit(EXIT_FAILURE);
    }
    result r = {.seconds = thread_seconds() - start};
    r.scores = phantom_score(p, image);
    dosi_image_free(image);
    dosi_recon_free(recon);
    return r;
}

/* Centroids and amounts are the chromophores'. */
static summary summarise(const result *results, int count)
{
    summary s = {.worst_dice = 1};
    for (int i = 0; i < count; i++) {
        const phantom_scores *scores = &results[i].scores;
        const int components = isnan(scores->dice[2]) ? 2 : 3;
        for (int k = 0; k < 3; k++)
            s.dice[k] += scores->dice[k] / count;
        for (int k = 0; k < components; k++) {
            s.mean_dice += scores->dice[k] / components / count;
            s.worst_dice = fmin(s.worst_dice, scores->dice[k]);
        }
        for (int k = 0; k < 2; k++) {
            s.centroid += scores->centroid_error[k] / 2 / count;
            s.amount += fabs(scores->amount[k] - 1) / 2 / count;
        }
        s.leak += scores->leak / count;
        s.outline += scores->outline / count;
        s.seconds += results[i].seconds / count;
    }
    return s;
}

static void print_figure(const char *format, double value)
{
    if (isnan(value))
        printf(" |");
    else
        printf(format[0] == '%'   ? " %.1f %% |"
               : format[0] == '3' ? " %.3f |"
                                  : " %.2f |",
               format[0] == '%' ? 100 * value : value);
}

static void print_summary(const char *study, const char *label, const summary *s)
{
    printf("| %s | %s |", study, label);
    for (int k = 0; k < 3; k++)
        print_figure("2", s->dice[k]);
    print_figure("2", s->worst_dice);
    print_figure("3", s->centroid);
    print_figure("%", s->amount);
    print_figure("%", s->leak);
    print_figure("%", s->outline > 1e-9 ? s->outline : NAN);
    print_figure("2", s->seconds);
}

static summary run_method(const options *o, const phantom *phantoms, const quality_method *method)
{
    result results[MAX_PHANTOMS];
#pragma omp parallel for schedule(dynamic)
    for (int i = 0; i < o->count; i++)
        results[i] = reconstruct(&phantoms[i], method);
    for (int i = 0; o->each && i < o->count; i++) {
        char label[32];
        const summary one = summarise(&results[i], 1);
        snprintf(label, sizeof label, "seed %llu", (unsigned long long)o->seed + i);
        print_summary("", label, &one);
        printf(" |\n");
    }
    return summarise(results, o->count);
}

/* Prints the verdict on a row's targets, and returns the number missed. */
static int judge(const quality_targets *t, const summary *s, const summary *first,
                 const summary *before)
{
    const double chromophores = fmin(s->dice[0], s->dice[1]);
    const struct {
        const char *name;
        double target, value;
        bool at_least;
    } checks[] = {
        {"mean Dice", t->dice, s->mean_dice, true},
        {"each Dice", t->each_dice, fmin(chromophores, s->dice[2]), true},
        {"first Dice", t->first_dice, s->dice[0], true},
        {"centroid", t->centroid, s->centroid, false},
        {"amount", t->amount, s->amount, false},
        {"leak", t->leak, s->leak, false},
        {"outline", t->outline, s->outline, false},
        {"centroid ratio", t->centroid_ratio, s->centroid / before->centroid, false},
        /* A bound on how far the centroids moved, by the triangle inequality. */
        {"centroid shift", t->centroid_shift, s->centroid + first->centroid, false},
    };
    int set = 0, missed = 0;
    for (size_t i = 0; i < sizeof checks / sizeof checks[0]; i++) {
        const bool met = checks[i].at_least ? checks[i].value >= checks[i].target
                                            : checks[i].value <= checks[i].target;
        set += checks[i].target != 0;
        if (checks[i].target != 0 && !met) {
            printf(" MISSED: %s %.3f against %g;", checks[i].name, checks[i].value,
                   checks[i].target);
            missed++;
        }
    }
    printf("%s |\n", set > 0 && missed == 0 ? " met" : "");
    fflush(stdout);
    return missed;
}

/* A choice is a study's name, or that and a colon and the start of a label. */
static bool chosen(const quality_row *row, int count, char *const *choices)
{
    const size_t length = strlen(row->study);
    for (int i = 0; i < count; i++) {
        if (strncmp(choices[i], row->study, length) != 0)
            continue;
        const char *rest = choices[i] + length;
        if (!*rest || (*rest == ':' && strstr(row->label, rest + 1) == row->label))
            return true;
    }
    return count == 0;
}

static int run_studies(const options *o, int count, char *const *choices)
{
    static phantom phantoms[MAX_PHANTOMS];
    const char *study = "";
    summary first = {0}, before = {0};
    int missed = 0;
    for (int r = 0; r < quality_row_count; r++) {
        const quality_row *row = &quality_rows[r];
        if (!chosen(row, count, choices))
            continue;
#pragma omp parallel for schedule(dynamic)
        for (int i = 0; i < o->count; i++)
            phantoms[i] = phantom_create(&row->recipe, o->seed + (uint64_t)i);
        const summary s = run_method(o, phantoms, &row->method);
        for (int i = 0; i < o->count; i++)
            phantom_free(&phantoms[i]);
        const bool begins = strcmp(study, row->study) != 0;
        study = row->study;
        first = begins ? s : first;
        print_summary(begins ? study : "", row->label, &s);
        missed += judge(&row->targets, &s, &first, &before);
        before = s;
    }
    return missed;
}

int main(int argc, char **argv)
{
    options o = {.count = 20, .seed = 1000};
    int at = 1;
    for (; at < argc && argv[at][0] == '-'; at++) {
        if (strcmp(argv[at], "--each") == 0)
            o.each = true;
        else if (strcmp(argv[at], "--seed") == 0 && at + 1 < argc)
            o.seed = strtoull(argv[++at], NULL, 10);
        else if (strcmp(argv[at], "--count") == 0 && at + 1 < argc)
            o.count = (int)strtol(argv[++at], NULL, 10);
        else
            o.count = 0;
    }
    int rows = 0;
    for (int r = 0; r < quality_row_count; r++)
        rows += chosen(&quality_rows[r], argc - at, argv + at);
    if (o.count < 1 || o.count > MAX_PHANTOMS || rows == 0) {
        fprintf(stderr, "usage: quality [--count 1..%d] [--seed N] [--each] [STUDY[:ROW]...]\n",
                MAX_PHANTOMS);
        return EXIT_FAILURE;
    }
    printf("| Study | Row | Dice 1 | Dice 2 | Dice dd | Worst | Centroid | Amount | Leak | Outline "
           "| Seconds | Targets |\n|---|---|---|---|---|---|---|---|---|---|---|---|\n");
    const int missed = run_studies(&o, argc - at, argv + at);
    printf("\n%d phantoms for each row, from seed %llu; %d targets missed\n", o.count,
           (unsigned long long)o.seed, missed);
    return missed ? EXIT_FAILURE : EXIT_SUCCESS;
}
