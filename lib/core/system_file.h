/* What ISO C lacks for files. A function that gives an int gives 0 or an errno. On Windows a path
 * is UTF-8, or in the system's code page if it is not valid as that. */
#ifndef DSI_CORE_SYSTEM_FILE_H
#define DSI_CORE_SYSTEM_FILE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>

enum {
    DSI_PATH_SIZE = 4096
};

typedef struct {
    bool regular, folder; /* a pipe or a device is neither */
    int64_t size;
} dsi_file_facts;

int dsi_system_examine(const char *path, dsi_file_facts *facts);

/* Opens a file for reading; no child program inherits it. */
int dsi_system_open(const char *path, int *descriptor, dsi_file_facts *facts);
int dsi_system_seek(int descriptor, int64_t offset);

/* Reads `size` bytes, or fewer if the file ends. */
int dsi_system_read(int descriptor, void *bytes, int64_t size, int64_t *got);
int dsi_system_write(int descriptor, const void *bytes, int64_t size);
int dsi_system_close(int descriptor);

/* As strerror, for any thread. */
void dsi_system_explain(int code, char *text, size_t size);

/* A file that takes the place of another only when it is whole. Where the system allows, it has no
 * name until then, so that nothing stays behind however the process ends. */
typedef struct {
    int descriptor;
    bool nameless;
    char target[DSI_PATH_SIZE];
    char
        temporary[DSI_PATH_SIZE + 64]; /* empty if it has none, or the target is written directly */
} dsi_replacement;

/* An old file passes on its permissions, and is refused if it is read-only. Symbolic links are
 * followed. Devices, pipes and /dev/stdout are written directly. */
int dsi_replacement_open(const char *path, dsi_replacement *file);

/* A stream into it, to be closed first. NULL, with errno set, on failure. */
FILE *dsi_replacement_stream(const dsi_replacement *file);

/* Puts the file in its place if `keep`, and otherwise leaves no trace of it. */
int dsi_replacement_close(dsi_replacement *file, bool keep);

#endif
