#include "core/signal/haemoglobin.h"
#include "tests/support/unit.h"

static struct beer_lambert law_at(float first_nm, float second_nm)
{
    struct beer_lambert law;
    assert_int_equal(beer_lambert_init(&law, &(struct probe){{first_nm, second_nm}, 4, 3.5F}), 0);
    return law;
}

TEST(the_reference_ratios_give_the_reference_changes)
{
    struct beer_lambert law = law_at(770, 850), swapped = law_at(850, 770);
    struct haemoglobin change = beer_lambert_solve(&law, (float[]){0.99F, 0.97F});
    assert_near(change.o2hb_um, 1.091, 0.0005);
    assert_near(change.hhb_um, -0.303, 0.0005);
    assert_near(beer_lambert_solve(&swapped, (float[]){0.97F, 0.99F}).o2hb_um, 1.091, 0.0005);
}

TEST(coefficients_are_interpolated_up_to_the_tables_ends)
{
    struct beer_lambert law = law_at(765, 950), other = law_at(650, 830);
    assert_near(law.absorbance_per_um[0].o2hb / 14e-6, 618, 0.01);
    assert_near(law.absorbance_per_um[0].hhb / 14e-6, 1430.2, 0.01);
    assert_near(law.absorbance_per_um[1].hhb / 14e-6, 602.24, 0.01);
    assert_near(other.absorbance_per_um[0].hhb / 14e-6, 3750.12, 0.01);
}

TEST(solving_undoes_transmitting)
{
    for (uint64_t seed = 0, round = 0; round < 1000; round++) {
        struct beer_lambert law = law_at(random_between(&seed, 650, 780), random_between(&seed, 820, 950));
        struct haemoglobin set = {random_between(&seed, -20, 20), random_between(&seed, -20, 20)};
        float ratios[] = {beer_lambert_transmit(&law, 0, set), beer_lambert_transmit(&law, 1, set)};
        assert_near(beer_lambert_solve(&law, ratios).o2hb_um, set.o2hb_um, 0.001);
        assert_near(beer_lambert_solve(&law, ratios).hhb_um, set.hhb_um, 0.001);
    }
}

TEST(of_the_boards_leds_only_830_with_850_has_crosstalk)
{
    assert_true(beer_lambert_has_crosstalk((struct beer_lambert[]){law_at(830, 850)}));
    assert_false(beer_lambert_has_crosstalk((struct beer_lambert[]){law_at(770, 850)}));
    assert_false(beer_lambert_has_crosstalk((struct beer_lambert[]){law_at(770, 830)}));
}

TEST(an_impossible_probe_is_refused)
{
    assert_non_null(probe_check(&(struct probe){{850, 850}, 4, 3.5F}));
    assert_non_null(probe_check(&(struct probe){{640, 850}, 4, 3.5F}));
    assert_non_null(probe_check(&(struct probe){{770, 850}, 40, 3.5F}));
    assert_non_null(probe_check(&(struct probe){{770, 850}, 4, NAN}));
}

TEST(the_zero_is_the_mean_of_ten_seconds_of_light)
{
    struct haemoglobin_meter meter;
    haemoglobin_meter_init(&meter, &probe_default, HAEMOGLOBIN_ZERO_S);
    for (int i = 0; i < 100; i++) {
        assert_true(isnan(haemoglobin_meter_read(&meter, (float[]){1, 1}).o2hb_um));
        haemoglobin_meter_add_to_zero(&meter, (float[]){NAN, 1}, 0.1);
        haemoglobin_meter_add_to_zero(&meter, (float[]){i % 2 ? 0.9F : 1.1F, 2}, 0.1);
    }
    haemoglobin_meter_add_to_zero(&meter, (float[]){5, 5}, 0.1);
    assert_near(haemoglobin_meter_read(&meter, (float[]){0.99F, 1.94F}).o2hb_um, 1.091, 0.0005);
    assert_true(isnan(haemoglobin_meter_read(&meter, (float[]){0, 2}).hhb_um));
    haemoglobin_meter_rezero(&meter);
    assert_false(haemoglobin_meter_end_zero(&meter));
}

TEST(an_led_counts_only_where_it_stands_out_from_the_dark)
{
    assert_near(led_intensity(1.25F, 0.05F, 0.01F), 1.2, 1e-6);
    assert_true(isnan(led_intensity(0.06F, 0.05F, 0.01F)));
    assert_true(isnan(led_intensity(0.051F, 0.05F, 0)));
    assert_near(led_snr_db(1, 0.01F), 40, 1e-4);
    assert_true(isnan(led_snr_db(1, 0)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_reference_ratios_give_the_reference_changes),
        cmocka_unit_test(coefficients_are_interpolated_up_to_the_tables_ends),
        cmocka_unit_test(solving_undoes_transmitting),
        cmocka_unit_test(of_the_boards_leds_only_830_with_850_has_crosstalk),
        cmocka_unit_test(an_impossible_probe_is_refused),
        cmocka_unit_test(the_zero_is_the_mean_of_ten_seconds_of_light),
        cmocka_unit_test(an_led_counts_only_where_it_stands_out_from_the_dark),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
