#include "api/server/chunked.h"

#include <assert.h>
#include <ctype.h>
#include <stdbool.h>
#include <string.h>

/* A size of this much takes no further digit, which keeps it well within 64 bits. */
static const uint64_t SIZE_LIMIT = UINT64_C(1) << 56;

static unsigned hex_value(unsigned char digit)
{
    if (isdigit(digit))
        return digit - '0';
    return tolower(digit) - 'a' + 10;
}

/* A chunk of size 0 is the last, and the trailers follow it. */
static enum chunked_state state_after_size_line(const struct chunked *decoder)
{
    return decoder->remaining > 0 ? CHUNKED_DATA : CHUNKED_TRAILER_START;
}

static enum chunked_state read_size(struct chunked *decoder, unsigned char c)
{
    if (isxdigit(c) && decoder->remaining < SIZE_LIMIT) {
        decoder->remaining = 16 * decoder->remaining + hex_value(c);
        return CHUNKED_SIZE;
    }

    bool has_digit = decoder->state == CHUNKED_SIZE;
    if (has_digit && c == '\n')
        return state_after_size_line(decoder);
    if (has_digit && (c == ';' || c == ' '))
        return CHUNKED_EXTENSION;
    return CHUNKED_BROKEN;
}

/* Takes one byte from between the chunks' data, and returns the next state. */
static enum chunked_state read_framing(struct chunked *decoder, unsigned char c)
{
    /* A line may end with CR LF, or with LF alone. */
    if (c == '\r')
        return decoder->state;
    bool ends_line = c == '\n';

    switch (decoder->state) {
    case CHUNKED_SIZE_START:
    case CHUNKED_SIZE:
        return read_size(decoder, c);
    case CHUNKED_EXTENSION:
        if (ends_line)
            return state_after_size_line(decoder);
        return CHUNKED_EXTENSION;
    case CHUNKED_DATA_END:
        return ends_line ? CHUNKED_SIZE_START : CHUNKED_BROKEN;
    case CHUNKED_TRAILER_START:
        return ends_line ? CHUNKED_DONE : CHUNKED_TRAILER;
    default:
        assert(decoder->state == CHUNKED_TRAILER);
        return ends_line ? CHUNKED_TRAILER_START : CHUNKED_TRAILER;
    }
}

static bool has_ended(const struct chunked *decoder)
{
    return decoder->state == CHUNKED_DONE || decoder->state == CHUNKED_BROKEN;
}

size_t chunked_decode(struct chunked *decoder, char *bytes, size_t length)
{
    size_t in = 0;
    size_t out = 0;

    while (in < length && !has_ended(decoder)) {
        if (decoder->state != CHUNKED_DATA) {
            decoder->state = read_framing(decoder, (unsigned char)bytes[in]);
            in++;
            continue;
        }

        size_t count = length - in;
        if (count > decoder->remaining)
            count = (size_t)decoder->remaining;
        memmove(bytes + out, bytes + in, count);
        in += count;
        out += count;

        decoder->remaining -= count;
        if (decoder->remaining == 0)
            decoder->state = CHUNKED_DATA_END;
    }
    return out;
}
