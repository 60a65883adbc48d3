#include <errno.h>

#include "core/signal/filter.h"
#include "tests/support/tone.h"
#include "tests/support/unit.h"

/* In dB, over the second half of a run that holds whole periods. */
static double gain_at(struct filter filter, double frequency_hz, double seconds)
{
    static double output[40000];
    size_t count = (size_t)(filter.rate_hz * seconds);
    for (size_t i = 0; i < 2 * count; i++)
        output[i % count] =
            filter_step(&filter, (float)sin(2 * M_PI * frequency_hz * (double)i / filter.rate_hz));
    return decibels(tone_amplitude(output, count, frequency_hz / filter.rate_hz));
}

TEST(a_band_pass_has_its_corners_at_every_rate)
{
    const float rates_hz[] = {15, 125, 1000};
    for (size_t i = 0; i < 3; i++) {
        struct filter filter;
        filter_init(&filter, rates_hz[i]);
        assert_int_equal(filter_add_bandpass(&filter, 0.5f, 6, 4), 0);
        assert_near(gain_at(filter, 0.5, 20), -3.01, 0.05);
        assert_near(gain_at(filter, 2, 20), 0, 0.05);
        assert_near(gain_at(filter, 6, 20), -3.01, 0.05);
        assert_near(gain_at(filter, 0.05, 40), -80, 1);
    }
}

TEST(a_large_offset_makes_no_transient_and_hides_no_small_wave)
{
    struct filter filter;
    filter_init(&filter, 1000);
    filter_add_highpass(&filter, 0.5f, 2);
    for (int i = 0; i < 10000; i++) {
        double wave = i < 1000 ? 0 : 0.01 * sin(2 * M_PI * i / 20);
        assert_near(filter_step(&filter, (float)(10 + wave)), wave, 3e-4);
    }
}

TEST(the_notch_takes_40_db_off_drifting_mains_and_its_harmonic)
{
    const float rates_hz[] = {125, 150, 250, 1000};
    for (size_t i = 0; i < 4; i++) {
        for (int mains_hz = 50; mains_hz <= 60; mains_hz += 10) {
            struct filter filter;
            filter_init(&filter, rates_hz[i]);
            if (rates_hz[i] == 125 && mains_hz == 60) {
                /* The harmonic folds to 5 Hz, where a notch would take the pulse with it. */
                assert_int_equal(filter_add_mains_notch(&filter, 60), -EDOM);
                assert_int_equal(filter.count, 0);
                continue;
            }
            assert_int_equal(filter_add_mains_notch(&filter, (float)mains_hz), 0);
            for (int percent = 99; percent <= 101; percent++) {
                assert_true(gain_at(filter, mains_hz * percent / 100.0, 10) < -40);
                assert_true(gain_at(filter, mains_hz * percent / 50.0, 10) < -40);
            }
            assert_near(gain_at(filter, 2, 10), 0, 0.2);
        }
    }
}

TEST(the_decimator_meets_the_wireless_oximeters_mask)
{
    struct decimator decimator;
    assert_int_equal(decimator_init(&decimator, 150, 10), 0);
    for (int half_hz = 1; half_hz <= 10; half_hz++)
        assert_near(gain_at(decimator.lowpass, half_hz / 2.0, 10), 0, 1);
    for (int half_hz = 15; half_hz < 150; half_hz++)
        assert_true(gain_at(decimator.lowpass, half_hz / 2.0, 10) < -40);
    for (int i = 1; i <= 30; i++) {
        float output = NAN;
        assert_int_equal(decimator_step(&decimator, 3, &output), i % 10 == 0);
        assert_true(i % 10 == 0 ? output == 3 : isnan(output));
    }
}

TEST(a_stage_that_does_not_fit_changes_nothing)
{
    struct filter filter;
    filter_init(&filter, 100);
    assert_int_equal(filter_add_lowpass(&filter, 50, 2), -EDOM);
    assert_int_equal(filter_add_lowpass(&filter, NAN, 2), -EDOM);
    assert_int_equal(filter_add_highpass(&filter, 1, 3), -EDOM);
    assert_int_equal(filter_add_bandpass(&filter, 5, 1, 2), -EDOM);
    assert_int_equal(filter_add_bandpass(&filter, 1, 5, 10), -EDOM);
    assert_int_equal(filter.count, 0);
    assert_near(filter_step(&filter, 7), 7, 0);
}

TEST(a_missing_sample_does_not_poison_the_state)
{
    struct filter filter;
    filter_init(&filter, 100);
    filter_add_lowpass(&filter, 5, 4);
    filter_step(&filter, 1);
    assert_true(isnan(filter_step(&filter, INFINITY)));
    assert_near(filter_step(&filter, 2), 2, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_band_pass_has_its_corners_at_every_rate),
        cmocka_unit_test(a_large_offset_makes_no_transient_and_hides_no_small_wave),
        cmocka_unit_test(the_notch_takes_40_db_off_drifting_mains_and_its_harmonic),
        cmocka_unit_test(the_decimator_meets_the_wireless_oximeters_mask),
        cmocka_unit_test(a_stage_that_does_not_fit_changes_nothing),
        cmocka_unit_test(a_missing_sample_does_not_poison_the_state),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
