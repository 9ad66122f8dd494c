#include "io/hdf5_lock.h"

#include <hdf5.h>
#include <pthread.h>

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

dosi_status dsi_hdf5_quietly(dosi_status (*work)(void *context), void *context)
{
    dosi_status status = DOSI_OK;
    pthread_mutex_lock(&lock);
    H5E_BEGIN_TRY
    {
        status = work(context);
    }
    H5E_END_TRY;
    pthread_mutex_unlock(&lock);
    return status;
}
