/* Reading a SNIRF file into a recording: which of its groups, and what follows once they are read.
 */
#include "io/snirf/snirf.h"

#include "core/log.h"
#include "io/parse.h"
#include "measure/join.h"
#include "measure/spacing.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

typedef struct {
    const char *nirs, *data; /* paths */
    dsi_snirf_part part;
    bool used;
} group;

typedef struct {
    dsi_snirf in;
    const dsi_reading *asked;
    int64_t count;
    group *groups;        /* of all runs */
    dsi_snirf_part whole; /* those that are used */
    dosi_status failure;  /* of the first that could not be read */
    char cause[DSI_MESSAGE_SIZE];
} job;

static dosi_status list_groups(job *j)
{
    dsi_snirf *in = &j->in;
    int64_t run_count, count;
    dsi_member *runs, *members;
    DSI_TRY(dsi_store_list(in->store, &in->pool, "", "nirs", &run_count, &runs));
    for (int64_t r = 0; r < run_count; r++) {
        DSI_TRY(dsi_store_list(in->store, &in->pool, runs[r].path, "data", &count, &members));
        j->groups = dsi_pool_grow(&in->pool, j->groups, j->count + count + 1, sizeof(group));
        DSI_TRY(dsi_pool_check(&in->pool));
        for (int64_t d = 0; d < count; d++)
            j->groups[j->count++] = (group){.nirs = runs[r].path, .data = members[d].path};
    }
    if (j->count == 0)
        return DSI_FAIL(DOSI_ERROR_FORMAT, "it has no data: the SNIRF group %s/%s is missing",
                        run_count ? runs[0].path : "", run_count ? "data" : "nirs");
    if (j->asked->group > j->count)
        return DSI_FAIL(DOSI_ERROR_DATA, "there is no data group %" PRId64 ": it has %" PRId64,
                        j->asked->group, j->count);
    return DOSI_OK;
}

/* One group that cannot be imaged does not cost the others. */
static dosi_status read_group(job *j, group *g)
{
    dsi_snirf *in = &j->in;
    if (strcmp(in->nirs, g->nirs) != 0) {
        dosi_probe_free(in->probe);
        in->probe = NULL;
    }
    (void)snprintf(in->nirs, sizeof in->nirs, "%s", g->nirs);
    (void)snprintf(in->data, sizeof in->data, "%s", g->data);
    const dosi_status status = dsi_snirf_read_part(in, &g->part);
    if (status == DOSI_OK || status == DOSI_ERROR_MEMORY || j->asked->group || j->count == 1)
        return status;
    dsi_log(DOSI_LOG_WARNING, "%s: %s is not read: %s", in->file, g->data, dosi_last_error());
    if (j->failure == DOSI_OK) {
        j->failure = status;
        (void)snprintf(j->cause, sizeof j->cause, "%s", dosi_last_error());
    }
    return DOSI_OK;
}

/* Reads the first run that has anything to image. Its first group leads, unless that is haemoglobin
 * and a later one is light, which needs no assumptions. */
static dosi_status read_run(job *j, group **leader)
{
    const int64_t only = j->asked->group;
    *leader = NULL;
    for (group *g = j->groups + (only ? only - 1 : 0); g < j->groups + (only ? only : j->count);
         g++) {
        if (*leader && g->nirs != (*leader)->nirs)
            break;
        DSI_TRY(read_group(j, g));
        if (g->part.recording &&
            (!*leader || ((*leader)->part.content.family == DSI_SNIRF_HAEMOGLOBIN &&
                          g->part.content.family != DSI_SNIRF_HAEMOGLOBIN)))
            *leader = g;
    }
    if (*leader)
        return DOSI_OK;
    return DSI_FAIL(j->failure == DOSI_OK ? DOSI_ERROR_DATA : j->failure, "%s", j->cause);
}

static bool are_alike(const dsi_snirf_part *a, const dsi_snirf_part *b)
{
    return b->recording && a->content.family == b->content.family &&
           a->content.averaged == b->content.averaged &&
           !a->recording->series[DOSI_PHASE] == !b->recording->series[DOSI_PHASE] &&
           !a->recording->channels->distinct.count == !b->recording->channels->distinct.count &&
           (a->recording->channels->distinct.count > 0 ||
            a->recording->probe->frequency == b->recording->probe->frequency) &&
           (a->content.family != DSI_SNIRF_HAEMOGLOBIN ||
            strcmp(a->content.unit, b->content.unit) == 0);
}

static dosi_status join_groups(job *j, group *leader)
{
    const dosi_recording **parts = DSI_NEW(&j->in.pool, const dosi_recording *, j->count);
    group **owners = DSI_NEW(&j->in.pool, group *, j->count);
    DSI_TRY(dsi_pool_check(&j->in.pool));
    int64_t count = 0;
    for (group *g = leader; g < j->groups + j->count; g++)
        if (are_alike(&leader->part, &g->part)) {
            owners[count] = g;
            parts[count++] = g->part.recording;
        }
    j->whole.content = leader->part.content;
    if (count > 1) {
        DSI_TRY(dsi_recording_join(&j->in.pool, count, parts,
                                   j->whole.content.family == DSI_SNIRF_HAEMOGLOBIN,
                                   &j->whole.recording));
    } else {
        j->whole.recording = leader->part.recording;
        leader->part.recording = NULL;
    }
    for (int64_t i = 0; i < count; i++)
        owners[i]->used = parts[i] != NULL;
    return DOSI_OK;
}

static void report_groups(const job *j)
{
    char lists[2][DSI_MESSAGE_SIZE / 3] = {"", ""}; /* of those left out, and of those used */
    for (int64_t i = 0; i < j->count; i++) {
        char *list = lists[j->groups[i].used];
        const size_t length = strlen(list);
        (void)snprintf(list + length, sizeof lists[0] - length, "%s%" PRId64 " (%s)",
                       length ? ", " : "", i + 1, j->groups[i].data);
    }
    if (lists[0][0] && !j->asked->group)
        dsi_log(DOSI_LOG_WARNING,
                "%s has %" PRId64 " data groups. Read: %s. Left out, as other runs or kinds of "
                "data, unless one is chosen by its number: %s",
                j->in.file, j->count, lists[1], lists[0]);
    else if (j->count > 1)
        dsi_log(DOSI_LOG_INFO, "%s: data groups read: %s", j->in.file, lists[1]);
}

static dosi_status read_recording(job *j)
{
    dsi_snirf *in = &j->in;
    group *leader;
    DSI_TRY(list_groups(j));
    DSI_TRY(read_run(j, &leader));
    DSI_TRY(join_groups(j, leader));
    report_groups(j);
    dsi_settle_length_unit(in->file, j->whole.recording->probe, in->length_unit,
                           j->asked->length_unit);
    if (j->whole.content.family == DSI_SNIRF_HAEMOGLOBIN) {
        dosi_recording *light = NULL;
        const dosi_status status = dsi_snirf_undo_haemoglobin(in, &j->whole, j->asked, &light);
        dosi_recording_free(j->whole.recording);
        j->whole.recording = light;
        DSI_TRY(status);
    }
    DSI_TRY(dsi_recording_finish(j->whole.recording));
    dsi_recording_notice_ratios(j->whole.recording);
    return dsi_snirf_read_stimuli(in, &j->whole);
}

static dosi_status visit(dsi_store *store, void *context)
{
    job *j = context;
    j->in.store = store;
    return dsi_blame_line(j->in.file, 0, read_recording(j));
}

dosi_status dsi_read_snirf(const char *path, const dsi_reading *asked, dosi_recording **recording)
{
    job j = {.in.file = path, .asked = asked};
    const dosi_status status = dsi_store_read(path, visit, &j);
    for (int64_t i = 0; i < j.count; i++)
        dosi_recording_free(j.groups[i].part.recording);
    dosi_probe_free(j.in.probe);
    dsi_pool_free(&j.in.pool);
    *recording = j.whole.recording;
    return status;
}
