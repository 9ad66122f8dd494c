/* The model's errors: those of its mesh, its background and its surface. */
#ifndef DSI_RECON_MODEL_TERMS_H
#define DSI_RECON_MODEL_TERMS_H

#include "recon/strain.h"
#include "recon/term_builder.h"

/* What no reference cancels is largest where the field is steep. */
void dsi_add_mesh_error(dsi_term_builder *b, double usual);

/* Where a detector lies on its source, no mesh gives the field, and no other channel can show that:
 * the error would pass for a small feature under each such optode. */
void dsi_add_near_field(dsi_term_builder *b);

/* What each halving of the mesh's edges changes. The rows tell how much of it they hold: a real
 * body has all, and one simulated on this mesh has none. */
void dsi_add_halvings(dsi_term_builder *b, int part);

/* A moved mesh errs alike at all wavelengths and in both directions of a pair, just as an image
 * acts. Unless a term does so too, the image takes those errors. As the rows can hardly tell the
 * two apart, the size that is foreseen counts as much as they do. */
void dsi_add_paths(dsi_term_builder *b, int part, const dsi_strain *strain);

void dsi_add_ends(dsi_term_builder *b, int part, const dsi_strain *strain);

/* For rows that cannot have a column for each path. */
void dsi_add_strain_noise(dsi_term_builder *b, const dsi_strain *strain);

/* The broad change of a smooth zone can far exceed the signal, and no mesh gives each pair's share
 * of it exactly, least of all a short pair's. `sizes` [rows] get the relative changes that the even
 * change which best fits the rows would cause, and more for short pairs. */
dosi_status dsi_size_smooth_zone(dsi_term_builder *b, const dosi_sensitivity *sensitivity,
                                 double **sizes);

/* Optodes that are patches on a coarse mesh make all short pairs err alike. */
void dsi_add_short_pairs(dsi_term_builder *b, int part, const double *sizes);

/* An even change of D and of mua at each wavelength. That of mua is made by the chromophore that
 * absorbs most there. */
dosi_status dsi_add_bulk(dsi_term_builder *b, const dosi_sensitivity *sensitivity);

/* With no reference to cancel them, a model's systematic errors (a plane for a body, diffusion
 * close to a source) are smooth functions of the distance between the optodes. */
void dsi_add_distances(dsi_term_builder *b, int part);

dosi_status dsi_add_surface(dsi_term_builder *b, int32_t boundary,
                            const dosi_sensitivity *sensitivity);

#endif
