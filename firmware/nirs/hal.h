/* The tissue oximeter's own hardware, which a port implements, and the program's entry points. */
#pragma once

#include "firmware/hal.h"
#include "protocol/nirs.h"

enum {
    NIRS_SAMPLE_RATE_HZ = 2000,
    NIRS_MIN_COUNT = -NIRS_COUNTS_PER_REFERENCE, /* of the converter */
    NIRS_MAX_COUNT = NIRS_COUNTS_PER_REFERENCE - 1,
    NIRS_MAX_CODE = 4095, /* of the DACs */
    NIRS_DAC_FULL_MV = 3300,
    NIRS_SECTOR_SIZE = 512,
};

#define NIRS_VOLTS_PER_COUNT (NIRS_REFERENCE_V / NIRS_COUNTS_PER_REFERENCE)

/* Held down now. It may bounce. */
bool nirs_hal_button(void);

/* Sets LED 0's or 1's drive at once. Called from the sample interrupt. */
void nirs_hal_set_dac(int led, uint16_t code);

/* The SD card: one new file at a time, written in whole sectors but for its end. False without a card, or
 * with a full one. */
bool nirs_hal_log_open(void);
bool nirs_hal_log_write(const uint8_t *bytes, size_t size);
void nirs_hal_log_close(void);

extern const struct firmware nirs_firmware;

/* The sample interrupt: the port calls it with each conversion, at NIRS_SAMPLE_RATE_HZ. */
void nirs_on_sample(int16_t count);

enum nirs_state { NIRS_STANDBY, NIRS_LOGGING, NIRS_STREAMING };

/* For a status lamp. */
enum nirs_state nirs_firmware_state(void);
