/* A device's streams, and the samples that wait in them while the driver runs. */
#include <assert.h>
#include <math.h>
#include <string.h>
#include <sys/param.h>

#include "base/memory.h"
#include "daemon/devices/internal.h"

/* These count the rows of one stream. */
enum {
    FIRST_CAPACITY = 16,
    MAX_WAITING = 8192, /* bounds a stream's memory */
    MAX_BATCH = 1024,   /* bounds the size of a message to a client */
};

/* -1 if there is none of this name. */
static int stream_index(const struct device *device, const char *name)
{
    for (size_t i = 0; i < device->stream_count; i++) {
        if (strcmp(device->streams[i]->desc.name, name) == 0)
            return (int)i;
    }
    return -1;
}

const struct stream_desc *device_find_stream(const struct device *device, const char *name)
{
    int index = stream_index(device, name);
    if (index < 0)
        return NULL;
    return &device->streams[index]->desc;
}

double device_period_us(const struct device *device)
{
    double rate_hz = 0;
    for (size_t i = 0; i < device->stream_count; i++)
        rate_hz = fmax(rate_hz, device->streams[i]->desc.rate_hz);
    return rate_hz > 0 ? US_PER_S / rate_hz : INFINITY;
}

static void free_rows(struct stream *stream)
{
    free(stream->t_us);
    free(stream->values);
    stream->t_us = NULL;
    stream->values = NULL;
    stream->capacity = 0;
}

void device_declare(struct device *device, const struct stream_desc *desc)
{
    int index = stream_index(device, desc->name);
    if (index < 0) {
        if (device->stream_count == DEVICE_MAX_STREAMS)
            return;
        index = (int)device->stream_count;
        device->streams[index] = NEW(struct stream);
        device->stream_count++;
    }

    struct stream *stream = device->streams[index];
    if (stream_desc_equal(&stream->desc, desc))
        return;

    /* The rows that are waiting have the old description's width. */
    if (stream->count > 0)
        timeline_flush(device);
    free_rows(stream);

    stream->desc = *desc;
    device->changed = true;
    derived_note_stream(device, desc->name);
}

void device_withdraw(struct device *device, const char *stream)
{
    int index = stream_index(device, stream);
    if (index < 0)
        return;

    timeline_flush(device);
    free_rows(device->streams[index]);
    free(device->streams[index]);

    device->stream_count--;
    for (size_t i = (size_t)index; i < device->stream_count; i++)
        device->streams[i] = device->streams[i + 1];
    device->changed = true;
}

static void grow_rows(struct stream *stream)
{
    size_t row_size = stream->desc.channel_count * sizeof *stream->values;
    stream->capacity = MAX(2 * stream->capacity, FIRST_CAPACITY);
    stream->t_us = allocated(realloc(stream->t_us, stream->capacity * sizeof *stream->t_us));
    stream->values = allocated(realloc(stream->values, stream->capacity * row_size));
}

void device_emit(struct device *device, const char *stream, const double *values)
{
    int index = stream_index(device, stream);
    if (index < 0)
        return;

    struct stream *target = device->streams[index];
    if (target->count == MAX_WAITING)
        timeline_flush(device);
    if (target->count == target->capacity)
        grow_rows(target);
    assert(target->count < target->capacity);

    double *row = target->values + target->count * target->desc.channel_count;
    for (size_t i = 0; i < target->desc.channel_count; i++)
        row[i] = channel_round(target->desc.channels[i].type, values[i]);
    target->t_us[target->count] = device->timeline.board_us;
    target->count++;
    device->timeline.arrival_us = device->uptime_us;
}

bool samples_waiting(const struct device *device, int64_t *first_board_us, int64_t *last_board_us)
{
    *first_board_us = INT64_MAX;
    *last_board_us = INT64_MIN;
    for (size_t i = 0; i < device->stream_count; i++) {
        const struct stream *stream = device->streams[i];
        if (stream->count == 0)
            continue;
        *first_board_us = MIN(*first_board_us, stream->t_us[0]);
        *last_board_us = MAX(*last_board_us, stream->t_us[stream->count - 1]);
    }
    return *first_board_us != INT64_MAX;
}

/* Replaces the board's clock by the hub's time in the waiting rows. A stream's times always rise. */
static void assign_times(struct timeline *timeline, struct stream *stream)
{
    for (size_t i = 0; i < stream->count; i++) {
        int64_t t_us = clock_fit_map(&timeline->fit, stream->t_us[i]) + timeline->epoch_offset_us;
        if (t_us <= stream->last_us)
            t_us = stream->last_us + 1;
        stream->t_us[i] = t_us;
        stream->last_us = t_us;
    }
    timeline->last_us = MAX(timeline->last_us, stream->last_us);
}

static void publish_rows(struct device *device, struct stream *stream)
{
    /* The stream is emptied first, so that a flush from inside an observer does not publish it again. */
    size_t count = stream->count;
    stream->count = 0;

    for (size_t first = 0; first < count; first += MAX_BATCH) {
        struct sample_batch batch = {
            .desc = &stream->desc,
            .count = MIN(count - first, MAX_BATCH),
            .t_us = stream->t_us + first,
            .values = stream->values + first * stream->desc.channel_count,
        };
        HUB_NOTIFY(device->hub, samples, device, &batch);
        derived_push(device, &batch);
    }
    device->sample_count += count;
}

void samples_publish(struct device *device)
{
    for (size_t i = 0; i < device->stream_count; i++) {
        assign_times(&device->timeline, device->streams[i]);
        publish_rows(device, device->streams[i]);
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
        free_rows(device->streams[i]);
        free(device->streams[i]);
    }
}
