/* The wire formats of commercial pulse oximeters, behind one interface. docs/boards/oximeters.md has the
 * details.
 *
 *     oximeter_push(&decoder, byte);
 *     while (oximeter_next(&decoder, &sample)) ...
 */
#pragma once

#include "protocol/frame_lock.h"

enum { OXIMETER_MAX_FRAME_SIZE = 9 };

/* NaN where the device has no value. */
struct oximeter_reading {
    float pulse_bpm, spo2_pct, perfusion_index_pct;
};

/* One frame. A field that its format lacks is NaN or false. */
struct oximeter_sample {
    float pleth;    /* as sent */
    float strength; /* of the signal, 0 to 8 */
    bool beat, sensor_off, searching, artifact;
    bool has_reading; /* the rest is set; Nonin spreads it over a packet of 25 frames */
    struct oximeter_reading reading;
    bool battery_low;
};

struct oximeter_decoder;

struct oximeter_protocol {
    struct frame_format frames;
    uint8_t rate_hz;
    uint16_t pleth_max;
    /* Frames in a row that must carry a value before it is believed: more than one without a checksum. */
    uint8_t witnesses;
    /* False for a frame that is no sample. */
    bool (*decode)(struct oximeter_decoder *decoder, const uint8_t *frame, struct oximeter_sample *sample);
    /* As the device would send its frame number `index`. Returns the size. */
    size_t (*encode)(const struct oximeter_sample *sample, uint32_t index, uint8_t *out);
};

extern const struct oximeter_protocol contec_v5_protocol, contec_v7_protocol, berrymed_protocol;
/* These two differ in what they encode. Either decodes both formats. */
extern const struct oximeter_protocol nonin_2_protocol, nonin_7_protocol;

enum { NONIN_PACKET_FRAMES = 25 };

struct nonin_packet {
    uint8_t slots[NONIN_PACKET_FRAMES];
    uint8_t count; /* 0 while waiting for a first frame */
    bool is_format_7;
};

struct oximeter_decoder {
    const struct oximeter_protocol *protocol;
    struct frame_lock lock;
    struct nonin_packet packet;
    bool said_goodbye; /* the device announced that it is switching off or disconnecting */
};

void oximeter_decoder_init(struct oximeter_decoder *decoder, const struct oximeter_protocol *protocol);
void oximeter_push(struct oximeter_decoder *decoder, uint8_t byte);
/* Call it until false after each push. With the sensor off, a reading has no values. */
bool oximeter_next(struct oximeter_decoder *decoder, struct oximeter_sample *sample);

/* For the formats' own files */

extern const struct oximeter_reading oximeter_no_reading;

/* The codes that stand for a value. */
struct oximeter_range {
    uint16_t min, max;
    uint16_t no_value; /* what an encoder sends in place of anything else */
};

float oximeter_value(const struct oximeter_range *range, uint16_t code);
uint16_t oximeter_code(const struct oximeter_range *range, float value);
