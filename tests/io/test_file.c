#include "support/support.h"

#include "io/file.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>

static dosi_status put_text(dsi_output *output, const void *text)
{
    dsi_put(output, text);
    return DOSI_OK;
}

/* Several buffers' worth, and then the status that it is given. */
static dosi_status put_much(dsi_output *output, const void *status)
{
    for (int i = 0; i < 50000; i++) {
        dsi_put_integer(output, 10000 + i);
        dsi_put(output, ", ");
    }
    return DSI_FAIL(*(const dosi_status *)status, "gave up");
}

static void check_content(const char *path, const char *expected)
{
    dsi_pool pool = {0};
    dsi_file file;
    OK(dsi_file_read(&pool, path, &file));
    ck_assert_str_eq(DSI_SHOW(file.content), expected);
    dsi_pool_free(&pool);
}

static unsigned mode_of(const char *path)
{
    struct stat info;
    ck_assert_int_eq(lstat(path, &info), 0);
    return info.st_mode;
}

TEST(a_failure_keeps_the_old_file_and_leaves_no_other)
{
    ck_assert_int_eq(mkdir(scratch_path("alone"), 0700), 0);
    const char *path = scratch_file("alone/kept", "old");
    FAILS(dsi_file_write(path, put_much, &(dosi_status){DOSI_ERROR_DATA}), DOSI_ERROR_DATA,
          "gave up");

    /* A limit on the size of files stands in for a full disc. */
    struct rlimit before;
    ck_assert_int_eq(getrlimit(RLIMIT_FSIZE, &before), 0);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){1000, before.rlim_max});
    const dosi_status status = dsi_file_write(path, put_much, &(dosi_status){DOSI_OK});
    setrlimit(RLIMIT_FSIZE, &before);
    FAILS(status, DOSI_ERROR_FILE, "kept: File too large");

    check_content(path, "old");
    ck_assert_int_eq(unlink(path), 0);
    ck_assert_int_eq(rmdir(scratch_path("alone")), 0);
}

TEST(long_output_arrives_whole)
{
    dsi_pool pool = {0};
    dsi_file file;
    OK(dsi_file_write(scratch_path("long"), put_much, &(dosi_status){DOSI_OK}));
    OK(dsi_file_read(&pool, scratch_path("long"), &file));
    ck_assert_int_eq(dsi_span_size(file.content), 7 * 50000);
    ck_assert(dsi_span_ends(file.content, "59998, 59999, "));
    dsi_pool_free(&pool);
}

TEST(new_files_follow_the_umask_and_old_ones_keep_their_mode)
{
    const char *path = scratch_path("mode");
    const mode_t before = umask(027);
    OK(dsi_file_write(path, put_text, "a"));
    ck_assert_uint_eq(mode_of(path) & 0777, 0640);
    ck_assert_int_eq(chmod(path, 0606), 0);
    OK(dsi_file_write(path, put_text, "b"));
    ck_assert_uint_eq(mode_of(path) & 0777, 0606);
    umask(before);
}

TEST(links_are_followed_even_to_a_file_that_is_still_to_come)
{
    ck_assert_int_eq(symlink("target", scratch_path("link")), 0);
    OK(dsi_file_write(scratch_path("link"), put_text, "first"));
    OK(dsi_file_write(scratch_path("link"), put_text, "second"));
    ck_assert(S_ISLNK(mode_of(scratch_path("link"))));
    check_content(scratch_path("target"), "second");
    ck_assert_int_eq(symlink("loop", scratch_path("loop")), 0);
    FAILS(dsi_file_write(scratch_path("loop"), put_text, ""), DOSI_ERROR_FILE, "loop");
}

TEST(descriptors_and_pipes_are_used_as_they_are)
{
    char name[32];
    const int log = open(scratch_file("log", "earlier "), O_WRONLY | O_APPEND);
    snprintf(name, sizeof name, "/dev/fd/%d", log);
    OK(dsi_file_write(name, put_text, "later"));
    ck_assert_int_eq(close(log), 0);
    check_content(scratch_path("log"), "earlier later");

    ck_assert_int_eq(mkfifo(scratch_path("pipe"), 0600), 0);
    const int reader = open(scratch_path("pipe"), O_RDONLY | O_NONBLOCK);
    OK(dsi_file_write(scratch_path("pipe"), put_text, "piped"));
    ck_assert_int_eq(read(reader, name, sizeof name), 5);
    close(reader);

    int ends[2];
    ck_assert_int_eq(pipe(ends), 0);
    ck_assert_int_eq(write(ends[1], "through", 7), 7);
    close(ends[1]);
    snprintf(name, sizeof name, "/dev/fd/%d", ends[0]);
    check_content(name, "through");
    close(ends[0]);
}

TEST(bad_paths_are_named)
{
    dsi_pool pool = {0};
    dsi_file file;
    FAILS(dsi_file_read(&pool, scratch_path("absent"), &file), DOSI_ERROR_FILE, "absent: No such");
    FAILS(dsi_file_read(&pool, scratch_path("."), &file), DOSI_ERROR_FILE, "directory");
    FAILS(dsi_file_write(scratch_path("absent/file"), put_text, ""), DOSI_ERROR_FILE,
          "absent/file: No such");
    FAILS(dsi_file_write(scratch_path("."), put_text, ""), DOSI_ERROR_FILE, "directory");
    dsi_pool_free(&pool);
}
