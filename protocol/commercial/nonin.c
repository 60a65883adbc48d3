/* Nonin's data formats 2 (01, status, pleth, slot, checksum) and 7 (status, pleth high, pleth low, slot,
 * checksum). The slot bytes of 25 frames make a packet that holds the numbers. */
#include "protocol/commercial/oximeter.h"

enum { FRAME_SIZE = 5, SLOT = 3, CHECKSUM = 4, FORMAT_2_START = 0x01, RUN = 4, LOW_SEVEN = 0x7f };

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

/* Counted from 0. The display values further on linger after the finger is out, so they are not read. */
enum { SLOT_PULSE_HIGH = 0, SLOT_PULSE_LOW = 1, SLOT_SPO2 = 2, SLOT_STATUS_2 = 7 };
enum { LOW_BATTERY = 0x01 };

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
    return frame[0] != FORMAT_2_START;
}

static uint8_t status_of(const uint8_t *frame)
{
    return is_format_7(frame) ? frame[0] : frame[1];
}

static int measure(const uint8_t *bytes, size_t count)
{
    if (count < FRAME_SIZE)
        return FRAME_INCOMPLETE;
    return (status_of(bytes) & ALWAYS_SET) && bytes[CHECKSUM] == checksum(bytes) ? FRAME_SIZE : FRAME_INVALID;
}

static bool is_run(const uint8_t *first, int frames)
{
    for (const uint8_t *frame = first; frame < first + frames * FRAME_SIZE; frame += FRAME_SIZE) {
        if (measure(frame, FRAME_SIZE) != FRAME_SIZE || is_format_7(frame) != is_format_7(first))
            return false;
    }
    return true;
}

/* A flat wave repeats one frame, and some frames are also valid when read from another of their bytes. */
static bool is_unambiguous(const uint8_t *run)
{
    for (int shift = 1; shift < FRAME_SIZE; shift++) {
        if (is_run(run + shift, RUN - 1))
            return false;
    }
    return is_run(run, RUN);
}

static bool precedes(const uint8_t *bytes)
{
    return is_run(bytes, 2);
}

static void read_packet(const uint8_t *slots, struct commercial_sample *sample)
{
    uint16_t pulse_code = (slots[SLOT_PULSE_HIGH] & 3) << 7 | (slots[SLOT_PULSE_LOW] & LOW_SEVEN);
    sample->has_reading = true;
    sample->reading.pulse_bpm = commercial_value(&pulse, pulse_code);
    sample->reading.spo2_pct = commercial_value(&spo2, slots[SLOT_SPO2] & LOW_SEVEN);
    sample->battery_low = slots[SLOT_STATUS_2] & LOW_BATTERY;
}

/* The loss of a whole frame breaks no checksum, yet shifts every later slot. So a packet is read only when
 * the next one starts exactly 25 frames after it. */
static void collect_slot(struct nonin_packet *packet, const uint8_t *frame, struct commercial_sample *sample)
{
    if (status_of(frame) & FIRST_FRAME) {
        if (packet->count == NONIN_PACKET_FRAMES)
            read_packet(packet->slots, sample);
        packet->count = 0;
    } else if (packet->count == 0 || packet->count == NONIN_PACKET_FRAMES) {
        packet->count = 0;
        return;
    }
    packet->slots[packet->count++] = frame[SLOT];
}

static bool decode(struct commercial_decoder *decoder, const uint8_t *frame, struct commercial_sample *sample)
{
    struct nonin_packet *packet = &decoder->packet;
    if (decoder->lock.resumed) {
        *packet = (struct nonin_packet){.is_format_7 = is_format_7(frame)};
    } else if (packet->is_format_7 != is_format_7(frame)) {
        decoder->lock.locked = false; /* more likely damage than a change of format; a new run decides */
        return false;
    }
    uint8_t status = status_of(frame);
    sample->pleth = is_format_7(frame) ? (uint16_t)frame[1] << 8 | frame[2] : frame[2];
    sample->beat = status & (GREEN | RED);
    sample->sensor_off = status & (SENSOR_ALARM | DISCONNECTED);
    sample->searching = status & OUT_OF_TRACK;
    sample->artifact = status & ARTIFACT;
    collect_slot(packet, frame, sample);
    return true;
}

static uint8_t encode_status(const struct commercial_sample *sample, uint8_t position)
{
    return ALWAYS_SET | (position == 0 ? FIRST_FRAME : 0) | (sample->beat ? GREEN : 0) |
           (sample->sensor_off ? SENSOR_ALARM : 0) | (sample->searching ? OUT_OF_TRACK : 0) |
           (sample->artifact ? ARTIFACT : 0);
}

/* The device's several averages all get the one reading. */
static uint8_t encode_slot(const struct commercial_sample *sample, uint8_t position)
{
    static const char contents[NONIN_PACKET_FRAMES + 1] = "HLS....BSSS..HLSS..HLHL..";
    switch (contents[position]) {
    case 'H':
        return commercial_code(&pulse, sample->reading.pulse_bpm) >> 7;
    case 'L':
        return commercial_code(&pulse, sample->reading.pulse_bpm) & LOW_SEVEN;
    case 'S':
        return commercial_code(&spo2, sample->reading.spo2_pct);
    case 'B':
        return sample->battery_low ? LOW_BATTERY : 0;
    default:
        return 0;
    }
}

static size_t encode_2(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    out[0] = FORMAT_2_START;
    out[1] = encode_status(sample, index % NONIN_PACKET_FRAMES);
    out[2] = commercial_code(&pleth_2, sample->pleth);
    out[SLOT] = encode_slot(sample, index % NONIN_PACKET_FRAMES);
    out[CHECKSUM] = checksum(out);
    return FRAME_SIZE;
}

static size_t encode_7(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    uint16_t wave = commercial_code(&pleth_7, sample->pleth);
    out[0] = encode_status(sample, index % NONIN_PACKET_FRAMES);
    out[1] = wave >> 8;
    out[2] = (uint8_t)wave;
    out[SLOT] = encode_slot(sample, index % NONIN_PACKET_FRAMES);
    out[CHECKSUM] = checksum(out);
    return FRAME_SIZE;
}

const struct commercial_protocol nonin_2_protocol = {
    .frames = {.measure = measure, .run = RUN, .convinces = is_unambiguous},
    .precedes = precedes,
    .rate_hz = 75,
    .pleth_max = UINT8_MAX,
    .witnesses = 1,
    .decode = decode,
    .encode = encode_2,
};

const struct commercial_protocol nonin_7_protocol = {
    .frames = {.measure = measure, .run = RUN, .convinces = is_unambiguous},
    .precedes = precedes,
    .rate_hz = 75,
    .pleth_max = UINT16_MAX,
    .witnesses = 1,
    .decode = decode,
    .encode = encode_7,
};
