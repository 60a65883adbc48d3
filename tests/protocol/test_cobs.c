#include <string.h>

#include "protocol/cobs.h"
#include "protocol/crc32.h"
#include "tests/support/unit.h"

enum { LONGEST = 800 };

static void assert_encodes(const void *payload, size_t size, const void *expected, size_t expected_size)
{
    uint8_t frame[COBS_FRAME_SIZE(LONGEST)];
    assert_int_equal(cobs_encode(payload, size, frame), expected_size);
    assert_memory_equal(frame, expected, expected_size);
}

TEST(encodes_as_the_method_defines)
{
    assert_encodes("", 0, "\x01\x00", 2);
    assert_encodes("\x00", 1, "\x01\x01\x00", 3);
    assert_encodes("\x11\x22\x00\x33", 4, "\x03\x11\x22\x02\x33\x00", 6);
    assert_encodes("\x11\x00\x00\x00", 4, "\x02\x11\x01\x01\x01\x00", 6);
}

TEST(a_full_run_at_the_end_needs_no_further_code)
{
    uint8_t payload[254], expected[256] = {0xff};
    memset(payload, 7, sizeof payload);
    memcpy(expected + 1, payload, sizeof payload);
    assert_encodes(payload, sizeof payload, expected, sizeof expected);
}

TEST(any_payload_survives_in_any_chunks)
{
    uint64_t seed = 1;
    uint8_t payload[LONGEST], frame[COBS_FRAME_SIZE(LONGEST)], buffer[LONGEST];
    struct cobs_reader reader;
    cobs_reader_init(&reader, buffer, sizeof buffer);
    for (size_t round = 0; round < 4 * LONGEST; round++) {
        size_t size = round / 4, zero_in = (size_t[]){2, 30, 300, SIZE_MAX}[round % 4];
        for (size_t i = 0; i < size; i++)
            payload[i] = random_below(&seed, zero_in) ? 1 + random_below(&seed, 255) : 0;
        size_t length = cobs_encode(payload, size, frame);
        assert_true(length <= COBS_FRAME_SIZE(size));
        assert_ptr_equal(memchr(frame, 0, length), frame + length - 1);
        const uint8_t *next = frame;
        assert_int_equal(cobs_read(&reader, &next, frame + random_below(&seed, length)), COBS_MORE);
        assert_int_equal(cobs_read(&reader, &next, frame + length), COBS_FRAME);
        assert_int_equal(reader.size, size);
        assert_memory_equal(buffer, payload, size);
    }
}

TEST(a_cut_or_overlong_frame_costs_only_itself)
{
    static const uint8_t line[] = {5, 1, 0, 0, 0, 5, 1, 2, 3, 4, 0, 3, 8, 9, 0};
    uint8_t buffer[3];
    struct cobs_reader reader;
    cobs_reader_init(&reader, buffer, sizeof buffer);
    const uint8_t *next = line, *end = line + sizeof line;
    assert_int_equal(cobs_read(&reader, &next, end), COBS_BROKEN);
    assert_int_equal(cobs_read(&reader, &next, end), COBS_BROKEN);
    assert_int_equal(cobs_read(&reader, &next, end), COBS_FRAME);
    assert_int_equal(reader.size, 2);
    assert_memory_equal(buffer, "\x08\x09", 2);
}

TEST(the_crc_has_its_published_check_value)
{
    assert_int_equal(crc32_of((const uint8_t *)"123456789", 9), 0xcbf43926);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(encodes_as_the_method_defines),
        cmocka_unit_test(a_full_run_at_the_end_needs_no_further_code),
        cmocka_unit_test(any_payload_survives_in_any_chunks),
        cmocka_unit_test(a_cut_or_overlong_frame_costs_only_itself),
        cmocka_unit_test(the_crc_has_its_published_check_value),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
