#include "protocol/commercial/contec_hid.h"
#include "tests/daemon/bench_link.h"

enum { REPORT_US = US_PER_S / CONTEC_HID_REPORTS_PER_S };

struct second {
    int waves;
    bool has_reading, sensor_off;
    int lost_reports; /* from the fifth on */
};

static const struct second usual = {.waves = 59, .has_reading = true};

/* In real time. */
static void play(int seconds, struct second second)
{
    const struct contec_hid_packet wave = {.wave = 50, .sensor_off = second.sensor_off};
    const struct contec_hid_packet reading = {
        .type = CONTEC_HID_READING,
        .reading = {.pulse_bpm = 60, .spo2_pct = 97, .perfusion_index_pct = NAN},
    };

    for (int i = 0; i < seconds * CONTEC_HID_REPORTS_PER_S; i++) {
        int number = i % CONTEC_HID_REPORTS_PER_S;
        int waves = second.waves * (number + 1) / CONTEC_HID_REPORTS_PER_S -
                    second.waves * number / CONTEC_HID_REPORTS_PER_S;

        uint8_t report[CONTEC_HID_REPORT_SIZE] = {0};
        uint8_t *at = report;
        while (waves-- > 0)
            at += contec_hid_encode(&wave, at);
        if (second.has_reading && number == CONTEC_HID_REPORTS_PER_S - 1)
            contec_hid_encode(&reading, at);

        bench_wait(REPORT_US);
        if (number < 4 || number >= 4 + second.lost_reports)
            link_received(bench.device, report, sizeof report);
    }
}

static int count_sent(enum contec_hid_command command)
{
    int count = 0;
    assert_int_equal(bench.sent_size % CONTEC_HID_REPORT_SIZE, 0);
    for (size_t at = 0; at < bench.sent_size; at += CONTEC_HID_REPORT_SIZE)
        count += contec_hid_command_of(bench.sent + at) == command;
    return count;
}

TEST(readings_are_a_second_apart_whatever_the_waves_rate)
{
    for (int waves = 58; waves <= 61; waves++) {
        bench_start("contec-hid", "{\"clock\": \"counter\"}", "vitals");
        play(600, (struct second){.waves = waves, .has_reading = true});
        assert_int_equal(bench.samples, 600);
        assert_near(bench_time_of(599) - bench_time_of(0), 599 * US_PER_S, 0.3 * US_PER_S);
        assert_int_equal(bench.gap_count, 0);
    }
}

TEST(lost_reports_are_a_gap_and_a_lost_reading_is_none)
{
    bench_start("contec-hid", NULL, "pleth");
    play(10, usual);
    play(1, (struct second){.waves = 59});
    play(10, usual);
    assert_int_equal(bench.gap_count, 0);

    play(1, (struct second){.waves = 59, .has_reading = true, .lost_reports = 4});
    play(1, usual);
    assert_int_equal(bench.gap_count, 1);
    assert_near(bench.gaps[0].to_us - bench.gaps[0].from_us, 4 * REPORT_US, 30000);
    assert_near(bench_time_of(bench.samples - 1), bench.clocks.wall_us, 30000);
}

TEST(a_reading_has_no_values_while_the_finger_is_out)
{
    bench_start("contec-hid", NULL, "vitals");
    play(1, usual);
    play(1, (struct second){.waves = 59, .has_reading = true, .sensor_off = true});
    assert_near(bench.values[0][1], 97, 0);
    assert_true(isnan(bench.values[1][0]) && isnan(bench.values[1][1]));
    assert_true(device_has_warning(bench.device, "sensor_off"));
}

TEST(a_device_that_does_not_answer_the_greeting_is_started_all_the_same)
{
    bench_start("contec-hid", NULL, "vitals");
    bench_wait(US_PER_S);
    assert_int_equal(count_sent(CONTEC_HID_START_WAVE), 1);
    assert_int_equal(count_sent(CONTEC_HID_START_READINGS), 1);
    bench_wait(4 * US_PER_S);
    assert_int_equal(count_sent(CONTEC_HID_RESET), 2);
    assert_int_equal(count_sent(CONTEC_HID_START_WAVE), 2);
    assert_false(device_connected(bench.device));
}

TEST(it_is_kept_alive_and_asked_again_for_readings_that_stop)
{
    bench_start("contec-hid", NULL, "vitals");
    play(61, usual);
    assert_int_equal(count_sent(CONTEC_HID_START_READINGS), 1);
    assert_int_equal(count_sent(CONTEC_HID_KEEPALIVE), 15);
    play(3, (struct second){.waves = 59});
    assert_int_equal(count_sent(CONTEC_HID_START_READINGS), 2);
    assert_int_equal(count_sent(CONTEC_HID_RESET), 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(readings_are_a_second_apart_whatever_the_waves_rate),
        cmocka_unit_test(lost_reports_are_a_gap_and_a_lost_reading_is_none),
        cmocka_unit_test(a_reading_has_no_values_while_the_finger_is_out),
        cmocka_unit_test(a_device_that_does_not_answer_the_greeting_is_started_all_the_same),
        cmocka_unit_test(it_is_kept_alive_and_asked_again_for_readings_that_stop),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
