/* What every suite shares: registration, assertions on statuses, scratch files and the log. */
#ifndef TESTS_SUPPORT_H
#define TESTS_SUPPORT_H

#include <dosi/core.h>

#include <check.h>
#include <stdbool.h>
#include <string.h>

void register_test(const char *file, const TTest *test, int runs);

/* Defines a test and registers it, in a case named after its file. A looping test runs with
 * Check's `_i` from 0 to runs - 1. */
#define LOOP_TEST(name, runs)                                                                      \
    static const TTest *name;                                                                      \
    __attribute__((constructor)) static void register_##name(void)                                 \
    {                                                                                              \
        register_test(__FILE__, name, runs);                                                       \
    }                                                                                              \
    START_TEST(name)
#define TEST(name) LOOP_TEST(name, 1)

/* The call succeeds. */
#define OK(call)                                                                                   \
    do {                                                                                           \
        const dosi_status got = (call);                                                            \
        ck_assert_msg(got == DOSI_OK, "%s: %s", #call, dosi_last_error());                         \
    } while (0)

/* The sanitizers are several times slower, so a test may repeat itself less often under them. */
#ifdef __SANITIZE_ADDRESS__
#define SANITISED 1
#else
#define SANITISED 0
#endif

/* The call fails with `status`, and `words` are in its message. */
#define FAILS(call, status, words)                                                                 \
    do {                                                                                           \
        const dosi_status got = (call);                                                            \
        ck_assert_msg(got == (status), "%s gave %s: %s", #call, dosi_status_string(got),           \
                      dosi_last_error());                                                          \
        ck_assert_msg(strstr(dosi_last_error(), words), "'%s' lacks '%s'", dosi_last_error(),      \
                      words);                                                                      \
    } while (0)

#define COUNT(array) ((int)(sizeof(array) / sizeof((array)[0])))

/* The paths below last until sixteen more have been asked for. */

/* A file of the outside data, which lie in $DOSI_TEST_DATA or ../shared/data. Where they are
 * absent it says that the test is skipped and gives NULL. */
const char *outside_data(const char *name);

/* A path in a folder that is removed when the program ends. */
const char *scratch_path(const char *name);

/* Writes `text` there and gives the path. */
const char *scratch_file(const char *name, const char *text);

/* Starts to collect this thread's log; tells whether a line since then had `words` in it. */
void capture_log(void);
bool logged(const char *words);

#endif
