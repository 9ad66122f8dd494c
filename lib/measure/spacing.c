#include "measure/spacing.h"

#include "core/log.h"

#include <math.h>

/* In mm. Neighbouring optodes are 5 to 50 apart, or closer if the probe also has long links. */
#define LEAST_NEAREST 4.5
#define MOST_NEAREST 100.0
#define LEAST_LONGEST 7.0
#define LONG_LINK 25.0

dsi_spacing dsi_probe_spacing(const dosi_probe *probe)
{
    dsi_spacing links = {INFINITY, 0, INFINITY};
    for (int64_t i = 0; i < dsi_link_total(probe); i++) {
        links.shortest = fmin(links.shortest, dsi_link_length(probe, i));
        links.longest = fmax(links.longest, dsi_link_length(probe, i));
    }
    for (int64_t i = 0; i < dsi_link_total(probe); i++)
        if (dsi_link_length(probe, i) >= 0.01 * links.longest)
            links.nearest = fmin(links.nearest, dsi_link_length(probe, i));
    return links;
}

bool dsi_is_plausible(dsi_spacing links, double scale)
{
    const double nearest = scale * links.nearest, longest = scale * links.longest;
    return nearest <= MOST_NEAREST &&
           longest >= (nearest >= LEAST_NEAREST ? LEAST_LONGEST : LONG_LINK);
}

void dsi_doubt_length_unit(const char *what, dosi_probe *probe)
{
    const dsi_spacing links = dsi_probe_spacing(probe);
    if (probe->unit_settled || dsi_is_plausible(links, 1))
        return;
    const char *question = dsi_is_plausible(links, 10)     ? "are the positions in cm"
                           : dsi_is_plausible(links, 1000) ? "are the positions in m"
                                                           : "is the unit of length right";
    dsi_log(DOSI_LOG_WARNING, "%s has links of %.3g to %.3g mm, unlike a probe for tissue: %s?",
            what, links.shortest, links.longest, question);
    probe->unit_settled = true;
}

void dsi_probe_scale(dosi_probe *probe, double scale)
{
    for (int axis = 0; axis < 3; axis++) {
        for (int kind = 0; kind < 2; kind++)
            for (int64_t i = 0; i < probe->counts[kind]; i++)
                probe->optodes[kind][i].position[axis] *= scale;
        for (int64_t i = 0; i < probe->landmark_count; i++)
            probe->landmarks[i].position[axis] *= scale;
    }
}

/* One unit is given for a mesh and its recording alike, so it cannot overrule a sound file. */
void dsi_settle_length_unit(const char *file, dosi_probe *probe, double unit, double hint)
{
    const dsi_spacing links = dsi_probe_spacing(probe);
    if (hint > 0 && !dsi_is_plausible(links, 1) && dsi_is_plausible(links, hint / unit)) {
        dsi_probe_scale(probe, hint / unit);
        dsi_log(DOSI_LOG_INFO, "%s: positions are read in units of %g mm, not %g", file, hint,
                unit);
    } else if (hint > 0 && hint != unit) {
        dsi_log(DOSI_LOG_WARNING,
                "%s keeps its own unit of length: in the one given, its links would be %.3g to "
                "%.3g mm",
                file, links.shortest * hint / unit, links.longest * hint / unit);
    }
    probe->unit_settled = hint == unit;
    dsi_doubt_length_unit(file, probe);
}
