/* The wireless oximeter's driver, and the estimate of a battery's time. */
#include "daemon/devices/driver.h"
#include "daemon/drivers/battery.h"
#include "protocol/cobs.h"
#include "tests/daemon/bench_link.h"

static void send_frame(const char *report, size_t size)
{
    uint8_t frame[COBS_FRAME_SIZE(16)];
    link_received(bench.device, frame, cobs_encode((const uint8_t *)report, size, frame));
}

static void send_for_ms(const char *report, size_t size, int ms)
{
    for (int i = 0; i < ms * 15 / 1000; i++) {
        bench_wait(US_PER_S / 15);
        send_frame(report, size);
    }
}

static bool exists(const char *name)
{
    return hub_find_device(&bench.hub, name) != NULL;
}

TEST(each_zero_is_null_by_itself)
{
    bench_start("wireless-oximeter", NULL, "vitals");
    send_for_ms("\x48\x00\x00\x34\x12\x02\x00", 7, 1000);
    send_for_ms("\x00\x00\x61\x34\x12\x02\x37", 7, 1000);
    assert_int_equal(bench.samples, 2);
    assert_true(bench.values[0][0] == 72 && isnan(bench.values[0][1]) && isnan(bench.values[0][2]));
    assert_true(isnan(bench.values[1][0]) && bench.values[1][1] == 97 && bench.values[1][2] == 55);
}

TEST(a_lone_short_report_among_long_ones_is_not_filed_under_sensor_1)
{
    bench_start("wireless-oximeter", NULL, "pleth");
    send_frame("\x48\x00\x61\x34\x12\x03\x37", 7);
    send_frame("\x48\x00\x61\x34\x12", 5);
    assert_true(exists("a.3"));
    assert_false(exists("a.1"));
    send_frame("\x48\x00\x61\x34\x12", 5);
    assert_true(exists("a.1"));
}

TEST(junk_makes_no_sensor)
{
    uint64_t seed = 5;
    bench_start("wireless-oximeter", NULL, "pleth");
    for (int i = 0; i < 100000; i++)
        link_received(bench.device, &(uint8_t){(uint8_t)random_next(&seed)}, 1);
    assert_false(device_connected(bench.device));
}

TEST(on_usb_a_packet_is_a_report)
{
    bench_start("wireless-oximeter", NULL, "pleth");
    link_opened(bench.device, (struct device_port){.send = bench_on_send, .has_packets = true});
    link_received(bench.device, (const uint8_t *)"\x48\x00\x61\x00\x12", 5);
    assert_true(exists("a.1"));
    assert_near(bench.values[0][0], 0x1200, 0);
}

TEST(a_report_padded_with_zeros_is_read)
{
    const uint8_t original[64] = {0x48, 0x00, 0x61, 0x34, 0x12};
    const uint8_t numbered[64] = {0x48, 0x00, 0x55, 0x34, 0x12, 0x03, 0x37};
    const uint8_t padded_with_junk[8] = {0x48, 0x00, 0x55, 0x34, 0x12, 0x03, 0x37, 0x01};
    for (size_t size = 7; size <= 64; size++) {
        bench_start("wireless-oximeter", NULL, "vitals");
        link_opened(bench.device, (struct device_port){.send = bench_on_send, .has_packets = true});
        link_received(bench.device, padded_with_junk, sizeof padded_with_junk);
        link_received(bench.device, original, size);
        assert_true(exists("a.1") && !exists("a.3"));
        link_received(bench.device, numbered, size);
        assert_true(exists("a.3"));
        assert_int_equal(bench.samples, 2);
        assert_true(bench.values[0][1] == 97 && bench.values[1][1] == 85 && bench.values[1][2] == 55);
    }
}

TEST(a_sensors_curve_corrects_that_sensor_alone)
{
    bench_start("wireless-oximeter", NULL, "vitals");
    send_for_ms("\x48\x00\x5a\x34\x12\x02\x37", 7, 1000);

    struct problem problem;
    cJSON *values = cJSON_Parse("{\"spo2_curve\":[[0.4,100],[0.8,88],[1.6,68]]}");
    assert_true(device_calibrate(hub_find_device(&bench.hub, "a.2"), values, "tester", &problem));
    cJSON_Delete(values);

    send_for_ms("\x48\x00\x5a\x34\x12\x02\x37", 7, 1000);
    send_for_ms("\x48\x00\x00\x34\x12\x02\x37", 7, 1000);
    send_for_ms("\x48\x00\x5a\x34\x12\x03\x37", 7, 1000);
    assert_near(bench.values[0][1], 90, 0);
    assert_near(bench.values[1][1], 88, 0.001);
    assert_true(isnan(bench.values[2][1]));
    assert_near(bench.values[3][1], 90, 0);
}

TEST(a_second_of_lost_reports_is_a_gap)
{
    bench_start("wireless-oximeter", NULL, "pleth");
    send_for_ms("\x48\x00\x61\x34\x12", 5, 5000);
    bench_wait(US_PER_S);
    send_for_ms("\x48\x00\x61\x34\x12", 5, 5000);
    assert_int_equal(bench.samples, 150);
    assert_int_equal(bench.gap_count, 1);
    assert_near(bench_time_of(75) - bench_time_of(74), US_PER_S + US_PER_S / 15.0, 2000);
}

TEST(the_time_left_follows_a_flickering_gauge)
{
    uint64_t seed = 6;
    struct battery_estimate estimate = {0};
    for (int s = 0; s < 40000; s++) {
        double true_pct = 80.3 - s / 600.0;
        battery_note(&estimate, (int)lround(true_pct + random_between(&seed, -0.3, 0.3)), s);
        if (s < 600)
            assert_true(isnan(battery_left_s(&estimate, s)));
        if (s > 6000)
            assert_near(battery_left_s(&estimate, s), true_pct * 600, 1200);
    }
    battery_note(&estimate, 100, 40000);
    assert_true(isnan(battery_left_s(&estimate, 40000)));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_zero_is_null_by_itself),
        cmocka_unit_test(a_lone_short_report_among_long_ones_is_not_filed_under_sensor_1),
        cmocka_unit_test(junk_makes_no_sensor),
        cmocka_unit_test(on_usb_a_packet_is_a_report),
        cmocka_unit_test(a_report_padded_with_zeros_is_read),
        cmocka_unit_test(a_sensors_curve_corrects_that_sensor_alone),
        cmocka_unit_test(a_second_of_lost_reports_is_a_gap),
        cmocka_unit_test(the_time_left_follows_a_flickering_gauge),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
