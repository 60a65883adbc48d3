/* Consistent Overhead Byte Stuffing: frames on a byte stream, each ended by the only zero in it,
 * so that a reader is in step again at the next zero whatever was lost. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The most bytes that a payload takes on the wire, with its closing zero. A run holds at most 254
 * bytes of payload, and costs one more for its code. */
#define COBS_FRAME_SIZE(payload_size) ((payload_size) + (payload_size) / 254 + 2)

/* Returns the frame's size. `frame` holds COBS_FRAME_SIZE(size) bytes and is not the payload. */
size_t cobs_encode(const uint8_t *payload, size_t size, uint8_t *frame);

struct cobs_reader {
    uint8_t *payload;
    size_t capacity;
    size_t size;      /* of the payload, once a read gave COBS_FRAME */
    uint8_t run_left; /* literal bytes before the next code */
    bool zero_due;    /* the run ends in a zero, unless the frame ends with it */
    bool in_frame;
    bool too_long;
};

enum cobs_result { COBS_MORE, COBS_FRAME, COBS_BROKEN };

void cobs_reader_init(struct cobs_reader *reader, uint8_t *buffer, size_t capacity);

/* Consumes bytes up to the end of one frame, and moves `*bytes` past them. COBS_MORE means that
 * they ran out. The payload is valid until the next call. Zeros between frames are skipped. */
enum cobs_result cobs_read(struct cobs_reader *reader, const uint8_t **bytes, const uint8_t *end);
