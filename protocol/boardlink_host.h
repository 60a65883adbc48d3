/* The host's side of Boardlink: bytes in, events out. Holds pointers into itself, so it must not move. */
#pragma once

#include "protocol/boardlink_description.h"

enum boardlink_event {
    BOARDLINK_GOT_NOTHING,   /* the bytes ran out */
    BOARDLINK_GOT_NOISE,     /* a frame that fails its CRC */
    BOARDLINK_GOT_FAULT,     /* an intact frame that breaks the protocol: see `fault` */
    BOARDLINK_GOT_RESTART,   /* the counter started anew, and the description is forgotten */
    BOARDLINK_GOT_DESCRIBED, /* the description is complete, and `values` are known */

    /* These come only after BOARDLINK_GOT_DESCRIBED. */
    BOARDLINK_GOT_STREAM, /* the stream is described anew */
    BOARDLINK_GOT_STATE,
    BOARDLINK_GOT_SAMPLES,
    BOARDLINK_GOT_RESULT,
};

struct boardlink_samples {
    int64_t first; /* the counter of the first row, unwrapped */
    uint32_t lost; /* since the samples before */
    size_t rows;
    struct boardlink_cursor cursor;
};

/* An empty reason is success. */
struct boardlink_result {
    uint32_t tag;
    const char *reason, *message;
    bool follows_state; /* the frame before it was a valid STATE, so `values` show its effect */
};

/* What an event points to is valid until the next read. */
struct boardlink_host {
    struct boardlink_description description;
    float values[BOARDLINK_MAX_CONTROLS]; /* NaN where the board gave none that its control allows */
    struct boardlink_samples samples;
    struct boardlink_result result;
    const char *fault;

    bool described;
    bool counting;       /* samples have come, so `next_sample` is known */
    bool last_was_state; /* the last frame was a valid STATE */
    int64_t next_sample; /* the counter that the next row should have, unwrapped */
    struct cobs_reader reader;
    uint8_t received[BOARDLINK_MAX_MESSAGE];
};

void boardlink_host_init(struct boardlink_host *host);

/* Consumes bytes up to the next event, and moves `*bytes` past them. */
enum boardlink_event boardlink_host_read(struct boardlink_host *host, const uint8_t **bytes,
                                         const uint8_t *end);

/* Takes the next of `samples.rows`: one value a channel, in its unit. */
void boardlink_host_next_row(struct boardlink_host *host, double values[BOARDLINK_MAX_CHANNELS]);

/* True at first, and again when a new description of the stream was lost on the way. */
bool boardlink_host_needs_description(const struct boardlink_host *host);

/* Each returns the size of what to send. It begins with a zero, which ends any noise before it. */
enum { BOARDLINK_MAX_REQUEST = 1 + BOARDLINK_MAX_FRAME };
size_t boardlink_encode_describe(uint8_t request[BOARDLINK_MAX_REQUEST]);
size_t boardlink_encode_command(const struct boardlink_command *command,
                                uint8_t request[BOARDLINK_MAX_REQUEST]);
