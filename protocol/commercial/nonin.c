/* Nonin's data formats 2 (01, status, pleth, slot, checksum) and 7 (status, pleth high, pleth low, slot,
 * checksum). The slot bytes of 25 frames make a packet that holds the numbers. */
#include "protocol/commercial/nonin.h"

#include <assert.h>

/* Start of text, the operation, the length of its data, the data's type, the format, and end of text. */
const uint8_t nonin_format_2_command[NONIN_COMMAND_SIZE] = {0x02, 0x70, 0x02, 0x02, 0x02, 0x03};

/* The bytes of a frame. The last two are the same in both formats. */
enum { FORMAT_2_START_AT = 0, FORMAT_2_STATUS_AT = 1, FORMAT_2_PLETH_AT = 2 };
enum { FORMAT_7_STATUS_AT = 0, FORMAT_7_PLETH_HIGH_AT = 1, FORMAT_7_PLETH_LOW_AT = 2 };
enum { SLOT_AT = 3, CHECKSUM_AT = 4 };

enum { FORMAT_2_START = 0x01 };

/* The start byte and the status's high bit also occur in data, so a lock takes several frames. Four is a
 * choice. */
enum { FRAMES_TO_LOCK = 4 };

enum status_bit {
    FIRST_FRAME = 0x01,
    GREEN = 0x02,
    RED = 0x04,
    SENSOR_ALARM = 0x08,
    OUT_OF_TRACK = 0x10,
    ARTIFACT = 0x20,
    DISCONNECTED = 0x40,
    ALWAYS_SET = 0x80,
};

/* What the slots of a packet hold, counted from 0. The decoder reads the four-beat means and the second
 * status. The display values linger after the finger is out, so they are not read. */
enum slot {
    SLOT_PULSE_HIGH = 0,
    SLOT_PULSE_LOW = 1,
    SLOT_SPO2 = 2,
    SLOT_STATUS_2 = 7,
    SLOT_DISPLAY_SPO2 = 8,
    SLOT_FAST_SPO2 = 9,
    SLOT_BEAT_SPO2 = 10,
    SLOT_8_BEAT_PULSE_HIGH = 13,
    SLOT_8_BEAT_PULSE_LOW = 14,
    SLOT_8_BEAT_SPO2 = 15,
    SLOT_8_BEAT_DISPLAY_SPO2 = 16,
    SLOT_DISPLAY_PULSE_HIGH = 19,
    SLOT_DISPLAY_PULSE_LOW = 20,
    SLOT_8_BEAT_DISPLAY_PULSE_HIGH = 21,
    SLOT_8_BEAT_DISPLAY_PULSE_LOW = 22,
};

/* A slot carries seven bits of a number. The pulse has two more in its high slot. */
enum { SLOT_BITS = 7, SLOT_MASK = 0x7f, PULSE_HIGH_MASK = 0x03 };
enum { LOW_BATTERY = 0x01 }; /* in SLOT_STATUS_2 */

static const struct commercial_range pulse = {.min = 18, .max = 321, .no_value = 511};
static const struct commercial_range spo2 = {.min = 1, .max = 100, .no_value = 127};
static const struct commercial_range pleth_2 = {.min = 0, .max = UINT8_MAX, .no_value = 0x80};
static const struct commercial_range pleth_7 = {.min = 0, .max = UINT16_MAX, .no_value = 0x8000};

static uint8_t checksum(const uint8_t *frame)
{
    return (uint8_t)(frame[0] + frame[1] + frame[2] + frame[3]);
}

static bool is_format_7(const uint8_t *frame)
{
    return frame[FORMAT_2_START_AT] != FORMAT_2_START;
}

static uint8_t status_of(const uint8_t *frame)
{
    if (is_format_7(frame))
        return frame[FORMAT_7_STATUS_AT];
    return frame[FORMAT_2_STATUS_AT];
}

static uint16_t pleth_of(const uint8_t *frame)
{
    if (is_format_7(frame))
        return ((uint16_t)frame[FORMAT_7_PLETH_HIGH_AT] << 8) | frame[FORMAT_7_PLETH_LOW_AT];
    return frame[FORMAT_2_PLETH_AT];
}

static bool is_frame(const uint8_t *bytes)
{
    return (status_of(bytes) & ALWAYS_SET) && bytes[CHECKSUM_AT] == checksum(bytes);
}

static int measure(const uint8_t *bytes, size_t count)
{
    if (count < NONIN_FRAME_SIZE)
        return FRAME_INCOMPLETE;
    if (!is_frame(bytes))
        return FRAME_INVALID;
    return NONIN_FRAME_SIZE;
}

/* Whether this many valid frames of one format stand in a row. */
static bool is_run(const uint8_t *first, int frames)
{
    for (int i = 0; i < frames; i++) {
        const uint8_t *frame = first + i * NONIN_FRAME_SIZE;
        if (!is_frame(frame) || is_format_7(frame) != is_format_7(first))
            return false;
    }
    return true;
}

/* A flat wave repeats one frame, and some frames are also valid when read from another of their bytes. */
static bool is_unambiguous(const uint8_t *run)
{
    for (int shift = 1; shift < NONIN_FRAME_SIZE; shift++) {
        if (is_run(run + shift, FRAMES_TO_LOCK - 1))
            return false;
    }
    return is_run(run, FRAMES_TO_LOCK);
}

static bool fits_next_frame(const uint8_t *bytes)
{
    return is_run(bytes, 2);
}

static void read_packet(const uint8_t *slots, struct commercial_sample *sample)
{
    uint16_t pulse_high = slots[SLOT_PULSE_HIGH] & PULSE_HIGH_MASK;
    uint16_t pulse_low = slots[SLOT_PULSE_LOW] & SLOT_MASK;

    sample->has_reading = true;
    sample->reading.pulse_bpm = commercial_value(&pulse, (pulse_high << SLOT_BITS) | pulse_low);
    sample->reading.spo2_pct = commercial_value(&spo2, slots[SLOT_SPO2] & SLOT_MASK);
    sample->battery_low = slots[SLOT_STATUS_2] & LOW_BATTERY;
}

/* The loss of a whole frame breaks no checksum, yet shifts every later slot. So a packet is read only when
 * the next one starts exactly 25 frames after it. */
static void collect_slot(struct nonin_packet *packet, const uint8_t *frame, struct commercial_sample *sample)
{
    bool is_waiting = packet->count == 0;
    bool is_full = packet->count == NONIN_PACKET_FRAMES;

    if (status_of(frame) & FIRST_FRAME) {
        if (is_full)
            read_packet(packet->slots, sample);
        packet->count = 0;
    } else if (is_waiting || is_full) {
        /* This frame belongs to a packet whose first frame was missed. */
        packet->count = 0;
        return;
    }

    assert(packet->count < NONIN_PACKET_FRAMES);
    packet->slots[packet->count++] = frame[SLOT_AT];
}

static bool decode(struct commercial_decoder *decoder, const uint8_t *frame, struct commercial_sample *sample)
{
    struct nonin_packet *packet = &decoder->packet;
    if (decoder->lock.resumed) {
        *packet = (struct nonin_packet){.is_format_7 = is_format_7(frame)};
    } else if (packet->is_format_7 != is_format_7(frame)) {
        /* This is more likely damage than a change of format, so a new run of frames must decide. */
        decoder->lock.locked = false;
        return false;
    }

    uint8_t status = status_of(frame);
    sample->pleth = pleth_of(frame);
    sample->beat = status & (GREEN | RED);
    sample->sensor_off = status & (SENSOR_ALARM | DISCONNECTED);
    sample->searching = status & OUT_OF_TRACK;
    sample->artifact = status & ARTIFACT;

    collect_slot(packet, frame, sample);
    return true;
}

static uint8_t encode_status(const struct commercial_sample *sample, uint8_t position)
{
    uint8_t status = ALWAYS_SET;
    if (position == 0)
        status |= FIRST_FRAME;
    if (sample->beat)
        status |= GREEN;
    if (sample->sensor_off)
        status |= SENSOR_ALARM;
    if (sample->searching)
        status |= OUT_OF_TRACK;
    if (sample->artifact)
        status |= ARTIFACT;
    return status;
}

/* The device's several averages all get the one reading. */
static uint8_t encode_slot(const struct commercial_sample *sample, uint8_t position)
{
    switch (position) {
    case SLOT_PULSE_HIGH:
    case SLOT_8_BEAT_PULSE_HIGH:
    case SLOT_DISPLAY_PULSE_HIGH:
    case SLOT_8_BEAT_DISPLAY_PULSE_HIGH:
        return commercial_code(&pulse, sample->reading.pulse_bpm) >> SLOT_BITS;
    case SLOT_PULSE_LOW:
    case SLOT_8_BEAT_PULSE_LOW:
    case SLOT_DISPLAY_PULSE_LOW:
    case SLOT_8_BEAT_DISPLAY_PULSE_LOW:
        return commercial_code(&pulse, sample->reading.pulse_bpm) & SLOT_MASK;
    case SLOT_SPO2:
    case SLOT_DISPLAY_SPO2:
    case SLOT_FAST_SPO2:
    case SLOT_BEAT_SPO2:
    case SLOT_8_BEAT_SPO2:
    case SLOT_8_BEAT_DISPLAY_SPO2:
        return commercial_code(&spo2, sample->reading.spo2_pct);
    case SLOT_STATUS_2:
        return sample->battery_low ? LOW_BATTERY : 0;
    default:
        return 0;
    }
}

static size_t encode_2(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    uint8_t position = index % NONIN_PACKET_FRAMES;

    out[FORMAT_2_START_AT] = FORMAT_2_START;
    out[FORMAT_2_STATUS_AT] = encode_status(sample, position);
    out[FORMAT_2_PLETH_AT] = commercial_code(&pleth_2, sample->pleth);
    out[SLOT_AT] = encode_slot(sample, position);
    out[CHECKSUM_AT] = checksum(out);
    return NONIN_FRAME_SIZE;
}

static size_t encode_7(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    uint8_t position = index % NONIN_PACKET_FRAMES;
    uint16_t wave = commercial_code(&pleth_7, sample->pleth);

    out[FORMAT_7_STATUS_AT] = encode_status(sample, position);
    out[FORMAT_7_PLETH_HIGH_AT] = wave >> 8;
    out[FORMAT_7_PLETH_LOW_AT] = (uint8_t)wave;
    out[SLOT_AT] = encode_slot(sample, position);
    out[CHECKSUM_AT] = checksum(out);
    return NONIN_FRAME_SIZE;
}

const struct commercial_protocol nonin_2_protocol = {
    .frames = {.measure = measure, .run = FRAMES_TO_LOCK, .accepts_run = is_unambiguous},
    .fits_next_frame = fits_next_frame,
    .rate_hz = 75,
    .pleth_max = UINT8_MAX,
    .frames_to_confirm = 1,
    .decode = decode,
    .encode = encode_2,
};

const struct commercial_protocol nonin_7_protocol = {
    .frames = {.measure = measure, .run = FRAMES_TO_LOCK, .accepts_run = is_unambiguous},
    .fits_next_frame = fits_next_frame,
    .rate_hz = 75,
    .pleth_max = UINT16_MAX,
    .frames_to_confirm = 1,
    .decode = decode,
    .encode = encode_7,
};
