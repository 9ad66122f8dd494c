/* NOLINTBEGIN(bugprone-reserved-identifier): the C libraries' switches for madvise and MAP_ANON */
#define _DEFAULT_SOURCE
#define _DARWIN_C_SOURCE
/* NOLINTEND(bugprone-reserved-identifier) */

#include "core/system.h"

#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    LINE_SIZE = 512
};

void dsi_prefer_huge_pages(void *items, size_t bytes)
{
#ifdef MADV_HUGEPAGE
    const size_t page = 1 << 21, skipped = -(uintptr_t)items % page;
    if (bytes >= 2 * page)
        madvise((char *)items + skipped, (bytes - skipped) / page * page, MADV_HUGEPAGE);
#else
    (void)items;
    (void)bytes;
#endif
}

static int64_t least(int64_t a, int64_t b)
{
    return a < b ? a : b;
}

/* Copies what follows `key` on the first line of a file that has it. */
static bool find_line(const char *path, const char *key, char rest[LINE_SIZE])
{
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char line[LINE_SIZE];
    const char *found = NULL;
    while (!found && fgets(line, sizeof line, file))
        found = strstr(line, key);
    (void)fclose(file);
    if (found)
        snprintf(rest, LINE_SIZE, "%.*s", (int)strcspn(found + strlen(key), "\n"),
                 found + strlen(key));
    return found;
}

/* The number after `key`, or -1. */
static int64_t find_number(const char *folder, const char *name, const char *key)
{
    char path[3 * LINE_SIZE], text[LINE_SIZE], *end = NULL;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    if (!find_line(path, key, text))
        return -1;
    const int64_t number = strtoll(text, &end, 10);
    return end == text ? -1 : number;
}

/* The two versions of Linux's control groups, by which containers and batch queues set limits. */
static const struct group_files {
    const char *key, *root, *limit, *used, *reclaimable;
} group_versions[] = {{"0::", "/sys/fs/cgroup", "memory.max", "memory.current", "inactive_file "},
                      {":memory:", "/sys/fs/cgroup/memory", "memory.limit_in_bytes",
                       "memory.usage_in_bytes", "total_inactive_file "}};

static int64_t spare_in_group(const struct group_files *files)
{
    char group[LINE_SIZE], folder[2 * LINE_SIZE];
    int64_t spare = INT64_MAX;
    if (!find_line("/proc/self/cgroup", files->key, group))
        return spare;
    snprintf(folder, sizeof folder, "%s%s", files->root, group);
    for (; strlen(folder) >= strlen(files->root); *strrchr(folder, '/') = '\0') {
        const int64_t limit = find_number(folder, files->limit, "");
        if (limit >= 0 && limit < INT64_MAX / 2)
            spare = least(spare, limit - find_number(folder, files->used, "") +
                                     find_number(folder, "memory.stat", files->reclaimable));
    }
    return spare;
}

static int64_t cap_on(int resource)
{
    struct rlimit limit;
    const bool capped = getrlimit(resource, &limit) == 0 && limit.rlim_cur < INT64_MAX / 2;
    return capped ? (int64_t)limit.rlim_cur : INT64_MAX;
}

static int64_t spare_under(int resource, const char *key)
{
    const int64_t cap = cap_on(resource);
    const int64_t used = cap < INT64_MAX ? find_number("/proc/self", "status", key) : 0;
    return used > 0 ? cap - 1024 * used : cap;
}

static int64_t spare_in_machine(void)
{
    const int64_t available = find_number("/proc", "meminfo", "MemAvailable:");
    if (available >= 0)
        return 1024 * available;
    /* Where only the total is told, others are taken to use a quarter of it. */
    const int64_t pages = sysconf(_SC_PHYS_PAGES);
    return pages > 0 ? pages / 4 * 3 * sysconf(_SC_PAGESIZE) : INT64_MAX;
}

dsi_memory dsi_system_memory(void)
{
    const int64_t own =
        least(spare_under(RLIMIT_AS, "VmSize:"), spare_under(RLIMIT_DATA, "VmData:"));
    const int64_t group =
        least(spare_in_group(&group_versions[0]), spare_in_group(&group_versions[1]));
    dsi_memory memory = {least(spare_in_machine(), least(own, group)), own};
    const int64_t total = find_number("/proc", "meminfo", "MemTotal:");
    const int64_t swap = find_number("/proc", "meminfo", "SwapTotal:");
    const int64_t held = find_number("/proc/self", "status", "RssAnon:");
    if (total > 0 && swap >= 0 && held >= 0)
        memory.utmost = least(own, least(1024 * (total - held), group) + 1024 * swap);
    return memory;
}

bool dsi_system_is_capped(void)
{
    return cap_on(RLIMIT_AS) < INT64_MAX || cap_on(RLIMIT_DATA) < INT64_MAX;
}

bool dsi_system_can_map(size_t bytes)
{
    void *trial = mmap(NULL, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0);
    return trial != MAP_FAILED && munmap(trial, bytes) == 0;
}

int64_t dsi_system_mapped(void)
{
    const int64_t size = find_number("/proc/self", "status", "VmSize:");
    return size < 0 ? -1 : 1024 * size;
}

size_t dsi_system_stack_size(void)
{
    size_t size = 8 << 20;
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes) == 0) {
        pthread_attr_getstacksize(&attributes, &size);
        pthread_attr_destroy(&attributes);
    }
    return size;
}

void dsi_system_at_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void))
{
    pthread_atfork(before, in_parent, in_child);
}
