/* The laser Doppler board's own hardware, beside firmware/hal.h: two lasers and two converters. */
#pragma once

#include "firmware/hal.h"
#include "protocol/ldf.h"

#define LDF_SAMPLE_RATE_HZ 100000UL

/* The DC channel's converter has 12 bits. */
#define LDF_DC_VOLTS_PER_COUNT (LDF_FULL_SCALE_V / 4096)

/* The AC channel's converter, an AD976A, has 16 bits for ±10 V. The gain before it is the original board's,
 * and a build may define another. */
#ifndef LDF_AC_GAIN
#define LDF_AC_GAIN 30.35F
#endif
#define LDF_AC_VOLTS_PER_COUNT (10.0F / 32768 / LDF_AC_GAIN) /* at the photodiode */

enum { LDF_BLOCK_LENGTH = 1024 };

/* The DACs are inverted and wake up at code 0, which is full power. */
enum { LDF_DAC_ADDRESS_A = 0x9A, LDF_DAC_ADDRESS_B = 0x98, LDF_DAC_DARK = 4095 };

struct ldf_block {
    uint32_t index; /* counts every block since sampling began, the lost ones too */
    uint16_t dc[LDF_BLOCK_LENGTH];
    int16_t ac[LDF_BLOCK_LENGTH];
};

extern const struct firmware ldf_firmware;

void ldf_hal_enable_laser(enum ldf_laser laser, bool on);
bool ldf_hal_laser_warm(enum ldf_laser laser);

/* The ±12 V converters, which feed the amplifiers and the lasers' heaters. */
void ldf_hal_enable_supplies(bool on);

/* The Bluetooth module's "connected" line; always true behind a cable. */
bool ldf_hal_connected(void);

/* Starts both converters on block 0, or stops them. They fill two buffers in turn. */
void ldf_hal_sample(bool on);

/* The buffer that was filled last, once; else NULL. It stays intact while the other one fills. */
const struct ldf_block *ldf_hal_take_block(void);

/* For testing hosts: whether to send half the flow frames and a status only on change, as the board's
 * first firmware did. */
bool ldf_hal_mimic_original(void);
