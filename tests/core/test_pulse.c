#include <errno.h>

#include "tests/core/finger.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

static double flat(struct finger *finger __attribute__((unused)), double t, double pulse)
{
    (void)t, (void)pulse;
    return 0.4;
}

static double white_noise(struct finger *finger, double t, double pulse)
{
    (void)t, (void)pulse;
    return finger->size * random_gauss(&finger->seed);
}

static double hum(struct finger *finger, double t, double pulse)
{
    (void)pulse;
    return tremor(finger, t, 0) + 0.2 * tremor(finger, 2 * t, 0);
}

static double clipped(struct finger *finger, double t, double pulse)
{
    (void)t;
    return fmin(finger->size * pulse - 1, 1);
}

static double missing(struct finger *finger, double t, double pulse)
{
    (void)finger, (void)t, (void)pulse;
    return NAN;
}

static double rescaled(struct finger *finger, double t, double pulse)
{
    (void)t;
    return finger->size * (pulse + 100);
}

static double breathing(struct finger *finger, double t, double pulse)
{
    return tremor(finger, t, pulse * (1 + 0.4 * cos(2 * M_PI * finger->frequency_hz * t)));
}

static double new_rate(struct finger *finger, double t, double pulse __attribute__((unused)))
{
    return finger_pulse(finger, t * finger->size);
}

/* Every sixth beat comes a third of a period early, and weak. */
static double premature(struct finger *finger, double t, double pulse __attribute__((unused)))
{
    double beat = fmod(t * finger->bpm / 60, 6);
    double early = 0.3 * exp(-pow((beat - 4.67 - PEAK_PHASE) / 0.12, 2));
    return early + (beat < 5 ? exp(-pow((fmod(beat, 1) - PEAK_PHASE) / 0.12, 2)) : 0);
}

static void assert_every_beat(const struct take *take, double bpm, double seconds, double tolerance_s)
{
    assert_int_equal(take->beat_count, (int)(seconds * bpm / 60 + 1 - PEAK_PHASE));
    for (int i = 0; i < take->beat_count; i++)
        assert_near((double)take->beats[i].t_us / 1e6, (i + PEAK_PHASE) * 60 / bpm, tolerance_s);
}

TEST(pulses_from_30_to_300_bpm_read_within_2_at_every_rate)
{
    const double rates_hz[] = {15, 24.41, 97.66, 300}, bpms[] = {30, 36, 45, 60, 85, 120, 165, 210, 255, 300};
    for (size_t r = 0; r < COUNT(rates_hz); r++) {
        for (size_t b = 0; b < COUNT(bpms); b++) {
            /* Slower sampling would fold this wave's harmonics onto it. */
            if (rates_hz[r] < bpms[b] / 11)
                continue;
            assert_pulse(measure((struct finger){rates_hz[r], bpms[b]}, 20), 10, 20, bpms[b], 2);
            assert_pulse(measure((struct finger){rates_hz[r], bpms[b], 0.6}, 20), 10, 20, bpms[b], 2);
        }
    }
}

TEST(a_band_limited_wave_gives_300_bpm_at_15_hz)
{
    for (int bpm = 180; bpm <= 300; bpm += 20) {
        struct finger finger = {15, 0, .disturb = tremor, .to_s = 20, .size = 1, .frequency_hz = bpm / 60.0};
        assert_pulse(measure(finger, 20), 10, 20, bpm, 2);
    }
}

TEST(beats_lie_on_the_peaks_from_the_first_to_the_last)
{
    const struct take *take = measure((struct finger){1000, 75, 0.5}, 20.3);
    assert_every_beat(take, 75, 20.3, 0.015);
    assert_true(isnan(take->beats[0].interval_s));
    for (int i = 1; i < take->beat_count; i++) {
        assert_near(take->beats[i].interval_s, 0.8, 0.01);
        assert_near(take->beats[i].amplitude, 1, 0.04);
    }
    assert_true(take->longest_delay_s < 2.3);
    assert_every_beat(measure((struct finger){10, 60, 0.3}, 20), 60, 20, 0.04);
}

TEST(a_childs_deep_breathing_hides_no_beat)
{
    struct finger finger = {
        300, 160, 0.3, .disturb = breathing, .to_s = 40, .size = 1.2, .frequency_hz = 0.55};
    const struct take *take = measure(finger, 30);
    assert_every_beat(take, 160, 30, 0.03);
    assert_pulse(take, 10, 30, 160, 2);
}

TEST(small_premature_beats_count)
{
    const struct take *take = measure((struct finger){125, 72, .disturb = premature, .to_s = 40}, 31);
    assert_int_equal(take->beat_count, 37);
    assert_pulse(take, 15, 30, 72, 3);
}

TEST(neither_scale_nor_offset_nor_the_clocks_origin_matters)
{
    const double scales[] = {1e-9, 1, 1e9};
    const int64_t origins_us[] = {-5000000, UINT32_MAX - 12000000, INT64_C(1800000000000000)};
    for (size_t i = 0; i < COUNT(scales); i++) {
        struct finger finger = {
            125, 66, 0.4, .disturb = rescaled, .to_s = 40, .size = scales[i], .origin_us = origins_us[i]};
        const struct take *take = measure(finger, 20);
        assert_every_beat(take, 66, 20, 0.02);
        assert_pulse(take, 10, 20, 66, 0.5);
    }
}

static const struct {
    struct finger finger;
    enum vitals_reason reason;
} no_pulses[] = {
    {{.disturb = flat}, VITALS_NO_SIGNAL},
    {{.disturb = missing}, VITALS_NO_SIGNAL},
    {{.disturb = white_noise, .size = 0.3}, VITALS_NOISY},
    {{.disturb = hum, .size = 2, .frequency_hz = 50.1}, VITALS_NOISY},
    {{.disturb = hum, .size = 2, .frequency_hz = 60}, VITALS_NOISY},
    {{.disturb = clipped, .size = 20}, VITALS_CLIPPED},
};

TEST(what_is_no_pulse_gives_null_and_the_pulse_is_back_within_10_s)
{
    for (size_t i = 0; i < COUNT(no_pulses); i++) {
        for (int bpm = 45; bpm <= 180; bpm += 45) {
            struct finger finger = no_pulses[i].finger;
            finger.rate_hz = 125, finger.bpm = bpm, finger.dicrotic = 0.4, finger.from_s = 20,
            finger.to_s = 40;
            const struct take *take = measure(finger, 55);
            assert_pulse_right_or_null(take, 55, bpm);
            for (int second = 28; second <= 40; second++)
                assert_true(isnan(take->readings[second].pulse_bpm));
            assert_pulse(take, 50, 55, bpm, 2);
        }
    }
}

TEST(what_is_no_pulse_gives_no_beats_and_says_why)
{
    for (size_t i = 0; i < COUNT(no_pulses); i++) {
        struct finger finger = no_pulses[i].finger;
        finger.rate_hz = 125, finger.bpm = 70, finger.dicrotic = 0.4, finger.to_s = 200;
        const struct take *take = measure(finger, 60);
        assert_int_equal(take->beat_count, 0);
        assert_string_equal(vitals_reason_name(take->readings[30].pulse_reason),
                            vitals_reason_name(no_pulses[i].reason));
    }
}

TEST(slowly_sampled_noise_gives_no_beats)
{
    for (uint64_t seed = 0; seed < 5; seed++)
        assert_int_equal(
            measure((struct finger){15, .disturb = white_noise, .to_s = 200, .size = 1, .seed = seed}, 120)
                ->beat_count,
            0);
}

TEST(a_sudden_new_rate_is_followed_within_10_s)
{
    const double factors[] = {0.6, 0.8, 1.25, 2, 2.5};
    for (size_t i = 0; i < COUNT(factors); i++) {
        struct finger finger = {
            125, 84, 0.4, .disturb = new_rate, .from_s = 20, .to_s = 40, .size = factors[i]};
        assert_pulse(measure(finger, 39), 30, 39, 84 * factors[i], 2);
    }
}

TEST(tremor_and_movement_give_the_right_pulse_or_null)
{
    const double sizes[] = {0.3, 1, 3};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        for (int hz = 4; hz <= 6; hz++) {
            struct finger finger = {100, 72, 0.35, 0, tremor, 15, 40, sizes[i], hz};
            const struct take *take = measure(finger, 40);
            assert_pulse_right_or_null(take, 40, 72);
            assert_pulse(take, 30, 40, 72, 2);
            finger.from_s = 0;
            assert_pulse_right_or_null(measure(finger, 30), 30, 72);
        }
        assert_pulse_right_or_null(measure((struct finger){100, 72, 0.35, 0, movement, 15, 40, sizes[i]}, 55),
                                   55, 72);
    }
}

TEST(a_gap_has_no_beats_and_no_interval_across_it)
{
    const struct take *take = measure((struct finger){125, 60, 0.4, 0, missing, 15.6, 17.6}, 30);
    assert_int_equal(take->beat_count, 28);
    for (int i = 1; i < take->beat_count; i++)
        assert_int_equal(isnan(take->beats[i].interval_s) != 0, i == 16);
}

TEST(uneven_stamps_and_a_clock_that_runs_back_are_handled)
{
    struct finger finger = {50, 90, 0.4};
    struct vitals vitals;
    vitals_init(&vitals, &(struct vitals_config){.rate_hz = 50});
    for (int run = 0; run < 2; run++) {
        for (int i = 0; i < 1000; i++)
            if (random_below(&finger.seed, 10) > 0)
                finger_push(&finger, &vitals, (i + random_between(&finger.seed, 0, 0.9)) / 50);
        assert_near(vitals_read(&vitals, 20000000).pulse_bpm, finger.bpm, 1);
        finger.bpm = 55;
    }
    assert_int_equal(vitals_read(&vitals, 23000000).pulse_reason, VITALS_NO_SIGNAL);
}

TEST(the_state_is_small_and_bad_settings_are_refused)
{
    struct vitals vitals;
    assert_true(sizeof vitals <= 4300);
    assert_int_equal(vitals_init(&vitals, &(struct vitals_config){.rate_hz = 5}), -EDOM);
    assert_int_equal(vitals_init(&vitals, &(struct vitals_config){.rate_hz = NAN}), -EDOM);
    assert_int_equal(vitals_init(&vitals, &(struct vitals_config){100, .curve = &(struct spo2_curve){0}}),
                     -EDOM);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pulses_from_30_to_300_bpm_read_within_2_at_every_rate),
        cmocka_unit_test(a_band_limited_wave_gives_300_bpm_at_15_hz),
        cmocka_unit_test(beats_lie_on_the_peaks_from_the_first_to_the_last),
        cmocka_unit_test(a_childs_deep_breathing_hides_no_beat),
        cmocka_unit_test(small_premature_beats_count),
        cmocka_unit_test(neither_scale_nor_offset_nor_the_clocks_origin_matters),
        cmocka_unit_test(what_is_no_pulse_gives_null_and_the_pulse_is_back_within_10_s),
        cmocka_unit_test(what_is_no_pulse_gives_no_beats_and_says_why),
        cmocka_unit_test(slowly_sampled_noise_gives_no_beats),
        cmocka_unit_test(a_sudden_new_rate_is_followed_within_10_s),
        cmocka_unit_test(tremor_and_movement_give_the_right_pulse_or_null),
        cmocka_unit_test(a_gap_has_no_beats_and_no_interval_across_it),
        cmocka_unit_test(uneven_stamps_and_a_clock_that_runs_back_are_handled),
        cmocka_unit_test(the_state_is_small_and_bad_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
