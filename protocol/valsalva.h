/* The Valsalva board's wire format: sets of six little-endian 12-bit readings, each ended by '$'.
 * docs/boards/valsalva.md has the details. */
#pragma once

#include "protocol/text_command.h"

enum {
    VALSALVA_RATE_HZ = 50,
    VALSALVA_FRAME_SIZE = 13,
    VALSALVA_MAX_COUNT = 4095,
    VALSALVA_MAX_DRIVE = 1999,

    VALSALVA_DARK_COUNT = 434, /* VALSALVA_DARK_V */

    /* The board's design: the control acts when a baseline is further than the margin from its target. */
    VALSALVA_DEFAULT_TARGET = 1000,
    VALSALVA_TARGET_MARGIN = 300,

    /* Our choice, which keeps a target's margin inside the converter's range. */
    VALSALVA_MIN_TARGET = 400,
    VALSALVA_MAX_TARGET = 3700,

    /* The pressures to stay between, as the display marks them. */
    VALSALVA_BAND_LOW_MMHG = 20,
    VALSALVA_BAND_HIGH_MMHG = 30,
    /* The least pressure that the text of the board's report asks for. */
    VALSALVA_STRAIN_LOW_MMHG = 25,
};

/* The converter's and the pressure sensor's scales, by the board's design. */
#define VALSALVA_VOLTS_PER_COUNT (3.3F / VALSALVA_MAX_COUNT)
#define VALSALVA_VOLTS_PER_MMHG 0.0287F

/* A baseline is this voltage in the dark, plus the light, low-passed. */
#define VALSALVA_DARK_V 0.35F
#define VALSALVA_LOWPASS_HZ 5.9F

/* A signal is its baseline, high-passed, times the gain, plus the centre. */
#define VALSALVA_HIGHPASS_HZ 0.86F
#define VALSALVA_SIGNAL_GAIN (-31.3F)
#define VALSALVA_SIGNAL_CENTRE_V 1.65F

enum valsalva_channel {
    VALSALVA_RED_BASELINE,
    VALSALVA_RED_SIGNAL,
    VALSALVA_IR_BASELINE,
    VALSALVA_IR_SIGNAL,
    VALSALVA_PRESSURE,
    VALSALVA_ECG,
    VALSALVA_CHANNELS
};

enum valsalva_led { VALSALVA_RED, VALSALVA_IR, VALSALVA_LEDS };

struct valsalva_control {
    bool enabled;
    uint16_t targets[VALSALVA_LEDS];
};

/* Only our firmware sends this, and only to a host that has sent it a command. */
struct valsalva_status {
    struct valsalva_control control;
    uint16_t drives[VALSALVA_LEDS];
};

bool valsalva_control_valid(const struct valsalva_control *control);
bool valsalva_control_equal(const struct valsalva_control *a, const struct valsalva_control *b);

/* From the board */

struct valsalva_message {
    bool is_status;
    uint16_t readings[VALSALVA_CHANNELS];
    struct valsalva_status status;
};

struct valsalva_decoder {
    struct frame_lock lock;
};

void valsalva_decoder_init(struct valsalva_decoder *decoder);
void valsalva_push(struct valsalva_decoder *decoder, uint8_t byte);
/* Call it until false after each push. */
bool valsalva_next(struct valsalva_decoder *decoder, struct valsalva_message *message);

void valsalva_encode_readings(const uint16_t readings[VALSALVA_CHANNELS], uint8_t out[VALSALVA_FRAME_SIZE]);
void valsalva_encode_status(const struct valsalva_status *status, uint8_t out[VALSALVA_FRAME_SIZE]);

/* To the board, which answers every command with its status */

struct text_command valsalva_query_command(void);
struct text_command valsalva_control_command(const struct valsalva_control *control);
/* False for another command. The targets are not checked. */
bool valsalva_parse_control_command(const struct text_command *command, struct valsalva_control *control);
