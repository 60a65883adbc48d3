/* One client's bounded queue of WebSocket frames. What does not fit is counted, and a `dropped` notification
 * takes its place. */
#pragma once

#include "api/server/frame.h"
#include "api/server/server.h"
#include "base/buffer.h"

/* The samples of one stream that were dropped since the last `dropped`. */
struct missed_stream {
    char *device, *stream;
    size_t samples;
    int64_t first_us, last_us;
};

/* A zeroed struct is an empty queue. */
struct queue {
    struct frame **ring;
    size_t capacity, head, count;
    size_t notification_bytes, reply_bytes;

    size_t missed_messages, missed_stream_count;
    struct missed_stream *missed_streams;
    cJSON *missed_notifications; /* a count for each method, or NULL */
};

/* The queue takes a reference of its own to a frame that it keeps. */
void queue_add_reply(struct queue *queue, struct frame *frame);
/* These return false where the frame was dropped. */
bool queue_add_samples(struct queue *queue, struct frame *frame, const struct samples_message *samples);
bool queue_add_notification(struct queue *queue, struct frame *frame, const char *method);

/* Moves whole frames to `out` until it holds `enough` bytes. Returns how many. */
size_t queue_take(struct queue *queue, struct buffer *out, size_t enough);
void queue_clear(struct queue *queue);
