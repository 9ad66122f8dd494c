#include "clean.h"

#include "../common/scan.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    NAMES_IN_LINE = 6,
    MOST_DISTANT = 12,   /* that are named: they follow a rule, and may be thousands */
    FEWEST_OF_OPTODE = 4 /* channels, all left out, for which an optode is blamed */
};

void read_band(const option *self, const char *text)
{
    interval *band = self->target;
    char low[64];
    const size_t length = strcspn(text, ",:");
    if (strcmp(text, "off") == 0 || strcmp(text, "none") == 0) {
        *band = (interval){.given = true};
        return;
    }
    if (!text[length] || length >= sizeof low)
        option_refuse(self, text, "LOW,HIGH in Hz, or 'off'");
    snprintf(low, sizeof low, "%.*s", (int)length, text);
    *band = (interval){true, option_number(self, low), option_number(self, text + length + 1)};
    if (band->start < 0 || band->end < 0 || (band->end > 0 && band->end <= band->start))
        option_refuse(self, text, "a lower and a higher frequency, either of which may be 0");
}

typedef struct {
    int64_t count;
    int32_t *sources, *detectors, *qualities;
    double *wavelengths;
} channel_list;

static channel_list list_channels(const dosi_recording *recording)
{
    const int64_t count = dosi_recording_channel_count(recording);
    channel_list list = {.count = count,
                         .sources = allocate(3 * count, sizeof(int32_t)),
                         .wavelengths = allocate(count, sizeof(double))};
    list.detectors = list.sources + count;
    list.qualities = list.detectors + count;
    dosi_data *scan = scan_of_frame(recording, 1);
    check(dosi_data_get_channels(scan, list.sources, list.detectors, list.wavelengths, count));
    dosi_data_free(scan);
    return list;
}

static void name_channels(const channel_list *list, int32_t quality, int64_t count)
{
    char line[NAMES_IN_LINE * 48] = "";
    const int64_t most = quality == DOSI_CHANNEL_DISTANT ? MOST_DISTANT : count;
    int64_t named = 0;
    for (int64_t c = 0; c < list->count && named < most; c++) {
        if (list->qualities[c] != quality)
            continue;
        const size_t used = strlen(line);
        snprintf(line + used, sizeof line - used, "  S%d-D%d %g", (int)list->sources[c],
                 (int)list->detectors[c], list->wavelengths[c]);
        if (++named % NAMES_IN_LINE == 0 || named == count) {
            say("", "%s", line);
            line[0] = '\0';
        }
    }
    if (named < count)
        say("", "  and %" PRId64 " more", count - named);
}

/* Whether `channel` is the first of an optode that has lost all channels within reach. */
static bool starts_lost_optode(const channel_list *list, const int32_t *ids, int64_t channel)
{
    int64_t lost = 0;
    for (int64_t c = 0; c < list->count; c++) {
        if (ids[c] != ids[channel] || list->qualities[c] == DOSI_CHANNEL_DISTANT)
            continue;
        if (c < channel || list->qualities[c] == DOSI_CHANNEL_SOUND)
            return false;
        lost++;
    }
    return lost >= FEWEST_OF_OPTODE;
}

/* A loose fibre is hard to make out in a list of hundreds of channels. */
static void name_lost_optodes(const channel_list *list)
{
    for (int32_t kind = DOSI_SOURCE; kind <= DOSI_DETECTOR; kind++) {
        const int32_t *ids = kind == DOSI_SOURCE ? list->sources : list->detectors;
        char line[256] = "";
        int64_t unnamed = 0;
        for (int64_t c = 0; c < list->count; c++) {
            if (list->qualities[c] == DOSI_CHANNEL_DISTANT || !starts_lost_optode(list, ids, c))
                continue;
            const size_t used = strlen(line);
            if (used > sizeof line - 16)
                unnamed++;
            else
                snprintf(line + used, sizeof line - used, " %c%d", kind == DOSI_SOURCE ? 'S' : 'D',
                         (int)ids[c]);
        }
        if (line[0])
            say("left out", "every channel of%s%s", line, unnamed ? " and more" : "");
    }
}

static void report(const channel_list *list, double longest, double noisiest)
{
    for (int32_t quality = DOSI_CHANNEL_SOUND + 1; dosi_channel_quality_string(quality);
         quality++) {
        int64_t count = 0;
        for (int64_t c = 0; c < list->count; c++)
            count += list->qualities[c] == quality;
        if (count == 0)
            continue;
        char limit[64] = "";
        if (quality == DOSI_CHANNEL_DISTANT)
            snprintf(limit, sizeof limit, " (over %g mm)", longest);
        if (quality == DOSI_CHANNEL_NOISY)
            snprintf(limit, sizeof limit, " (over %g %%)", 100 * noisiest);
        say("left out", "%" PRId64 " %s%s of %" PRId64 " channels:", count,
            dosi_channel_quality_string(quality), limit, list->count);
        name_channels(list, quality, count);
    }
    name_lost_optodes(list);
}

static void replace(dosi_recording **recording, dosi_recording *by)
{
    dosi_recording_free(*recording);
    *recording = by;
}

void clean_channels(dosi_recording **recording, const cleaning *asked, bool is_head)
{
    /* A lone frame is a scan like any other, with nothing to judge it by. */
    const bool is_lone = dosi_recording_frame_count(*recording) == 1;
    if (asked->keep_channels || (is_lone && asked->longest < 0))
        return;
    const double longest = asked->longest >= 0 ? asked->longest : is_head ? DOSI_HEAD_LONGEST : 0;
    const double noisiest = asked->noisiest >= 0 ? asked->noisiest
                            : is_head            ? DOSI_HEAD_NOISIEST
                                                 : DOSI_BODY_NOISIEST;
    const channel_list list = list_channels(*recording);
    dosi_recording *screened;
    const dosi_status status =
        dosi_recording_screen(*recording, longest, noisiest, list.qualities, list.count, &screened);
    if (status == DOSI_ERROR_DATA)
        fail("%s. See --longest, --noisiest and --keep-channels", dosi_last_error());
    check(status);
    report(&list, longest, noisiest);
    replace(recording, screened);
    free(list.sources);
    free(list.wavelengths);
}

void clean_band(dosi_recording **recording, const cleaning *asked, double duration)
{
    double low = asked->band.start, high = asked->band.end;
    if (!asked->band.given && duration == 0)
        return;
    if (!asked->band.given)
        check(dosi_recording_suggest_band(*recording, duration, &low, &high));
    const char *why = asked->band.given ? ""
                                        : "; the data are too slow, too short or already "
                                          "filtered for more";
    if (low > 0 && high > 0)
        say("filter", "band-pass from %g to %g Hz, with zero phase", low, high);
    else if (low > 0 || high > 0)
        say("filter", "%s-pass at %g Hz, with zero phase%s", low > 0 ? "high" : "low", low + high,
            why);
    else
        say("filter", "none%s",
            asked->band.given ? "" : ": the data are already filtered, or too slow or too short");
    if (low == 0 && high == 0)
        return;
    dosi_recording *filtered;
    check(dosi_recording_filter(*recording, low, high, &filtered));
    replace(recording, filtered);
}
