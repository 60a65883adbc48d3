#include "protocol/commercial/oximeter.h"

#include <math.h>
#include <string.h>

const struct commercial_reading commercial_no_reading = {
    .pulse_bpm = NAN,
    .spo2_pct = NAN,
    .perfusion_index_pct = NAN,
};

void commercial_decoder_init(struct commercial_decoder *decoder, const struct commercial_protocol *protocol)
{
    *decoder = (struct commercial_decoder){.protocol = protocol};
    frame_lock_init(&decoder->lock, &protocol->frames);
}

void commercial_push(struct commercial_decoder *decoder, uint8_t byte)
{
    struct commercial_history *history = &decoder->history;
    if (history->size == sizeof history->bytes)
        memmove(history->bytes, history->bytes + 1, --history->size);
    history->bytes[history->size++] = byte;
    frame_lock_push(&decoder->lock, byte);
}

/* Takes back the whole frames before a lock's first, which were passed over while in doubt. */
static void reach_back(struct commercial_decoder *decoder, const uint8_t *first)
{
    struct commercial_history *history = &decoder->history;
    struct frame_lock *lock = &decoder->lock;
    size_t size = (size_t)(lock->bytes + lock->start - first),
           at = history->size - (lock->end - lock->start) - size;
    history->frame_size = size;
    history->due_end = at + size;
    for (; at >= size && decoder->protocol->precedes(history->bytes + at - size); at -= size)
        lock->skipped -= lock->skipped < size ? lock->skipped : size;
    history->due = at;
}

/* What has been delivered must never be taken back. */
static void keep_latest(struct commercial_history *history, size_t count)
{
    memmove(history->bytes, history->bytes + history->size - count, count);
    history->size = count;
    history->due = history->due_end = 0;
}

static const uint8_t *next_frame(struct commercial_decoder *decoder)
{
    struct commercial_history *history = &decoder->history;
    struct frame_lock *lock = &decoder->lock;
    lock->resumed = false;
    if (history->due == history->due_end) {
        if (lock->locked || history->due_end > 0)
            keep_latest(history, lock->end - lock->start);
        const uint8_t *frame = frame_lock_next(lock);
        if (!frame || !lock->resumed || !decoder->protocol->precedes)
            return frame;
        reach_back(decoder, frame);
    }
    history->due += history->frame_size;
    return history->bytes + history->due - history->frame_size;
}

bool commercial_next(struct commercial_decoder *decoder, struct commercial_sample *sample)
{
    for (const uint8_t *frame; (frame = next_frame(decoder));) {
        *sample = (struct commercial_sample){.strength = NAN, .reading = commercial_no_reading};
        if (!decoder->protocol->decode(decoder, frame, sample))
            continue;
        if (sample->sensor_off)
            sample->reading = commercial_no_reading;
        return true;
    }
    return false;
}

float commercial_value(const struct commercial_range *range, uint16_t code)
{
    return code >= range->min && code <= range->max ? (float)code : NAN;
}

uint16_t commercial_code(const struct commercial_range *range, float value)
{
    float whole = floorf(value + 0.5F);
    return whole >= range->min && whole <= range->max ? (uint16_t)whole : range->no_value;
}
