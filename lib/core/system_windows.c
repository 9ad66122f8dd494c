#include "core/system.h"

#include <windows.h>

/* Large pages need a privilege that users do not have. */
void dsi_prefer_huge_pages(void *items, size_t bytes)
{
    (void)items;
    (void)bytes;
}

/* Windows refuses a request that it could not meet, so there is no need to foresee that. */
dsi_memory dsi_system_memory(void)
{
    MEMORYSTATUSEX state = {.dwLength = sizeof state};
    return (dsi_memory){GlobalMemoryStatusEx(&state) ? (int64_t)state.ullAvailPhys : INT64_MAX,
                        INT64_MAX};
}

bool dsi_system_is_capped(void)
{
    return false;
}

bool dsi_system_can_map(size_t bytes)
{
    void *trial = VirtualAlloc(NULL, bytes, MEM_RESERVE | MEM_COMMIT, PAGE_READWRITE);
    return trial && VirtualFree(trial, 0, MEM_RELEASE);
}

int64_t dsi_system_mapped(void)
{
    return -1;
}

size_t dsi_system_stack_size(void)
{
    return 2 << 20;
}

void dsi_system_at_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void))
{
    (void)before;
    (void)in_parent;
    (void)in_child;
}
