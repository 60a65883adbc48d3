/* The wire formats of commercial pulse oximeters, behind one interface. docs/boards/oximeters.md has the
 * details.
 *
 *     commercial_push(&decoder, byte);
 *     while (commercial_next(&decoder, &sample)) ...
 */
#pragma once

#include "protocol/frame_lock.h"

enum { COMMERCIAL_MAX_FRAME_SIZE = 9 };

/* NaN where the device has no value. */
struct commercial_reading {
    float pulse_bpm, spo2_pct, perfusion_index_pct;
};

/* One frame. A field that its format lacks is NaN or false. */
struct commercial_sample {
    float pleth;    /* as sent */
    float strength; /* of the signal, 0 to 8 */
    bool beat, sensor_off, searching, artifact;
    bool has_reading; /* the rest is set; Nonin spreads it over a packet of 25 frames */
    struct commercial_reading reading;
    bool battery_low;
};

struct commercial_decoder;

struct commercial_protocol {
    struct frame_format frames;
    /* Whether a valid frame starts here that fits the one right after it. Only a format whose lock can pass
     * over valid frames has this function, and those frames are then delivered after all. */
    bool (*fits_next_frame)(const uint8_t *bytes);
    uint8_t rate_hz;
    uint16_t pleth_max;
    /* Frames in a row that must carry a value before it is believed: more than one without a checksum. */
    uint8_t frames_to_confirm;
    /* False for a frame that is no sample. */
    bool (*decode)(struct commercial_decoder *decoder, const uint8_t *frame,
                   struct commercial_sample *sample);
    /* Writes the frame number `index` as the device would send it, and returns its size. */
    size_t (*encode)(const struct commercial_sample *sample, uint32_t index, uint8_t *out);
};

extern const struct commercial_protocol contec_v5_protocol, contec_v7_protocol, berrymed_protocol;
/* These two differ in what they encode. Either decodes both formats. */
extern const struct commercial_protocol nonin_2_protocol, nonin_7_protocol;

enum { NONIN_FRAME_SIZE = 5, NONIN_PACKET_FRAMES = 25 };

struct nonin_packet {
    uint8_t slots[NONIN_PACKET_FRAMES];
    uint8_t count; /* 0 while waiting for a first frame */
    bool is_format_7;
};

/* The latest bytes that are part of no delivered frame. A flat Nonin wave can delay the lock by a packet at
 * most, since the packet's first frame differs from the rest. Seven more frames cover FRAME_LOCK_CAPACITY. */
struct commercial_history {
    uint8_t bytes[(NONIN_PACKET_FRAMES + 7) * NONIN_FRAME_SIZE];
    size_t size;

    /* The frames among these bytes that were recovered at a lock, and are still to be delivered. */
    size_t recovered_at, recovered_end, frame_size;
};

struct commercial_decoder {
    const struct commercial_protocol *protocol;
    struct frame_lock lock;
    struct commercial_history history;
    struct nonin_packet packet;
    bool disconnecting; /* the device announced that it is switching off or disconnecting */
};

void commercial_decoder_init(struct commercial_decoder *decoder, const struct commercial_protocol *protocol);
void commercial_push(struct commercial_decoder *decoder, uint8_t byte);
/* Call it until false after each push. With the sensor off, a reading has no values. */
bool commercial_next(struct commercial_decoder *decoder, struct commercial_sample *sample);

/* For the formats' own files */

extern const struct commercial_reading commercial_no_reading;

/* The codes that stand for a value. */
struct commercial_range {
    uint16_t min, max;
    uint16_t no_value; /* what an encoder sends in place of anything else */
};

/* NaN for a code outside the range. */
float commercial_value(const struct commercial_range *range, uint16_t code);
/* Rounds the value. NaN, and a value outside the range, give `no_value`. */
uint16_t commercial_code(const struct commercial_range *range, float value);
