/* Finds frames in a byte stream that has no lengths and no checksums. Every decision waits for the
 * bytes that it depends on, which is why chunking cannot change it. */
#include <string.h>

#include "protocol/ldf.h"

/* The longest step of a counter that is not taken for a jump. A flow frame comes every 10.24 ms, so three
 * lost in a row make a step of 41 ms. Light may come as slowly as 10 Hz, and half a period late. */
enum { MAX_FLOW_STEP_MS = 45, MAX_LIGHT_STEP_MS = 150 };

/* The indices of the decoder's `last_ms`. */
enum remembered_frame { LAST_FLOW, LAST_LIGHT, LAST_DROPPED };

enum match { MATCH_NO, MATCH_YES, MATCH_NEEDS_MORE };

/* What the pending bytes begin with. */
enum finding {
    FOUND_TOO_LITTLE, /* more bytes must come before it can be told */
    FOUND_FRAME,
    FOUND_JUNK,       /* no start word */
    FOUND_CUT_OFF,    /* a frame that its sender never finished */
    FOUND_DAMAGED,    /* a frame that lost or gained bytes */
    FOUND_IMPOSSIBLE, /* a frame with a value that cannot be */
};

/* The pending bytes, from where a frame may begin. */
struct view {
    const uint8_t *bytes;
    size_t size;
    bool idle; /* no more will come soon */
};

static const uint8_t start_prefix[LDF_TYPE_AT] = {0x7F, 0x80, 0x00};

/* The size that the start word at `at` announces, or 0 if its last byte is no type. */
static size_t frame_size_at(const struct view *view, size_t at)
{
    return ldf_frame_size(view->bytes[at + LDF_TYPE_AT]);
}

static enum match start_word_at(const struct view *view, size_t at)
{
    for (size_t i = 0; i < sizeof start_prefix; i++) {
        if (at + i >= view->size)
            return MATCH_NEEDS_MORE;
        if (view->bytes[at + i] != start_prefix[i])
            return MATCH_NO;
    }

    if (at + LDF_TYPE_AT >= view->size)
        return MATCH_NEEDS_MORE;
    if (frame_size_at(view, at) == 0)
        return MATCH_NO;
    return MATCH_YES;
}

static bool has_counter(const struct ldf_frame *frame)
{
    return frame->type == LDF_FLOW || frame->type == LDF_LIGHT;
}

static bool remembers_a_counter(const struct ldf_decoder *decoder)
{
    for (int i = 0; i < LDF_REMEMBERED_FRAMES; i++) {
        if (decoder->has_last_ms[i])
            return true;
    }
    return false;
}

static void remember_counter(struct ldf_decoder *decoder, enum remembered_frame which,
                             const struct ldf_frame *frame)
{
    decoder->last_ms[which] = ldf_counter(frame);
    decoder->has_last_ms[which] = true;
}

static void forget_counters(struct ldf_decoder *decoder)
{
    memset(decoder->has_last_ms, 0, sizeof decoder->has_last_ms);
}

/* Whether the frame's counter continues none of the remembered ones. */
static bool counter_jumps(const struct ldf_decoder *decoder, const struct ldf_frame *frame)
{
    if (!has_counter(frame) || !remembers_a_counter(decoder))
        return false;

    uint32_t max_step_ms = frame->type == LDF_FLOW ? MAX_FLOW_STEP_MS : MAX_LIGHT_STEP_MS;
    for (int i = 0; i < LDF_REMEMBERED_FRAMES; i++) {
        /* The difference wraps, so a step back is a very long one. */
        uint32_t step_ms = ldf_counter(frame) - decoder->last_ms[i];
        if (decoder->has_last_ms[i] && step_ms <= max_step_ms)
            return false;
    }
    return true;
}

/* Whether whole frames lead from `at` exactly to `end`, as when a status fills the hole in a flow frame. */
static bool frames_fill(const struct view *view, size_t at, size_t end)
{
    while (at < end && start_word_at(view, at) == MATCH_YES)
        at += frame_size_at(view, at);
    return at == end;
}

/* Whether the start word at `at` is followed by a counter that continues the outer frame's, as when two
 * cut frames together have the length of one. */
static bool inner_counter_follows(const struct ldf_decoder *decoder, const struct view *view, size_t at,
                                  const struct ldf_frame *outer)
{
    /* Only the inner frame's start word and counter are certain to be there, so zeros stand for the rest. */
    uint8_t bytes[LDF_MAX_FRAME_SIZE] = {0};
    memcpy(bytes, view->bytes + at, LDF_START_SIZE + sizeof(uint32_t));

    struct ldf_frame inner;
    (void)ldf_parse(bytes, decoder->order, &inner);
    if (!has_counter(outer) || !has_counter(&inner))
        return false;

    uint32_t step_ms = ldf_counter(&inner) - ldf_counter(outer);
    return step_ms <= MAX_LIGHT_STEP_MS;
}

/* A start word inside a payload is either chance, or the next frame's after this one lost bytes. */
static enum finding examine_inner_start(const struct ldf_decoder *decoder, const struct view *view, size_t at,
                                        const struct ldf_frame *frame)
{
    size_t end = ldf_frame_size(frame->type);
    enum match next_start = start_word_at(view, end);
    if (next_start == MATCH_NO || counter_jumps(decoder, frame))
        return FOUND_DAMAGED;
    if (next_start == MATCH_NEEDS_MORE)
        return FOUND_TOO_LITTLE;

    if (frames_fill(view, at, end) || inner_counter_follows(decoder, view, at, frame))
        return FOUND_DAMAGED;
    return FOUND_FRAME;
}

/* A counter that jumps is believed only if the next start word stands where it should. */
static enum finding examine_jump(const struct view *view, size_t end)
{
    switch (start_word_at(view, end)) {
    case MATCH_YES:
        return FOUND_FRAME;
    case MATCH_NEEDS_MORE:
        return FOUND_TOO_LITTLE;
    default:
        return FOUND_DAMAGED;
    }
}

/* Parses the frame, all of whose bytes are there, and looks for signs of damage. */
static enum finding examine_frame(const struct ldf_decoder *decoder, const struct view *view,
                                  struct ldf_frame *frame)
{
    bool values_possible = ldf_parse(view->bytes, decoder->order, frame);
    size_t end = ldf_frame_size(frame->type);
    bool nothing_follows = view->idle && view->size == end;

    for (size_t at = LDF_START_SIZE; at < end; at++) {
        /* Few bytes pass this test, which keeps the loop fast. */
        if (view->bytes[at] != start_prefix[0])
            continue;

        enum match inner_start = start_word_at(view, at);
        if (inner_start == MATCH_NEEDS_MORE && !nothing_follows)
            return FOUND_TOO_LITTLE;
        if (inner_start != MATCH_YES)
            continue;

        if (!values_possible)
            return FOUND_DAMAGED;
        enum finding finding = examine_inner_start(decoder, view, at, frame);
        if (finding != FOUND_FRAME)
            return finding;
    }

    if (!values_possible)
        return FOUND_IMPOSSIBLE;
    if (!nothing_follows && counter_jumps(decoder, frame))
        return examine_jump(view, end);
    return FOUND_FRAME;
}

/* Whether the frame broke off and only whole ones came after it, as when a board restarts in mid-frame and
 * sends its init. */
static bool was_cut_off(const struct view *view)
{
    size_t end = frame_size_at(view, 0);
    for (size_t at = LDF_START_SIZE; at < end && at < view->size; at++) {
        if (frames_fill(view, at, view->size))
            return true;
    }
    return false;
}

static size_t pending_bytes(const struct ldf_decoder *decoder)
{
    return (size_t)(decoder->end - decoder->start);
}

/* Sets `frame` with FOUND_FRAME, FOUND_DAMAGED and FOUND_IMPOSSIBLE. */
static enum finding examine(const struct ldf_decoder *decoder, bool idle, struct ldf_frame *frame)
{
    struct view view = {
        .bytes = decoder->buffer + decoder->start,
        .size = pending_bytes(decoder),
        .idle = idle,
    };

    enum match start = start_word_at(&view, 0);
    if (start == MATCH_NO)
        return FOUND_JUNK;
    if (start == MATCH_NEEDS_MORE)
        return FOUND_TOO_LITTLE;

    if (idle && was_cut_off(&view))
        return FOUND_CUT_OFF;
    if (view.size < frame_size_at(&view, 0))
        return FOUND_TOO_LITTLE;
    return examine_frame(decoder, &view, frame);
}

/* After an init or a stop, the board's counter starts anew. */
static bool resets_counter(const struct ldf_frame *frame)
{
    if (frame->type == LDF_STATUS)
        return frame->state.action == LDF_STOP;
    return frame->type == LDF_INIT;
}

static void deliver(struct ldf_decoder *decoder, const struct ldf_frame *frame)
{
    decoder->start += (uint8_t)ldf_frame_size(frame->type);
    decoder->counters.frames++;

    if (frame->type == LDF_FLOW)
        remember_counter(decoder, LAST_FLOW, frame);
    else if (frame->type == LDF_LIGHT)
        remember_counter(decoder, LAST_LIGHT, frame);
    else if (resets_counter(frame))
        forget_counters(decoder);
}

/* Only the first byte is dropped, since the next frame may begin anywhere in this one. */
static void drop(struct ldf_decoder *decoder, enum finding finding, const struct ldf_frame *frame)
{
    decoder->start++;
    decoder->counters.junk_bytes++;

    if (finding == FOUND_DAMAGED || finding == FOUND_CUT_OFF)
        decoder->counters.damaged++;
    else if (finding == FOUND_IMPOSSIBLE)
        decoder->counters.impossible++;

    /* On a line with junk after every frame, no jump is ever confirmed by a start word. Remembering the
     * dropped counter lets the next frame continue from it. */
    bool was_parsed = finding == FOUND_DAMAGED || finding == FOUND_IMPOSSIBLE;
    if (was_parsed && has_counter(frame) && remembers_a_counter(decoder))
        remember_counter(decoder, LAST_DROPPED, frame);
}

static bool next_frame(struct ldf_decoder *decoder, bool idle, struct ldf_frame *frame)
{
    for (;;) {
        enum finding finding = examine(decoder, idle, frame);
        if (finding == FOUND_TOO_LITTLE)
            return false;
        if (finding == FOUND_FRAME) {
            deliver(decoder, frame);
            return true;
        }
        drop(decoder, finding, frame);
    }
}

static void refill(struct ldf_decoder *decoder, const uint8_t **bytes, size_t *size)
{
    size_t kept = pending_bytes(decoder);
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
    decoder->counters.junk_bytes += pending_bytes(decoder);
    decoder->start = 0;
    decoder->end = 0;
    forget_counters(decoder);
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
