#include "measure/run.h"

dosi_recording *steady_run(int count, int frames, double step)
{
    dsi_pool pool = {0};
    double *times = DSI_NEW(&pool, double, frames), *ones = DSI_NEW2(&pool, double, frames, count);
    dsi_index index = {0};
    dosi_probe *probe;
    dosi_data *channels;
    dosi_recording *run;
    OK(dsi_index_reserve(&pool, &index, count));
    OK(dosi_probe_create(3, &probe));
    OK(dosi_probe_add_optodes(probe, DOSI_SOURCE, 1, (double[]){0, 0, 0}, NULL, NULL));
    for (int c = 0; c < count; c++) {
        OK(dosi_probe_add_optodes(probe, DOSI_DETECTOR, 1, (double[]){30, 0, 0}, NULL, NULL));
        dsi_index_add(&index, (dsi_key){1, c + 1, 850, 0});
    }
    for (int f = 0; f < frames; f++)
        times[f] = f * step;
    for (int i = 0; i < frames * count; i++)
        ones[i] = 1;
    OK(dsi_data_from_index(&pool, &index, false, &channels));
    OK(dosi_recording_create(probe, channels, frames, times, ones, NULL, (int64_t)frames * count,
                             &run));
    dosi_data_free(channels);
    dosi_probe_free(probe);
    dsi_pool_free(&pool);
    return run;
}

void add_noise(dosi_recording *run, int channel, double deviation, double memory,
               dsi_random *random)
{
    double noise = dsi_random_normal(random);
    for (int64_t f = 0; f < run->frame_count; f++) {
        noise = memory * noise + sqrt(1 - memory * memory) * dsi_random_normal(random);
        *light_at(run, f, channel) *= 1 + deviation * noise;
    }
}

void add_events(dosi_recording *run, int count, double first, double period, double duration)
{
    for (int e = 0; e < count; e++)
        OK(dosi_recording_add_stimulus(run, "tap", 1, (double[]){first + e * period, duration, 1}));
}
