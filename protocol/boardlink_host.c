#include "protocol/boardlink_host.h"

#include <math.h>
#include <string.h>

/* A host gives a silent board up within seconds, so a longer leap is no loss but another count. */
#define LONGEST_LOSS_S 60.0f

void boardlink_host_init(struct boardlink_host *host)
{
    memset(host, 0, sizeof *host);
    cobs_reader_init(&host->reader, host->received, sizeof host->received);
}

static enum boardlink_event unless_fault(struct boardlink_host *host, const char *fault,
                                         enum boardlink_event event)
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
        return unless_fault(host, fault, BOARDLINK_GOT_NOTHING);
    /* The counter means time only at one rate. */
    if (host->description.stream.rate_hz != old_rate_hz)
        return restart(host);
    return unless_fault(host, fault, BOARDLINK_GOT_STREAM);
}

static enum boardlink_event read_state(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    const struct boardlink_description *description = &host->description;
    if (!host->described && !boardlink_description_whole(description))
        return BOARDLINK_GOT_NOTHING;
    if (cursor->left != description->control_count * sizeof(float))
        return unless_fault(host, "the board's STATE message does not hold one value a control", 0);
    for (size_t i = 0; i < description->control_count; i++) {
        float value = boardlink_get_f32(cursor);
        host->values[i] = boardlink_control_allows(&description->controls[i], value) ? value : NAN;
    }
    bool first = !host->described;
    host->described = true;
    return first ? BOARDLINK_GOT_DESCRIBED : BOARDLINK_GOT_STATE;
}

static enum boardlink_event read_samples(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    struct boardlink_description *description = &host->description;
    uint8_t layout = boardlink_get_u8(cursor);
    uint32_t counter = boardlink_get_u32(cursor);
    if (cursor->failed)
        return unless_fault(host, "the board's SAMPLES message is cut short", 0);
    if (!host->counting)
        host->next_sample = counter;
    uint32_t lost = counter - (uint32_t)host->next_sample;
    if ((float)lost > LONGEST_LOSS_S * description->stream.rate_hz)
        return restart(host);
    if (layout != description->layout)
        description->has_stream = false;
    if (!description->has_stream)
        return BOARDLINK_GOT_NOTHING;
    size_t row_size = boardlink_row_size(&description->stream);
    if (cursor->left == 0 || cursor->left % row_size != 0)
        return unless_fault(host, "the board's SAMPLES message does not hold whole rows", 0);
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
    host->result.follows_state = host->state_is_fresh;
    host->result.tag = boardlink_get_u32(cursor);
    host->result.reason = boardlink_get_text(cursor, STREAM_NAME_SIZE);
    host->result.message = boardlink_get_text(cursor, BOARDLINK_LABEL_SIZE);
    const char *fault = cursor->failed ? "the board's RESULT message is cut short, or has a bad text" : NULL;
    return unless_fault(host, fault, BOARDLINK_GOT_RESULT);
}

/* Controls stay as they are until a restart. Unknown types are left to later versions. */
static enum boardlink_event read_message(struct boardlink_host *host, struct boardlink_cursor *cursor)
{
    uint8_t type = boardlink_get_u8(cursor);
    if (type == BOARDLINK_STREAM)
        return read_stream(host, cursor);
    if (type == BOARDLINK_STATE)
        return read_state(host, cursor);
    if (type == BOARDLINK_SAMPLES && host->described)
        return read_samples(host, cursor);
    if (type == BOARDLINK_RESULT && host->described)
        return read_result(host, cursor);
    if (type == BOARDLINK_BOARD && !host->described)
        return unless_fault(host, boardlink_read_board(&host->description, cursor), BOARDLINK_GOT_NOTHING);
    if (type == BOARDLINK_CONTROL && !host->described)
        return unless_fault(host, boardlink_read_control(&host->description, cursor), BOARDLINK_GOT_NOTHING);
    return BOARDLINK_GOT_NOTHING;
}

enum boardlink_event boardlink_host_read(struct boardlink_host *host, const uint8_t **bytes,
                                         const uint8_t *end)
{
    enum cobs_result result;
    while ((result = cobs_read(&host->reader, bytes, end)) != COBS_MORE) {
        struct boardlink_cursor cursor;
        bool sound = result == COBS_FRAME && boardlink_open(&cursor, host->reader.payload, host->reader.size);
        enum boardlink_event event = sound ? read_message(host, &cursor) : BOARDLINK_GOT_NOISE;
        host->state_is_fresh = event == BOARDLINK_GOT_STATE;
        if (event != BOARDLINK_GOT_NOTHING)
            return event;
    }
    return BOARDLINK_GOT_NOTHING;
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
