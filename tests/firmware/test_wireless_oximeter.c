/* The finger sensors and their base station, from the simulated body to the reports on the line. */
#include <string.h>

#include "firmware/wireless_oximeter/gauge.h"
#include "firmware/wireless_oximeter/sensor.h"
#include "protocol/cobs.h"
#include "protocol/wireless_oximeter.h"
#include "simulator/body.h"
#include "tests/firmware/rig.h"
#include "tests/support/tone.h"
#include "tests/support/unit.h"

extern const struct sim_board sim_board_wireless_oximeter;

static struct cobs_reader reader;
static uint8_t payload[WIRELESS_LONG_REPORT];
static struct heard {
    size_t count, with_pulse;
    struct wireless_report last;
    double pleth[1000];
} heard[1 + WIRELESS_MAX_SENSORS];

static void receive(const uint8_t *bytes, size_t size)
{
    for (const uint8_t *end = bytes + size; bytes < end;) {
        struct wireless_report report;
        assert_int_equal(cobs_read(&reader, &bytes, end), COBS_FRAME);
        assert_true(wireless_decode(payload, reader.size, &report));
        struct heard *sensor = &heard[report.sensor];
        sensor->last = report;
        sensor->with_pulse += report.pulse_bpm != 0;
        sensor->pleth[sensor->count++] = report.pleth;
    }
}

static void listen_for(unsigned seconds)
{
    memset(heard, 0, sizeof heard);
    rig_run(1000 * seconds);
}

static void start(const char *keys)
{
    cobs_reader_init(&reader, payload, sizeof payload);
    rig_start(&sim_board_wireless_oximeter, keys, receive);
    listen_for(20);
}

static void expect_the_body(const char *keys)
{
    const struct wireless_report *report = &heard[1].last;
    if (fabs(report->pulse_bpm - body.pulse_bpm) > fmax(2, 0.02 * body.pulse_bpm) ||
        fabs(report->spo2_pct - body.spo2_pct) > 2)
        fail_msg("%s gave %u bpm and %u %%", keys, report->pulse_bpm, report->spo2_pct);
}

TEST(pulse_and_saturation_over_the_whole_range)
{
    static const int pulses[] = {30, 45, 72, 120, 180, 240, 300};
    for (size_t i = 0; i < sizeof pulses / sizeof *pulses; i++) {
        for (int spo2 = 70; spo2 <= 100; spo2 += 15) {
            char keys[60];
            snprintf(keys, sizeof keys, "pulse_bpm=%d spo2_pct=%d", pulses[i], spo2);
            start(keys);
            expect_the_body(keys);
        }
    }
}

TEST(thick_and_thin_fingers_and_bright_rooms_read_alike)
{
    static const char *const cases[] = {"coupling=0.05", "coupling=30", "ambient=0.6",
                                        "perfusion_index_pct=0.3", "perfusion_index_pct=10"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        start(cases[i]);
        expect_the_body(cases[i]);
    }
}

TEST(the_gain_control_levels_both_colours)
{
    struct finger finger;
    finger_init(&finger);
    struct wireless_light light = {.dark = 5535};
    for (int i = 0; i < WIRELESS_SAMPLE_RATE_HZ; i++) {
        light.lit[WIRELESS_RED] = (uint16_t)(light.dark + 9 * finger.colours[WIRELESS_RED].drive);
        light.lit[WIRELESS_INFRARED] =
            (uint16_t)fmin(light.dark + 700.0 * finger.colours[WIRELESS_INFRARED].drive, UINT16_MAX);
        finger_step(&finger, &light, &(struct wireless_report){0});
    }
    assert_near(light.lit[WIRELESS_RED] - light.dark, 30000, 9000);
    assert_near(light.lit[WIRELESS_INFRARED] - light.dark, 30000, 9000);
}

/* A tremor of 1 changes the light by 1 %, which the wave draws as 2000. Above 7.5 Hz it is aliased. */
static double response_db(double hz)
{
    char keys[80];
    snprintf(keys, sizeof keys, "pulse_bpm=0 breathing_depth=0 tremor=1 tremor_hz=%g", hz);
    start(keys);
    listen_for(21);
    return decibels(tone_amplitude(heard[1].pleth, 20 * WIRELESS_RATE_HZ, hz / WIRELESS_RATE_HZ) / 2000);
}

TEST(the_filter_passes_the_pulse_and_stops_what_would_alias)
{
    assert_near(response_db(1), 0, 1);
    assert_near(response_db(5), 0, 1);
    assert_true(response_db(7.6) < -40);
    assert_true(response_db(8) < -40);
    assert_true(response_db(14) < -40);
}

TEST(without_a_finger_or_a_pulse_there_is_no_value)
{
    static const char *const cases[] = {"sensor_off=1", "ambient=2", "coupling=0"};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        start("");
        rig_set(cases[i]);
        listen_for(1);
        assert_int_equal(heard[1].last.pleth + heard[1].last.pulse_bpm + heard[1].last.spo2_pct, 0);
        rig_set("sensor_off=0 ambient=0.05 coupling=1");
        listen_for(15);
        expect_the_body(cases[i]);
    }
    start("pulse_bpm=0 ambient=0.5");
    assert_int_equal(heard[1].with_pulse, 0);
}

TEST(resends_bring_each_report_once_over_a_lossy_radio)
{
    start("sensors=8 radio_loss_pct=40 spo2_step_pct=3 battery_drain_pct_h=0");
    listen_for(20);
    for (int number = 1; number <= WIRELESS_MAX_SENSORS; number++) {
        assert_in_range(heard[number].count, 299, 301);
        assert_near(heard[number].last.spo2_pct, 100 - 3 * number, 1);
        assert_int_equal(heard[number].last.battery_pct, 95 - 5 * number);
    }
}

TEST(after_15_resends_a_report_is_dropped)
{
    /* 0.93 to the 16th power is 31 %. */
    start("sensors=8 radio_loss_pct=93");
    size_t count = 0;
    for (int number = 1; number <= WIRELESS_MAX_SENSORS; number++)
        count += heard[number].count;
    assert_near((double)count / (8 * 300), 0.687, 0.02);
}

TEST(short_reports_carry_sensor_1_alone)
{
    start("sensors=2 spo2_step_pct=10 short_reports");
    assert_int_equal(reader.size, WIRELESS_SHORT_REPORT);
    assert_in_range(heard[1].count, 299, 300);
    expect_the_body("short_reports");
}

TEST(the_gauge_spans_two_aa_cells)
{
    assert_int_equal(gauge_pct(3200), 100);
    assert_in_range(gauge_pct(3000), 80, 99);
    assert_in_range(gauge_pct(2600), 30, 70);
    assert_in_range(gauge_pct(2200), 2, 15);
    assert_int_equal(gauge_pct(1800), 1);
    for (uint16_t mv = 1; mv < 4000; mv++)
        assert_true(gauge_pct(mv) >= gauge_pct(mv - 1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(pulse_and_saturation_over_the_whole_range),
        cmocka_unit_test(thick_and_thin_fingers_and_bright_rooms_read_alike),
        cmocka_unit_test(the_gain_control_levels_both_colours),
        cmocka_unit_test(the_filter_passes_the_pulse_and_stops_what_would_alias),
        cmocka_unit_test(without_a_finger_or_a_pulse_there_is_no_value),
        cmocka_unit_test(resends_bring_each_report_once_over_a_lossy_radio),
        cmocka_unit_test(after_15_resends_a_report_is_dropped),
        cmocka_unit_test(short_reports_carry_sensor_1_alone),
        cmocka_unit_test(the_gauge_spans_two_aa_cells),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
