/* What looks like a beat or a pulse and is none, and the reverse. */
#include "tests/core/finger.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

static double bump(double x, double centre, double width)
{
    return exp(-pow((x - centre) / width, 2));
}

static double hum(struct finger *finger, double t, double pulse __attribute__((unused)))
{
    return round(1e5 * tremor(finger, t + 0.003, 0)) / 1e5;
}

TEST(hum_that_the_sampling_has_folded_down_is_no_pulse)
{
    const double cases[][2] = {{25, 60}, {30, 50}, {32, 50},   {32, 60},   {40, 50}, {48, 50},
                               {50, 60}, {60, 50}, {62.5, 50}, {62.5, 60}, {64, 60}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct finger finger = {cases[i][0], 72, 0.4, 0, hum, 15, 35, 2, cases[i][1]};
        const struct take *take = measure(finger, 48);
        assert_pulse_right_or_null(take, 48, 72);
        assert_pulse(take, 45, 48, 72, 2);
        finger.from_s = 0;
        take = measure(finger, 30);
        for (int second = 0; second < 30; second++)
            assert_true(isnan(take->readings[second].pulse_bpm));
    }
}

TEST(a_pulse_at_the_rate_of_folded_hum_is_known_by_its_shape)
{
    assert_pulse(measure((struct finger){48, 120, 0.3}, 20), 10, 20, 120, 2);
    assert_pulse(measure((struct finger){24.41, 71, 0.3}, 20), 10, 20, 71, 2);
}

static double hiss(struct finger *finger, double t __attribute__((unused)), double pulse)
{
    return pulse + finger->size * random_gauss(&finger->seed);
}

TEST(noise_does_not_make_a_beat_of_a_slow_hearts_dicrotic_wave)
{
    for (int bpm = 30; bpm <= 36; bpm += 2)
        assert_pulse(measure((struct finger){25, bpm, 0.6, 0, hiss, 0, 90, 0.025, .seed = (uint64_t)bpm}, 90),
                     10, 90, bpm, 2);
}

/* A sharp pulse with a distinct dicrotic wave, which sits on a rail from 20 to 30 s. */
static double railed(struct finger *finger, double t, double pulse __attribute__((unused)))
{
    double phase = fmod(t * finger->bpm / 60, 1);
    return t >= 20 && t < 30 ? finger->size
                             : bump(phase, 0.15, 0.07) + finger->dicrotic * bump(phase, 0.45, 0.085);
}

TEST(the_pulse_does_not_double_after_a_disturbance)
{
    for (int level = 1; level <= 3; level++) {
        const struct take *take = measure((struct finger){50, 35, 0.4, 0, railed, 0, 50, level}, 46);
        assert_pulse_right_or_null(take, 46, 35);
        assert_pulse(take, 40, 46, 35, 2);
    }
}

static double faster_and_larger(struct finger *finger, double t, double pulse __attribute__((unused)))
{
    return 2.5 * finger_pulse(finger, t * finger->size);
}

TEST(a_change_of_both_gain_and_rate_is_not_taken_for_movement)
{
    const double factors[] = {0.8, 1.3};
    for (size_t i = 0; i < COUNT(factors); i++) {
        const struct take *take =
            measure((struct finger){300, 90, 0.3, 0, faster_and_larger, 20, 50, factors[i]}, 40);
        assert_pulse(take, 30, 40, 90 * factors[i], 2);
        assert_int_equal(take->beat_count, 30 + lround(30 * factors[i]));
    }
}

static double ventilated(struct finger *finger, double t, double pulse)
{
    return pulse * (1 + finger->size * sin(2 * M_PI * finger->frequency_hz * t));
}

TEST(beats_at_the_ebb_of_a_ventilators_breath_are_not_dicrotic_waves)
{
    for (int breaths = 10; breaths <= 20; breaths++) {
        struct finger finger = {100, 90, 0.2, 0, ventilated, 0, 60, 0.55, breaths / 60.0};
        assert_int_equal(measure(finger, 60)->beat_count, 90);
    }
}

/* For a while, every other beat is early and small. */
static double couplets(struct finger *finger, double t, double pulse __attribute__((unused)))
{
    double beat = fmod(t * finger->bpm / 60, 2);
    return bump(beat, PEAK_PHASE, 0.12) + 0.55 * bump(beat, 0.8 + PEAK_PHASE, 0.12);
}

TEST(a_fast_hearts_premature_beats_are_not_dicrotic_waves)
{
    assert_int_equal(measure((struct finger){300, 150, 0, 0, couplets, 16, 19.2}, 30)->beat_count, 75);
}

/* Every eighth beat is missing, and the monitor takes off all below 0.5 Hz. At 100 samples a second. */
static double high_passed(struct finger *finger, double t, double pulse __attribute__((unused)))
{
    double beat = t * finger->bpm / 60, phase = fmod(beat, 1);
    double wave = fmod(beat, 8) < 7 ? bump(phase, 0.25, phase < 0.25 ? 0.08 : 0.3) : 0;
    for (int stage = 0; stage < 2; stage++) {
        finger->state[stage] += 0.03 * (wave - finger->state[stage]);
        wave -= finger->state[stage];
    }
    return wave;
}

TEST(the_rebound_of_a_high_pass_is_no_beat)
{
    assert_int_equal(measure((struct finger){100, 60, 0, 0, high_passed, 0, 50}, 44)->beat_count, 39);
}

TEST(a_racing_pulse_is_right_in_colours_that_are_sampled_slowly_and_in_turn)
{
    for (int bpm = 240; bpm <= 300; bpm += 20)
        assert_pulse(measure((struct finger){24.41, bpm, 0.2, 0.7, .red_delay_s = 0.0205}, 20), 10, 20, bpm,
                     2);
}

TEST(the_folded_harmonics_of_a_racing_pulse_are_no_slow_one)
{
    assert_pulse_right_or_null(measure((struct finger){15, 280, 0.4}, 20), 20, 280);
}

TEST(slight_movement_in_step_with_the_heart_does_not_lower_the_saturation)
{
    const struct take *take = measure((struct finger){50, 72, 0.35, 0.5, tremor, 15, 40, -0.3, 1.25}, 40);
    for (int second = 10; second < 40; second++)
        assert_false(take->readings[second].spo2_pct < 97.5 - 3);
}

TEST(the_slowest_pulse_gives_a_saturation_within_12_s)
{
    assert_near(measure((struct finger){50, 30, 0.35, 0.6}, 13)->readings[12].spo2_pct, 95, 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(hum_that_the_sampling_has_folded_down_is_no_pulse),
        cmocka_unit_test(a_pulse_at_the_rate_of_folded_hum_is_known_by_its_shape),
        cmocka_unit_test(noise_does_not_make_a_beat_of_a_slow_hearts_dicrotic_wave),
        cmocka_unit_test(the_pulse_does_not_double_after_a_disturbance),
        cmocka_unit_test(a_change_of_both_gain_and_rate_is_not_taken_for_movement),
        cmocka_unit_test(beats_at_the_ebb_of_a_ventilators_breath_are_not_dicrotic_waves),
        cmocka_unit_test(a_fast_hearts_premature_beats_are_not_dicrotic_waves),
        cmocka_unit_test(the_rebound_of_a_high_pass_is_no_beat),
        cmocka_unit_test(a_racing_pulse_is_right_in_colours_that_are_sampled_slowly_and_in_turn),
        cmocka_unit_test(the_folded_harmonics_of_a_racing_pulse_are_no_slow_one),
        cmocka_unit_test(slight_movement_in_step_with_the_heart_does_not_lower_the_saturation),
        cmocka_unit_test(the_slowest_pulse_gives_a_saturation_within_12_s),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
