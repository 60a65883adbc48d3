#include "protocol/text_command.h"
#include "tests/support/damage.h"

static const struct text_command example = {'S', {1500, 1500, 10, 10}};

static int count_examples(const struct wire *wire)
{
    struct text_command_decoder decoder;
    struct text_command command;
    int count = 0;
    text_command_decoder_init(&decoder);
    for (size_t i = 0; i < wire->size; i++) {
        if (!text_command_decode(&decoder, wire->bytes[i], &command))
            continue;
        assert_int_equal(command.letter, example.letter);
        assert_memory_equal(command.arguments, example.arguments, sizeof command.arguments);
        count++;
    }
    return count;
}

TEST(a_command_is_a_line_of_text)
{
    uint8_t bytes[TEXT_COMMAND_SIZE];
    text_command_encode(&example, bytes);
    assert_memory_equal(bytes, ":S05DC05DC000A000A07\n", sizeof bytes);
}

TEST(any_changed_bit_spoils_that_command_alone)
{
    for (int bit = 0; bit < 8 * TEXT_COMMAND_SIZE; bit++) {
        struct wire wire = {0};
        text_command_encode(&example, wire_extend(&wire, TEXT_COMMAND_SIZE));
        text_command_encode(&example, wire_extend(&wire, TEXT_COMMAND_SIZE));
        wire.bytes[bit / 8] ^= 1 << bit % 8;
        assert_int_equal(count_examples(&wire), 1);
    }
}

TEST(a_command_is_found_after_junk_and_half_a_command)
{
    for (uint64_t seed = 0, round = 0; round < 300; round++) {
        struct wire wire = {0};
        text_command_encode(&example, wire_extend(&wire, TEXT_COMMAND_SIZE));
        wire.size = random_below(&seed, TEXT_COMMAND_SIZE - 1);
        wire_insert_junk(&wire, 0, random_below(&seed, 100), &seed);
        text_command_encode(&example, wire_extend(&wire, TEXT_COMMAND_SIZE));
        assert_int_equal(count_examples(&wire), 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_command_is_a_line_of_text),
        cmocka_unit_test(any_changed_bit_spoils_that_command_alone),
        cmocka_unit_test(a_command_is_found_after_junk_and_half_a_command),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
