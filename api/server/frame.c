#include "api/server/frame.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "base/memory.h"
#include "base/utf8.h"

/* From RFC 6455: the second byte is the payload's length, or one of these marks for a length that follows
 * in 2 or 8 bytes. */
enum { LENGTH_16_BITS = 126, LENGTH_64_BITS = 127 };
enum { MAX_HEADER_SIZE = 2 + sizeof(uint64_t) };

static void append_byte(struct frame *frame, uint8_t byte)
{
    frame->bytes[frame->length] = (char)byte;
    frame->length++;
}

static void append_big_endian(struct frame *frame, uint64_t value, size_t size)
{
    for (size_t left = size; left > 0; left--)
        append_byte(frame, (uint8_t)(value >> (8 * (left - 1))));
}

static void append(struct frame *frame, const char *text, size_t length)
{
    memcpy(frame->bytes + frame->length, text, length);
    frame->length += length;
}

/* Writes the header. The caller appends exactly the payload that it announced. */
static struct frame *frame_new(size_t payload_length)
{
    struct frame *frame = allocated(malloc(sizeof *frame + MAX_HEADER_SIZE + payload_length));
    *frame = (struct frame){.references = refcount_first()};

    append_byte(frame, FINAL_TEXT_FRAME);
    if (payload_length < LENGTH_16_BITS) {
        append_byte(frame, (uint8_t)payload_length);
    } else if (payload_length <= UINT16_MAX) {
        append_byte(frame, LENGTH_16_BITS);
        append_big_endian(frame, payload_length, sizeof(uint16_t));
    } else {
        append_byte(frame, LENGTH_64_BITS);
        append_big_endian(frame, payload_length, sizeof(uint64_t));
    }
    return frame;
}

struct frame *frame_new_reply(const char *text, size_t length)
{
    struct frame *frame = frame_new(length);
    append(frame, text, length);
    frame->is_reply = true;
    return frame;
}

struct frame *frame_new_notification(const char *method, const char *params, size_t length)
{
    static const char start[] = "{\"jsonrpc\":\"2.0\",\"method\":\"";
    static const char middle[] = "\",\"params\":";
    static const char end[] = "}";

    size_t method_length = strlen(method);
    struct frame *frame = frame_new(strlen(start) + method_length + strlen(middle) + length + strlen(end));
    append(frame, start, strlen(start));
    append(frame, method, method_length);
    append(frame, middle, strlen(middle));
    append(frame, params, length);
    append(frame, end, strlen(end));
    return frame;
}

struct frame *frame_from_json(const char *method, cJSON *params)
{
    if (!params)
        params = cJSON_CreateObject();
    char *text = allocated(cJSON_PrintUnformatted(params));
    cJSON_Delete(params);

    size_t length = strlen(text);
    utf8_repair(text, length);
    struct frame *frame = frame_new_notification(method, text, length);
    free(text);
    return frame;
}

void frame_release(struct frame *frame)
{
    if (refcount_drop(&frame->references))
        free(frame);
}
