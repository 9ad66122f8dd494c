/* libFuzzer's entry point. DOSI_FUZZ_TARGET names the target. */
#include "fuzz/targets.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static const fuzz_target *chosen_target(void)
{
    const char *name = getenv("DOSI_FUZZ_TARGET");
    for (const fuzz_target *target = fuzz_targets; name && target->name; target++)
        if (strcmp(name, target->name) == 0)
            return target;
    fputs("DOSI_FUZZ_TARGET does not name a target of this build\n", stderr);
    exit(EXIT_FAILURE);
}

/* Warnings are formatted only for a listener. */
static void hear(int32_t level, const char *message, void *user)
{
    (void)level;
    (void)message;
    (void)user;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    dsi_pool pool = {0};
    dosi_log_set_callback(hear, NULL);
    chosen_target()->run(&pool, (dsi_span){(const char *)data, (const char *)data + size});
    dsi_pool_free(&pool);
    return 0;
}
