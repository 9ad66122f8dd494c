#include "io/snirf/store.h"

#include "io/file.h"
#include "io/hdf5_lock.h"
#include "io/number.h"

#include <dosi/snirf.h>

#include <hdf5.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_PACKING = 1100, /* a little over the most that deflate can shrink anything */
    GROWTH = 1 << 20,
    BRIEF_BYTES = 1024
};

struct dsi_store {
    hid_t file;
    hid_t access;   /* for opening anything: refuses links to other files */
    hid_t creation; /* for new links: makes the groups on the way */
    hid_t brief;    /* for reading a few numbers: HDF5 clears a megabyte to convert even one */
    hid_t group;    /* the last that was read from */
    char group_path[DSI_STORE_TEXT_SIZE];
    double file_size;
    bool failed;
};

typedef struct task {
    dosi_status (*run)(dsi_store *store, const struct task *job);
    const char *path;
    dsi_store_fn work;
    void *context;
} task;

static void release(hid_t id)
{
    if (id >= 0)
        H5Idec_ref(id);
}

const char *dsi_store_join(char path[DSI_STORE_TEXT_SIZE], const char *group, const char *member,
                           int64_t number)
{
    char digits[DSI_NUMBER_SIZE] = "";
    if (number >= 0)
        dsi_format_integer(number, digits);
    (void)snprintf(path, DSI_STORE_TEXT_SIZE, "%.150s/%.50s%.20s", group, member, digits);
    return path;
}

/* NOLINTBEGIN(readability-non-const-parameter): HDF5 sets the signature. */
static herr_t refuse_link(const char *file, const char *group, const char *other_file,
                          const char *object, unsigned *flags, hid_t access, void *user)
{
    (void)file, (void)group, (void)other_file, (void)object, (void)flags, (void)access, (void)user;
    return -1;
}
/* NOLINTEND(readability-non-const-parameter) */

static dosi_status run_task(void *context)
{
    const task *job = context;
    dsi_store store = {.file = H5I_INVALID_HID,
                       .group = H5I_INVALID_HID,
                       .access = H5Pcreate(H5P_DATASET_ACCESS),
                       .brief = H5Pcreate(H5P_DATASET_XFER),
                       .creation = H5Pcreate(H5P_LINK_CREATE)};
    const bool ready = H5Pset_buffer(store.brief, BRIEF_BYTES, NULL, NULL) >= 0 &&
                       H5Pset_elink_cb(store.access, refuse_link, NULL) >= 0 &&
                       H5Pset_create_intermediate_group(store.creation, 1) >= 0;
    const dosi_status status =
        ready ? job->run(&store, job) : DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory in HDF5");
    release(store.group);
    release(store.file);
    release(store.brief);
    release(store.access);
    release(store.creation);
    return status;
}

static dosi_status run_reader(dsi_store *store, const task *job)
{
    DSI_TRY(dsi_file_check_readable(job->path));
    if (!dosi_file_is_snirf(job->path))
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s is not a SNIRF file: it is not HDF5", job->path);
    store->file_size = (double)dsi_file_size(job->path);
    store->file = H5Fopen(job->path, H5F_ACC_RDONLY, H5P_DEFAULT);
    if (store->file < 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "HDF5 cannot open %s: it is truncated or damaged, or still being written",
                        job->path);
    return job->work(store, job->context);
}

dosi_status dsi_store_read(const char *path, dsi_store_fn visit, void *context)
{
    return dsi_hdf5_quietly(run_task, &(task){run_reader, path, visit, context});
}

/* Gives the group of `*path`, and leaves only the name in that. A large file has a hundred thousand
 * small datasets, and finding each from the root took most of the time. */
static hid_t enter_group(dsi_store *store, const char **path)
{
    const char *slash = strrchr(*path, '/');
    const size_t length = slash ? (size_t)(slash - *path) : 0;
    if (length == 0 || length >= DSI_STORE_TEXT_SIZE)
        return store->file;
    if (strncmp(store->group_path, *path, length) != 0 || store->group_path[length]) {
        memcpy(store->group_path, *path, length);
        store->group_path[length] = '\0';
        release(store->group);
        store->group = H5Oopen(store->file, store->group_path, store->access);
    }
    *path = slash + 1;
    return store->group;
}

bool dsi_store_has(dsi_store *store, const char *path)
{
    const hid_t group = enter_group(store, &path);
    return group >= 0 && H5Lexists(group, path, store->access) > 0;
}

typedef struct {
    dsi_pool *pool;
    const char *group, *stem;
    int64_t count;
    dsi_member *members;
} listing;

static herr_t note_member(hid_t group, const char *name, const H5L_info_t *info, void *context)
{
    (void)group, (void)info;
    listing *list = context;
    const size_t length = strlen(list->stem);
    int64_t number = -1;
    if (strncmp(name, list->stem, length) != 0 ||
        (name[length] &&
         (!dsi_is_digit(name[length]) || !dsi_parse_integer(dsi_span_of(name + length), &number))))
        return 0;
    const char *path = dsi_pool_string(list->pool, DSI_IN(list->group, name));
    list->members = dsi_pool_grow(list->pool, list->members, list->count + 1, sizeof(dsi_member));
    if (!list->members || !path)
        return -1;
    list->members[list->count++] = (dsi_member){number, path};
    return 0;
}

static int compare_members(const void *left, const void *right)
{
    const dsi_member *a = left, *b = right;
    return a->number == b->number ? strcmp(b->path, a->path) : a->number > b->number ? 1 : -1;
}

static dosi_status unreadable(const char *path)
{
    return DSI_FAIL(DOSI_ERROR_FORMAT,
                    "%s cannot be read: it is damaged, lies in another file, or is packed by a "
                    "filter that HDF5 lacks here",
                    path);
}

dosi_status dsi_store_list(dsi_store *store, dsi_pool *pool, const char *group, const char *stem,
                           int64_t *count, dsi_member **members)
{
    listing list = {.pool = pool, .group = group, .stem = stem};
    const herr_t result =
        H5Literate_by_name(store->file, group[0] ? group : "/", H5_INDEX_NAME, H5_ITER_NATIVE, NULL,
                           note_member, &list, store->access);
    DSI_TRY(dsi_pool_check(pool));
    if (result < 0)
        return unreadable(group);
    if (list.count > 0)
        qsort(list.members, (size_t)list.count, sizeof *list.members, compare_members);
    *count = list.count;
    *members = list.members;
    return DOSI_OK;
}

/* An open dataset. */
typedef struct {
    hid_t id, properties, type, space;
    hid_t transfer; /* not its own */
    dsi_array shape;
} dataset;

static void close_dataset(const dataset *set)
{
    release(set->space);
    release(set->type);
    release(set->properties);
    release(set->id);
}

static dosi_status measure(const dsi_store *store, const char *path, dataset *set)
{
    hsize_t sizes[H5S_MAX_RANK];
    const int rank = H5Sget_simple_extent_dims(set->space, sizes, NULL);
    if (rank < 0)
        return unreadable(path);
    double count = H5Sget_simple_extent_type(set->space) != H5S_NULL;
    for (int axis = 0; axis < rank; axis++)
        count *= (double)sizes[axis];
    const double room = store->file_size * (H5Pget_nfilters(set->properties) > 0 ? MAX_PACKING : 1);
    if (!(count * (double)H5Tget_size(set->type) <= room && count <= INT32_MAX))
        return DSI_FAIL(DOSI_ERROR_FORMAT,
                        "%s claims %g values, more than the file holds or than can be read", path,
                        count);
    if (count > 0) {
        const int64_t rows = rank > 1 ? (int64_t)sizes[0] : 1;
        set->shape = (dsi_array){rows, (int64_t)count / rows, (int64_t)count, NULL};
    }
    return DOSI_OK;
}

static dosi_status open_dataset(dsi_store *store, const char *path, dataset *set)
{
    const char *name = path;
    const hid_t group = enter_group(store, &name);
    *set = (dataset){.id = H5Dopen2(group, name, store->access),
                     .type = H5I_INVALID_HID,
                     .space = H5I_INVALID_HID};
    set->properties = H5Dget_create_plist(set->id);
    if (set->properties < 0 || H5Pget_external_count(set->properties) != 0 ||
        H5Pget_layout(set->properties) == H5D_VIRTUAL)
        return unreadable(path);
    set->type = H5Dget_type(set->id);
    set->space = H5Dget_space(set->id);
    DSI_TRY(measure(store, path, set));
    set->transfer =
        set->shape.count == 1 && H5Tget_size(set->type) <= BRIEF_BYTES ? store->brief : H5P_DEFAULT;
    return DOSI_OK;
}

static dosi_status read_numbers(dsi_pool *pool, const char *path, const dataset *set,
                                dsi_array *array)
{
    const H5T_class_t kind = H5Tget_class(set->type);
    if (set->shape.count == 0)
        return DOSI_OK;
    if ((kind != H5T_INTEGER && kind != H5T_FLOAT) || H5Tget_size(set->type) > 16)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s does not hold real numbers", path);
    if (H5Dget_storage_size(set->id) == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "%s has a size, but was never written", path);
    *array = set->shape;
    array->values = DSI_NEW(pool, double, array->count);
    DSI_TRY(dsi_pool_check(pool));
    if (H5Dread(set->id, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, set->transfer, array->values) < 0)
        return unreadable(path);
    return DOSI_OK;
}

dosi_status dsi_store_get(dsi_store *store, dsi_pool *pool, const char *path, dsi_array *array)
{
    *array = (dsi_array){0};
    if (!dsi_store_has(store, path))
        return DOSI_OK;
    dataset set;
    dosi_status status = open_dataset(store, path, &set);
    if (status == DOSI_OK)
        status = read_numbers(pool, path, &set, array);
    close_dataset(&set);
    return status;
}

static int64_t text_count(const dataset *set)
{
    return set->shape.rows > 1 ? set->shape.rows : set->shape.columns;
}

/* Reads one string of an array into `item`, or all if `index` is negative. */
static herr_t read_item(const dataset *set, int64_t index, void *item)
{
    const int rank = H5Sget_simple_extent_ndims(set->space);
    if (index < 0 || set->shape.count == 1)
        return H5Dread(set->id, set->type, H5S_ALL, H5S_ALL, set->transfer, item);
    hsize_t point[H5S_MAX_RANK] = {0};
    point[rank > 1 && set->shape.rows == 1] = (hsize_t)index;
    const hid_t one = H5Screate(H5S_SCALAR);
    herr_t result = H5Sselect_elements(set->space, H5S_SELECT_SET, 1, point);
    if (result >= 0)
        result = H5Dread(set->id, set->type, one, set->space, H5P_DEFAULT, item);
    release(one);
    return result;
}

static dosi_status read_text(dsi_pool *pool, const char *path, const dataset *set, int64_t index,
                             char text[DSI_STORE_TEXT_SIZE])
{
    const size_t size = H5Tget_size(set->type);
    const int64_t count = set->shape.count;
    if (H5Tget_class(set->type) != H5T_STRING || count == 0)
        return DOSI_OK;
    /* Some writers store a string as an array of single letters, or one string for all. */
    const bool variable = H5Tis_variable_str(set->type) > 0, letters = !variable && size == 1;
    if (!letters && count > 1 && index >= text_count(set))
        return DOSI_OK;
    void *item = dsi_pool_alloc(pool, letters ? count + 1 : 2, 1, variable ? sizeof(char *) : size);
    DSI_TRY(dsi_pool_check(pool));
    if (read_item(set, letters ? -1 : index, item) < 0)
        return unreadable(path);
    char *string = variable ? *(char **)item : item;
    if (string) {
        const dsi_span found = dsi_span_trim(dsi_span_of(string));
        const int64_t length = dsi_span_size(found);
        (void)snprintf(text, DSI_STORE_TEXT_SIZE, "%.*s",
                       (int)(length < DSI_STORE_TEXT_SIZE ? length : DSI_STORE_TEXT_SIZE),
                       found.begin);
    }
    if (variable)
        H5free_memory(string);
    return DOSI_OK;
}

dosi_status dsi_store_get_text(dsi_store *store, const char *path, int64_t index,
                               char text[DSI_STORE_TEXT_SIZE])
{
    text[0] = '\0';
    if (!dsi_store_has(store, path))
        return DOSI_OK;
    dsi_pool pool = {0};
    dataset set;
    dosi_status status = open_dataset(store, path, &set);
    if (status == DOSI_OK)
        status = read_text(&pool, path, &set, index, text);
    close_dataset(&set);
    dsi_pool_free(&pool);
    return status;
}

int64_t dsi_store_text_count(dsi_store *store, const char *path)
{
    if (!dsi_store_has(store, path))
        return 0;
    dataset set;
    int64_t count = 0;
    if (open_dataset(store, path, &set) == DOSI_OK && H5Tget_class(set.type) == H5T_STRING)
        count = text_count(&set);
    close_dataset(&set);
    return count;
}

static void put(dsi_store *store, const char *path, hid_t type, int64_t rows, int64_t columns,
                const void *values)
{
    const hsize_t sizes[2] = {(hsize_t)rows, (hsize_t)columns};
    const hid_t space = H5Screate_simple((rows >= 0) + (columns >= 0), sizes, NULL);
    const hid_t set =
        H5Dcreate2(store->file, path, type, space, store->creation, H5P_DEFAULT, H5P_DEFAULT);
    store->failed |=
        set < 0 || (rows != 0 && H5Dwrite(set, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, values) < 0);
    release(set);
    release(space);
}

void dsi_store_put(dsi_store *store, const char *path, int64_t rows, int64_t columns,
                   const double *values)
{
    put(store, path, H5T_NATIVE_DOUBLE, rows, columns, values);
}

void dsi_store_put_integer(dsi_store *store, const char *path, int32_t value)
{
    put(store, path, H5T_NATIVE_INT32, DSI_NO_AXIS, DSI_NO_AXIS, &value);
}

void dsi_store_put_texts(dsi_store *store, const char *path, int64_t rows, int64_t columns,
                         const char *const *texts)
{
    const hid_t type = H5Tcopy(H5T_C_S1);
    if (H5Tset_size(type, H5T_VARIABLE) < 0 || H5Tset_cset(type, H5T_CSET_UTF8) < 0)
        store->failed = true;
    else
        put(store, path, type, rows, columns, texts);
    release(type);
}

static dosi_status put_image(dsi_output *output, const void *context)
{
    const dsi_store *store = context;
    const ssize_t size =
        H5Fflush(store->file, H5F_SCOPE_LOCAL) < 0 ? -1 : H5Fget_file_image(store->file, NULL, 0);
    dsi_pool pool = {0};
    char *image = DSI_NEW(&pool, char, size);
    dosi_status status = dsi_pool_check(&pool);
    if (status == DOSI_OK && H5Fget_file_image(store->file, image, (size_t)size) != size)
        status = DSI_FAIL(DOSI_ERROR_MEMORY, "out of memory in HDF5");
    if (status == DOSI_OK)
        dsi_put_bytes(output, image, size);
    dsi_pool_free(&pool);
    return status;
}

static dosi_status run_writer(dsi_store *store, const task *job)
{
    /* HDF5 first looks for a file of this name, and none can lie below a device. */
    const hid_t in_memory = H5Pcreate(H5P_FILE_ACCESS);
    if (H5Pset_fapl_core(in_memory, GROWTH, false) >= 0)
        store->file = H5Fcreate("/dev/null/dosi", H5F_ACC_TRUNC, H5P_DEFAULT, in_memory);
    release(in_memory);
    DSI_TRY(job->work(store, job->context));
    if (store->failed)
        return DSI_FAIL(DOSI_ERROR_MEMORY, "HDF5 could not build %s in memory", job->path);
    return dsi_file_write(job->path, put_image, store);
}

dosi_status dsi_store_write(const char *path, dsi_store_fn fill, void *context)
{
    return dsi_hdf5_quietly(run_task, &(task){run_writer, path, fill, context});
}
