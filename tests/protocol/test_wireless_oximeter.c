#include "protocol/cobs.h"
#include "protocol/wireless_oximeter.h"
#include "tests/support/unit.h"

static bool decode(const char *bytes, size_t size, struct wireless_report *report)
{
    return wireless_decode((const uint8_t *)bytes, size, report);
}

TEST(a_short_report_is_sensor_1_without_a_battery)
{
    struct wireless_report report;
    assert_true(decode("\x2c\x01\x61\x34\x12", 5, &report));
    assert_int_equal(report.pulse_bpm, 300);
    assert_int_equal(report.spo2_pct, 97);
    assert_int_equal(report.pleth, 0x1234);
    assert_int_equal(report.sensor, 1);
    assert_int_equal(report.battery_pct, 0);
}

TEST(a_long_report_names_its_sensor)
{
    uint8_t bytes[WIRELESS_LONG_REPORT];
    wireless_encode(&(struct wireless_report){72, 97, 0x1234, 8, 55, false}, bytes);
    assert_memory_equal(bytes, "\x48\x00\x61\x34\x12\x08\x37", 7);
}

TEST(what_no_sensor_sends_is_refused)
{
    struct wireless_report report;
    assert_false(decode("\x48\x00\x61\x34\x12\x01", 6, &report));
    assert_false(decode("\x48\x00\x65\x34\x12", 5, &report));
    assert_false(decode("\x48\x40\x61\x34\x12", 5, &report));
    assert_false(decode("\x48\x00\x61\x34\x12\x00\x37", 7, &report));
    assert_false(decode("\x48\x00\x61\x34\x12\x09\x37", 7, &report));
    assert_false(decode("\x48\x00\x61\x34\x12\x01\x65", 7, &report));
}

TEST(a_pulse_out_of_range_is_no_value)
{
    struct wireless_report report;
    assert_true(decode("\x2d\x01\x61\x34\x12", 5, &report));
    assert_int_equal(report.pulse_bpm, 0);
    assert_int_equal(report.spo2_pct, 97);
}

static size_t frame_of(uint16_t pleth, uint8_t *frame)
{
    uint8_t bytes[WIRELESS_LONG_REPORT];
    wireless_encode(&(struct wireless_report){72, 97, pleth, 3, 80, false}, bytes);
    return cobs_encode(bytes, sizeof bytes, frame);
}

TEST(after_junk_or_a_cut_frame_the_second_report_is_read)
{
    uint64_t seed = 2;
    uint8_t line[80], buffer[WIRELESS_LONG_REPORT];
    struct cobs_reader reader;
    cobs_reader_init(&reader, buffer, sizeof buffer);
    for (int round = 0; round < 5000; round++) {
        size_t size = random_below(&seed, round % 2 ? 40 : frame_of(1, line));
        for (size_t i = 0; round % 2 && i < size; i++)
            line[i] = (uint8_t)random_next(&seed);
        uint16_t pleth = (uint16_t)random_next(&seed);
        size += frame_of(~pleth, line + size);
        size += frame_of(pleth, line + size);
        struct wireless_report report = {0};
        bool valid = false;
        for (const uint8_t *next = line; next < line + size;)
            valid = cobs_read(&reader, &next, line + size) == COBS_FRAME &&
                    wireless_decode(buffer, reader.size, &report);
        assert_true(valid);
        assert_int_equal(report.pleth, pleth);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_short_report_is_sensor_1_without_a_battery),
        cmocka_unit_test(a_long_report_names_its_sensor),
        cmocka_unit_test(what_no_sensor_sends_is_refused),
        cmocka_unit_test(a_pulse_out_of_range_is_no_value),
        cmocka_unit_test(after_junk_or_a_cut_frame_the_second_report_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
