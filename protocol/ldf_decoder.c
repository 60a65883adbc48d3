/* Finds frames in a byte stream that has no lengths and no checksums. Every verdict waits for the
 * bytes that it depends on, which is why chunking cannot change it. */
#include <string.h>

#include "protocol/ldf.h"

/* The longest step of a counter that is no jump. Flow: three blocks lost in a row. Light: 10 Hz, late. */
enum { MAX_FLOW_STEP_MS = 45, MAX_LIGHT_STEP_MS = 150 };
enum { CLOCK_FLOW, CLOCK_LIGHT, CLOCK_DROPPED };

enum answer { NO, YES, NOT_YET };
enum verdict { WAIT, WHOLE, JUNK, ABANDONED, DAMAGED, IMPOSSIBLE };

/* The bytes at hand, from the beginning of a would-be frame. */
struct view {
    const uint8_t *bytes;
    size_t size;
    bool idle; /* no more will come soon */
};

static enum answer starts_at(const struct view *view, size_t at)
{
    static const uint8_t prefix[] = {0x7F, 0x80, 0x00};
    for (size_t i = 0; i < sizeof prefix; i++, at++) {
        if (at >= view->size)
            return NOT_YET;
        if (view->bytes[at] != prefix[i])
            return NO;
    }
    if (at >= view->size)
        return NOT_YET;
    return ldf_frame_size(view->bytes[at]) ? YES : NO;
}

static bool has_counter(const struct ldf_frame *frame)
{
    return frame->type == LDF_FLOW || frame->type == LDF_LIGHT;
}

static bool counter_jumps(const struct ldf_decoder *decoder, const struct ldf_frame *frame)
{
    if (!has_counter(frame) || !decoder->known_clocks)
        return false;
    uint32_t limit = frame->type == LDF_FLOW ? MAX_FLOW_STEP_MS : MAX_LIGHT_STEP_MS;
    for (int clock = 0; clock < LDF_DECODER_CLOCKS; clock++)
        if (decoder->known_clocks >> clock & 1 && ldf_counter(frame) - decoder->last_ms[clock] <= limit)
            return false;
    return true;
}

static void note_counter(struct ldf_decoder *decoder, int clock, const struct ldf_frame *frame)
{
    decoder->last_ms[clock] = ldf_counter(frame);
    decoder->known_clocks |= (uint8_t)(1 << clock);
}

/* Whether whole frames lead from `at` exactly to `end`, as when a status fills the hole in a flow frame. */
static bool frames_fill(const struct view *view, size_t at, size_t end)
{
    while (at < end && starts_at(view, at) == YES)
        at += ldf_frame_size(view->bytes[at + 3]);
    return at == end;
}

/* Whether the start word at `at` is followed by the next counter, as when two cut frames make one length. */
static bool counter_follows(const struct ldf_decoder *decoder, const struct view *view, size_t at,
                            const struct ldf_frame *outer)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE] = {0};
    struct ldf_frame inner;
    memcpy(bytes, view->bytes + at, LDF_START_SIZE + sizeof(uint32_t));
    (void)ldf_parse(bytes, decoder->order, &inner);
    return has_counter(outer) && has_counter(&inner) &&
           ldf_counter(&inner) - ldf_counter(outer) <= MAX_LIGHT_STEP_MS;
}

/* A start word at `at` is either chance, or the next frame's after this one lost bytes. */
static enum verdict judge_inner_start(const struct ldf_decoder *decoder, const struct view *view, size_t at,
                                      const struct ldf_frame *frame)
{
    size_t end = ldf_frame_size(frame->type);
    enum answer followed = starts_at(view, end);
    if (followed == NO || counter_jumps(decoder, frame))
        return DAMAGED;
    if (followed == NOT_YET)
        return WAIT;
    return frames_fill(view, at, end) || counter_follows(decoder, view, at, frame) ? DAMAGED : WHOLE;
}

static enum verdict judge_payload(const struct ldf_decoder *decoder, const struct view *view,
                                  const struct ldf_frame *frame, bool possible)
{
    size_t end = ldf_frame_size(frame->type);
    bool nothing_follows = view->idle && view->size == end;
    for (size_t at = LDF_START_SIZE; at < end; at++) {
        enum answer starts = view->bytes[at] == 0x7F ? starts_at(view, at) : NO;
        if (starts == NO || (starts == NOT_YET && nothing_follows))
            continue;
        if (starts == NOT_YET)
            return WAIT;
        enum verdict verdict = possible ? judge_inner_start(decoder, view, at, frame) : DAMAGED;
        if (verdict != WHOLE)
            return verdict;
    }
    if (!possible)
        return IMPOSSIBLE;
    if (nothing_follows || !counter_jumps(decoder, frame))
        return WHOLE;
    enum answer followed = starts_at(view, end);
    if (followed == NOT_YET)
        return WAIT;
    return followed == YES ? WHOLE : DAMAGED;
}

/* Whether a frame was broken off and only whole ones came after it, as when a board restarts and calls. */
static bool was_abandoned(const struct view *view)
{
    for (size_t at = LDF_START_SIZE; at < view->size && at < ldf_frame_size(view->bytes[3]); at++)
        if (frames_fill(view, at, view->size))
            return true;
    return false;
}

static enum verdict judge(const struct ldf_decoder *decoder, bool idle, struct ldf_frame *frame)
{
    struct view view = {
        .bytes = decoder->buffer + decoder->start,
        .size = (size_t)(decoder->end - decoder->start),
        .idle = idle,
    };
    enum answer starts = starts_at(&view, 0);
    if (starts == NO)
        return JUNK;
    if (starts == YES && idle && was_abandoned(&view))
        return ABANDONED;
    if (starts == NOT_YET || view.size < ldf_frame_size(view.bytes[3]))
        return WAIT;
    bool possible = ldf_parse(view.bytes, decoder->order, frame);
    return judge_payload(decoder, &view, frame, possible);
}

static void deliver(struct ldf_decoder *decoder, const struct ldf_frame *frame)
{
    decoder->start += (uint8_t)ldf_frame_size(frame->type);
    decoder->counters.frames++;
    if (has_counter(frame))
        note_counter(decoder, frame->type == LDF_FLOW ? CLOCK_FLOW : CLOCK_LIGHT, frame);
    else if (frame->type == LDF_INIT || (frame->type == LDF_STATUS && frame->state.action == LDF_STOP))
        decoder->known_clocks = 0; /* the counter starts anew */
}

/* Only the first byte goes, since the next frame may begin anywhere in this one. */
static void drop(struct ldf_decoder *decoder, enum verdict verdict, const struct ldf_frame *frame)
{
    decoder->start++;
    decoder->counters.junk_bytes++;
    decoder->counters.damaged += verdict == DAMAGED || verdict == ABANDONED;
    decoder->counters.impossible += verdict == IMPOSSIBLE;
    /* Else a line with junk after every frame would never get over one jump. */
    if ((verdict == DAMAGED || verdict == IMPOSSIBLE) && has_counter(frame) && decoder->known_clocks)
        note_counter(decoder, CLOCK_DROPPED, frame);
}

static bool next_frame(struct ldf_decoder *decoder, bool idle, struct ldf_frame *frame)
{
    for (;;) {
        enum verdict verdict = judge(decoder, idle, frame);
        if (verdict == WAIT)
            return false;
        if (verdict == WHOLE) {
            deliver(decoder, frame);
            return true;
        }
        drop(decoder, verdict, frame);
    }
}

static void refill(struct ldf_decoder *decoder, const uint8_t **bytes, size_t *size)
{
    size_t kept = (size_t)(decoder->end - decoder->start);
    size_t room = sizeof decoder->buffer - kept;
    size_t taken = *size < room ? *size : room;
    memmove(decoder->buffer, decoder->buffer + decoder->start, kept);
    memcpy(decoder->buffer + kept, *bytes, taken);
    decoder->start = 0;
    decoder->end = (uint8_t)(kept + taken);
    *bytes += taken;
    *size -= taken;
}

void ldf_decoder_init(struct ldf_decoder *decoder, enum ldf_byte_order order)
{
    *decoder = (struct ldf_decoder){.order = order};
}

void ldf_decoder_reset(struct ldf_decoder *decoder)
{
    decoder->counters.junk_bytes += (size_t)(decoder->end - decoder->start);
    decoder->start = decoder->end = decoder->known_clocks = 0;
}

bool ldf_decode(struct ldf_decoder *decoder, const uint8_t **bytes, size_t *size, struct ldf_frame *frame)
{
    while (!next_frame(decoder, false, frame)) {
        if (*size == 0)
            return false;
        refill(decoder, bytes, size);
    }
    return true;
}

bool ldf_decoder_flush(struct ldf_decoder *decoder, struct ldf_frame *frame)
{
    return next_frame(decoder, true, frame);
}
