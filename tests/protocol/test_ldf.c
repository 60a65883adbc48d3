/* The laser Doppler frames byte by byte, and the decoder's verdict on single cases. */
#include <stdlib.h>
#include <string.h>

#include "protocol/ldf.h"
#include "tests/support/unit.h"

#define CHECK "7f 80 00 05 "
#define STATUS "7f 80 00 09 01 a4 44 c4 0a 05 "
#define FLOW "7f 80 00 10 00 00 04 00 3f c0 00 00 3e 80 00 00 44 c8 00 00 "
#define LIGHT "7f 80 00 11 00 00 00 28 40 00 00 00 3f a0 00 00 "

static struct ldf_decoder decoder;
static struct ldf_frame last;

static size_t from_hex(const char *text, uint8_t *bytes)
{
    size_t size = 0;
    for (char *end;; text = end) {
        uint8_t byte = (uint8_t)strtoul(text, &end, 16);
        if (end == text)
            return size;
        bytes[size++] = byte;
    }
}

static int feed_bytes(const uint8_t *bytes, size_t size)
{
    int count = 0;
    for (struct ldf_frame frame; ldf_decode(&decoder, &bytes, &size, &frame); count++)
        last = frame;
    return count;
}

/* Returns how many frames came out. */
static int feed(const char *hex)
{
    uint8_t bytes[200];
    return feed_bytes(bytes, from_hex(hex, bytes));
}

static int feed_anew(const char *hex)
{
    ldf_decoder_init(&decoder, LDF_BIG_ENDIAN);
    return feed(hex);
}

static int feed_frame(struct ldf_frame frame)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    return feed_bytes(bytes, ldf_encode(&frame, LDF_BIG_ENDIAN, bytes));
}

static int feed_flow(uint32_t ms)
{
    return feed_frame((struct ldf_frame){LDF_FLOW, .flow = {ms, 1.5F, 0.25F, 1600}});
}

static int feed_light(uint32_t ms)
{
    return feed_frame((struct ldf_frame){LDF_LIGHT, .light = {ms, 2, 1.25F}});
}

static void assert_both_ways(const char *hex, enum ldf_byte_order order)
{
    uint8_t expected[LDF_MAX_FRAME_SIZE], encoded[LDF_MAX_FRAME_SIZE];
    size_t size = from_hex(hex, expected);
    ldf_decoder_init(&decoder, order);
    assert_int_equal(feed(hex), 1);
    assert_int_equal(ldf_encode(&last, order, encoded), size);
    assert_memory_equal(encoded, expected, size);
}

TEST(bare_words)
{
    const char *words[] = {"7f 80 00 01", "7f 80 00 02", "7f 80 00 03", CHECK};
    const enum ldf_type types[] = {LDF_INIT, LDF_ACK1, LDF_ACK2, LDF_CHECK};
    for (int i = 0; i < 4; i++) {
        assert_both_ways(words[i], LDF_BIG_ENDIAN);
        assert_int_equal(last.type, types[i]);
    }
}

TEST(command_and_status)
{
    assert_both_ways("7f 80 00 08 00 a4 44 80 0a 05", LDF_BIG_ENDIAN);
    assert_true(last.type == LDF_COMMAND && last.state.mode == LDF_MODE_FLOW &&
                last.state.action == LDF_PLAY);
    assert_true(last.state.main_laser == LDF_LASER_A && last.state.power_mw[0] == 10 &&
                last.state.power_mw[1] == 5);
    assert_false(last.state.accepted || last.state.reset || last.state.warm[0] || last.state.warm[1]);
    assert_both_ways(STATUS, LDF_BIG_ENDIAN);
    assert_true(last.type == LDF_STATUS && last.state.accepted && last.state.warm[0] && last.state.warm[1]);
    assert_both_ways("7f 80 00 08 80 44 49 08 00 14", LDF_BIG_ENDIAN);
    assert_true(last.state.reset && last.state.mode == LDF_MODE_SIMULTANEOUS &&
                last.state.action == LDF_PAUSE);
    assert_int_equal(last.state.main_laser, LDF_LASER_B);
    assert_both_ways("7f 80 00 08 00 44 c4 00 00 00", LDF_BIG_ENDIAN);
    assert_true(last.state.mode == LDF_MODE_ALTERNATE && last.state.main_laser == LDF_LASER_EXTERNAL);
}

TEST(exactly_twelve_states_are_well_formed)
{
    int well_formed = 0;
    for (unsigned bits = 0; bits <= 0xFFFF; bits++) {
        uint8_t bytes[] = {0x7F, 0x80, 0, LDF_STATUS, 0, (uint8_t)(bits >> 8), (uint8_t)bits, 0x80, 10, 5};
        well_formed += ldf_parse(bytes, LDF_BIG_ENDIAN, &last);
    }
    assert_int_equal(well_formed, 12);
    assert_int_equal(feed_anew("7f 80 00 08 00 a4 44 88 0a 05"), 1);
    assert_true(last.state.malformed);
}

TEST(measurements_in_both_byte_orders)
{
    const char *flows[] = {FLOW, "7f 80 00 10 00 04 00 00 00 00 c0 3f 00 00 80 3e 00 00 c8 44"};
    const char *lights[] = {LIGHT, "7f 80 00 11 28 00 00 00 00 00 00 40 00 00 a0 3f"};
    for (enum ldf_byte_order order = LDF_BIG_ENDIAN; order <= LDF_LITTLE_ENDIAN; order++) {
        assert_both_ways(flows[order], order);
        assert_true(last.type == LDF_FLOW && last.flow.board_ms == 1024 && last.flow.dc_v == 1.5F);
        assert_true(last.flow.volume == 0.25F && last.flow.speed_hz == 1600);
        assert_both_ways(lights[order], order);
        assert_true(last.type == LDF_LIGHT && last.light.board_ms == 40);
        assert_true(last.light.ir_v == 2 && last.light.red_v == 1.25F);
    }
}

TEST(impossible_values_are_counted_and_dropped)
{
    const struct ldf_frame frames[] = {
        {LDF_FLOW, .flow = {0, 3.4F, 1, 1}},      {LDF_FLOW, .flow = {0, -0.1F, 1, 1}},
        {LDF_FLOW, .flow = {0, 1, NAN, 1}},       {LDF_FLOW, .flow = {0, 1, 0, -INFINITY}},
        {LDF_FLOW, .flow = {0, 1, 1e30F, 1e30F}}, {LDF_LIGHT, .light = {0, NAN, 1}},
        {LDF_LIGHT, .light = {0, 1, 5}},
    };
    feed_anew("");
    for (size_t i = 0; i < 7; i++)
        assert_int_equal(feed_frame(frames[i]), 0);
    assert_int_equal(feed_frame((struct ldf_frame){LDF_LIGHT, .light = {0, 0, 3.3F}}), 1);
    assert_int_equal(decoder.counters.impossible, 7);
    assert_int_equal(decoder.counters.junk_bytes, 5 * 20 + 2 * 16);
}

TEST(regular_frames_are_never_held)
{
    feed_anew("");
    for (uint32_t block = 0; block < 100; block += 2)
        assert_int_equal(feed_flow(UINT32_MAX - 500 + block * 1024 / 100), 1);
    feed_anew("");
    for (uint32_t ms = 0; ms < 2000; ms += 101)
        assert_int_equal(feed_light(ms), 1);
    feed_anew("");
    for (uint32_t block = 0; block < 100; block++)
        assert_int_equal((block % 4 == 3 ? feed_light : feed_flow)(block * 1024 / 100), 1);
    assert_int_equal(feed("7f 80 00 09 01 c4 44 c4 0a 05"), 1);
    assert_int_equal(feed_flow(0), 1);
}

TEST(a_jump_of_the_counter_waits_for_the_next_start_word)
{
    feed_anew(FLOW);
    assert_int_equal(feed_flow(5000), 0);
    assert_int_equal(feed(CHECK), 2);
    assert_int_equal(feed_flow(9000) + feed("55"), 0);
    assert_int_equal(decoder.counters.damaged, 1);
    assert_int_equal(feed_flow(9010), 1);
    assert_int_equal(feed_flow(20), 0);
    assert_true(ldf_decoder_flush(&decoder, &last) && last.flow.board_ms == 20);
}

TEST(an_ending_like_a_start_word_waits)
{
    const char *frame = "7f 80 00 10 00 00 04 00 3f c0 00 00 3e 80 00 00 44 c8 00 7f";
    assert_int_equal(feed_anew(frame), 0);
    assert_int_equal(feed("7f"), 1);
    assert_int_equal(feed_anew(frame), 0);
    assert_true(ldf_decoder_flush(&decoder, &last) && last.type == LDF_FLOW);
    assert_int_equal(feed_anew(frame) + feed("80"), 0);
    assert_false(ldf_decoder_flush(&decoder, &last));
    assert_int_equal(feed("00 05"), 1);
    assert_int_equal(last.type, LDF_CHECK);
}

TEST(an_idle_line_frees_the_init_behind_a_broken_frame)
{
    assert_int_equal(feed_anew("7f 80 00 10 00 00 04 7f 80 00 01"), 0);
    assert_true(ldf_decoder_flush(&decoder, &last) && last.type == LDF_INIT);
    assert_int_equal(decoder.counters.damaged, 1);
    assert_int_equal(feed_anew("7f 80 00 10 00 00 04 00 3f c0 00"), 0);
    assert_false(ldf_decoder_flush(&decoder, &last)); /* only late */
    assert_int_equal(feed("00 3e 80 00 00 44 c8 00 00"), 1);
}

TEST(a_start_word_by_chance_costs_nothing)
{
    assert_int_equal(feed_anew("7f 80 00 10 00 00 04 00 3f 7f 80 00 10 80 00 00 44 c8 00 00"), 0);
    assert_false(ldf_decoder_flush(&decoder, &last));
    assert_int_equal(feed(CHECK), 2);
    assert_int_equal(feed_anew("7f 80 00 11 7f 80 00 05 40 00 00 00 3f a0 00 00 " CHECK), 2);
    assert_int_equal(decoder.counters.junk_bytes, 0);
}

TEST(frames_that_fill_a_hole_exactly_do_not_hide_it)
{
    assert_int_equal(feed_anew("7f 80 00 10 00 00 04 00 3f c0 " STATUS CHECK), 2);
    assert_int_equal(decoder.counters.damaged, 1);
    assert_int_equal(feed_anew("7f 80 00 10 " LIGHT CHECK), 2);
    assert_int_equal(decoder.counters.damaged, 1);
    assert_int_equal(
        feed_anew("7f 80 00 10 00 00 04 00 3f c0 7f 80 00 10 00 00 04 0a 3f c0 " CHECK CHECK CHECK CHECK), 4);
    assert_int_equal(decoder.counters.damaged, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bare_words),
        cmocka_unit_test(command_and_status),
        cmocka_unit_test(exactly_twelve_states_are_well_formed),
        cmocka_unit_test(measurements_in_both_byte_orders),
        cmocka_unit_test(impossible_values_are_counted_and_dropped),
        cmocka_unit_test(regular_frames_are_never_held),
        cmocka_unit_test(a_jump_of_the_counter_waits_for_the_next_start_word),
        cmocka_unit_test(an_ending_like_a_start_word_waits),
        cmocka_unit_test(an_idle_line_frees_the_init_behind_a_broken_frame),
        cmocka_unit_test(a_start_word_by_chance_costs_nothing),
        cmocka_unit_test(frames_that_fill_a_hole_exactly_do_not_hide_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
