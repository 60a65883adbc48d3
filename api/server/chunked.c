#include "api/server/chunked.h"

#include <ctype.h>
#include <string.h>

static void end_size_line(struct chunked *decoder)
{
    decoder->state = decoder->remaining > 0 ? CHUNKED_DATA : CHUNKED_TRAILER_START;
}

static void read_size(struct chunked *decoder, unsigned char c)
{
    if (isxdigit(c) && decoder->remaining >> 56 == 0) {
        decoder->remaining = 16 * decoder->remaining + (isdigit(c) ? c - '0' : tolower(c) - 'a' + 10);
        decoder->state = CHUNKED_SIZE;
    } else if (decoder->state == CHUNKED_SIZE && c == '\n') {
        end_size_line(decoder);
    } else {
        decoder->state =
            decoder->state == CHUNKED_SIZE && (c == ';' || c == ' ') ? CHUNKED_EXTENSION : CHUNKED_BROKEN;
    }
}

static void read_framing(struct chunked *decoder, unsigned char c)
{
    if (c == '\r')
        return;
    if (decoder->state == CHUNKED_SIZE_START || decoder->state == CHUNKED_SIZE)
        read_size(decoder, c);
    else if (decoder->state == CHUNKED_DATA_END)
        decoder->state = c == '\n' ? CHUNKED_SIZE_START : CHUNKED_BROKEN;
    else if (decoder->state == CHUNKED_TRAILER_START)
        decoder->state = c == '\n' ? CHUNKED_DONE : CHUNKED_TRAILER;
    else if (c == '\n') /* the end of an extension or of a trailer */
        end_size_line(decoder);
}

size_t chunked_decode(struct chunked *decoder, char *bytes, size_t length)
{
    size_t in = 0, out = 0;
    while (in < length && decoder->state < CHUNKED_DONE) {
        if (decoder->state != CHUNKED_DATA) {
            read_framing(decoder, (unsigned char)bytes[in++]);
            continue;
        }
        size_t run = length - in < decoder->remaining ? length - in : (size_t)decoder->remaining;
        memmove(bytes + out, bytes + in, run);
        in += run;
        out += run;
        decoder->remaining -= run;
        if (decoder->remaining == 0)
            decoder->state = CHUNKED_DATA_END;
    }
    return out;
}
