/* How an optode is tied to the mesh, so that it follows when the nodes move. */
#ifndef DSI_FORWARD_ANCHOR_H
#define DSI_FORWARD_ANCHOR_H

#include "measure/probe.h"
#include "mesh/mesh.h"

/* A point of an element, and a direction that turns as the normal of a plane in it does. */
typedef struct {
    int32_t element;
    double weights[4]; /* barycentric */
    double heights[4]; /* of the corners along the direction, which is their gradient */
    double offset;     /* of the optode's given position along the direction */
    double normal[4];  /* the same heights along the outward normal */
} dsi_anchor;

/* Ties the optodes of a kind. DOSI_ERROR_GEOMETRY if one is far from the mesh. */
dosi_status dsi_anchor_optodes(const dosi_mesh *mesh, const dosi_probe *probe, int kind,
                               dsi_anchor *anchors);

/* The point at `distance` from the anchor along the direction that `heights` describe. */
void dsi_anchor_point(const dsi_anchor *anchor, const dosi_mesh *mesh, const double heights[4],
                      double distance, double point[3]);

/* The velocity of that point as the nodes move at `velocity` [node_count][dimension]. */
void dsi_anchor_velocity(const dsi_anchor *anchor, const dosi_mesh *mesh, const double heights[4],
                         double distance, const double *velocity, double result[3]);

/* The value of `vectors` [node_count][dimension] at a point of an element. */
void dsi_interpolate(const dosi_mesh *mesh, int64_t element, const double *weights,
                     const double *vectors, double result[3]);

#endif
