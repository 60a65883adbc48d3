#include "protocol/boardlink.h"

#include <math.h>
#include <string.h>

#include "protocol/bytes.h"
#include "protocol/crc32.h"

size_t boardlink_row_size(const struct boardlink_stream *stream)
{
    size_t size = 0;
    for (size_t i = 0; i < stream->channel_count; i++)
        size += channel_type_size(stream->channels[i].type);
    return size;
}

size_t boardlink_choice_count(const char *choices)
{
    size_t count = 1;
    for (; *choices; choices++)
        count += *choices == '|';
    return count;
}

bool boardlink_control_allows(const struct boardlink_control *control, float value)
{
    if (control->kind != BOARDLINK_NUMBER && value != floorf(value))
        return false;
    if (control->kind == BOARDLINK_BOOLEAN)
        return value == 0 || value == 1;
    if (control->kind == BOARDLINK_CHOICE)
        return value >= 0 && value < (float)boardlink_choice_count(control->choices);
    return value >= control->min && value <= control->max;
}

static void put(struct boardlink_writer *writer, const void *bytes, size_t size)
{
    if (size > sizeof writer->bytes - writer->size) {
        writer->overflow = true;
        return;
    }
    memcpy(writer->bytes + writer->size, bytes, size);
    writer->size += size;
}

void boardlink_begin(struct boardlink_writer *writer, enum boardlink_type type)
{
    writer->size = 0;
    writer->overflow = false;
    boardlink_put_u8(writer, (uint8_t)type);
}

void boardlink_put_u8(struct boardlink_writer *writer, uint8_t value)
{
    put(writer, &value, 1);
}

static void put_u16(struct boardlink_writer *writer, uint16_t value)
{
    uint8_t bytes[2];
    put_le16(bytes, value);
    put(writer, bytes, sizeof bytes);
}

void boardlink_put_u32(struct boardlink_writer *writer, uint32_t value)
{
    uint8_t bytes[4];
    put_le32(bytes, value);
    put(writer, bytes, sizeof bytes);
}

void boardlink_put_f32(struct boardlink_writer *writer, float value)
{
    boardlink_put_u32(writer, float_to_bits(value));
}

void boardlink_put_text(struct boardlink_writer *writer, const char *text)
{
    if (text)
        put(writer, text, strlen(text));
    boardlink_put_u8(writer, 0);
}

void boardlink_put_sample(struct boardlink_writer *writer, const struct boardlink_channel *channel,
                          float value)
{
    float exact = value * channel->counts_per_unit + channel->zero;
    float whole = roundf(exact);
    switch (channel->type) {
    case CHANNEL_F32:
        boardlink_put_f32(writer, exact);
        break;
    case CHANNEL_I16:
        put_u16(writer, (uint16_t)(fabsf(whole) <= INT16_MAX ? (int16_t)whole : INT16_MIN));
        break;
    case CHANNEL_U16:
        put_u16(writer, whole >= 0 && whole < UINT16_MAX ? (uint16_t)whole : UINT16_MAX);
        break;
    case CHANNEL_U32:
        boardlink_put_u32(writer, whole >= 0 && whole < 0x1p32f ? (uint32_t)whole : UINT32_MAX);
        break;
    }
}

size_t boardlink_finish(struct boardlink_writer *writer, uint8_t frame[BOARDLINK_MAX_FRAME])
{
    boardlink_put_u32(writer, crc32_of(writer->bytes, writer->size));
    return writer->overflow ? 0 : cobs_encode(writer->bytes, writer->size, frame);
}

bool boardlink_open(struct boardlink_cursor *cursor, const uint8_t *payload, size_t size)
{
    if (size <= BOARDLINK_CRC_SIZE)
        return false;
    *cursor = (struct boardlink_cursor){.bytes = payload, .left = size - BOARDLINK_CRC_SIZE};
    return crc32_of(payload, cursor->left) == get_le32(payload + cursor->left);
}

/* At most four bytes can be read from the result of a failure. */
static const uint8_t *take(struct boardlink_cursor *cursor, size_t size)
{
    static const uint8_t zeros[4];
    if (size > cursor->left) {
        cursor->failed = true;
        return zeros;
    }
    cursor->bytes += size;
    cursor->left -= size;
    return cursor->bytes - size;
}

uint8_t boardlink_get_u8(struct boardlink_cursor *cursor)
{
    return *take(cursor, 1);
}

uint32_t boardlink_get_u32(struct boardlink_cursor *cursor)
{
    return get_le32(take(cursor, 4));
}

float boardlink_get_f32(struct boardlink_cursor *cursor)
{
    return float_from_bits(boardlink_get_u32(cursor));
}

const char *boardlink_get_text(struct boardlink_cursor *cursor, size_t size)
{
    for (size_t length = 0; length < size && length < cursor->left; length++) {
        uint8_t byte = cursor->bytes[length];
        if (byte == 0)
            return (const char *)take(cursor, length + 1);
        if (byte < ' ' || byte > '~')
            break;
    }
    cursor->failed = true;
    return "";
}

static double get_counts(struct boardlink_cursor *cursor, enum channel_type type)
{
    if (type == CHANNEL_F32) {
        float number = boardlink_get_f32(cursor);
        return isfinite(number) ? number : NAN;
    }
    if (type == CHANNEL_U32) {
        uint32_t word = boardlink_get_u32(cursor);
        return word == UINT32_MAX ? NAN : (double)word;
    }
    uint16_t half = get_le16(take(cursor, 2));
    if (type == CHANNEL_U16)
        return half == UINT16_MAX ? NAN : (double)half;
    return (int16_t)half == INT16_MIN ? NAN : (double)(int16_t)half;
}

double boardlink_get_sample(struct boardlink_cursor *cursor, const struct boardlink_channel *channel)
{
    return (get_counts(cursor, channel->type) - channel->zero) / channel->counts_per_unit;
}
