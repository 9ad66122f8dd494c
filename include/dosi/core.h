/** @file
 * Statuses, messages, callbacks and the version, and the conventions of every other header.
 *
 * These hold for every call unless it says otherwise.
 *
 * - **Units.** Lengths are in mm, wavelengths in nm, frequencies in MHz and times in s.
 *   Logarithms are natural. Phase is a lag in degrees, positive.
 * - **Arrays** are contiguous and row-major: `[n][3]` is `n` runs of three values. A complex value
 *   is a pair (real, imaginary). Indices count from 0; ids are labels of the caller's choice.
 * - **Argument order.** The handle, then inputs, then outputs. An array is followed by its
 *   `length`, the exact number of values in it, unless an earlier count fixes its shape.
 * - **Ownership.** Inputs are copied, and output arrays are the caller's. A handle that a call
 *   returns is the caller's to free, and is NULL on failure. A handle keeps alive what it needs,
 *   so handles may be freed in any order. Freeing NULL does nothing. A returned string belongs to
 *   its handle and lasts until that handle is changed or freed.
 * - **Errors.** A call that can fail returns a #dosi_status, and dosi_last_error() names the
 *   cause. Any call may give #DOSI_ERROR_ARGUMENT (NULL, NaN, a value out of range),
 *   #DOSI_ERROR_SIZE (a wrong length) or #DOSI_ERROR_MEMORY. A failed call leaves its handle
 *   usable. A call that returns a plain value gives -1, NaN or NULL for a bad argument.
 * - **Threads.** Any number of threads may use a handle through `const` pointers at once. A call
 *   that takes a handle without `const` needs it to itself.
 */
#ifndef DOSI_CORE_H
#define DOSI_CORE_H

#include <stdint.h>

/** @cond */
#if defined(_WIN32) || defined(__CYGWIN__)
/* There are only functions, which need no dllimport: users of the DLL and of the archive agree. */
#ifdef DOSI_BUILDING
#define DOSI_API __declspec(dllexport)
#else
#define DOSI_API
#endif
#elif defined(__GNUC__)
#define DOSI_API __attribute__((visibility("default")))
#else
#define DOSI_API
#endif
#ifdef __cplusplus
#define DOSI_BEGIN_DECLS extern "C" {
#define DOSI_END_DECLS }
#else
#define DOSI_BEGIN_DECLS
#define DOSI_END_DECLS
#endif
/** @endcond */

#define DOSI_VERSION_MAJOR 1 /**< Major version of these headers. */
#define DOSI_VERSION_MINOR 1 /**< Minor version: grows when calls are added. */
#define DOSI_VERSION_PATCH 0 /**< Patch version: grows with corrections. */

DOSI_BEGIN_DECLS

/** The outcome of a call: one of #dosi_status_code. */
typedef int32_t dosi_status;

/** Values of #dosi_status. A number never changes its meaning; later releases may add more. */
enum dosi_status_code {
    DOSI_OK = 0,                 /**< Success. */
    DOSI_ERROR_ARGUMENT = 1,     /**< NULL, NaN, or a value or index out of range. */
    DOSI_ERROR_SIZE = 2,         /**< Lengths or handles that do not match each other. */
    DOSI_ERROR_MEMORY = 3,       /**< Out of memory, or a size too large to address. */
    DOSI_ERROR_STATE = 4,        /**< Another call must come first. */
    DOSI_ERROR_GEOMETRY = 5,     /**< A flat element, or an optode far from the mesh. */
    DOSI_ERROR_DATA = 6,         /**< Measurements that are missing, repeated or unusable. */
    DOSI_ERROR_NUMERIC = 7,      /**< A singular system, or a result that is not finite. */
    DOSI_ERROR_FILE = 8,         /**< A file cannot be opened, read or written. */
    DOSI_ERROR_FORMAT = 9,       /**< A file's content is malformed. */
    DOSI_ERROR_UNSUPPORTED = 10, /**< Valid input that this library or build does not handle. */
    DOSI_ERROR_CANCELLED = 11,   /**< The progress callback asked to stop. */
    DOSI_ERROR_CALLBACK = 12     /**< The caller's operator reported a failure. */
};

/** A few fixed words for a status, such as "out of memory". Never NULL, never freed. */
DOSI_API const char *dosi_status_string(dosi_status status);

/** The cause of this thread's latest failure, or "". Valid until its next call of the library. */
DOSI_API const char *dosi_last_error(void);

/** Replaces what dosi_last_error() gives on this thread, so that a library built on this one can
 * report its failures in the same way. A long `message` is cut short; NULL clears it. */
DOSI_API void dosi_set_last_error(const char *message);

/** The weight of a log message. */
enum dosi_log_level {
    DOSI_LOG_WARNING = 1, /**< The result may not be what the caller expects. */
    DOSI_LOG_INFO = 2     /**< A choice that the library made. */
};

/** Receives one line, without its newline, at a #dosi_log_level. The text lasts for the call. */
typedef void (*dosi_log_fn)(int32_t level, const char *message, void *user);

/** Sends the messages of calls made by this thread to `log`. NULL, the default, is silence. */
DOSI_API void dosi_log_set_callback(dosi_log_fn log, void *user);

/** Told, on the calling thread, the `stage` of the work and the `fraction` of it done, 0 to 1.
 * Returning non-zero ends the call with #DOSI_ERROR_CANCELLED. It must not use the busy handle. */
typedef int32_t (*dosi_progress_fn)(const char *stage, double fraction, void *user);

/** The version of the library that is running, as "major.minor.patch". Never freed. */
DOSI_API const char *dosi_version_string(void);

/** The same version as one number: 10000 major + 100 minor + patch. */
DOSI_API int32_t dosi_version_number(void);

/** 1 if this build has the optional feature `name`: "snirf", "zlib", "nifti" or "matlab". */
DOSI_API int32_t dosi_has_capability(const char *name);

DOSI_END_DECLS
#endif
