/* A device's streams, and the samples that wait in them while the driver runs. */
#include <string.h>

#include "base/memory.h"
#include "daemon/devices/internal.h"

/* Bounds both the memory of a stream and the size of a message. */
enum { MAX_WAITING = 8192, MAX_BATCH = 1024 };

static int find(const struct device *device, const char *name)
{
    for (size_t i = 0; i < device->stream_count; i++) {
        if (strcmp(device->streams[i]->desc.name, name) == 0)
            return (int)i;
    }
    return -1;
}

const struct stream_desc *device_find_stream(const struct device *device, const char *name)
{
    int index = find(device, name);
    return index < 0 ? NULL : &device->streams[index]->desc;
}

static void release_rows(struct stream *stream)
{
    free(stream->t_us);
    free(stream->values);
    stream->t_us = NULL;
    stream->values = NULL;
    stream->capacity = 0;
}

void device_declare(struct device *device, const struct stream_desc *desc)
{
    int index = find(device, desc->name);
    if (index < 0) {
        if (device->stream_count == DEVICE_MAX_STREAMS)
            return;
        index = (int)device->stream_count++;
        device->streams[index] = NEW(struct stream);
    }
    struct stream *stream = device->streams[index];
    if (stream_desc_equal(&stream->desc, desc))
        return;
    if (stream->count > 0)
        timeline_flush(device, true);
    release_rows(stream);
    stream->desc = *desc;
    device->changed = true;
    derived_note_stream(device, desc->name);
}

void device_withdraw(struct device *device, const char *stream)
{
    int index = find(device, stream);
    if (index < 0)
        return;
    timeline_flush(device, true);
    release_rows(device->streams[index]);
    free(device->streams[index]);
    device->stream_count--;
    for (size_t i = (size_t)index; i < device->stream_count; i++)
        device->streams[i] = device->streams[i + 1];
    device->changed = true;
}

static void grow(struct stream *stream)
{
    stream->capacity = stream->capacity ? stream->capacity * 2 : 16;
    stream->t_us = allocated(realloc(stream->t_us, stream->capacity * sizeof *stream->t_us));
    size_t row_size = stream->desc.channel_count * sizeof *stream->values;
    stream->values = allocated(realloc(stream->values, stream->capacity * row_size));
}

void device_emit(struct device *device, const char *stream, const double *values)
{
    int index = find(device, stream);
    if (index < 0)
        return;
    struct stream *target = device->streams[index];
    if (target->count == MAX_WAITING)
        timeline_flush(device, true);
    if (target->count == target->capacity)
        grow(target);
    double *row = target->values + target->count * target->desc.channel_count;
    for (size_t i = 0; i < target->desc.channel_count; i++)
        row[i] = channel_round(target->desc.channels[i].type, values[i]);
    target->t_us[target->count++] = device->timeline.board_us;
    device->timeline.arrival_us = device->uptime_us;
}

bool samples_waiting(const struct device *device, int64_t *first_board_us, int64_t *last_board_us)
{
    *first_board_us = INT64_MAX;
    *last_board_us = INT64_MIN;
    for (size_t i = 0; i < device->stream_count; i++) {
        const struct stream *stream = device->streams[i];
        if (stream->count > 0 && stream->t_us[0] < *first_board_us)
            *first_board_us = stream->t_us[0];
        if (stream->count > 0 && stream->t_us[stream->count - 1] > *last_board_us)
            *last_board_us = stream->t_us[stream->count - 1];
    }
    return *first_board_us != INT64_MAX;
}

static void give_times(struct timeline *timeline, struct stream *stream)
{
    for (size_t i = 0; i < stream->count; i++) {
        int64_t t_us = clock_fit_map(&timeline->fit, stream->t_us[i]) + timeline->epoch_offset_us;
        stream->last_us = stream->t_us[i] = t_us > stream->last_us ? t_us : stream->last_us + 1;
    }
    if (stream->last_us > timeline->last_us)
        timeline->last_us = stream->last_us;
}

static void publish(struct device *device, struct stream *stream)
{
    size_t count = stream->count;
    stream->count = 0;
    for (size_t at = 0; at < count; at += MAX_BATCH) {
        struct sample_batch batch = {
            .desc = &stream->desc,
            .count = count - at < MAX_BATCH ? count - at : MAX_BATCH,
            .t_us = stream->t_us + at,
            .values = stream->values + at * stream->desc.channel_count,
        };
        HUB_TELL(device->hub, samples, device, &batch);
        derived_push(device, &batch);
    }
    device->sample_count += count;
}

void samples_publish(struct device *device)
{
    for (size_t i = 0; i < device->stream_count; i++) {
        give_times(&device->timeline, device->streams[i]);
        publish(device, device->streams[i]);
    }
}

void samples_shift(struct device *device, int64_t by_us)
{
    for (size_t i = 0; i < device->stream_count; i++)
        device->streams[i]->last_us += by_us;
}

void samples_free(struct device *device)
{
    for (size_t i = 0; i < device->stream_count; i++) {
        release_rows(device->streams[i]);
        free(device->streams[i]);
    }
}
