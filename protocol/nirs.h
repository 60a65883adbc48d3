/* The near-infrared tissue oximeter's wire format, which is also that of its SD card's files: packets of five
 * little-endian float32, with no start word. docs/boards/nirs.md has the details. */
#pragma once

#include "protocol/text_command.h"

enum {
    NIRS_START_BYTE = 0x01,
    NIRS_PACKET_SIZE = 20,
    NIRS_FLAG_SIZE = 4,
    NIRS_END_SIZE = NIRS_FLAG_SIZE,
    NIRS_LEDS = 2,
    NIRS_MAX_DRIVE_MV = 3300,
    NIRS_MIN_RATE_HZ = 1,
    NIRS_MAX_RATE_HZ = 10,
    NIRS_MIN_PULSE_MS = 2, /* four samples, of which two count */
};

/* The converter has 12 signed bits, so its highest reading is one count under its reference. The board's
 * report gives this reference on one page, and 1.65 V on another. */
#define NIRS_REFERENCE_V 2.0625F
enum { NIRS_COUNTS_PER_REFERENCE = 2048 };

#define NIRS_MA_PER_V 30.0F /* an LED's current for its drive: 45 mA at 1.5 V */

/* In the order of their packets, whose flags rise. */
enum nirs_phase { NIRS_LED_1, NIRS_LED_2, NIRS_DARK, NIRS_PHASES };

struct nirs_slot {
    float mean_v, deviation_v, max_v, min_v;
};

struct nirs_cycle {
    struct nirs_slot slots[NIRS_PHASES];
};

/* Only our firmware can change these. It reports them in answer to a command, and, while they are not the
 * defaults, in front of every cycle. */
struct nirs_settings {
    uint16_t drive_mv[NIRS_LEDS];
    uint16_t rate_hz;
    uint16_t pulse_ms;
};

extern const struct nirs_settings nirs_default_settings;

/* A cycle has four slots, so a pulse lasts at most a quarter of the period. */
uint16_t nirs_longest_pulse_ms(uint16_t rate_hz);
bool nirs_settings_valid(const struct nirs_settings *settings);
bool nirs_settings_equal(const struct nirs_settings *a, const struct nirs_settings *b);

/* The slot's mean, or NaN if it touched the limit of a converter with this reference. */
float nirs_unclipped_mean(const struct nirs_slot *slot, float reference_v);

/* From the board; protocol/nirs_decoder.h finds these in a stream of bytes */

/* A packet's first float is its flag. The board's report gives only the value of the end mark, which stands
 * alone with no packet around it. */
#define NIRS_END_FLAG 5.1F

float nirs_get_flag(const uint8_t *bytes);
/* The flag that our firmware sends: 1, 2 or 3. */
float nirs_own_flag(enum nirs_phase phase);
/* False for a packet that holds no possible measurement. Its flag is not looked at. */
bool nirs_parse_slot(const uint8_t packet[NIRS_PACKET_SIZE], struct nirs_slot *slot);
/* False for any other packet. */
bool nirs_parse_settings(const uint8_t packet[NIRS_PACKET_SIZE], struct nirs_settings *settings);

void nirs_encode_slot(enum nirs_phase phase, const struct nirs_slot *slot, uint8_t out[NIRS_PACKET_SIZE]);
void nirs_encode_settings(const struct nirs_settings *settings, uint8_t out[NIRS_PACKET_SIZE]);
void nirs_encode_end(uint8_t out[NIRS_END_SIZE]);

/* To the board */

struct text_command nirs_settings_command(const struct nirs_settings *settings);
/* False for another command. The settings are not checked. */
bool nirs_parse_settings_command(const struct text_command *command, struct nirs_settings *settings);
