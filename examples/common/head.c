#include "head.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    TEXT_SIZE = 256
};

/* The mean and the largest distance from the skin, in mm, of a cap that is taken to lie on it, and
 * of one that landmarks have put on another person's head. */
static const double lying[2] = {8, 25}, registered[2] = {18, 40};

void read_regions(const option *self, const char *text)
{
    number_list numbers;
    option as_numbers = *self;
    as_numbers.target = &numbers;
    read_list(&as_numbers, text);
    region_list *regions = self->target;
    for (regions->count = 0; regions->count < numbers.count; regions->count++) {
        const double label = numbers.values[regions->count];
        if (label != floor(label) || fabs(label) > INT32_MAX || numbers.count > REGION_LIST_SIZE)
            option_refuse(self, text, "the labels of regions, such as 4,5");
        regions->labels[regions->count] = (int32_t)label;
    }
}

static int32_t tissue_named(const char *text, size_t length)
{
    static const char *const names[][2] = {
        [DOSI_TISSUE_UNKNOWN] = {"-", "-"},      [DOSI_TISSUE_SCALP] = {"scalp", "skin"},
        [DOSI_TISSUE_SKULL] = {"skull", "bone"}, [DOSI_TISSUE_CSF] = {"csf", "csf"},
        [DOSI_TISSUE_GREY] = {"grey", "gray"},   [DOSI_TISSUE_WHITE] = {"white", "white"},
        [DOSI_TISSUE_AIR] = {"air", "air"}};
    char name[8] = "";
    for (size_t i = 0; length < sizeof name && i < length; i++)
        name[i] = (char)tolower((unsigned char)text[i]);
    for (size_t tissue = 0; tissue < COUNT(names); tissue++)
        if (strcmp(name, names[tissue][0]) == 0 || strcmp(name, names[tissue][1]) == 0)
            return (int32_t)tissue;
    return -1;
}

void read_tissues(const option *self, const char *text)
{
    tissue_table *table = self->target;
    *table = (tissue_table){.given = true};
    const char *rest = text;
    long label = 0;
    do {
        char *after;
        const long stated = strtol(rest, &after, 10);
        const bool is_stated = after > rest && *after == '=';
        label = is_stated ? stated : label + 1;
        rest = is_stated ? after + 1 : rest;
        const size_t length = strcspn(rest, ",");
        const int32_t tissue = tissue_named(rest, length);
        if (tissue < 0 || label < 0 || label >= MODEL_LABELS || table->of_label[label])
            option_refuse(self, text,
                          "scalp, skull, csf, grey, white or air once for each label from 1, or as "
                          "LABEL=NAME for labels under 4096");
        table->of_label[label] = tissue;
        rest += length;
    } while (*rest++);
}

bool head_is_requested(const head_request *request)
{
    return request->brain.count || request->scalp.count || request->landmarks ||
           request->cap_landmarks || request->tissues.given;
}

void head_check_request(const head_request *request)
{
    for (int64_t i = 0; i < request->scalp.count; i++)
        for (int64_t j = 0; j < request->brain.count; j++)
            if (request->brain.labels[j] == request->scalp.labels[i])
                fail_usage("region %d cannot be both --brain and --scalp",
                           (int)request->scalp.labels[i]);
}

bool head_has_tissues(const model *loaded)
{
    for (int label = 0; label < MODEL_LABELS; label++)
        if (loaded->tissues[label])
            return true;
    return false;
}

/* Adds an item to a list with commas. */
static void append(char text[TEXT_SIZE], int32_t label, const char *name)
{
    const size_t used = strlen(text);
    snprintf(text + used, TEXT_SIZE - used, "%s%d%s%s", used ? ", " : "", (int)label,
             name ? " " : "", name ? name : "");
}

static void find_tissues(model *loaded, const head_request *request, const char *path)
{
    int32_t *tissues = loaded->tissues;
    const dosi_status status =
        loaded->anatomy ? dosi_labels_find_tissues(loaded->anatomy, MODEL_LABELS, tissues)
                        : dosi_mesh_find_tissues(loaded->mesh, MODEL_LABELS, tissues);
    if (status != DOSI_ERROR_DATA)
        check(status);
    if (status != DOSI_OK && loaded->anatomy && !request->tissues.given)
        fail("%s: %s; name them from label 1 on, as in --tissues scalp,skull,csf,grey,white", path,
             dosi_last_error());
    for (int label = 0; request->tissues.given && label < MODEL_LABELS; label++) {
        const int32_t named = request->tissues.of_label[label];
        if (status == DOSI_OK && tissues[label] && named && named != tissues[label])
            warn("--tissues makes label %d %s, but it lies where %s would", label,
                 dosi_tissue_name(named), dosi_tissue_name(tissues[label]));
        tissues[label] = named;
    }
    char text[TEXT_SIZE] = "";
    for (int label = 0; label < MODEL_LABELS; label++)
        if (tissues[label])
            append(text, label, dosi_tissue_name(tissues[label]));
    if (text[0])
        say("tissues", "%s%s", request->tissues.given ? "" : "assumed, as they lie: ", text);
}

void head_suggest_regions(const model *loaded)
{
    int32_t tissues[MODEL_LABELS];
    if (loaded->brain.count || loaded->scalp.count || dosi_mesh_dimension(loaded->mesh) != 3 ||
        dosi_mesh_find_tissues(loaded->mesh, MODEL_LABELS, tissues) != DOSI_OK)
        return;
    int grey = 0, scalp = 0;
    for (int label = MODEL_LABELS - 1; label > 0; label--) {
        grey = tissues[label] == DOSI_TISSUE_GREY ? label : grey;
        scalp = tissues[label] == DOSI_TISSUE_SCALP ? label : scalp;
    }
    warn("the mesh has the layers of a head, but is imaged as any other body: for an image of the "
         "cortex, give --brain %d --scalp %d",
         grey, scalp);
}

static void fit_head(model *loaded)
{
    dosi_probe *placed;
    if (dosi_labels_create_fitted(loaded->probe, &loaded->anatomy, &placed) != DOSI_OK)
        fail("no head can be fitted: %s", dosi_last_error());
    dosi_probe_free(loaded->probe);
    loaded->probe = placed;
    for (int32_t label = DOSI_TISSUE_SCALP; label <= DOSI_TISSUE_WHITE; label++)
        loaded->tissues[label] = label;
    say("head", "assumed: smooth layers fitted to the optodes, %s",
        dosi_labels_space(loaded->anatomy) ? "with x right, y front and z up from between the ears"
                                           : "in their own frame");
    say("tissues", "1 scalp, 2 skull, 3 CSF, 4 grey, 5 white");
}

static void make_mesh(model *loaded, double spacing, const char *path)
{
    double gaps;
    if (dosi_mesh_create_head(loaded->anatomy, MODEL_LABELS, loaded->tissues, loaded->probe,
                              spacing, &loaded->mesh, &gaps) != DOSI_OK)
        fail("cannot mesh %s: %s", path ? path : "the head", dosi_last_error());
    if (gaps > 0)
        say("gaps", "%.3g ml, empty or labelled scalp under the skull, are taken as CSF",
            gaps / 1000);
}

/* False if the cap has no landmarks, which it needs only if it is not yet on the skin. */
static bool register_cap(model *loaded, const char *path, double length_unit)
{
    dosi_probe *target;
    check(dosi_probe_create(3, &target));
    check(dosi_probe_read_landmarks(target, path, length_unit));
    const bool has_landmarks = dosi_probe_landmark_count(loaded->probe) > 0;
    if (has_landmarks) {
        double residual;
        check(dosi_probe_register(loaded->probe, target, &residual));
        say("landmarks", "the cap is registered, with a residual of %.1f mm", residual);
    }
    dosi_probe_free(target);
    return has_landmarks;
}

static const char *advice(const model *loaded, const head_request *request, bool is_registered)
{
    if (is_registered)
        return "are the --landmarks those of this head, and the cap's in the frame of its optodes?";
    if (dosi_probe_landmark_count(loaded->probe) > 0)
        return "give the head's landmarks with --landmarks, to register the cap";
    return request->landmarks
               ? "the cap has no landmarks to register it by; give them with --cap-landmarks"
               : "to register the cap, give --landmarks and --cap-landmarks";
}

static void put_on_skin(model *loaded, const head_request *request, bool is_registered)
{
    double mean, farthest;
    check(dosi_probe_move_to_surface(loaded->probe, loaded->mesh, &mean, &farthest));
    const double *allowed = is_registered ? registered : lying;
    if (mean > allowed[0] || farthest > allowed[1])
        fail("the optodes are not on the head, but %.3g mm from its skin on average and up to "
             "%.3g mm: %s",
             mean, farthest, advice(loaded, request, is_registered));
    if (mean > 0.6 * allowed[0])
        warn("the optodes were far from the skin: %s", advice(loaded, request, is_registered));
    say("cap", "%smoved onto the skin by %.1f mm on average, and %.1f mm at most",
        request->landmarks && !is_registered ? "has no landmarks and needs none; " : "", mean,
        farthest);
}

static int compare_labels(const void *a, const void *b)
{
    const int32_t first = *(const int32_t *)a, second = *(const int32_t *)b;
    return (first > second) - (first < second);
}

/* The labels that the mesh has, rising, for free(). */
static int32_t *list_labels(const dosi_mesh *mesh, size_t *distinct)
{
    const int64_t count = dosi_mesh_element_count(mesh);
    int32_t *labels = allocate(count, sizeof *labels);
    check(dosi_mesh_get_regions(mesh, labels, count));
    qsort(labels, (size_t)count, sizeof *labels, compare_labels);
    *distinct = 1;
    for (int64_t i = 1; i < count; i++)
        if (labels[i] != labels[*distinct - 1])
            labels[(*distinct)++] = labels[i];
    return labels;
}

static int32_t tissue_of(const model *loaded, int32_t label)
{
    return label >= 0 && label < MODEL_LABELS ? loaded->tissues[label] : DOSI_TISSUE_UNKNOWN;
}

static void check_regions(const model *loaded, const region_list *regions, const int32_t *labels,
                          size_t count)
{
    const bool is_brain = regions == &loaded->brain;
    const char *name = is_brain ? "brain" : "scalp";
    char list[TEXT_SIZE] = "";
    for (size_t i = 0; i < count; i++)
        append(list, labels[i], NULL);
    for (int64_t i = 0; i < regions->count; i++) {
        const int32_t label = regions->labels[i], tissue = tissue_of(loaded, label);
        if (!bsearch(&label, labels, count, sizeof *labels, compare_labels))
            fail("--%s: the mesh has no region %d; it has %s", name, (int)label, list);
        if (tissue && tissue != DOSI_TISSUE_CSF && is_brain != (tissue > DOSI_TISSUE_CSF))
            warn("--%s: region %d of this head is %s", name, (int)label, dosi_tissue_name(tissue));
    }
}

/* A fitted head's scalp is of a guessed thickness. A skull that may change too makes up for that,
 * which the brain would otherwise do. */
static void choose_regions(model *loaded, const int32_t *labels, size_t count, bool is_fitted)
{
    char texts[2][TEXT_SIZE] = {"", ""};
    for (size_t i = 0; i < count; i++) {
        const int32_t tissue = tissue_of(loaded, labels[i]);
        region_list *regions = tissue == DOSI_TISSUE_GREY ? &loaded->brain : &loaded->scalp;
        if (tissue != DOSI_TISSUE_GREY && tissue != DOSI_TISSUE_SCALP &&
            !(is_fitted && tissue == DOSI_TISSUE_SKULL))
            continue;
        if (regions->count == REGION_LIST_SIZE)
            fail("over %d labels are %s", REGION_LIST_SIZE, dosi_tissue_name(tissue));
        regions->labels[regions->count++] = labels[i];
        append(texts[tissue != DOSI_TISSUE_GREY], labels[i], NULL);
    }
    if (loaded->brain.count == 0)
        fail("the head has no grey matter to image: give --brain");
    say("regions", "assumed: the brain is %s (grey matter), and the scalp %s", texts[0],
        texts[1][0] ? texts[1] : "is absent");
}

static void load_regions(model *loaded, const head_request *request, bool is_fitted)
{
    size_t count;
    int32_t *labels = list_labels(loaded->mesh, &count);
    loaded->brain = request->brain;
    loaded->scalp = request->scalp;
    if (!loaded->brain.count && !loaded->scalp.count && head_has_tissues(loaded))
        choose_regions(loaded, labels, count, is_fitted);
    check_regions(loaded, &loaded->brain, labels, count);
    check_regions(loaded, &loaded->scalp, labels, count);
    free(labels);
}

void head_load(model *loaded, const head_request *request, const char *path, double length_unit)
{
    if (request->cap_landmarks)
        check(dosi_probe_read_landmarks(loaded->probe, request->cap_landmarks, length_unit));
    /* A volume states its own unit, and is read in mm. */
    const bool is_registered = request->landmarks && register_cap(loaded, request->landmarks,
                                                                  loaded->mesh ? length_unit : 1);
    if (path)
        find_tissues(loaded, request, path);
    else
        fit_head(loaded);
    if (!loaded->mesh)
        make_mesh(loaded, request->spacing, path);
    load_regions(loaded, request, !path);
    put_on_skin(loaded, request, is_registered);
}
