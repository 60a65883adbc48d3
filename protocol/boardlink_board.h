/* A board's side of Boardlink: it describes the board, gathers samples into frames, reports every
 * change of a control's value, and carries out a repeated command only once. */
#pragma once

#include "protocol/boardlink.h"

/* All of it must outlive the link. */
struct boardlink_identity {
    const char *model, *firmware;
    const struct boardlink_control *controls;
    const float *values; /* the board's own, one a control; NaN where one is not known */
    uint8_t control_count;
    uint8_t rows_per_frame;
    /* Queues a whole frame, or returns false and queues nothing. */
    bool (*send)(void *context, const uint8_t *frame, size_t size);
    void *context;
};

/* The longest message from a host is a SET: type, tag, a control and a value for each change, and CRC. */
enum { BOARDLINK_MAX_SET_SIZE = 1 + 4 + BOARDLINK_MAX_CONTROLS * (1 + 4) + BOARDLINK_CRC_SIZE };

/* All members are private. */
struct boardlink_board {
    struct boardlink_identity identity;
    struct cobs_reader reader;
    uint8_t received[BOARDLINK_MAX_SET_SIZE];

    /* For the message being sent. They are too large for a microcontroller's stack. */
    struct boardlink_writer scratch;
    uint8_t frame[BOARDLINK_MAX_FRAME];

    struct boardlink_stream stream;
    uint8_t layout; /* counts the stream's descriptions, so samples are never read by a stale one */
    struct boardlink_writer samples;
    uint8_t rows;     /* in `samples` */
    uint32_t counter; /* of the next row */

    /* The messages that are still to be sent. One that finds no room stays due. */
    bool board_due, stream_due, state_due, result_due;
    uint8_t next_control;

    /* The last STATE. */
    float reported[BOARDLINK_MAX_CONTROLS];
    uint32_t reported_ms;

    /* The last command, whose answer is kept in case the host repeats it. */
    bool has_command;
    bool busy; /* it has not been answered yet */
    uint32_t tag;
    const char *reason, *message;
};

/* Call boardlink_board_set_stream() next. */
void boardlink_board_init(struct boardlink_board *board, const struct boardlink_identity *identity);

/* Takes effect with the next sample. The struct is copied, its texts are not. The rate must stay. */
void boardlink_board_set_stream(struct boardlink_board *board, const struct boardlink_stream *stream);

/* One value a channel, in its unit. A frame that finds no room is lost, and the counter shows it. */
void boardlink_board_sample(struct boardlink_board *board, const float *values);
void boardlink_board_skip(struct boardlink_board *board, uint32_t lost_samples);

/* True for a new command whose values all fit their controls. Answer it, now or later. */
bool boardlink_board_receive(struct boardlink_board *board, uint8_t byte, struct boardlink_command *command);

/* Both NULL for success; else a word for scripts and a sentence for people, both static. */
void boardlink_board_answer(struct boardlink_board *board, const char *reason, const char *message);

/* Sends what is due, as far as there is room. Call it every few milliseconds. */
void boardlink_board_poll(struct boardlink_board *board, uint32_t now_ms);
