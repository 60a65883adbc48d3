#include "api/server/queue.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/rpc/bounds.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/utf8.h"

enum { FINAL_TEXT_FRAME = 0x81, LENGTH_16_BITS = 126, LENGTH_64_BITS = 127, MAX_FRAME_HEADER = 10 };

/* The header is written here, not by libwebsockets, so that one write can carry many messages. */
static struct frame *frame_new(size_t payload)
{
    struct frame *frame = allocated(malloc(sizeof *frame + MAX_FRAME_HEADER + payload));
    size_t extra = payload < LENGTH_16_BITS ? 0 : payload <= UINT16_MAX ? 2 : 8;
    *frame = (struct frame){.references = refcount_first(), .length = 2 + extra};
    frame->bytes[0] = (char)FINAL_TEXT_FRAME;
    frame->bytes[1] = (char)(extra == 0 ? payload : extra == 2 ? LENGTH_16_BITS : LENGTH_64_BITS);
    for (size_t i = 0; i < extra; i++)
        frame->bytes[2 + i] = (char)((uint64_t)payload >> 8 * (extra - 1 - i));
    return frame;
}

static void frame_append(struct frame *frame, const char *text, size_t length)
{
    memcpy(frame->bytes + frame->length, text, length);
    frame->length += length;
}

struct frame *frame_new_reply(const char *text, size_t length)
{
    struct frame *frame = frame_new(length);
    frame_append(frame, text, length);
    frame->is_reply = true;
    return frame;
}

struct frame *frame_new_notification(const char *method, const char *params, size_t length)
{
    static const char start[] = "{\"jsonrpc\":\"2.0\",\"method\":\"", middle[] = "\",\"params\":";
    struct frame *frame = frame_new(strlen(start) + strlen(method) + strlen(middle) + length + 1);
    frame_append(frame, start, strlen(start));
    frame_append(frame, method, strlen(method));
    frame_append(frame, middle, strlen(middle));
    frame_append(frame, params, length);
    frame_append(frame, "}", 1);
    return frame;
}

struct frame *frame_from_json(const char *method, cJSON *params)
{
    char *text = allocated(params ? cJSON_PrintUnformatted(params) : strdup("{}"));
    size_t length = strlen(text);
    utf8_repair(text, length);
    struct frame *frame = frame_new_notification(method, text, length);
    free(text);
    cJSON_Delete(params);
    return frame;
}

void frame_release(struct frame *frame)
{
    if (refcount_drop(&frame->references))
        free(frame);
}

static size_t *tally_of(struct queue *queue, const struct frame *frame)
{
    return frame->is_reply ? &queue->reply_bytes : &queue->notification_bytes;
}

static void grow(struct queue *queue)
{
    size_t capacity = queue->capacity ? 2 * queue->capacity : 16;
    queue->ring = allocated(realloc(queue->ring, capacity * sizeof *queue->ring));
    /* The ring is full, so what lies before the head is its wrapped end. */
    memcpy(queue->ring + queue->capacity, queue->ring, queue->head * sizeof *queue->ring);
    queue->capacity = capacity;
}

static void push(struct queue *queue, struct frame *frame)
{
    if (queue->count == queue->capacity)
        grow(queue);
    queue->ring[(queue->head + queue->count++) % queue->capacity] = frame;
    *tally_of(queue, frame) += frame->length;
    refcount_take(&frame->references);
}

static struct frame *pop(struct queue *queue)
{
    struct frame *frame = queue->ring[queue->head];
    queue->head = (queue->head + 1) % queue->capacity;
    queue->count--;
    *tally_of(queue, frame) -= frame->length;
    return frame;
}

static struct missed_stream *missed_stream(struct queue *queue, const struct samples_message *samples)
{
    for (size_t i = 0; i < queue->missed_stream_count; i++) {
        struct missed_stream *missed = &queue->missed_streams[i];
        if (strcmp(missed->device, samples->device) == 0 && strcmp(missed->stream, samples->stream) == 0)
            return missed;
    }
    size_t last = queue->missed_stream_count++;
    queue->missed_streams =
        allocated(realloc(queue->missed_streams, (last + 1) * sizeof *queue->missed_streams));
    queue->missed_streams[last] = (struct missed_stream){.device = allocated(strdup(samples->device)),
                                                         .stream = allocated(strdup(samples->stream)),
                                                         .first_us = samples->first_us};
    return &queue->missed_streams[last];
}

void queue_add_reply(struct queue *queue, struct frame *frame)
{
    push(queue, frame);
}

/* After one loss all samples are dropped until `dropped` is queued, so each stream has a single hole. */
bool queue_add_samples(struct queue *queue, struct frame *frame, const struct samples_message *samples)
{
    if (queue->missed_messages == 0 && queue->notification_bytes < QUEUE_BYTES) {
        push(queue, frame);
        return true;
    }
    struct missed_stream *missed = missed_stream(queue, samples);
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

static void add_time(cJSON *object, const char *key, int64_t t_us)
{
    char text[32];
    snprintf(text, sizeof text, "%.6f", (double)t_us / 1e6);
    cJSON_AddRawToObject(object, key, text);
}

static cJSON *describe_missed_stream(const struct missed_stream *missed)
{
    cJSON *entry = cJSON_CreateObject();
    cJSON_AddStringToObject(entry, "device", missed->device);
    cJSON_AddStringToObject(entry, "stream", missed->stream);
    cJSON_AddNumberToObject(entry, "samples", (double)missed->samples);
    add_time(entry, "from", missed->first_us);
    add_time(entry, "to", missed->last_us + 1);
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
    queue->missed_streams = NULL;
    queue->missed_notifications = NULL;
    queue->missed_messages = queue->missed_stream_count = 0;
}

static void report_missed(struct queue *queue)
{
    cJSON *params = cJSON_CreateObject(), *streams = cJSON_CreateArray();
    size_t samples = 0;
    for (size_t i = 0; i < queue->missed_stream_count; i++) {
        cJSON_AddItemToArray(streams, describe_missed_stream(&queue->missed_streams[i]));
        samples += queue->missed_streams[i].samples;
    }
    cJSON_AddNumberToObject(params, "messages", (double)queue->missed_messages);
    cJSON_AddNumberToObject(params, "samples", (double)samples);
    cJSON_AddItemToObject(params, "streams", streams);
    cJSON *others = cJSON_Duplicate(queue->missed_notifications, true);
    cJSON_AddItemToObject(params, "notifications", others ? others : cJSON_CreateObject());
    struct frame *frame = frame_from_json("dropped", params);
    push(queue, frame);
    frame_release(frame);
    forget_missed(queue);
}

size_t queue_take(struct queue *queue, struct buffer *out, size_t enough)
{
    size_t taken = 0;
    for (; queue->count > 0 && out->length < enough; taken++) {
        struct frame *frame = pop(queue);
        buffer_add(out, frame->bytes, frame->length);
        frame_release(frame);
    }
    if (queue->missed_messages > 0 && queue->notification_bytes <= QUEUE_BYTES / 2)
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
