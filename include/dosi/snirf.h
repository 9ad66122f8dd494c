/** @file
 * SNIRF files, through libhdf5.
 *
 * Where dosi_has_capability("snirf") is 0, reading and writing give #DOSI_ERROR_UNSUPPORTED. The
 * library takes a lock of its own round HDF5, so threads may make these calls at once.
 */
#ifndef DOSI_SNIRF_H
#define DOSI_SNIRF_H

#include <dosi/recording.h>

DOSI_BEGIN_DECLS

/** 1 if the file has the signature of HDF5, which SNIRF is stored in; otherwise, or if it cannot be
 * read, 0. It works in every build. */
DOSI_API int32_t dosi_file_is_snirf(const char *path);

/** Reads continuous-wave amplitude, optical density (as amplitude exp(-OD)), HbO and HbR (as the
 * optical density that gave them), frequency-domain amplitude and phase, or time-domain gates or
 * moments (as the frequencies of histograms.h), with the probe, its landmarks and the stimuli, in
 * the library's units. The file's source and detector indices become the ids. The probe is 2D if
 * the file has only 2D positions, and carries the modulation frequency if there are phases; where
 * the file lists several, each channel states its own. Data groups of the first run that add
 * channels or later times are joined, and a warning names any others. #DOSI_ERROR_UNSUPPORTED for
 * other kinds of data, #DOSI_ERROR_FORMAT or #DOSI_ERROR_DATA for a faulty file. */
DOSI_API dosi_status dosi_recording_read_snirf(const char *path, dosi_recording **recording);

/** Writes SNIRF 1.1, under a temporary name that it then renames. Phases need a frequency, the
 * probe's or the channels' own. Optodes are numbered from 1 in rising order of id, with a warning
 * if that changes an id; their labels keep the ids. A relative recording is written as optical
 * density. */
DOSI_API dosi_status dosi_recording_write_snirf(const dosi_recording *recording, const char *path);

DOSI_END_DECLS
#endif
