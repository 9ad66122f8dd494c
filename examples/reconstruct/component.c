#include "reconstruct.h"

#include <math.h>
#include <stdlib.h>

component_extremes component_measure(const dosi_image *image, const char *name, int64_t place)
{
    dosi_mesh *mesh;
    check(dosi_image_get_mesh(image, &mesh));
    const int64_t count = dosi_mesh_element_count(mesh);
    dosi_mesh_free(mesh);
    double *values = allocate(count, sizeof *values);
    check(dosi_image_get_values(image, name, values, count));
    component_extremes found = {values[0], values[0], 0, values[place]};
    for (int64_t e = 1; e < count; e++) {
        if (values[e] < found.lowest)
            found.lowest = values[e];
        if (values[e] > found.highest)
            found.highest = values[e];
        if (fabs(values[e]) > fabs(values[found.peak]))
            found.peak = e;
    }
    free(values);
    return found;
}
