#include "protocol/boardlink_host.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* A counter that leaps further than this has started anew. The limit is a choice: the host gives up a
 * silent board within seconds, so no real loss on a live link comes near it. */
#define LONGEST_LOSS_S 60.0f

void boardlink_host_init(struct boardlink_host *host)
{
    memset(host, 0, sizeof *host);
    cobs_reader_init(&host->reader, host->received, sizeof host->received);
}

static enum boardlink_event report_fault(struct boardlink_host *host, const char *fault)
{
    host->fault = fault;
    return BOARDLINK_GOT_FAULT;
}

/* Returns `event`, or BOARDLINK_GOT_FAULT if there is a fault. */
static enum boardlink_event event_or_fault(struct boardlink_host *host, enum boardlink_event event,
                                           const char *fault)
{
    host->fault = fault;
    return fault ? BOARDLINK_GOT_FAULT : event;
}

static enum boardlink_event restart(struct boardlink_host *host)
{
    boardlink_host_init(host);
    return BOARDLINK_GOT_RESTART;
}

static enum boardlink_event read_stream(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    float old_rate_hz = host->description.stream.rate_hz;
    const char *fault = boardlink_read_stream(&host->description, cursor);
    if (!host->described)
        return event_or_fault(host, BOARDLINK_GOT_NOTHING, fault);

    /* Times come from the counter and the rate, so another rate breaks the time line. */
    if (host->description.stream.rate_hz != old_rate_hz)
        return restart(host);
    return event_or_fault(host, BOARDLINK_GOT_STREAM, fault);
}

/* A description ends with a STATE, so the first one after a complete description announces it. */
static enum boardlink_event read_state(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    const struct boardlink_description *description = &host->description;
    if (!host->described && !boardlink_description_complete(description))
        return BOARDLINK_GOT_NOTHING;
    if (cursor->left != description->control_count * sizeof(float))
        return report_fault(host, "the board's STATE message does not hold one value a control");

    for (size_t i = 0; i < description->control_count; i++) {
        float value = boardlink_get_f32(cursor);
        if (!boardlink_control_allows(&description->controls[i], value))
            value = NAN;
        host->values[i] = value;
    }

    if (host->described)
        return BOARDLINK_GOT_STATE;
    host->described = true;
    return BOARDLINK_GOT_DESCRIBED;
}

static enum boardlink_event read_samples(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    struct boardlink_description *description = &host->description;
    uint8_t layout = boardlink_get_u8(cursor);
    uint32_t counter = boardlink_get_u32(cursor);
    if (cursor->failed)
        return report_fault(host, "the board's SAMPLES message is cut short");

    /* The difference wraps with the counter, so a step back shows as a very long leap. */
    if (!host->counting)
        host->next_sample = counter;
    uint32_t lost = counter - (uint32_t)host->next_sample;
    if ((float)lost > LONGEST_LOSS_S * description->stream.rate_hz)
        return restart(host);

    /* Another layout means that a STREAM was lost. No rows can be read until it comes again. */
    if (layout != description->layout)
        description->has_stream = false;
    if (!description->has_stream)
        return BOARDLINK_GOT_NOTHING;

    size_t row_size = boardlink_row_size(&description->stream);
    assert(row_size > 0); /* boardlink_read_stream() accepts no stream without a channel. */
    if (cursor->left == 0 || cursor->left % row_size != 0)
        return report_fault(host, "the board's SAMPLES message does not hold whole rows");

    host->samples = (struct boardlink_samples){
        .first = host->next_sample + lost,
        .lost = lost,
        .rows = cursor->left / row_size,
        .cursor = *cursor,
    };
    host->next_sample = host->samples.first + (int64_t)host->samples.rows;
    host->counting = true;
    return BOARDLINK_GOT_SAMPLES;
}

static enum boardlink_event read_result(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    host->result.follows_state = host->last_was_state;
    host->result.tag = boardlink_get_u32(cursor);
    host->result.reason = boardlink_get_text(cursor, STREAM_NAME_SIZE);
    host->result.message = boardlink_get_text(cursor, BOARDLINK_LABEL_SIZE);
    if (cursor->failed)
        return report_fault(host, "the board's RESULT message is cut short, or has a bad text");

    host->fault = NULL;
    return BOARDLINK_GOT_RESULT;
}

/* Until the description is complete, samples and results cannot be understood and are ignored. */
static enum boardlink_event read_before_described(struct boardlink_host *host,
                                                  struct boardlink_cursor *cursor)
{
    const char *fault;

    switch (boardlink_get_u8(cursor)) {
    case BOARDLINK_BOARD:
        fault = boardlink_read_board(&host->description, cursor);
        return event_or_fault(host, BOARDLINK_GOT_NOTHING, fault);
    case BOARDLINK_CONTROL:
        fault = boardlink_read_control(&host->description, cursor);
        return event_or_fault(host, BOARDLINK_GOT_NOTHING, fault);
    case BOARDLINK_STREAM:
        return read_stream(host, cursor);
    case BOARDLINK_STATE:
        return read_state(host, cursor);
    default:
        return BOARDLINK_GOT_NOTHING;
    }
}

/* The controls stay as they are until a restart, so BOARD and CONTROL are ignored. So is an unknown
 * type, which a later version may have added. */
static enum boardlink_event read_once_described(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    switch (boardlink_get_u8(cursor)) {
    case BOARDLINK_STREAM:
        return read_stream(host, cursor);
    case BOARDLINK_STATE:
        return read_state(host, cursor);
    case BOARDLINK_SAMPLES:
        return read_samples(host, cursor);
    case BOARDLINK_RESULT:
        return read_result(host, cursor);
    default:
        return BOARDLINK_GOT_NOTHING;
    }
}

static enum boardlink_event read_frame(struct boardlink_host *host)
{
    struct boardlink_cursor cursor;
    if (!boardlink_open(&cursor, host->reader.payload, host->reader.size))
        return BOARDLINK_GOT_NOISE;

    if (host->described)
        return read_once_described(host, &cursor);
    return read_before_described(host, &cursor);
}

enum boardlink_event boardlink_host_read(struct boardlink_host *host, const uint8_t **bytes,
                                         const uint8_t *end)
{
    for (;;) {
        enum cobs_result result = cobs_read(&host->reader, bytes, end);
        if (result == COBS_MORE)
            return BOARDLINK_GOT_NOTHING;

        enum boardlink_event event = BOARDLINK_GOT_NOISE;
        if (result == COBS_FRAME)
            event = read_frame(host);

        host->last_was_state = event == BOARDLINK_GOT_STATE;
        if (event != BOARDLINK_GOT_NOTHING)
            return event;
    }
}

void boardlink_host_next_row(struct boardlink_host *host, double values[BOARDLINK_MAX_CHANNELS])
{
    const struct boardlink_stream *stream = &host->description.stream;
    for (size_t i = 0; i < stream->channel_count; i++)
        values[i] = boardlink_get_sample(&host->samples.cursor, &stream->channels[i]);
}

bool boardlink_host_needs_description(const struct boardlink_host *host)
{
    return !host->described || !host->description.has_stream;
}

static size_t finish_request(struct boardlink_writer *writer, uint8_t request[BOARDLINK_MAX_REQUEST])
{
    request[0] = 0;
    return 1 + boardlink_finish(writer, request + 1);
}

size_t boardlink_encode_describe(uint8_t request[BOARDLINK_MAX_REQUEST])
{
    struct boardlink_writer writer;
    boardlink_begin(&writer, BOARDLINK_DESCRIBE);
    return finish_request(&writer, request);
}

size_t boardlink_encode_command(const struct boardlink_command *command,
                                uint8_t request[BOARDLINK_MAX_REQUEST])
{
    struct boardlink_writer writer;
    boardlink_begin(&writer, BOARDLINK_SET);
    boardlink_put_u32(&writer, command->tag);
    for (size_t i = 0; i < command->count; i++) {
        boardlink_put_u8(&writer, command->changes[i].control);
        boardlink_put_f32(&writer, command->changes[i].value);
    }
    return finish_request(&writer, request);
}
