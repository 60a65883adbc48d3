#include "protocol/commercial/contec_hid.h"
#include "tests/support/damage.h"

enum { REPORTS = 40, PACKETS_PER_REPORT = 4, PACKETS = REPORTS * PACKETS_PER_REPORT };

struct packets {
    struct contec_hid_packet items[2 * PACKETS];
    size_t count;
    uint32_t skipped;
};

static struct packets decode(const uint8_t *bytes, size_t size)
{
    struct packets found = {0};
    struct contec_hid_decoder decoder;
    contec_hid_decoder_init(&decoder);
    for (size_t i = 0; i < size; i++) {
        contec_hid_push(&decoder, bytes[i]);
        while (contec_hid_next(&decoder, &found.items[found.count]))
            found.count++;
    }
    found.skipped = frame_lock_take_skipped(&decoder.lock);
    return found;
}

#define DECODE(...) decode((const uint8_t[]){__VA_ARGS__}, sizeof((const uint8_t[]){__VA_ARGS__}))
/* A reading's bytes, without the encoder. */
#define READING(flags, pulse, spo2, low, high)                                                               \
    0xeb, 0x01, flags, pulse, spo2, low, high, (0xec + (flags) + (pulse) + (spo2) + (low) + (high)) & 0x7f

TEST(a_real_devices_packets_are_read)
{
    struct packets found = DECODE(0xeb, 0x00, 0x06, 0x18, 0x03, 0x0c, /* */
                                  0xeb, 0x01, 0x04, 0x51, 0x5f, 0x7f, 0x00, 0x1f, 0, 0, 0);
    assert_int_equal(found.count, 2);
    assert_int_equal(found.skipped, 0);
    assert_int_equal(found.items[0].wave, 24);
    assert_false(found.items[0].sensor_off);
    assert_near(found.items[1].reading.pulse_bpm, 81, 0);
    assert_near(found.items[1].reading.spo2_pct, 95, 0);
    assert_true(isnan(found.items[1].reading.perfusion_index_pct));

    found = DECODE(0xf1, '5', '0', 'E', ' ', ' ', ' ', ' ', ' ', 0x3b);
    assert_string_equal(found.items[0].model, "50E");
}

TEST(a_flag_adds_128_to_the_pulse)
{
    assert_near(DECODE(READING(6, 12, 95, 0x7f, 0)).items[0].reading.pulse_bpm, 140, 0);
    assert_near(DECODE(READING(6, 0, 95, 0x7f, 0)).items[0].reading.pulse_bpm, 128, 0);
    assert_near(DECODE(READING(4, 127, 95, 0x7f, 0)).items[0].reading.pulse_bpm, 127, 0);
}

TEST(codes_for_no_value_are_no_numbers)
{
    struct packets found =
        DECODE(READING(6, 0x7f, 0x7f, 0x7f, 0x7f), READING(4, 0x7f, 0x7f, 0x7f, 0), READING(4, 0, 0, 0, 0));
    assert_int_equal(found.count, 3);
    for (size_t i = 0; i < found.count; i++) {
        const struct commercial_reading *reading = &found.items[i].reading;
        assert_true(isnan(reading->pulse_bpm) && isnan(reading->spo2_pct));
        assert_true(isnan(reading->perfusion_index_pct));
    }

    assert_true(DECODE(0xeb, 0x00, 0x00, 0x40, 0x60, 0x0b).items[0].sensor_off);
    assert_false(DECODE(0xeb, 0x00, 0x06, 0x40, 0x08, 0x39).items[0].sensor_off);
}

TEST(the_code_for_no_index_is_a_value_only_in_passing)
{
#define INDEX(low, high) READING(4, 60, 95, low, high)
    struct packets found = DECODE(INDEX(0x7f, 0), INDEX(0x7a, 0), INDEX(0x7f, 0), INDEX(0x7f, 0),
                                  INDEX(0x7f, 0), INDEX(0x7f, 0), INDEX(0x40, 2), INDEX(0x7f, 0));
    const float expected[] = {NAN, 1.22F, 1.27F, 1.27F, 1.27F, NAN, 3.2F, NAN};
    assert_int_equal(found.count, 8);
    for (size_t i = 0; i < found.count; i++) {
        float index_pct = found.items[i].reading.perfusion_index_pct;
        assert_true(isnan(expected[i]) ? isnan(index_pct) : index_pct == expected[i]);
    }
}

TEST(commands_are_the_makers_bytes_in_a_whole_report)
{
    uint8_t report[CONTEC_HID_REPORT_SIZE];
    contec_hid_encode_command(CONTEC_HID_START_READINGS, report);
    assert_memory_equal(report, ((uint8_t[CONTEC_HID_REPORT_SIZE]){0x9b, 0x01, 0x1c}), sizeof report);

    struct frame_lock lock;
    frame_lock_init(&lock, &contec_hid_command_frames);
    for (enum contec_hid_command command = 0; command < CONTEC_HID_COMMANDS; command++) {
        int found = 0;
        contec_hid_encode_command(command, report);
        for (size_t i = 0; i < sizeof report; i++) {
            frame_lock_push(&lock, report[i]);
            for (const uint8_t *frame; (frame = frame_lock_next(&lock)); found++)
                assert_int_equal(contec_hid_command_of(frame), command);
        }
        assert_int_equal(found, 1);
    }
}

static struct packets fill_with_reports(struct wire *wire, uint64_t *seed)
{
    struct packets sent = {0};
    for (int report = 0; report < REPORTS; report++) {
        uint8_t *at = wire_extend(wire, CONTEC_HID_REPORT_SIZE);
        for (int i = 0; i < PACKETS_PER_REPORT; i++) {
            struct contec_hid_packet packet = {.type = CONTEC_HID_READING, .reading = commercial_no_reading};
            if (random_below(seed, 4) > 0) {
                packet.type = CONTEC_HID_WAVE;
                packet.wave = (uint8_t)random_below(seed, CONTEC_HID_WAVE_MAX + 1);
            } else {
                packet.reading.pulse_bpm = (float)(1 + random_below(seed, 254));
                packet.reading.spo2_pct = (float)(1 + random_below(seed, 100));
            }
            at += contec_hid_encode(&packet, at);
            sent.items[sent.count++] = packet;
        }
    }
    return sent;
}

static bool same_packet(const struct contec_hid_packet *a, const struct contec_hid_packet *b)
{
    if (a->type != b->type)
        return false;
    if (a->type == CONTEC_HID_WAVE)
        return a->wave == b->wave;
    return a->reading.pulse_bpm == b->reading.pulse_bpm && a->reading.spo2_pct == b->reading.spo2_pct;
}

/* The samples that were found must be among those sent, in their order. Returns how many are missing. */
static size_t count_missing(const struct packets *sent, const struct wire *wire)
{
    struct packets found = decode(wire->bytes, wire->size);
    size_t next = 0, samples = 0;
    for (size_t i = 0; i < found.count; i++) {
        if (found.items[i].type != CONTEC_HID_WAVE && found.items[i].type != CONTEC_HID_READING)
            continue;
        while (next < sent->count && !same_packet(&sent->items[next], &found.items[i]))
            next++;
        assert_true(next++ < sent->count);
        samples++;
    }
    return sent->count - samples;
}

TEST(reading_may_begin_at_any_byte)
{
    for (uint64_t seed = 0, cut = 0; cut <= CONTEC_HID_REPORT_SIZE; cut++) {
        struct wire wire = {0};
        struct packets sent = fill_with_reports(&wire, &seed);
        wire_lose(&wire, 0, cut);
        assert_in_range(count_missing(&sent, &wire), cut > 0, cut > 0 ? PACKETS_PER_REPORT : 0);
    }
}

TEST(a_changed_bit_or_junk_costs_one_packet_at_most)
{
    for (uint64_t seed = 0, round = 0; round < 2000; round++) {
        struct wire wire = {0};
        struct packets sent = fill_with_reports(&wire, &seed);
        size_t at = random_below(&seed, wire.size);
        if (round % 2)
            wire.bytes[at] ^= 1 << random_below(&seed, 8);
        else
            wire_insert_junk(&wire, at - at % CONTEC_HID_REPORT_SIZE, random_below(&seed, 100), &seed);
        assert_in_range(count_missing(&sent, &wire), 0, 1);
    }
}

TEST(a_packet_does_not_cross_the_end_of_a_report)
{
    const uint8_t wave[] = {0xeb, 0x00, 0x06, 0x18, 0x03, 0x0c};
    struct contec_hid_decoder decoder;
    struct contec_hid_packet packet;
    contec_hid_decoder_init(&decoder);
    for (size_t i = 0; i < sizeof wave; i++) {
        contec_hid_push(&decoder, wave[i]);
        assert_false(contec_hid_next(&decoder, &packet));
        if (i == 3)
            contec_hid_end_report(&decoder);
    }
    assert_int_equal(frame_lock_take_skipped(&decoder.lock), sizeof wave);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_real_devices_packets_are_read),
        cmocka_unit_test(a_flag_adds_128_to_the_pulse),
        cmocka_unit_test(codes_for_no_value_are_no_numbers),
        cmocka_unit_test(the_code_for_no_index_is_a_value_only_in_passing),
        cmocka_unit_test(commands_are_the_makers_bytes_in_a_whole_report),
        cmocka_unit_test(reading_may_begin_at_any_byte),
        cmocka_unit_test(a_changed_bit_or_junk_costs_one_packet_at_most),
        cmocka_unit_test(a_packet_does_not_cross_the_end_of_a_report),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
