/* One client's bounded queue of WebSocket frames. A frame is made once and shared by reference. What does
 * not fit is counted, and a `dropped` notification takes its place. */
#pragma once

#include "api/server/server.h"
#include "base/buffer.h"
#include "base/refcount.h"

struct frame {
    struct refcount references;
    size_t length;
    bool is_reply;
    char bytes[];
};

/* Each returns a whole text frame with one reference. */
struct frame *frame_new_reply(const char *text, size_t length);
struct frame *frame_new_notification(const char *method, const char *params, size_t length);
/* Takes `params`. */
struct frame *frame_from_json(const char *method, cJSON *params);
void frame_release(struct frame *frame);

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
    cJSON *missed_notifications;
};

void queue_add_reply(struct queue *queue, struct frame *frame);
/* These return false where the frame was dropped. */
bool queue_add_samples(struct queue *queue, struct frame *frame, const struct samples_message *samples);
bool queue_add_notification(struct queue *queue, struct frame *frame, const char *method);

/* Moves whole frames to `out` until it holds `enough` bytes. Returns how many. */
size_t queue_take(struct queue *queue, struct buffer *out, size_t enough);
void queue_clear(struct queue *queue);
