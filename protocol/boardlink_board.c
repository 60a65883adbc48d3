#include "protocol/boardlink_board.h"

#include <assert.h>
#include <string.h>

static bool send_bytes(const struct boardlink_board *board, const uint8_t *bytes, size_t size)
{
    return board->identity.send(board->identity.context, bytes, size);
}

/* Like the functions below, it returns false if the message found no room and can be tried again. */
static bool send_message(struct boardlink_board *board, struct boardlink_writer *writer)
{
    size_t size = boardlink_finish(writer, board->frame);
    if (size == 0)
        return true; /* It is too long for a frame, so another try would not help. */
    return send_bytes(board, board->frame, size);
}

static bool send_board(struct boardlink_board *board)
{
    /* The zero ends whatever noise the line made while the board started. */
    const uint8_t zero = 0;
    if (!send_bytes(board, &zero, sizeof zero))
        return false;

    struct boardlink_writer *writer = &board->scratch;
    boardlink_begin(writer, BOARDLINK_BOARD);
    boardlink_put_u8(writer, BOARDLINK_VERSION);
    boardlink_put_u8(writer, board->identity.control_count);
    boardlink_put_text(writer, board->identity.model);
    boardlink_put_text(writer, board->identity.firmware);
    return send_message(board, writer);
}

static bool send_stream(struct boardlink_board *board)
{
    struct boardlink_writer *writer = &board->scratch;
    boardlink_begin(writer, BOARDLINK_STREAM);
    boardlink_put_u8(writer, board->layout);
    boardlink_put_f32(writer, board->stream.rate_hz);
    boardlink_put_text(writer, board->stream.name);
    boardlink_put_u8(writer, board->stream.channel_count);

    for (size_t i = 0; i < board->stream.channel_count; i++) {
        const struct boardlink_channel *channel = &board->stream.channels[i];
        boardlink_put_u8(writer, (uint8_t)channel->type);
        boardlink_put_u8(writer, (uint8_t)channel->role);
        boardlink_put_f32(writer, channel->zero);
        boardlink_put_f32(writer, channel->counts_per_unit);
        boardlink_put_text(writer, channel->name);
        boardlink_put_text(writer, channel->unit);
    }
    return send_message(board, writer);
}

static bool send_control(struct boardlink_board *board, uint8_t index)
{
    assert(index < board->identity.control_count);
    const struct boardlink_control *control = &board->identity.controls[index];

    struct boardlink_writer *writer = &board->scratch;
    boardlink_begin(writer, BOARDLINK_CONTROL);
    boardlink_put_u8(writer, index);
    boardlink_put_u8(writer, (uint8_t)control->access);
    boardlink_put_u8(writer, (uint8_t)control->kind);
    boardlink_put_f32(writer, control->min);
    boardlink_put_f32(writer, control->max);
    boardlink_put_text(writer, control->key);
    boardlink_put_text(writer, control->unit);
    boardlink_put_text(writer, control->choices);
    boardlink_put_text(writer, control->group);
    boardlink_put_text(writer, control->label);
    return send_message(board, writer);
}

static bool send_state(struct boardlink_board *board)
{
    struct boardlink_writer *writer = &board->scratch;
    boardlink_begin(writer, BOARDLINK_STATE);
    for (size_t i = 0; i < board->identity.control_count; i++)
        boardlink_put_f32(writer, board->identity.values[i]);
    return send_message(board, writer);
}

static bool send_result(struct boardlink_board *board, uint32_t tag, const char *reason, const char *message)
{
    struct boardlink_writer *writer = &board->scratch;
    boardlink_begin(writer, BOARDLINK_RESULT);
    boardlink_put_u32(writer, tag);
    boardlink_put_text(writer, reason);
    boardlink_put_text(writer, message);
    return send_message(board, writer);
}

static void schedule_description(struct boardlink_board *board)
{
    board->board_due = true;
    board->stream_due = true;
    board->next_control = 0;
    board->state_due = true;
}

void boardlink_board_init(struct boardlink_board *board, const struct boardlink_identity *identity)
{
    assert(identity->control_count <= BOARDLINK_MAX_CONTROLS);

    memset(board, 0, sizeof *board);
    board->identity = *identity;
    cobs_reader_init(&board->reader, board->received, sizeof board->received);
    schedule_description(board);
}

/* Sends BOARD and STREAM if they are due. True once the host has been told how to read samples. */
static bool announce_stream(struct boardlink_board *board)
{
    if (board->board_due) {
        if (!send_board(board))
            return false;
        board->board_due = false;
    }

    if (board->stream_due) {
        if (!send_stream(board))
            return false;
        board->stream_due = false;
    }
    return true;
}

/* Rows that find no room are dropped, and the next frame's counter shows the host how many. */
static void flush_samples(struct boardlink_board *board)
{
    if (board->rows == 0)
        return;

    if (announce_stream(board))
        send_message(board, &board->samples);
    board->rows = 0;
}

void boardlink_board_set_stream(struct boardlink_board *board, const struct boardlink_stream *stream)
{
    assert(stream->channel_count <= BOARDLINK_MAX_CHANNELS);

    flush_samples(board);
    board->stream = *stream;
    board->layout++;
    board->stream_due = true;
}

void boardlink_board_sample(struct boardlink_board *board, const float *values)
{
    if (board->rows == 0) {
        boardlink_begin(&board->samples, BOARDLINK_SAMPLES);
        boardlink_put_u8(&board->samples, board->layout);
        boardlink_put_u32(&board->samples, board->counter);
    }

    for (size_t i = 0; i < board->stream.channel_count; i++)
        boardlink_put_sample(&board->samples, &board->stream.channels[i], values[i]);
    board->counter++;
    board->rows++;

    size_t room = BOARDLINK_MAX_MESSAGE - BOARDLINK_CRC_SIZE - board->samples.size;
    bool next_row_fits = room >= boardlink_row_size(&board->stream);
    if (board->rows == board->identity.rows_per_frame || !next_row_fits)
        flush_samples(board);
}

void boardlink_board_skip(struct boardlink_board *board, uint32_t lost_samples)
{
    flush_samples(board);
    board->counter += lost_samples;
}

/* False if a change is cut short, names no control that can be set, or has a value that is not allowed. */
static bool read_changes(const struct boardlink_identity *identity, struct boardlink_cursor *cursor,
                         struct boardlink_command *command)
{
    command->count = 0;
    while (cursor->left > 0 && command->count < BOARDLINK_MAX_CONTROLS) {
        struct boardlink_change *change = &command->changes[command->count];
        change->control = boardlink_get_u8(cursor);
        change->value = boardlink_get_f32(cursor);
        if (cursor->failed || change->control >= identity->control_count)
            return false;

        const struct boardlink_control *control = &identity->controls[change->control];
        if (control->access == BOARDLINK_READING)
            return false;
        if (!boardlink_control_allows(control, change->value))
            return false;

        command->count++;
    }
    return true;
}

/* True for a new command that the board's program must carry out. Any other is answered here. */
static bool accept_command(struct boardlink_board *board, struct boardlink_cursor *cursor,
                           struct boardlink_command *command)
{
    command->tag = boardlink_get_u32(cursor);
    if (cursor->failed)
        return false;

    /* The host repeats a command until it has the answer. Send that again, if there is one yet. */
    bool is_repetition = board->has_command && command->tag == board->tag;
    if (is_repetition) {
        bool answered = !board->busy;
        board->state_due = answered;
        board->result_due = answered;
        return false;
    }

    if (board->busy) {
        send_result(board, command->tag, "busy", "the board is still carrying out a command; try again");
        return false;
    }

    board->tag = command->tag;
    board->has_command = true;
    board->busy = true;
    board->result_due = false;

    if (!read_changes(&board->identity, cursor, command)) {
        boardlink_board_answer(board, "invalid_value", "the board has no such control, or no such value");
        return false;
    }
    return true;
}

bool boardlink_board_receive(struct boardlink_board *board, uint8_t byte, struct boardlink_command *command)
{
    const uint8_t *next = &byte;
    if (cobs_read(&board->reader, &next, next + 1) != COBS_FRAME)
        return false;

    struct boardlink_cursor cursor;
    if (!boardlink_open(&cursor, board->reader.payload, board->reader.size))
        return false;

    switch (boardlink_get_u8(&cursor)) {
    case BOARDLINK_DESCRIBE:
        schedule_description(board);
        return false;
    case BOARDLINK_SET:
        return accept_command(board, &cursor, command);
    default:
        return false;
    }
}

void boardlink_board_answer(struct boardlink_board *board, const char *reason, const char *message)
{
    board->reason = reason;
    board->message = message;
    board->busy = false;
    board->state_due = true;
    board->result_due = true;
}

static void report_state(struct boardlink_board *board, uint32_t now_ms)
{
    /* The values are compared as bytes, so that a NaN equals itself. */
    size_t size = board->identity.control_count * sizeof(float);
    bool changed = size > 0 && memcmp((const void *)board->reported, board->identity.values, size) != 0;
    bool period_over = now_ms - board->reported_ms >= BOARDLINK_STATE_PERIOD_MS;
    if (!changed && !period_over && !board->state_due)
        return;

    bool sent = send_state(board);
    board->state_due = !sent;
    if (changed)
        memcpy(board->reported, board->identity.values, size);
    board->reported_ms = now_ms;
}

void boardlink_board_poll(struct boardlink_board *board, uint32_t now_ms)
{
    if (!announce_stream(board))
        return;

    /* Each call sends one control, so that a description leaves room for the samples. */
    if (board->next_control < board->identity.control_count) {
        if (send_control(board, board->next_control))
            board->next_control++;
        return;
    }

    report_state(board, now_ms);

    /* A RESULT must follow the STATE that shows the command's effect. */
    if (board->result_due && !board->state_due) {
        if (send_result(board, board->tag, board->reason, board->message))
            board->result_due = false;
    }
}
