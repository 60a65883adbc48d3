#include "protocol/commercial/oximeter.h"

#include <assert.h>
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
    if (history->size == sizeof history->bytes) {
        history->size--;
        memmove(history->bytes, history->bytes + 1, history->size);
    }
    history->bytes[history->size++] = byte;

    frame_lock_push(&decoder->lock, byte);
}

/* The bytes that the lock has neither returned nor skipped. They are also the history's last ones. */
static size_t pending_bytes(const struct frame_lock *lock)
{
    return (size_t)(lock->end - lock->start);
}

/* Marks for delivery a new lock's first frame, and the valid frames directly before it, which the lock
 * skipped while they could be read in two ways. */
static void recover_earlier_frames(struct commercial_decoder *decoder, const uint8_t *first_frame)
{
    struct commercial_history *history = &decoder->history;
    struct frame_lock *lock = &decoder->lock;
    size_t frame_size = (size_t)(lock->bytes + lock->start - first_frame);
    size_t end = history->size - pending_bytes(lock);

    size_t at = end - frame_size;
    while (at >= frame_size && decoder->protocol->fits_next_frame(history->bytes + at - frame_size)) {
        at -= frame_size;

        /* The caller may have taken the count of these bytes already. */
        if (lock->skipped > frame_size)
            lock->skipped -= frame_size;
        else
            lock->skipped = 0;
    }

    history->frame_size = frame_size;
    history->recovered_at = at;
    history->recovered_end = end;
}

static const uint8_t *next_recovered_frame(struct commercial_history *history)
{
    assert(history->recovered_at < history->recovered_end);

    const uint8_t *frame = history->bytes + history->recovered_at;
    history->recovered_at += history->frame_size;
    return frame;
}

static void keep_latest(struct commercial_history *history, size_t count)
{
    memmove(history->bytes, history->bytes + history->size - count, count);
    history->size = count;
    history->recovered_at = 0;
    history->recovered_end = 0;
}

static const uint8_t *next_frame(struct commercial_decoder *decoder)
{
    struct commercial_history *history = &decoder->history;
    struct frame_lock *lock = &decoder->lock;

    /* Of the frames that a new lock gives, only the earliest follows a gap. */
    lock->resumed = false;
    if (history->recovered_at != history->recovered_end)
        return next_recovered_frame(history);

    /* Delivered frames leave the history, so that a later lock cannot deliver them again. */
    bool has_delivered = lock->locked || history->recovered_end > 0;
    if (has_delivered)
        keep_latest(history, pending_bytes(lock));

    const uint8_t *frame = frame_lock_next(lock);
    bool is_new_lock = frame && lock->resumed;
    if (!is_new_lock || !decoder->protocol->fits_next_frame)
        return frame;

    recover_earlier_frames(decoder, frame);
    return next_recovered_frame(history);
}

bool commercial_next(struct commercial_decoder *decoder, struct commercial_sample *sample)
{
    const uint8_t *frame;
    while ((frame = next_frame(decoder))) {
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
    if (code < range->min || code > range->max)
        return NAN;
    return (float)code;
}

uint16_t commercial_code(const struct commercial_range *range, float value)
{
    float whole = floorf(value + 0.5F);
    bool in_range = whole >= range->min && whole <= range->max;
    return in_range ? (uint16_t)whole : range->no_value;
}
