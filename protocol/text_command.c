#include "protocol/text_command.h"

#include <string.h>

enum { ARGUMENTS_AT = 2, ARGUMENT_DIGITS = 4, CHECKSUM_AT = 18, CHECKSUM_DIGITS = 2 };

static void put_hex(uint8_t *out, uint16_t value, int digits)
{
    for (int i = digits - 1; i >= 0; i--, value >>= 4)
        out[i] = "0123456789ABCDEF"[value & 0xf];
}

/* Other characters give some value that is written differently, which is how measure() finds them. */
static uint16_t get_hex(const uint8_t *text, int digits)
{
    uint16_t value = 0;
    for (int i = 0; i < digits; i++)
        value = value << 4 | ((text[i] <= '9' ? text[i] - '0' : text[i] - 'A' + 10) & 0xf);
    return value;
}

void text_command_encode(const struct text_command *command, uint8_t out[TEXT_COMMAND_SIZE])
{
    out[0] = ':';
    out[1] = command->letter;
    for (int i = 0; i < TEXT_COMMAND_ARGUMENTS; i++)
        put_hex(out + ARGUMENTS_AT + i * ARGUMENT_DIGITS, command->arguments[i], ARGUMENT_DIGITS);
    uint8_t sum = 0;
    for (int i = 0; i < CHECKSUM_AT; i++)
        sum += out[i];
    put_hex(out + CHECKSUM_AT, sum, CHECKSUM_DIGITS);
    out[TEXT_COMMAND_SIZE - 1] = '\n';
}

static struct text_command parse(const uint8_t *text)
{
    struct text_command command = {.letter = (char)text[1]};
    for (int i = 0; i < TEXT_COMMAND_ARGUMENTS; i++)
        command.arguments[i] = get_hex(text + ARGUMENTS_AT + i * ARGUMENT_DIGITS, ARGUMENT_DIGITS);
    return command;
}

static int measure(const uint8_t *bytes, size_t count)
{
    if (count < TEXT_COMMAND_SIZE)
        return bytes[0] == ':' ? FRAME_INCOMPLETE : FRAME_INVALID;
    struct text_command command = parse(bytes);
    uint8_t rewritten[TEXT_COMMAND_SIZE];
    text_command_encode(&command, rewritten);
    bool valid = bytes[1] >= 'A' && bytes[1] <= 'Z' && memcmp(bytes, rewritten, sizeof rewritten) == 0;
    return valid ? TEXT_COMMAND_SIZE : FRAME_INVALID;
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
    if (text)
        *command = parse(text);
    return text != NULL;
}
