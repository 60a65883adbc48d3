#include "protocol/boardlink.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "protocol/bytes.h"
#include "protocol/crc32.h"

/* What an integer channel sends for "no value". A float channel sends NaN. */
#define NO_VALUE_I16 INT16_MIN
#define NO_VALUE_U16 UINT16_MAX
#define NO_VALUE_U32 UINT32_MAX

/* The first float that is too large for 32 bits. UINT32_MAX itself is no float. */
#define TWO_TO_THE_32 0x1p32f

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
    for (const char *c = choices; *c != '\0'; c++) {
        if (*c == '|')
            count++;
    }
    return count;
}

bool boardlink_control_allows(const struct boardlink_control *control, float value)
{
    bool must_be_whole = control->kind != BOARDLINK_NUMBER;
    if (must_be_whole && value != floorf(value))
        return false;

    switch (control->kind) {
    case BOARDLINK_BOOLEAN:
        return value == 0 || value == 1;
    case BOARDLINK_CHOICE:
        return value >= 0 && value < (float)boardlink_choice_count(control->choices);
    default:
        return value >= control->min && value <= control->max;
    }
}

static void put(struct boardlink_writer *writer, const void *bytes, size_t size)
{
    size_t room = sizeof writer->bytes - writer->size;
    if (size > room) {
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

/* In these three, NaN fails the comparison and so becomes "no value" too. */
static int16_t to_i16(float whole)
{
    if (fabsf(whole) <= INT16_MAX)
        return (int16_t)whole;
    return NO_VALUE_I16;
}

static uint16_t to_u16(float whole)
{
    if (whole >= 0 && whole < NO_VALUE_U16)
        return (uint16_t)whole;
    return NO_VALUE_U16;
}

static uint32_t to_u32(float whole)
{
    if (whole >= 0 && whole < TWO_TO_THE_32)
        return (uint32_t)whole;
    return NO_VALUE_U32;
}

void boardlink_put_sample(struct boardlink_writer *writer, const struct boardlink_channel *channel,
                          float value)
{
    float counts = value * channel->counts_per_unit + channel->zero;
    float whole = roundf(counts);

    switch (channel->type) {
    case CHANNEL_F32:
        boardlink_put_f32(writer, counts);
        break;
    case CHANNEL_I16:
        put_u16(writer, (uint16_t)to_i16(whole));
        break;
    case CHANNEL_U16:
        put_u16(writer, to_u16(whole));
        break;
    case CHANNEL_U32:
        boardlink_put_u32(writer, to_u32(whole));
        break;
    }
}

size_t boardlink_finish(struct boardlink_writer *writer, uint8_t frame[BOARDLINK_MAX_FRAME])
{
    boardlink_put_u32(writer, crc32_of(writer->bytes, writer->size));
    if (writer->overflow)
        return 0;
    return cobs_encode(writer->bytes, writer->size, frame);
}

bool boardlink_open(struct boardlink_cursor *cursor, const uint8_t *payload, size_t size)
{
    if (size <= BOARDLINK_CRC_SIZE)
        return false;

    size_t message_size = size - BOARDLINK_CRC_SIZE;
    *cursor = (struct boardlink_cursor){.bytes = payload, .left = message_size};
    return crc32_of(payload, message_size) == get_le32(payload + message_size);
}

static const uint8_t *advance(struct boardlink_cursor *cursor, size_t size)
{
    assert(size <= cursor->left);

    const uint8_t *bytes = cursor->bytes;
    cursor->bytes += size;
    cursor->left -= size;
    return bytes;
}

/* The bytes of the next number, or zeros if the message ends before it does. */
static const uint8_t *take_number(struct boardlink_cursor *cursor, size_t size)
{
    static const uint8_t zeros[sizeof(uint32_t)];
    assert(size <= sizeof zeros);

    if (size > cursor->left) {
        cursor->failed = true;
        return zeros;
    }
    return advance(cursor, size);
}

uint8_t boardlink_get_u8(struct boardlink_cursor *cursor)
{
    return *take_number(cursor, sizeof(uint8_t));
}

static uint16_t get_u16(struct boardlink_cursor *cursor)
{
    return get_le16(take_number(cursor, sizeof(uint16_t)));
}

uint32_t boardlink_get_u32(struct boardlink_cursor *cursor)
{
    return get_le32(take_number(cursor, sizeof(uint32_t)));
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
            return (const char *)advance(cursor, length + 1);

        bool printable = byte >= ' ' && byte <= '~';
        if (!printable)
            break;
    }

    cursor->failed = true;
    return "";
}

static double get_counts(struct boardlink_cursor *cursor, enum channel_type type)
{
    switch (type) {
    case CHANNEL_F32: {
        float counts = boardlink_get_f32(cursor);
        if (isfinite(counts))
            return counts;
        break;
    }
    case CHANNEL_I16: {
        int16_t counts = (int16_t)get_u16(cursor);
        if (counts != NO_VALUE_I16)
            return counts;
        break;
    }
    case CHANNEL_U16: {
        uint16_t counts = get_u16(cursor);
        if (counts != NO_VALUE_U16)
            return counts;
        break;
    }
    case CHANNEL_U32: {
        uint32_t counts = boardlink_get_u32(cursor);
        if (counts != NO_VALUE_U32)
            return counts;
        break;
    }
    }
    return NAN;
}

double boardlink_get_sample(struct boardlink_cursor *cursor, const struct boardlink_channel *channel)
{
    double counts = get_counts(cursor, channel->type);
    return (counts - channel->zero) / channel->counts_per_unit;
}
