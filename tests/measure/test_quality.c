#include "measure/run.h"

enum {
    CHANNELS = 40,
    FRAMES = 300
};

static void set_channel(dosi_recording *run, int channel, double level, double noise)
{
    dsi_random random = {(uint64_t)channel + 1};
    for (int f = 0; f < FRAMES; f++)
        *light_at(run, f, channel) = level;
    add_noise(run, channel, noise, 0, &random);
}

/* Levels from 1e3 to 3e5, with 1 % of noise. */
static dosi_recording *sound_run(void)
{
    dosi_recording *run = steady_run(CHANNELS, FRAMES, 0.5);
    for (int c = 0; c < CHANNELS; c++)
        set_channel(run, c, 1e3 * pow(300, c / (CHANNELS - 1.0)), 0.01);
    return run;
}

/* `expected` has the first letter of each quality; the channels after those are sound. */
static void expect(dosi_recording *run, double longest, double noisiest, const char *expected)
{
    int32_t qualities[CHANNELS];
    char found[CHANNELS + 1] = "", padded[CHANNELS + 1] = "";
    dosi_recording *screened;
    OK(dosi_recording_screen(run, longest, noisiest, qualities, CHANNELS, &screened));
    int64_t kept = 0;
    for (int c = 0; c < CHANNELS; c++) {
        const bool sound = qualities[c] == DOSI_CHANNEL_SOUND;
        found[c] = *(sound ? "." : dosi_channel_quality_string(qualities[c]));
        padded[c] = *((size_t)c < strlen(expected) ? expected + c : ".");
        if (sound) {
            ck_assert_int_eq(screened->channels->detectors[kept], c + 1);
            ck_assert_double_eq(*light_at(screened, 9, kept++), *light_at(run, 9, c));
        }
    }
    ck_assert_str_eq(found, padded);
    ck_assert(screened->channels->count == kept && screened->probe->link_count == kept);
    dosi_recording_free(screened);
    dosi_recording_free(run);
}

TEST(each_fault_gets_its_own_reason)
{
    dosi_recording *run = sound_run();
    set_channel(run, 0, 1e6, 2e-5);
    set_channel(run, 1, 0.99e6, 0.01);
    set_channel(run, 2, 5e4, 0.01);
    set_channel(run, 3, 2e4, 0.15);
    set_channel(run, 4, 100, 0.15);
    set_channel(run, 5, 2e4, 2);
    set_channel(run, 6, 3, 0);
    set_channel(run, 7, NAN, 0);
    set_channel(run, 8, 0, 0);
    run->probe->optodes[DOSI_DETECTOR][9].position[0] = 46;
    for (int f = 0; f < FRAMES; f++) {
        *light_at(run, f, 1) = fmin(*light_at(run, f, 1), *light_at(run, f, 0));
        *light_at(run, f, 2) = fmin(*light_at(run, f, 2), 5.02e4); /* its detector's own limit */
    }
    capture_log();
    expect(run, 45, 0.075, "sssndddldt");
    ck_assert(!logged("most"));
}
END_TEST

TEST(the_floor_is_read_from_channels_that_no_light_reaches)
{
    dosi_recording *run = sound_run();
    for (int c = 0; c < 22; c++) {
        set_channel(run, c, c == 21 ? 500 : 200, 0.03);
        run->probe->optodes[DOSI_DETECTOR][c].position[0] = c < 20 ? 70 : 40;
    }
    capture_log();
    expect(run, 45, 0.075, "ttttttttttttttttttttd");
    ck_assert(!logged("are left out")); /* distant channels are no fault */
    run = sound_run();
    for (int c = 0; c < 31; c++) {
        set_channel(run, c, 5e4, 0.15);
        run->probe->optodes[DOSI_DETECTOR][c].position[0] = c < 20 ? 70 : 40;
    }
    expect(run, 45, 0.075, "ttttttttttttttttttttnnnnnnnnnnn");
    ck_assert(logged("within reach are left out, 11 of 20; in all, 11 noisy, 20 too distant"));
}
END_TEST

TEST(saturation_shows_in_optical_density_as_stillness)
{
    dosi_recording *run = sound_run();
    run->channels->relative = true;
    for (int c = 0; c < CHANNELS; c++)
        set_channel(run, c, 1, c < 4 ? (double[]){2e-5, 0, 0.2, 1e-3}[c] : 0.01);
    expect(run, 45, 0.075, "sln");
}
END_TEST

LOOP_TEST(sound_channels_are_never_left_out, 6)
{
    dosi_recording *run = sound_run();
    for (int c = 0; c < CHANNELS; c++) {
        const double level = pow(1e4, c / (CHANNELS - 1.0));
        if (_i == 0) /* all alike, and very quiet */
            set_channel(run, c, 0.01, 1e-5);
        if (_i == 1) /* the same noise whatever the light */
            set_channel(run, c, level, 0.05 / level);
        if (_i == 2) /* a simulation with no noise */
            set_channel(run, c, level, 0);
        for (int f = 0; f < FRAMES; f++) {
            double *light = light_at(run, f, c);
            *light *= _i == 2 && c % 3 && f % 60 > 40
                          ? 1 - 0.01 * sin(f % 60 - 40) * sin(f % 60 - 40)
                          : 1;
            *light *= _i == 3 ? exp(f / 300.0) * (f % 100 == 50 ? 3 : 1) : 1; /* drift and jolts */
            *light = _i == 4 ? round(*light / 40) : *light;                   /* coarse counts */
            *light = _i == 5 && f > 100 && f < 200 ? 0 : *light;              /* a long dropout */
        }
    }
    expect(run, 45, 0.075, "");
}
END_TEST

TEST(losing_every_channel_or_a_wavelength_is_not_silent)
{
    dosi_recording *run = sound_run(), *screened;
    int32_t qualities[CHANNELS];
    FAILS(dosi_recording_screen(run, 20, 0, qualities, CHANNELS, &screened), DOSI_ERROR_DATA,
          "40 too distant");
    ck_assert_ptr_null(screened);
    run->channels->wavelengths[0] = 690;
    set_channel(run, 0, NAN, 0);
    capture_log();
    expect(run, 0, 0, "l");
    ck_assert(logged("no channel at 690 nm"));
}
END_TEST
