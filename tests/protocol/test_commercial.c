#include "protocol/commercial/contec_v7.h"
#include "tests/support/damage.h"

enum { FRAMES = 200, PROTOCOLS = 5 };

static const struct commercial_protocol *const protocols[PROTOCOLS] = {
    &contec_v5_protocol, &contec_v7_protocol, &berrymed_protocol, &nonin_2_protocol, &nonin_7_protocol};

static struct {
    struct commercial_decoder decoder;
    struct commercial_sample samples[2 * FRAMES];
    size_t count;
} received;

static void decode(const struct commercial_protocol *protocol, const struct wire *wire)
{
    received.count = 0;
    commercial_decoder_init(&received.decoder, protocol);
    for (size_t i = 0; i < wire->size; i++) {
        commercial_push(&received.decoder, wire->bytes[i]);
        while (commercial_next(&received.decoder, &received.samples[received.count]))
            assert_true(++received.count < 2 * FRAMES);
    }
}

static struct commercial_sample decode_repeated(const struct commercial_protocol *protocol, const char *frame,
                                                size_t size)
{
    struct wire wire = {0};
    for (int i = 0; i < 4; i++)
        memcpy(wire_extend(&wire, size), frame, size);
    decode(protocol, &wire);
    assert_int_equal(received.count, 4);
    return received.samples[3];
}

#define DECODE(protocol, frame) decode_repeated(&(protocol), frame, sizeof(frame) - 1)

static bool has_no_values(struct commercial_sample sample)
{
    return isnan(sample.reading.pulse_bpm) && isnan(sample.reading.spo2_pct) &&
           isnan(sample.reading.perfusion_index_pct);
}

/* A random wave under a steady reading. Returns the size of a frame. */
static size_t make_stream(const struct commercial_protocol *protocol, struct wire *wire, float *pleth,
                          uint64_t *seed)
{
    wire->size = 0;
    for (uint32_t i = 0; i < FRAMES; i++) {
        pleth[i] = 1 + random_below(seed, protocol->pleth_max);
        struct commercial_sample sample = {pleth[i], 4, .beat = random_below(seed, 2),
                                           .reading = {200, 93, NAN}};
        wire->size += protocol->encode(&sample, i, wire->bytes + wire->size);
    }
    return wire->size / FRAMES;
}

static void assert_ends_with(const float *pleth, size_t frames)
{
    assert_true(received.count >= frames);
    for (size_t back = 1; back <= frames; back++)
        assert_near(received.samples[received.count - back].pleth, pleth[FRAMES - back], 0);
}

static size_t count_wrong_readings(void)
{
    size_t wrong = 0, right = 0;
    for (size_t i = 0; i < received.count; i++) {
        const struct commercial_sample *sample = &received.samples[i];
        bool is_right = sample->reading.pulse_bpm == 200 && sample->reading.spo2_pct == 93;
        wrong += sample->has_reading && !is_right;
        right += is_right;
    }
    assert_true(right >= 4);
    return wrong;
}

TEST(contec_v5_has_an_eighth_bit_of_pulse_and_a_harmless_falling_flag)
{
    struct commercial_sample sample = DECODE(contec_v5_protocol, "\xe5\x11\x43\x16\x61");
    assert_near(sample.pleth, 0x11, 0);
    assert_near(sample.reading.pulse_bpm, 150, 0);
    assert_near(sample.reading.spo2_pct, 97, 0);
    assert_near(sample.strength, 5, 0);
    assert_true(sample.beat && !sample.sensor_off);
    assert_near(DECODE(contec_v5_protocol, "\x85\x00\x03\x3c\x61").pleth, 0, 0);
}

TEST(contec_v5_codes_for_no_value)
{
    assert_true(has_no_values(DECODE(contec_v5_protocol, "\x95\x11\x03\x3c\x61")));
    assert_true(has_no_values(DECODE(contec_v5_protocol, "\x85\x11\x13\x3c\x61")));
    assert_true(has_no_values(DECODE(contec_v5_protocol, "\x85\x11\x03\x00\x00")));
    assert_true(has_no_values(DECODE(contec_v5_protocol, "\x85\x11\x43\x7f\x65")));
}

TEST(berrymed_codes_for_no_value)
{
    struct commercial_sample sample = DECODE(berrymed_protocol, "\x80\x00\x40\x7f\x7f");
    assert_true(has_no_values(sample) && isnan(sample.pleth) && !sample.sensor_off);
    sample = DECODE(berrymed_protocol, "\xa5\x11\x03\x3c\x61");
    assert_true(has_no_values(sample) && sample.sensor_off);
    assert_true(DECODE(berrymed_protocol, "\x85\x11\x13\x3c\x61").sensor_off);
}

TEST(contec_v7_restores_high_bits)
{
    struct commercial_sample sample = DECODE(contec_v7_protocol, "\x01\xe0\x84\x93\x92\xbc\xe3\xff\xff");
    assert_near(sample.strength, 4, 0);
    assert_near(sample.pleth, 19, 0);
    assert_near(sample.reading.pulse_bpm, 60, 0);
    assert_near(sample.reading.spo2_pct, 99, 0);
    assert_true(isnan(sample.reading.perfusion_index_pct));
    uint8_t frame[COMMERCIAL_MAX_FRAME_SIZE];
    contec_v7_protocol.encode(&sample, 0, frame);
    assert_memory_equal(frame, "\x01\xe0\x84\x93\x92\xbc\xe3\xff\xff", sizeof frame);

    sample = DECODE(contec_v7_protocol, "\x01\xa8\x84\x93\x82\x96\xe3\xf4\x81");
    assert_near(sample.reading.pulse_bpm, 150, 0);
    assert_near(sample.reading.perfusion_index_pct, 5, 0);
}

TEST(contec_v7_codes_for_no_value)
{
    assert_true(has_no_values(DECODE(contec_v7_protocol, "\x01\xe8\x84\x93\x82\xff\xff\xff\xff")));
    struct commercial_sample sample = DECODE(contec_v7_protocol, "\x01\x81\x84\xc0\x82\xbc\xe3\x81\x81");
    assert_true(sample.sensor_off && has_no_values(sample));
}

TEST(contec_v7_commands_and_other_packets)
{
    uint8_t command[CONTEC_V7_COMMAND_SIZE];
    contec_v7_encode_command(CONTEC_V7_KEEPALIVE, command);
    assert_memory_equal(command, "\x7d\x81\xaf\x80\x80\x80\x80\x80\x80", sizeof command);
    assert_int_equal(contec_v7_command_code(command), CONTEC_V7_KEEPALIVE);

    static const char others[] = "\x0b\x80\xa1\x80"
                                 "\x0c\x80"
                                 "\x11\x80\x80\x80\x80\x80\x80\x80\x80"
                                 "\x0d\x80\x81";
    static struct wire wire;
    float pleth[FRAMES];
    make_stream(&contec_v7_protocol, &wire, pleth, &(uint64_t){0});
    memcpy(wire_extend(&wire, sizeof others - 1), others, sizeof others - 1);
    decode(&contec_v7_protocol, &wire);
    assert_int_equal(received.count, FRAMES);
    assert_int_equal(received.decoder.lock.skipped, 0);
    assert_true(received.decoder.disconnecting);
}

/* Two packets of format 2, built without the encoder. Returns the sample that carries the first's reading. */
static struct commercial_sample decode_nonin(uint8_t status, const uint8_t slots[NONIN_PACKET_FRAMES])
{
    struct wire wire = {0};
    for (int i = 0; i < 2 * NONIN_PACKET_FRAMES; i++) {
        uint8_t frame[] = {1, status | (i % NONIN_PACKET_FRAMES == 0), 3 * i, slots[i % NONIN_PACKET_FRAMES],
                           0};
        frame[4] = frame[0] + frame[1] + frame[2] + frame[3];
        memcpy(wire_extend(&wire, sizeof frame), frame, sizeof frame);
    }
    decode(&nonin_2_protocol, &wire);
    assert_true(received.samples[NONIN_PACKET_FRAMES].has_reading);
    return received.samples[NONIN_PACKET_FRAMES];
}

TEST(nonin_reads_the_first_three_slots_and_not_the_lingering_display)
{
    struct commercial_sample sample = decode_nonin(0x80, (uint8_t[25]){2, 44, 96, [7] = 0x21, [8] = 50});
    assert_near(sample.reading.pulse_bpm, 300, 0);
    assert_near(sample.reading.spo2_pct, 96, 0);
    assert_true(sample.battery_low);
    assert_true(has_no_values(decode_nonin(0x80, (uint8_t[25]){3, 127, 127, [8] = 97, [20] = 60})));
    assert_true(has_no_values(decode_nonin(0x88, (uint8_t[25]){0, 60, 97})));
    assert_true(decode_nonin(0xc0, (uint8_t[25]){0, 60, 97}).sensor_off);
}

TEST(nonin_does_not_take_a_flat_format_2_for_format_7)
{
    /* 01 80 80 00 01 is also a valid format 7 frame when read from its second byte. */
    struct wire wire = {0};
    for (uint32_t i = 23; i < 100; i++)
        nonin_2_protocol.encode(&(struct commercial_sample){128, .reading = {60, 97}}, i,
                                wire_extend(&wire, 5));
    memmove(wire.bytes + 20, wire.bytes, wire.size);
    memcpy(wire.bytes + 10, wire.bytes, 10);
    wire_lose(&wire, 0, 1);
    decode(&nonin_2_protocol, &wire);
    assert_true(received.count > 60);
    for (size_t i = 0; i < received.count; i++)
        assert_near(received.samples[i].pleth, 128, 0);
}

TEST(each_locks_on_from_any_byte)
{
    static struct wire wire;
    float pleth[FRAMES];
    for (uint64_t seed = 0, round = 0; round < 1000; round++) {
        size_t frame_size = make_stream(protocols[round % PROTOCOLS], &wire, pleth, &seed);
        size_t skipped = random_below(&seed, 30 * frame_size), whole = (wire.size - skipped) / frame_size;
        wire_lose(&wire, 0, skipped);
        decode(protocols[round % PROTOCOLS], &wire);
        assert_int_equal(received.count, whole);
        assert_ends_with(pleth, whole);
        assert_int_equal(count_wrong_readings(), 0);
    }
}

/* The driver believes no value that fewer than `frames_to_confirm` frames in a row have carried. */
TEST(each_recovers_from_damage_with_too_few_wrong_readings_to_be_believed)
{
    static struct wire wire;
    float pleth[FRAMES];
    for (uint64_t seed = 1, round = 0; round < 2000; round++) {
        const struct commercial_protocol *protocol = protocols[round % PROTOCOLS];
        size_t frame_size = make_stream(protocol, &wire, pleth, &seed);
        size_t at = 50 * frame_size + random_below(&seed, 25 * frame_size),
               count = 1 + random_below(&seed, 40);
        if (round % 2)
            wire_lose(&wire, at, count);
        else
            wire_insert_junk(&wire, at, count, &seed);
        decode(protocol, &wire);
        assert_ends_with(pleth, FRAMES - (at + count) / frame_size - 2);
        assert_true(count_wrong_readings() < protocol->frames_to_confirm);
    }
}

TEST(none_locks_on_another_makers_framing)
{
    static struct wire wire;
    float pleth[FRAMES];
    make_stream(&contec_v7_protocol, &wire, pleth, &(uint64_t){2});
    decode(&contec_v5_protocol, &wire);
    assert_int_equal(received.count, 0);
    make_stream(&berrymed_protocol, &wire, pleth, &(uint64_t){2});
    decode(&contec_v7_protocol, &wire);
    assert_int_equal(received.count, 0);
    decode(&nonin_2_protocol, &wire);
    assert_int_equal(received.count, 0);
}

TEST(a_flat_wave_too_is_delivered_from_its_first_whole_frame)
{
    static struct wire wire;
    for (size_t round = 0; round < PROTOCOLS * 130; round++) {
        const struct commercial_protocol *protocol = protocols[round % PROTOCOLS];
        struct commercial_sample flat = {protocol == &nonin_2_protocol ? 128 : 64, 4, .reading = {128, 97}};
        wire.size = 0;
        for (uint32_t i = 0; i < FRAMES; i++)
            wire.size += protocol->encode(&flat, i, wire.bytes + wire.size);
        size_t frame_size = wire.size / FRAMES;
        wire_lose(&wire, 0, round / PROTOCOLS);
        decode(protocol, &wire);
        assert_int_equal(received.count, wire.size / frame_size);
        assert_int_equal(received.decoder.lock.skipped, wire.size % frame_size);
        assert_near(received.samples[0].pleth, flat.pleth, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(contec_v5_has_an_eighth_bit_of_pulse_and_a_harmless_falling_flag),
        cmocka_unit_test(contec_v5_codes_for_no_value),
        cmocka_unit_test(berrymed_codes_for_no_value),
        cmocka_unit_test(contec_v7_restores_high_bits),
        cmocka_unit_test(contec_v7_codes_for_no_value),
        cmocka_unit_test(contec_v7_commands_and_other_packets),
        cmocka_unit_test(nonin_reads_the_first_three_slots_and_not_the_lingering_display),
        cmocka_unit_test(nonin_does_not_take_a_flat_format_2_for_format_7),
        cmocka_unit_test(each_locks_on_from_any_byte),
        cmocka_unit_test(each_recovers_from_damage_with_too_few_wrong_readings_to_be_believed),
        cmocka_unit_test(none_locks_on_another_makers_framing),
        cmocka_unit_test(a_flat_wave_too_is_delivered_from_its_first_whole_frame),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
