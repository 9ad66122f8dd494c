#include "support/support.h"

#include "fuzz/targets.h"
#include "io/file.h"

#include <glob.h>
#include <stdio.h>
#include <unistd.h>

/* A seed that its parser refuses would leave most of that parser unfuzzed. */
TEST(every_target_takes_its_seeds)
{
    for (const fuzz_target *target = fuzz_targets; target->name; target++) {
        char pattern[32];
        snprintf(pattern, sizeof pattern, "%s/*", target->name);
        glob_t seeds;
        ck_assert_int_eq(chdir(SOURCE_ROOT "/tests/fuzz/seeds"), 0);
        ck_assert_int_eq(glob(pattern, 0, NULL, &seeds), 0);
        for (size_t i = 0; i < seeds.gl_pathc; i++) {
#ifndef DSI_HAVE_ZLIB
            if (strstr(seeds.gl_pathv[i], "zlib"))
                continue;
#endif
            dsi_pool pool = {0};
            dsi_file file;
            OK(dsi_file_read(&pool, seeds.gl_pathv[i], &file));
            ck_assert_msg(target->run(&pool, file.content) == DOSI_OK, "%s: %s", file.name,
                          dosi_last_error());
            dsi_pool_free(&pool);
        }
        globfree(&seeds);
    }
}
