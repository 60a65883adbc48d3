/* The near-infrared tissue oximeter's wire format, which is also that of its SD card's files: packets of five
 * little-endian float32, with no start word. docs/boards/nirs.md has the details. */
#pragma once

#include "protocol/text_command.h"

enum {
    NIRS_START_BYTE = 0x01,
    NIRS_PACKET_SIZE = 20,
    NIRS_END_SIZE = 4,
    NIRS_LEDS = 2,
    NIRS_MAX_DRIVE_MV = 3300,
    NIRS_MIN_RATE_HZ = 1,
    NIRS_MAX_RATE_HZ = 10,
    NIRS_MIN_PULSE_MS = 2, /* four samples, of which two count */
};

#define NIRS_FULL_SCALE_V 2.0475F /* the converter's highest reading: 4095 counts of 0.5 mV */
#define NIRS_MA_PER_V 30.0F       /* an LED's current for its drive: 45 mA at 1.5 V */

/* A packet's flag is its phase plus one. */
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

/* The slot's mean, or NaN if it touched the converter's limit. */
float nirs_unclipped_mean(const struct nirs_slot *slot);

/* From the board */

enum nirs_message_type { NIRS_CYCLE, NIRS_SETTINGS, NIRS_END };

struct nirs_message {
    enum nirs_message_type type;
    struct nirs_cycle cycle;
    uint16_t cycles_lost; /* just before this cycle, as far as the damage shows them */
    struct nirs_settings settings;
};

struct nirs_decoder {
    struct frame_lock lock;
    struct nirs_cycle cycle;
    uint8_t slots_filled;
    bool has_cycle;        /* a whole one has come since the start or the end mark */
    uint32_t unused_bytes; /* since the last whole cycle */
};

void nirs_decoder_init(struct nirs_decoder *decoder);
/* True when this byte completes a message. A cycle is three valid packets in order with nothing between. */
bool nirs_decode(struct nirs_decoder *decoder, uint8_t byte, struct nirs_message *message);

void nirs_encode_slot(enum nirs_phase phase, const struct nirs_slot *slot, uint8_t out[NIRS_PACKET_SIZE]);
void nirs_encode_settings(const struct nirs_settings *settings, uint8_t out[NIRS_PACKET_SIZE]);
void nirs_encode_end(uint8_t out[NIRS_END_SIZE]);

/* To the board */

struct text_command nirs_settings_command(const struct nirs_settings *settings);
/* False for another command. The settings are not checked. */
bool nirs_parse_settings_command(const struct text_command *command, struct nirs_settings *settings);
