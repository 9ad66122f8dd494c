#include "speed.h"

#include "core/random.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>

static dsi_pool arrays;

double *new_zeros(int64_t count)
{
    double *values = DSI_NEW(&arrays, double, count);
    must(dsi_pool_check(&arrays));
    return values;
}

double *new_noise(int64_t count)
{
    static dsi_random random;
    double *values = new_zeros(count);
    for (int64_t i = 0; i < count; i++)
        values[i] = dsi_random_normal(&random);
    return values;
}

double best_time(void (*run)(void *context), void *context, double budget)
{
    const double deadline = now() + budget;
    double best = INFINITY;
    do {
        const double start = now();
        run(context);
        best = fmin(best, now() - start);
    } while (now() < deadline);
    return best;
}

result measure(measurement run, setting how)
{
    int ends[2];
    result outcome = {0};
    fflush(stdout);
    const pid_t child = pipe(ends) == 0 ? fork() : -1;
    if (child < 0) {
        perror("speed");
        exit(EXIT_FAILURE);
    }
    if (child == 0) {
        outcome = run(&how);
        outcome.megabytes = peak_megabytes();
        _exit(write(ends[1], &outcome, sizeof outcome) != sizeof outcome);
    }
    close(ends[1]);
    if (read(ends[0], &outcome, sizeof outcome) != sizeof outcome)
        outcome = (result){NAN, NAN, NAN, NAN};
    close(ends[0]);
    waitpid(child, NULL, 0);
    return outcome;
}
