#include "image/image.h"

#include "core/check.h"
#include "tissue/names.h"
#include "tissue/spectra.h"

#include <inttypes.h>
#include <string.h>

dosi_status dosi_image_create(const dosi_mesh *mesh, dosi_image **image)
{
    DSI_NEED_OUT(image);
    DSI_NEED(mesh);
    *image = dsi_object_alloc(sizeof **image);
    if (!*image)
        return DOSI_ERROR_MEMORY;
    (*image)->mesh = dsi_mesh_retain(mesh);
    return DOSI_OK;
}

dosi_status dosi_image_copy(const dosi_image *image, dosi_image **copy)
{
    DSI_NEED_OUT(copy);
    DSI_NEED(image);
    dosi_image *made;
    dosi_status status = dosi_image_create(image->mesh, &made);
    for (int64_t k = 0; k < image->count && status == DOSI_OK; k++) {
        const dsi_component *c = &image->components[k];
        status = dosi_image_set_values(made, c->name, c->values, image->mesh->element_count);
        if (status == DOSI_OK)
            status = dosi_image_set_unit(made, c->name, c->unit);
    }
    if (status == DOSI_OK)
        *copy = made;
    else
        dosi_image_free(made);
    return status;
}

void dosi_image_free(dosi_image *image)
{
    if (!image)
        return;
    dosi_mesh_free(image->mesh);
    dsi_pool_free(&image->pool);
}

dosi_status dosi_image_get_mesh(const dosi_image *image, dosi_mesh **mesh)
{
    DSI_NEED_OUT(mesh);
    DSI_NEED(image);
    *mesh = dsi_mesh_retain(image->mesh);
    return DOSI_OK;
}

int64_t dosi_image_find(const dosi_image *image, const char *name)
{
    for (int64_t k = 0; image && name && k < image->count; k++)
        if (dsi_same_name(image->components[k].name, name))
            return k;
    return -1;
}

dosi_status dsi_image_component(const dosi_image *image, const char *name,
                                dsi_component **component)
{
    if (!image || !name)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "%s is NULL", image ? "name" : "image");
    const int64_t k = dosi_image_find(image, name);
    if (k < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the image has no component named '%s'", name);
    *component = &image->components[k];
    return DOSI_OK;
}

dosi_status dsi_image_need(dosi_image *image, const char *name, dsi_component **component)
{
    DSI_TRY(dsi_check_name(name));
    if (dosi_image_find(image, name) >= 0)
        return dsi_image_component(image, name, component);
    DSI_TRY(dsi_check_range("the number of components", image->count, 0, DSI_MAX_COMPONENTS));
    dsi_pool *pool = &image->pool;
    dsi_component *all = dsi_pool_grow(pool, image->components, image->count + 1, sizeof *all);
    DSI_TRY(dsi_pool_check(pool));
    image->components = all;
    all[image->count] = (dsi_component){
        .name = dsi_pool_string(pool, dsi_same_name(name, DOSI_DIFFUSION) ? DOSI_DIFFUSION : name),
        .unit = dsi_pool_string(pool, ""),
        .values = DSI_NEW(pool, double, image->mesh->element_count)};
    DSI_TRY(dsi_pool_check(pool));
    *component = &all[image->count++];
    return DOSI_OK;
}

dosi_status dsi_image_check_elements(const dosi_image *image, int64_t element_count)
{
    if (image->mesh->element_count == element_count)
        return DOSI_OK;
    return DSI_FAIL(DOSI_ERROR_SIZE,
                    "the image has %" PRId64 " elements, but the mesh has %" PRId64,
                    image->mesh->element_count, element_count);
}

dosi_status dosi_image_set_values(dosi_image *image, const char *name, const double *values,
                                  int64_t length)
{
    DSI_NEED(image);
    DSI_TRY(dsi_check_values("values", values, length, image->mesh->element_count));
    dsi_component *component;
    DSI_TRY(dsi_image_need(image, name, &component));
    memmove(component->values, values, (size_t)length * sizeof *values);
    return DOSI_OK;
}

dosi_status dosi_image_get_values(const dosi_image *image, const char *name, double *values,
                                  int64_t length)
{
    dsi_component *component;
    DSI_TRY(dsi_image_component(image, name, &component));
    return dsi_copy_out("values", values, length, component->values, image->mesh->element_count,
                        sizeof *values);
}

dosi_status dosi_image_get_node_values(const dosi_image *image, const char *name, double *values,
                                       int64_t length)
{
    dsi_component *component;
    DSI_TRY(dsi_image_component(image, name, &component));
    const dosi_mesh *mesh = image->mesh;
    DSI_TRY(dsi_check_length("values", values, length, mesh->node_count));
    dsi_pool pool = {0};
    double *sizes = DSI_NEW(&pool, double, length);
    DSI_TRY(dsi_pool_check(&pool));
    const int corners = mesh->dimension + 1;
    for (int64_t i = 0; i < mesh->element_count * corners; i++)
        sizes[mesh->elements[i]] += mesh->sizes[i / corners];
    memset(values, 0, (size_t)length * sizeof *values);
    for (int64_t i = 0; i < mesh->element_count * corners; i++)
        values[mesh->elements[i]] +=
            mesh->sizes[i / corners] / sizes[mesh->elements[i]] * component->values[i / corners];
    dsi_pool_free(&pool);
    return DOSI_OK;
}

dosi_status dosi_image_add_ball(dosi_image *image, const char *name, const double *centre,
                                int64_t length, double radius, double value)
{
    DSI_NEED(image);
    const dosi_mesh *mesh = image->mesh;
    DSI_TRY(dsi_check_values("centre", centre, length, mesh->dimension));
    DSI_TRY(dsi_check_positive("radius", radius));
    DSI_TRY(dsi_check_values("value", &value, 1, 1));
    dsi_component *component;
    DSI_TRY(dsi_image_need(image, name, &component));
    for (int64_t e = 0; e < mesh->element_count; e++) {
        double point[3], square = 0;
        dsi_mesh_centre(mesh, e, point);
        for (int axis = 0; axis < mesh->dimension; axis++)
            square += (point[axis] - centre[axis]) * (point[axis] - centre[axis]);
        if (square <= radius * radius)
            component->values[e] += value;
    }
    return DOSI_OK;
}

int64_t dosi_image_component_count(const dosi_image *image)
{
    return image ? image->count : -1;
}

const char *dosi_image_name(const dosi_image *image, int64_t component)
{
    const bool held = image && component >= 0 && component < image->count;
    return held ? image->components[component].name : NULL;
}

dosi_status dosi_image_set_unit(dosi_image *image, const char *name, const char *unit)
{
    dsi_component *component;
    DSI_TRY(dsi_image_component(image, name, &component));
    return dsi_set_unit(&image->pool, &component->unit, unit);
}

const char *dosi_image_unit(const dosi_image *image, const char *name)
{
    const int64_t k = dosi_image_find(image, name);
    return k >= 0 ? image->components[k].unit : NULL;
}

dosi_status dsi_component_chromophore(const dsi_component *component, const dosi_spectra *spectra,
                                      int64_t *chromophore)
{
    *chromophore = dosi_spectra_find(spectra, component->name);
    if (*chromophore < 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the image has '%s', which is not among the spectra",
                        component->name);
    const char *unit = spectra->chromophores[*chromophore].unit;
    if (unit[0] && component->unit[0] && strcmp(unit, component->unit) != 0)
        return DSI_FAIL(DOSI_ERROR_ARGUMENT, "the image has %s in %s, but its spectrum is per %s",
                        component->name, component->unit, unit);
    return DOSI_OK;
}
