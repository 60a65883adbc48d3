/* Boardlink, the self-describing protocol: a board tells the host its channels and controls, so a
 * new board needs no driver. This is the framing and the vocabulary that both sides share;
 * boardlink_board.h and boardlink_host.h are the two sides. See docs/boardlink.md. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "protocol/cobs.h"
#include "protocol/stream.h"

enum {
    BOARDLINK_VERSION = 1,
    BOARDLINK_BAUD = 460800,
    BOARDLINK_MAX_MESSAGE = 1024, /* with its CRC */
    BOARDLINK_CRC_SIZE = 4,
    BOARDLINK_MAX_FRAME = COBS_FRAME_SIZE(BOARDLINK_MAX_MESSAGE),
    BOARDLINK_MAX_CHANNELS = 16,
    BOARDLINK_MAX_CONTROLS = 48,
    BOARDLINK_MAX_CHOICES = 16,
    BOARDLINK_MAX_RATE_HZ = 20000,
    BOARDLINK_LABEL_SIZE = 128, /* of any text but a name or a unit, with its zero */
    BOARDLINK_STATE_PERIOD_MS = 1000,
};

enum boardlink_type {
    BOARDLINK_DESCRIBE = 0x01,
    BOARDLINK_SET = 0x02,
    BOARDLINK_BOARD = 0x81,
    BOARDLINK_STREAM = 0x82,
    BOARDLINK_CONTROL = 0x83,
    BOARDLINK_STATE = 0x84,
    BOARDLINK_SAMPLES = 0x85,
    BOARDLINK_RESULT = 0x86,
};

/* What the host derives from a channel. In a pulse wave it finds the beats and the rate. */
enum boardlink_role { BOARDLINK_PLAIN, BOARDLINK_PULSE_RISING, BOARDLINK_PULSE_FALLING };

struct boardlink_channel {
    const char *name, *unit;
    enum channel_type type; /* on the wire */
    enum boardlink_role role;
    float zero, counts_per_unit; /* value = (wire - zero) / counts_per_unit */
};

struct boardlink_stream {
    const char *name;
    float rate_hz;
    uint8_t channel_count;
    struct boardlink_channel channels[BOARDLINK_MAX_CHANNELS];
};

enum boardlink_kind { BOARDLINK_BOOLEAN, BOARDLINK_INTEGER, BOARDLINK_NUMBER, BOARDLINK_CHOICE };

/* A reading is only reported, an action is only asked for, and a setting is both. */
enum boardlink_access { BOARDLINK_READING, BOARDLINK_SETTING, BOARDLINK_ACTION };

/* Every control's value is a float: 0 or 1, a number, or the index of a choice. */
struct boardlink_control {
    const char *key;
    enum boardlink_access access;
    enum boardlink_kind kind;
    float min, max; /* of an integer or a number */
    const char *unit;
    const char *choices;       /* names between bars: "off|50|60" */
    const char *group, *label; /* for people */
};

struct boardlink_change {
    uint8_t control;
    float value;
};

/* Changes that a board makes together or not at all. A repeated command has the same tag. */
struct boardlink_command {
    uint32_t tag;
    uint8_t count;
    struct boardlink_change changes[BOARDLINK_MAX_CONTROLS];
};

size_t boardlink_row_size(const struct boardlink_stream *stream);
size_t boardlink_choice_count(const char *choices);
bool boardlink_control_allows(const struct boardlink_control *control, float value);

/* Builds one message. What does not fit is remembered, so only the end needs a check. */
struct boardlink_writer {
    uint8_t bytes[BOARDLINK_MAX_MESSAGE];
    size_t size;
    bool overflow;
};

void boardlink_begin(struct boardlink_writer *writer, enum boardlink_type type);
void boardlink_put_u8(struct boardlink_writer *writer, uint8_t value);
void boardlink_put_u32(struct boardlink_writer *writer, uint32_t value);
void boardlink_put_f32(struct boardlink_writer *writer, float value);
void boardlink_put_text(struct boardlink_writer *writer, const char *text); /* NULL is empty */

/* Rounds to the wire type. NaN, and what the type cannot hold, become its code for "no value". */
void boardlink_put_sample(struct boardlink_writer *writer, const struct boardlink_channel *channel,
                          float value);

/* Adds the CRC and frames the message. Returns the frame's size, or 0 after an overflow. */
size_t boardlink_finish(struct boardlink_writer *writer, uint8_t frame[BOARDLINK_MAX_FRAME]);

/* Takes a message apart. Reading past its end gives zeros and sets `failed`. */
struct boardlink_cursor {
    const uint8_t *bytes;
    size_t left;
    bool failed;
};

/* Checks the CRC of a frame's payload, and leaves the cursor at the message's type. */
bool boardlink_open(struct boardlink_cursor *cursor, const uint8_t *payload, size_t size);
uint8_t boardlink_get_u8(struct boardlink_cursor *cursor);
uint32_t boardlink_get_u32(struct boardlink_cursor *cursor);
float boardlink_get_f32(struct boardlink_cursor *cursor);

/* Points into the message. Fails unless the text is printable ASCII and fits `size` with its zero. */
const char *boardlink_get_text(struct boardlink_cursor *cursor, size_t size);

/* In the channel's unit; NaN for "no value". */
double boardlink_get_sample(struct boardlink_cursor *cursor, const struct boardlink_channel *channel);
