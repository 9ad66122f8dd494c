#include "support/support.h"

#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum {
    PATH_SIZE = 4096,
    PATH_COUNT = 16,
    TIMEOUT_SECONDS = 300
};

static Suite *suite;
static char scratch_folder[PATH_SIZE];
static char log_text[1 << 16];

void register_test(const char *file, const TTest *test, int runs)
{
    static const char *current_file;
    static TCase *current_case;
    if (!suite)
        suite = suite_create("dosi");
    if (!current_file || strcmp(file, current_file) != 0) {
        const char *slash = strrchr(file, '/');
        current_file = file;
        current_case = tcase_create(slash ? slash + 1 : file);
        tcase_set_timeout(current_case, TIMEOUT_SECONDS);
        suite_add_tcase(suite, current_case);
    }
    tcase_add_loop_test(current_case, test, 0, runs);
}

static const char *join(const char *folder, const char *name)
{
    static char paths[PATH_COUNT][2 * PATH_SIZE];
    static int next;
    char *path = paths[next++ % PATH_COUNT];
    snprintf(path, sizeof paths[0], "%s/%s", folder, name);
    return path;
}

const char *outside_data(const char *name)
{
    const char *folder = getenv("DOSI_TEST_DATA");
    if (!folder)
        folder = SOURCE_ROOT "/../shared/data";
    if (access(folder, R_OK) == 0)
        return join(folder, name);
    printf("skipped: %s is outside data, and %s is absent\n", name, folder);
    fflush(stdout);
    return NULL;
}

const char *scratch_path(const char *name)
{
    return join(scratch_folder, name);
}

const char *scratch_file(const char *name, const char *text)
{
    const char *path = scratch_path(name);
    FILE *file = fopen(path, "wb");
    ck_assert_ptr_nonnull(file);
    ck_assert_int_ge(fputs(text, file), 0);
    ck_assert_int_eq(fclose(file), 0);
    return path;
}

static void keep_line(int32_t level, const char *message, void *user)
{
    (void)level;
    (void)user;
    const size_t used = strlen(log_text);
    snprintf(log_text + used, sizeof log_text - used, "%s\n", message);
}

void capture_log(void)
{
    log_text[0] = '\0';
    dosi_log_set_callback(keep_line, NULL);
}

bool logged(const char *words)
{
    return strstr(log_text, words) != NULL;
}

static int remove_entry(const char *path, const struct stat *info, int kind, struct FTW *walk)
{
    (void)info;
    (void)kind;
    (void)walk;
    return remove(path);
}

int main(void)
{
    const char *temporary = getenv("TMPDIR");
    snprintf(scratch_folder, sizeof scratch_folder, "%s/dosi-test-XXXXXX",
             temporary ? temporary : "/tmp");
    if (!suite || !mkdtemp(scratch_folder)) {
        fprintf(stderr, "no tests, or no scratch folder\n");
        return EXIT_FAILURE;
    }
    SRunner *runner = srunner_create(suite);
    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);
    srunner_free(runner);
    nftw(scratch_folder, remove_entry, 16, FTW_DEPTH | FTW_PHYS);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
