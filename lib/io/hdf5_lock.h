/* HDF5 may not be thread-safe, and prints its errors. Whatever reaches it runs through here. */
#ifndef DSI_IO_HDF5_LOCK_H
#define DSI_IO_HDF5_LOCK_H

#include "core/status.h"

/* Calls `work` with a lock held and HDF5's printing off. Only a build with HDF5 has it. */
dosi_status dsi_hdf5_quietly(dosi_status (*work)(void *context), void *context);

#endif
