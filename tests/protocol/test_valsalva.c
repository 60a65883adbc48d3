#include "protocol/valsalva.h"
#include "tests/support/damage.h"

enum { SETS = 10 };

struct sets {
    struct wire wire;
    uint16_t readings[SETS][VALSALVA_CHANNELS];
};

/* Half of the readings have the end mark as their low byte. */
static void make_sets(struct sets *sets, uint64_t *seed)
{
    sets->wire.size = 0;
    for (int set = 0; set < SETS; set++) {
        for (int i = 0; i < VALSALVA_CHANNELS; i++)
            sets->readings[set][i] =
                random_below(seed, 16) << 8 | (random_below(seed, 2) ? '$' : random_below(seed, 256));
        valsalva_encode_readings(sets->readings[set], wire_extend(&sets->wire, VALSALVA_FRAME_SIZE));
    }
}

/* Fails on a set that was not sent. */
static int count_received(const struct sets *sets)
{
    struct valsalva_decoder decoder;
    struct valsalva_message message;
    int count = 0, sent = 0;
    valsalva_decoder_init(&decoder);
    for (size_t i = 0; i < sets->wire.size; i++) {
        valsalva_push(&decoder, sets->wire.bytes[i]);
        while (valsalva_next(&decoder, &message)) {
            while (sent < SETS &&
                   memcmp(message.readings, sets->readings[sent], sizeof message.readings) != 0)
                sent++;
            assert_true(sent++ < SETS);
            count++;
        }
    }
    return count;
}

TEST(a_set_is_six_little_endian_words_and_a_dollar)
{
    uint8_t frame[VALSALVA_FRAME_SIZE];
    valsalva_encode_readings((const uint16_t[]){1000, 2048, 0x324, 4095, 0, 1}, frame);
    assert_memory_equal(frame, "\xe8\x03\x00\x08\x24\x03\xff\x0f\x00\x00\x01\x00$", sizeof frame);
}

TEST(it_locks_on_from_any_byte)
{
    static struct sets sets;
    for (uint64_t seed = 0, round = 0; round < 2000; round++) {
        make_sets(&sets, &seed);
        wire_lose(&sets.wire, 0, round % VALSALVA_FRAME_SIZE);
        assert_int_equal(count_received(&sets), SETS - (round % VALSALVA_FRAME_SIZE > 0));
    }
}

TEST(a_lost_byte_costs_its_set_and_gives_no_wrong_value)
{
    static struct sets sets;
    for (uint64_t seed = 1, round = 0; round < 2000; round++) {
        make_sets(&sets, &seed);
        wire_lose(&sets.wire, 2 * VALSALVA_FRAME_SIZE + random_below(&seed, 5 * VALSALVA_FRAME_SIZE), 1);
        assert_int_equal(count_received(&sets), SETS - 1);
    }
}

TEST(junk_between_sets_costs_nothing)
{
    static struct sets sets;
    for (uint64_t seed = 2, round = 0; round < 2000; round++) {
        make_sets(&sets, &seed);
        size_t at = (2 + random_below(&seed, 5)) * VALSALVA_FRAME_SIZE;
        wire_insert_junk(&sets.wire, at, 2 + random_below(&seed, 100), &seed);
        sets.wire.bytes[at + 1] |= 0x10; /* junk that is itself a reading cannot be told from one */
        assert_int_equal(count_received(&sets), SETS);
    }
}

TEST(a_status_is_no_set_of_readings)
{
    const struct valsalva_status sent = {{true, {900, 1200}}, {1999, 36}};
    struct valsalva_decoder decoder;
    struct valsalva_message message = {0};
    uint8_t frame[VALSALVA_FRAME_SIZE];
    valsalva_encode_status(&sent, frame);
    valsalva_decoder_init(&decoder);
    for (size_t i = 0; i < 2 * sizeof frame; i++)
        valsalva_push(&decoder, frame[i % sizeof frame]);
    assert_true(valsalva_next(&decoder, &message));
    assert_true(message.is_status && valsalva_control_equal(&message.status.control, &sent.control));
    assert_memory_equal(message.status.drives, sent.drives, sizeof sent.drives);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_set_is_six_little_endian_words_and_a_dollar),
        cmocka_unit_test(it_locks_on_from_any_byte),
        cmocka_unit_test(a_lost_byte_costs_its_set_and_gives_no_wrong_value),
        cmocka_unit_test(junk_between_sets_costs_nothing),
        cmocka_unit_test(a_status_is_no_set_of_readings),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
