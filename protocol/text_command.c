#include "protocol/text_command.h"

#include <string.h>

enum { START_MARK = ':', END_MARK = '\n' };
enum { ARGUMENT_DIGITS = 4, CHECKSUM_DIGITS = 2 };

/* Where each part of the line begins. */
enum {
    LETTER_AT = 1,
    ARGUMENTS_AT = 2,
    CHECKSUM_AT = ARGUMENTS_AT + TEXT_COMMAND_ARGUMENTS * ARGUMENT_DIGITS,
    END_AT = CHECKSUM_AT + CHECKSUM_DIGITS,
};

_Static_assert(END_AT + 1 == TEXT_COMMAND_SIZE, "the parts must fill the line");

static void put_hex(uint8_t *out, uint16_t value, int digits)
{
    static const char hex_digits[] = "0123456789ABCDEF";
    for (int i = digits - 1; i >= 0; i--) {
        out[i] = hex_digits[value & 0xf];
        value >>= 4;
    }
}

/* A character that is no hexadecimal digit gives an arbitrary value. measure() rejects it. */
static uint8_t digit_value(uint8_t character)
{
    if (character <= '9')
        return (character - '0') & 0xf;
    return (character - 'A' + 10) & 0xf;
}

static uint16_t get_hex(const uint8_t *text, int digits)
{
    uint16_t value = 0;
    for (int i = 0; i < digits; i++)
        value = (value << 4) | digit_value(text[i]);
    return value;
}

void text_command_encode(const struct text_command *command, uint8_t out[TEXT_COMMAND_SIZE])
{
    out[0] = START_MARK;
    out[LETTER_AT] = command->letter;
    for (int i = 0; i < TEXT_COMMAND_ARGUMENTS; i++)
        put_hex(out + ARGUMENTS_AT + i * ARGUMENT_DIGITS, command->arguments[i], ARGUMENT_DIGITS);

    uint8_t sum = 0;
    for (int i = 0; i < CHECKSUM_AT; i++)
        sum += out[i];
    put_hex(out + CHECKSUM_AT, sum, CHECKSUM_DIGITS);
    out[END_AT] = END_MARK;
}

static struct text_command parse(const uint8_t *text)
{
    struct text_command command = {.letter = (char)text[LETTER_AT]};
    for (int i = 0; i < TEXT_COMMAND_ARGUMENTS; i++)
        command.arguments[i] = get_hex(text + ARGUMENTS_AT + i * ARGUMENT_DIGITS, ARGUMENT_DIGITS);
    return command;
}

static int measure(const uint8_t *bytes, size_t count)
{
    if (bytes[0] != START_MARK)
        return FRAME_INVALID;
    if (count < TEXT_COMMAND_SIZE)
        return FRAME_INCOMPLETE;
    if (bytes[LETTER_AT] < 'A' || bytes[LETTER_AT] > 'Z')
        return FRAME_INVALID;

    /* A command has only one spelling, so writing it again checks the digits, the checksum and the end. */
    struct text_command command = parse(bytes);
    uint8_t rewritten[TEXT_COMMAND_SIZE];
    text_command_encode(&command, rewritten);
    if (memcmp(bytes, rewritten, sizeof rewritten) != 0)
        return FRAME_INVALID;
    return TEXT_COMMAND_SIZE;
}

void text_command_decoder_init(struct text_command_decoder *decoder)
{
    static const struct frame_format format = {.measure = measure, .run = 1};
    frame_lock_init(&decoder->lock, &format);
}

bool text_command_decode(struct text_command_decoder *decoder, uint8_t byte, struct text_command *command)
{
    frame_lock_push(&decoder->lock, byte);
    const uint8_t *text = frame_lock_next(&decoder->lock);
    if (!text)
        return false;

    *command = parse(text);
    return true;
}
