/* The plethysmograph's controls, as it describes them to the host. Their values, in this order, are
 * the firmware's only record of its settings. */
#pragma once

#include "firmware/plethysmograph/hal.h"
#include "protocol/boardlink.h"

/* Channel 1's come first, then channel 2's, then the cuff's. */
enum pleth_channel_control {
    /* Readings */
    PLETH_SENSOR,
    PLETH_ZONE,
    PLETH_TURN,
    PLETH_CALIBRATED,

    /* Settings */
    PLETH_GAIN,
    PLETH_HIGHPASS,
    PLETH_LOWPASS,
    PLETH_NOTCH,
    PLETH_BASELINE,
    PLETH_RANGE,
    PLETH_BALANCE,

    /* Actions, in the order in which those of one command are carried out */
    PLETH_AUTO_BALANCE,
    PLETH_CALIBRATE,
    PLETH_STRETCH,

    PLETH_CHANNEL_CONTROLS,
};

enum { PLETH_FIRST_SETTING = PLETH_GAIN, PLETH_SETTINGS = PLETH_AUTO_BALANCE - PLETH_FIRST_SETTING };

enum pleth_cuff_control {
    PLETH_CUFF_CALIBRATED = PLETH_CHANNELS * PLETH_CHANNEL_CONTROLS,
    PLETH_CUFF_GAIN,
    PLETH_CUFF_OFFSET,
    PLETH_CUFF_LOW,
    PLETH_CUFF_HIGH,
    PLETH_CUFF_CLEAR,
    PLETH_CONTROLS,
};

/* The choices of PLETH_NOTCH, PLETH_CALIBRATE and PLETH_TURN, in the order of their names. */
enum pleth_notch { PLETH_NOTCH_OFF, PLETH_NOTCH_50, PLETH_NOTCH_60 };
enum pleth_calibration { PLETH_BY_ONE_PCT, PLETH_BY_TENTH_PCT, PLETH_CLEAR };

enum pleth_turn {
    PLETH_TURN_NONE,
    PLETH_TURN_BALANCE_UP,
    PLETH_TURN_BALANCE_DOWN,
    PLETH_TURN_BASELINE_UP,
    PLETH_TURN_BASELINE_DOWN,
    PLETH_TURN_GAIN_DOWN,
};

extern const struct boardlink_control pleth_controls[PLETH_CONTROLS];

/* Why a command failed: a word for scripts, and a sentence with the remedy. NULL stands for success. */
struct pleth_refusal {
    const char *reason, *message;
};
