/* What ISO C lacks for memory and processes. With system_file.h it is all that the library asks of
 * the operating system; each has one source for POSIX and one for Windows. */
#ifndef DSI_CORE_SYSTEM_H
#define DSI_CORE_SYSTEM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* For a large array that is not yet touched; a pool does this itself. With small pages, faults take
 * a third of a factorisation's time, and the products lose a fifth of their speed. */
void dsi_prefer_huge_pages(void *items, size_t bytes);

/* The bytes that the process can still fill, within its own limits and its container's. Either is
 * INT64_MAX if the system does not tell. */
typedef struct {
    int64_t spare;  /* without swapping */
    int64_t utmost; /* if all else were to give way */
} dsi_memory;

dsi_memory dsi_system_memory(void);

/* Whether the address space has a cap, and whether there is room under it for so much more. */
bool dsi_system_is_capped(void);
bool dsi_system_can_map(size_t bytes);

/* The bytes of address space in use, or -1 if the system does not tell. */
int64_t dsi_system_mapped(void);

/* The size of a new thread's stack. */
size_t dsi_system_stack_size(void);

/* As pthread_atfork. Does nothing where there is no fork. */
void dsi_system_at_fork(void (*before)(void), void (*in_parent)(void), void (*in_child)(void));

#endif
