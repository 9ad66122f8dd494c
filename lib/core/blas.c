/* OpenBLAS comes in three builds. The one on pthreads has one thread count for the process, which
 * is held at 1 until the last of our threads has left. The one on OpenMP asks OpenMP at each call,
 * whose count belongs to the calling thread. The serial one hands out its buffers without a lock,
 * and gives wrong results to two threads at once, so they take turns. */
#include "core/blas.h"

#include "core/system.h"

#include <cblas.h>
#include <omp.h>
#include <pthread.h>

enum {
    BUFFER_MB = 128, /* on x86-64; other processors' are smaller */
    SLACK_MB = 8,    /* for the small allocations of OpenMP and the C library */
    MAX_TRIES = 512,
    MAX_BUFFERS = 48 /* with more than 50 in use, OpenBLAS may print */
};

static pthread_once_t once = PTHREAD_ONCE_INIT;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER; /* taken before `lock` */
static int users;                                        /* threads that have entered */
static int host_count = 1;                               /* to be put back after them */
static int buffers;                                      /* that have been mapped for us */

static _Thread_local int own_depth, host_openmp_count;

static void take_lock(void)
{
    pthread_mutex_lock(&lock);
}

static void drop_lock(void)
{
    pthread_mutex_unlock(&lock);
}

/* Any count but 1 is the host's, whether it was set before we came or since. */
static void hold_count(void)
{
    const int count = openblas_get_num_threads();
    if (count != 1 && openblas_get_parallel() == OPENBLAS_THREAD) {
        host_count = count;
        openblas_set_num_threads(1);
    }
}

static void release_count(void)
{
    if (host_count != 1 && openblas_get_num_threads() == 1)
        openblas_set_num_threads(host_count);
    host_count = 1;
}

/* Of the users, only the thread that forked lives on. */
static void start_child(void)
{
    users = own_depth > 0;
    if (own_depth == 0)
        pthread_mutex_init(&turn, NULL);
    drop_lock();
}

static void watch_forks(void)
{
    dsi_system_at_fork(take_lock, drop_lock, start_child);
}

bool dsi_blas_is_serial(void)
{
    return openblas_get_parallel() == OPENBLAS_SEQUENTIAL;
}

void dsi_blas_enter(void)
{
    if (own_depth++ > 0)
        return;
    host_openmp_count = omp_get_max_threads();
    omp_set_num_threads(1);
    pthread_once(&once, watch_forks);
    if (dsi_blas_is_serial())
        pthread_mutex_lock(&turn);
    take_lock();
    users++;
    hold_count();
    drop_lock();
}

void dsi_blas_leave(void)
{
    if (--own_depth > 0)
        return;
    take_lock();
    if (--users == 0)
        release_count();
    drop_lock();
    if (dsi_blas_is_serial())
        pthread_mutex_unlock(&turn);
    omp_set_num_threads(host_openmp_count);
}

int dsi_blas_suspend(void)
{
    const int depth = own_depth;
    if (depth > 0) {
        own_depth = 1;
        dsi_blas_leave();
    }
    return depth;
}

void dsi_blas_resume(int depth)
{
    if (depth > 0) {
        dsi_blas_enter();
        own_depth = depth;
    }
}

int dsi_blas_host_threads(void)
{
    return own_depth > 0 ? host_openmp_count : omp_get_max_threads();
}

#ifdef __ELF__
/* OpenBLAS exports these, but does not promise to. */
extern void *blas_memory_alloc(int position) __attribute__((weak));
extern void blas_memory_free(void *buffer) __attribute__((weak));

/* A buffer that is given back stays mapped, for any thread to use. So this takes buffers until one
 * is new: the others may be those of OpenBLAS's own threads, which a fork stops for a while. */
static void map_buffer(int tries)
{
    if (tries == 0 || !blas_memory_alloc || !blas_memory_free)
        return;
    const int64_t before = dsi_system_mapped();
    void *buffer = blas_memory_alloc(0);
    if (before >= 0 && dsi_system_mapped() - before < SLACK_MB << 20)
        map_buffer(tries - 1);
    blas_memory_free(buffer);
}
#else
static void map_buffer(int tries)
{
    (void)tries;
}
#endif

static int count_buffers(int threads)
{
    const int others = users - (own_depth > 0);
    while (buffers < others + threads && buffers < MAX_BUFFERS) {
        /* Others may map one just now. A further thread must leave as much for the work. */
        const size_t needed = (size_t)others + (buffers > others ? 2 : 1);
        if (!dsi_system_can_map((needed * BUFFER_MB + SLACK_MB) << 20))
            break;
        map_buffer(MAX_TRIES);
        buffers++;
    }
    return buffers > others ? buffers - others : 0;
}

int dsi_blas_reserve_for(int threads)
{
    if (!dsi_system_is_capped())
        return threads;
    pthread_once(&once, watch_forks);
    /* With other builds, to enter could start OpenBLAS's threads, which need room too. */
    const bool serial = dsi_blas_is_serial();
    if (serial)
        dsi_blas_enter();
    take_lock();
    const int served = count_buffers(threads);
    drop_lock();
    if (serial)
        dsi_blas_leave();
    return served < threads ? served : threads;
}

dosi_status dsi_blas_reserve(void)
{
    if (dsi_blas_reserve_for(1) == 1)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_MEMORY,
                    "out of memory: the limit on the address space (ulimit -v or -d) leaves no "
                    "room for the %d MB that OpenBLAS maps",
                    BUFFER_MB);
}
