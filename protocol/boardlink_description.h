/* What a board has said about itself, gathered message by message and checked, since its names
 * become keys in JSON and headings in files. Holds pointers into itself, so it must not move. */
#pragma once

#include "protocol/boardlink.h"

/* Room for a control's key and group, its unit, and its choices and label. */
enum { BOARDLINK_CONTROL_TEXT_SIZE = 2 * STREAM_NAME_SIZE + STREAM_UNIT_SIZE + 2 * BOARDLINK_LABEL_SIZE };

struct boardlink_description {
    bool has_board, has_stream, has_control[BOARDLINK_MAX_CONTROLS];
    char model[BOARDLINK_LABEL_SIZE], firmware[BOARDLINK_LABEL_SIZE];
    uint8_t control_count;
    struct boardlink_control controls[BOARDLINK_MAX_CONTROLS];
    uint8_t layout;
    struct boardlink_stream stream;

    /* The texts that `controls` and `stream` point to. */
    char control_text[BOARDLINK_MAX_CONTROLS][BOARDLINK_CONTROL_TEXT_SIZE];
    char stream_text[STREAM_NAME_SIZE + BOARDLINK_MAX_CHANNELS * (STREAM_NAME_SIZE + STREAM_UNIT_SIZE)];
};

/* Each reads a message from after its type. It returns NULL, or a sentence that tells the board's maker
 * which rule the message breaks. */
const char *boardlink_read_board(struct boardlink_description *description, struct boardlink_cursor *cursor);
const char *boardlink_read_stream(struct boardlink_description *description, struct boardlink_cursor *cursor);
const char *boardlink_read_control(struct boardlink_description *description,
                                   struct boardlink_cursor *cursor);

/* Whether the board, its stream and all of its controls have been described. */
bool boardlink_description_complete(const struct boardlink_description *description);
