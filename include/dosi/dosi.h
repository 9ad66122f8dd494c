/** @file
 * All of libdosi. The conventions of every call are in core.h.
 */
#ifndef DOSI_DOSI_H
#define DOSI_DOSI_H

#include <dosi/background.h>
#include <dosi/basis.h>
#include <dosi/bulk.h>
#include <dosi/core.h>
#include <dosi/data.h>
#include <dosi/derived.h>
#include <dosi/files.h>
#include <dosi/forward.h>
#include <dosi/gist.h>
#include <dosi/head.h>
#include <dosi/histograms.h>
#include <dosi/image.h>
#include <dosi/incoherence.h>
#include <dosi/mesh.h>
#include <dosi/mesh_file.h>
#include <dosi/operator.h>
#include <dosi/probe.h>
#include <dosi/recon.h>
#include <dosi/recording.h>
#include <dosi/score.h>
#include <dosi/sensitivity.h>
#include <dosi/slab.h>
#include <dosi/snirf.h>
#include <dosi/spectra.h>
#include <dosi/tikhonov.h>
#include <dosi/volume.h>
#include <dosi/voxels.h>

#endif
