#include "api/server/queue.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "api/server/client_limits.h"
#include "base/json.h"
#include "base/memory.h"

enum { FIRST_CAPACITY = 16 };

/* Replies and notifications have limits of their own, so their bytes are counted apart. */
static size_t *byte_count_for(struct queue *queue, const struct frame *frame)
{
    return frame->is_reply ? &queue->reply_bytes : &queue->notification_bytes;
}

static void grow(struct queue *queue)
{
    assert(queue->count == queue->capacity);
    size_t capacity = queue->capacity > 0 ? 2 * queue->capacity : FIRST_CAPACITY;
    queue->ring = allocated(realloc(queue->ring, capacity * sizeof *queue->ring));

    /* The ring is full, so what lies before the head is its wrapped end. */
    memcpy(queue->ring + queue->capacity, queue->ring, queue->head * sizeof *queue->ring);
    queue->capacity = capacity;
}

static void push(struct queue *queue, struct frame *frame)
{
    if (queue->count == queue->capacity)
        grow(queue);

    size_t tail = (queue->head + queue->count) % queue->capacity;
    queue->ring[tail] = frame;
    queue->count++;

    *byte_count_for(queue, frame) += frame->length;
    refcount_take(&frame->references);
}

/* The queue's reference goes to the caller. */
static struct frame *pop(struct queue *queue)
{
    assert(queue->count > 0);
    struct frame *frame = queue->ring[queue->head];
    queue->head = (queue->head + 1) % queue->capacity;
    queue->count--;

    *byte_count_for(queue, frame) -= frame->length;
    return frame;
}

static struct missed_stream *find_or_add_missed(struct queue *queue, const struct samples_message *samples)
{
    for (size_t i = 0; i < queue->missed_stream_count; i++) {
        struct missed_stream *missed = &queue->missed_streams[i];
        if (strcmp(missed->device, samples->device) == 0 && strcmp(missed->stream, samples->stream) == 0)
            return missed;
    }

    size_t count = queue->missed_stream_count + 1;
    queue->missed_streams = allocated(realloc(queue->missed_streams, count * sizeof *queue->missed_streams));
    queue->missed_stream_count = count;

    struct missed_stream *missed = &queue->missed_streams[count - 1];
    *missed = (struct missed_stream){
        .device = allocated(strdup(samples->device)),
        .stream = allocated(strdup(samples->stream)),
        .first_us = samples->first_us,
    };
    return missed;
}

void queue_add_reply(struct queue *queue, struct frame *frame)
{
    assert(frame->is_reply);
    push(queue, frame);
}

/* After one loss all samples are dropped until `dropped` is queued, so each stream has a single hole. */
bool queue_add_samples(struct queue *queue, struct frame *frame, const struct samples_message *samples)
{
    if (queue->missed_messages == 0 && queue->notification_bytes < QUEUE_BYTES) {
        push(queue, frame);
        return true;
    }

    struct missed_stream *missed = find_or_add_missed(queue, samples);
    missed->samples += samples->count;
    missed->last_us = samples->last_us;
    queue->missed_messages++;
    return false;
}

bool queue_add_notification(struct queue *queue, struct frame *frame, const char *method)
{
    if (queue->notification_bytes < QUEUE_BYTES + QUEUE_RESERVE_BYTES) {
        push(queue, frame);
        return true;
    }

    if (!queue->missed_notifications)
        queue->missed_notifications = cJSON_CreateObject();
    cJSON *count = json_member(queue->missed_notifications, method);
    if (count)
        cJSON_SetNumberHelper(count, count->valuedouble + 1);
    else
        cJSON_AddNumberToObject(queue->missed_notifications, method, 1);
    queue->missed_messages++;
    return false;
}

static cJSON *describe_missed_stream(const struct missed_stream *missed)
{
    cJSON *entry = cJSON_CreateObject();
    cJSON_AddStringToObject(entry, "device", missed->device);
    cJSON_AddStringToObject(entry, "stream", missed->stream);
    cJSON_AddNumberToObject(entry, "samples", (double)missed->samples);
    json_add_time(entry, "from", missed->first_us);
    json_add_time(entry, "to", missed->last_us + 1); /* `to` is exclusive */
    return entry;
}

static void forget_missed(struct queue *queue)
{
    for (size_t i = 0; i < queue->missed_stream_count; i++) {
        free(queue->missed_streams[i].device);
        free(queue->missed_streams[i].stream);
    }
    free(queue->missed_streams);
    cJSON_Delete(queue->missed_notifications);

    queue->missed_messages = 0;
    queue->missed_stream_count = 0;
    queue->missed_streams = NULL;
    queue->missed_notifications = NULL;
}

/* The parameters of `dropped`. */
static cJSON *describe_missed(const struct queue *queue)
{
    cJSON *streams = cJSON_CreateArray();
    size_t samples = 0;
    for (size_t i = 0; i < queue->missed_stream_count; i++) {
        cJSON_AddItemToArray(streams, describe_missed_stream(&queue->missed_streams[i]));
        samples += queue->missed_streams[i].samples;
    }

    cJSON *notifications = cJSON_Duplicate(queue->missed_notifications, true);
    if (!notifications)
        notifications = cJSON_CreateObject();

    cJSON *params = cJSON_CreateObject();
    cJSON_AddNumberToObject(params, "messages", (double)queue->missed_messages);
    cJSON_AddNumberToObject(params, "samples", (double)samples);
    cJSON_AddItemToObject(params, "streams", streams);
    cJSON_AddItemToObject(params, "notifications", notifications);
    return params;
}

static void report_missed(struct queue *queue)
{
    struct frame *frame = frame_from_json("dropped", describe_missed(queue));
    push(queue, frame);
    frame_release(frame);
    forget_missed(queue);
}

size_t queue_take(struct queue *queue, struct buffer *out, size_t enough)
{
    size_t taken = 0;
    while (queue->count > 0 && out->length < enough) {
        struct frame *frame = pop(queue);
        buffer_add(out, frame->bytes, frame->length);
        frame_release(frame);
        taken++;
    }

    /* Samples resume only at half the limit, so that a slow client gets a few long holes, not many short. */
    bool has_caught_up = queue->notification_bytes <= QUEUE_BYTES / 2;
    if (queue->missed_messages > 0 && has_caught_up)
        report_missed(queue);
    return taken;
}

void queue_clear(struct queue *queue)
{
    while (queue->count > 0)
        frame_release(pop(queue));
    forget_missed(queue);
    free(queue->ring);
    *queue = (struct queue){0};
}
