#include <string.h>

#include "tests/core/finger.h"

static void assert_spo2(const struct take *take, int from_s, int to_s, double ratio, bool disturbed)
{
    for (int second = from_s; second < to_s; second++) {
        float spo2_pct = take->readings[second].spo2_pct;
        if (!(fabs(spo2_pct - (110 - 25 * ratio)) <= (disturbed ? 3 : 2)) && !(disturbed && isnan(spo2_pct)))
            fail_msg("at %d s a ratio of %g reads %g %%", second, ratio, spo2_pct);
    }
}

TEST(the_default_curves_pass_through_their_points_and_are_capped)
{
    assert_near(spo2_from_ratio(&spo2_curve_generic, 1), 85, 1e-4);
    assert_near(spo2_from_ratio(&spo2_curve_generic, 0.2f), 100, 0);
    assert_near(spo2_from_ratio(&spo2_curve_ldf, 0.75f), 91, 1e-4);
    assert_near(spo2_from_ratio(&spo2_curve_ldf, 1.5f), 41, 1e-4);
    assert_near(spo2_from_ratio(&spo2_curve_ldf, 3), 0, 0);
    assert_near(spo2_from_ratio(&spo2_curve_valsalva, 2.2f), 42.5, 1e-4);
    assert_true(isnan(spo2_from_ratio(&spo2_curve_ldf, NAN)));
    for (int pct = 10; pct <= 100; pct += 5)
        assert_near(spo2_from_ratio(&spo2_curve_ldf, spo2_to_ratio(&spo2_curve_ldf, (float)pct)), pct, 1e-3);
}

TEST(a_curve_must_fall_over_rising_ratios)
{
    const struct spo2_curve bad[] = {
        {1, {{1, 85}}},
        {17},
        {2, {{1, 85}, {1, 80}}},
        {2, {{0.5f, 80}, {1, 90}}},
        {2, {{0.5f, 90}, {1, 90}}},
        {2, {{NAN, 100}, {1, 80}}},
        {2, {{0.5f, 1000}, {1, 80}}},
    };
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_non_null(spo2_curve_check(&bad[i]));
    assert_null(spo2_curve_check(&spo2_curve_valsalva));
}

TEST(a_curve_that_reads_the_same_for_everyone_is_refused)
{
    const struct spo2_curve bad[] = {
        {2, {{0.4f, 120}, {3, 101}}},
        {2, {{5, 100}, {10, 70}}},
        {2, {{0.4f, 10}, {2, 0}}},
    };
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_non_null(strstr(spo2_curve_check(&bad[i]), "the curve is not believable"));
    assert_null(spo2_curve_check(&(struct spo2_curve){2, {{1, 85}, {1.2f, 80}}}));
}

TEST(saturations_from_70_to_100_come_back_when_colours_are_sampled_in_turn)
{
    for (int pct = 70; pct <= 100; pct += 5) {
        for (int bpm = 40; bpm <= 160; bpm += 60) {
            double ratio = (110 - pct) / 25.0;
            const struct take *take =
                measure((struct finger){24.41, bpm, 0.35, ratio, .red_delay_s = 0.0205}, 20);
            assert_spo2(take, 12, 20, ratio, false);
            assert_pulse(take, 12, 20, bpm, 2);
            assert_near(take->readings[19].perfusion_index_pct, 2, 0.4);
        }
    }
}

TEST(blood_whose_colours_pulse_alike_is_not_taken_for_movement)
{
    for (int percent = 90; percent <= 110; percent += 2) {
        for (int bpm = 60; bpm <= 120; bpm += 30) {
            const struct take *take =
                measure((struct finger){50, bpm, 0.3, percent / 100.0, .whole_counts = true}, 20);
            assert_spo2(take, 10, 20, percent / 100.0, false);
            assert_pulse(take, 10, 20, bpm, 2);
        }
    }
}

TEST(movement_and_tremor_never_give_a_false_low_saturation)
{
    const double sizes[] = {0.3, 1, 3, 10}, frequencies_hz[] = {0, 2.3, 4, 5, 6};
    for (size_t s = 0; s < 4; s++) {
        for (size_t f = 0; f < 5; f++) {
            for (int from_s = 0; from_s <= 15; from_s += 15) {
                struct finger finger = {
                    100, 75, 0.35, 0.5, f ? tremor : movement, from_s, 35, sizes[s], frequencies_hz[f]};
                const struct take *take = measure(finger, 48);
                assert_spo2(take, 0, 45, 0.5, true);
                assert_spo2(take, 45, 48, 0.5, false);
                assert_pulse_right_or_null(take, 48, 75);
                if (sizes[s] <= 3)
                    assert_pulse(take, 25, 35, 75, 3);
            }
        }
    }
}

TEST(the_saturation_is_held_through_moderate_tremor)
{
    assert_spo2(measure((struct finger){100, 66, 0.35, 0.6, tremor, 15, 45, 1, 5}, 45), 10, 45, 0.6, false);
}

TEST(a_true_fall_shows_and_a_new_curve_applies_at_once)
{
    struct finger finger = {50, 70, 0.35};
    struct vitals vitals;
    vitals_init(&vitals, &(struct vitals_config){50, VITALS_WAVE_FALLING});
    for (int i = 0; i <= 50 * 60; i++) {
        finger.ratio = fmin(1.5, 0.5 + fmax(0, i / 50.0 - 15) / 30);
        finger_push(&finger, &vitals, i / 50.0);
        if (i > 50 * 10 && i % 50 == 0)
            assert_near(vitals_read(&vitals, i * INT64_C(20000)).ratio, finger.ratio, 0.2); /* 6 s behind */
    }
    assert_near(vitals_read(&vitals, 60000000).spo2_pct, 72.5, 0.5);
    assert_int_equal(vitals_set_curve(&vitals, &spo2_curve_ldf), 0);
    assert_near(vitals_read(&vitals, 60000000).spo2_pct, 41, 1);
}

static struct vitals_reading read_with_red(double level, double ceiling)
{
    const struct finger finger = {100, 70, 0.3};
    struct vitals vitals;
    vitals_init(&vitals, &(struct vitals_config){100, VITALS_WAVE_FALLING});
    for (int i = 0; i <= 2000; i++) {
        double pulse = finger_pulse(&finger, i / 100.0);
        vitals_push_light(&vitals, i * INT64_C(10000), (float)fmin(level * (1 - 0.01 * pulse), ceiling),
                          (float)(1 - 0.02 * pulse));
    }
    return vitals_read(&vitals, 20000000);
}

TEST(a_dark_or_clipped_red_gives_a_pulse_but_no_saturation)
{
    struct vitals_reading dark = read_with_red(0, 1), clipped = read_with_red(1, 0.996);
    assert_near(dark.pulse_bpm, 70, 1);
    assert_true(isnan(dark.spo2_pct) && dark.spo2_reason == VITALS_NO_LIGHT);
    assert_near(clipped.pulse_bpm, 70, 1);
    assert_true(isnan(clipped.spo2_pct) && clipped.spo2_reason == VITALS_CLIPPED);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_default_curves_pass_through_their_points_and_are_capped),
        cmocka_unit_test(a_curve_must_fall_over_rising_ratios),
        cmocka_unit_test(a_curve_that_reads_the_same_for_everyone_is_refused),
        cmocka_unit_test(saturations_from_70_to_100_come_back_when_colours_are_sampled_in_turn),
        cmocka_unit_test(blood_whose_colours_pulse_alike_is_not_taken_for_movement),
        cmocka_unit_test(movement_and_tremor_never_give_a_false_low_saturation),
        cmocka_unit_test(the_saturation_is_held_through_moderate_tremor),
        cmocka_unit_test(a_true_fall_shows_and_a_new_curve_applies_at_once),
        cmocka_unit_test(a_dark_or_clipped_red_gives_a_pulse_but_no_saturation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
