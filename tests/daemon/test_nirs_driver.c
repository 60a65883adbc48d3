#include "protocol/nirs.h"
#include "tests/daemon/bench_link.h"

enum { CYCLE_SIZE = 60, PERIOD_US = 100000 };

/* Waits a period, and sends a cycle from its byte `first` on. */
static void send_cycle_from(size_t first, float first_v, float second_v, int64_t period_us)
{
    const float means_v[NIRS_PHASES] = {first_v, second_v, 0};
    uint8_t bytes[CYCLE_SIZE];
    for (enum nirs_phase phase = 0; phase < NIRS_PHASES; phase++) {
        struct nirs_slot slot = {
            .mean_v = means_v[phase],
            .deviation_v = 0.001F,
            .max_v = means_v[phase],
            .min_v = means_v[phase],
        };
        nirs_encode_slot(phase, &slot, bytes + phase * NIRS_PACKET_SIZE);
    }
    bench_wait(period_us);
    link_received(bench.device, bytes + first, sizeof bytes - first);
}

static void send_cycles(int count, float first_v, float second_v)
{
    while (count-- > 0)
        send_cycle_from(0, first_v, second_v, PERIOD_US);
}

static double last_o2hb_um(void)
{
    return bench.values[bench.samples - 1][0];
}

static void start_zeroed(void)
{
    bench_start("nirs", NULL, "haemoglobin");
    send_cycles(100, 1, 1);
    assert_near(last_o2hb_um(), 0, 0);
}

TEST(the_start_byte_is_repeated_in_standby_and_not_while_streaming)
{
    bench_start("nirs", NULL, "phases");
    bench_wait(60 * US_PER_S);
    assert_in_range(bench.sent_size, 100, 150);
    send_cycles(1, 1, 1);
    bench.sent_size = 0;
    send_cycles(100, 1, 1);
    assert_int_equal(bench.sent_size, 0);
}

TEST(a_damaged_cycle_is_a_gap_and_later_times_stay_right)
{
    start_zeroed();
    send_cycle_from(1, 1, 1, PERIOD_US);
    send_cycles(2, 1, 1);
    assert_int_equal(bench.samples, 102);
    assert_near(bench_time_of(100) - bench_time_of(99), 2 * PERIOD_US, 1000);
    assert_int_equal(bench.gap_count, 1);
    assert_string_equal(bench.gaps[0].cause, "samples_lost");
}

TEST(junk_is_no_gap)
{
    start_zeroed();
    link_received(bench.device, (const uint8_t[300]){0}, 300);
    send_cycles(1, 1, 1);
    assert_near(bench_time_of(100) - bench_time_of(99), PERIOD_US, 1000);
    assert_int_equal(bench.gap_count, 0);
}

TEST(the_zero_outlasts_a_pulled_cable_but_not_a_long_absence)
{
    start_zeroed();
    bench_wait(60 * US_PER_S);
    assert_false(device_connected(bench.device));
    send_cycles(1, 0.99F, 0.97F);
    assert_near(last_o2hb_um(), 1.091, 0.001);
    bench_wait(301 * US_PER_S);
    send_cycles(1, 0.99F, 0.97F);
    assert_true(isnan(last_o2hb_um()));
}

TEST(the_end_mark_ends_the_run_and_the_next_takes_its_own_zero)
{
    uint8_t end[NIRS_END_SIZE];
    nirs_encode_end(end);
    start_zeroed();
    link_received(bench.device, end, sizeof end);
    assert_false(device_connected(bench.device));
    assert_string_equal(bench.gaps[0].cause, "stopped");
    send_cycles(100, 0.5F, 0.7F);
    assert_near(last_o2hb_um(), 0, 0);
}

static void send_slow_cycles(int count)
{
    uint8_t report[NIRS_PACKET_SIZE];
    struct nirs_settings slow = {.drive_mv = {3000, 1500}, .rate_hz = 1, .pulse_ms = 10};
    nirs_encode_settings(&slow, report);
    while (count-- > 0) {
        link_received(bench.device, report, sizeof report);
        send_cycle_from(0, 2, 1, US_PER_S);
    }
}

TEST(a_lost_report_of_settings_costs_one_cycle_and_not_the_zero)
{
    bench_start("nirs", NULL, "haemoglobin");
    send_slow_cycles(10);
    send_cycle_from(0, 2, 1, US_PER_S);
    send_slow_cycles(1);
    assert_int_equal(bench.samples, 11);
    assert_near(last_o2hb_um(), 0, 0);
    assert_near(bench_time_of(10) - bench_time_of(9), 2 * US_PER_S, 1000);
}

TEST(a_board_that_was_reset_is_never_read_against_the_old_drives_zero)
{
    bench_start("nirs", NULL, "haemoglobin");
    send_slow_cycles(10);
    send_cycles(5, 1, 1);
    assert_near(cJSON_GetNumberValue(bench_status("rate_hz")), 10, 0);
    assert_int_equal(bench.samples, 14);
    for (size_t i = 10; i < bench.samples; i++)
        assert_true(isnan(bench.values[i][0]));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_start_byte_is_repeated_in_standby_and_not_while_streaming),
        cmocka_unit_test(a_damaged_cycle_is_a_gap_and_later_times_stay_right),
        cmocka_unit_test(junk_is_no_gap),
        cmocka_unit_test(the_zero_outlasts_a_pulled_cable_but_not_a_long_absence),
        cmocka_unit_test(the_end_mark_ends_the_run_and_the_next_takes_its_own_zero),
        cmocka_unit_test(a_lost_report_of_settings_costs_one_cycle_and_not_the_zero),
        cmocka_unit_test(a_board_that_was_reset_is_never_read_against_the_old_drives_zero),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
