#include "protocol/commercial/contec_v7.h"

#include <math.h>

enum { TYPE_LIVE = 0x01, TYPE_STOPPED = 0x0c, TYPE_DISCONNECTING = 0x0d, TYPE_COMMAND = 0x7d };
enum { HIGH_BIT = 0x80, HEADER_SIZE = 2, FULL_SIZE = 9, DATA_SIZE = FULL_SIZE - HEADER_SIZE };
enum { LOW_NIBBLE = 0x0f, LOW_SEVEN = 0x7f, MAX_STRENGTH = 8 };

/* A live packet's data bytes, and their flags. */
enum { STATUS, PLETH, BAR, PULSE, SPO2, INDEX_LOW, INDEX_HIGH };
enum { SEARCH_TOO_LONG = 0x10, BEAT = 0x40, PROBE_ERROR = 0x80 }; /* STATUS */
enum { SEARCHING = 0x80 };                                        /* PLETH */
enum { INDEX_INVALID = 0x10 };                                    /* BAR */

static const struct commercial_range strength = {.min = 0, .max = MAX_STRENGTH, .no_value = 0};
static const struct commercial_range pleth = {.min = 0, .max = 127, .no_value = 64};
static const struct commercial_range pulse = {.min = 1, .max = 254, .no_value = 0xff};
static const struct commercial_range spo2 = {.min = 1, .max = 100, .no_value = 0x7f};
static const struct commercial_range index_hundredths = {.min = 1, .max = 2200, .no_value = 0xffff};

static const uint8_t size_of_type[] = {
    [0x01] = 9, [0x04] = 9, [0x05] = 9, [0x07] = 8, [0x08] = 8, [0x09] = 6, [0x0a] = 4, [0x0b] = 4,
    [0x0c] = 2, [0x0d] = 3, [0x0e] = 3, [0x0f] = 8, [0x10] = 3, [0x11] = 9, [0x12] = 8, [0x15] = 9,
};

const uint8_t contec_v7_stopped[CONTEC_V7_STOPPED_SIZE] = {TYPE_STOPPED, HIGH_BIT};

static int measure_body(const uint8_t *bytes, size_t count, uint8_t size)
{
    for (size_t i = 1; i < size; i++) {
        if (i == count)
            return FRAME_INCOMPLETE;
        if (!(bytes[i] & HIGH_BIT))
            return FRAME_INVALID;
    }
    return size;
}

static int measure(const uint8_t *bytes, size_t count)
{
    uint8_t size = bytes[0] < sizeof size_of_type ? size_of_type[bytes[0]] : 0;
    return size ? measure_body(bytes, count, size) : FRAME_INVALID;
}

/* On the wire every data byte has bit 7 set, and the second byte holds the true ones. */
static void unpack(const uint8_t *frame, uint8_t data[DATA_SIZE])
{
    for (int i = 0; i < DATA_SIZE; i++)
        data[i] = (frame[HEADER_SIZE + i] & LOW_SEVEN) | (frame[1] >> i & 1) << 7;
}

static void pack(uint8_t type, const uint8_t data[DATA_SIZE], uint8_t *out)
{
    out[0] = type;
    out[1] = HIGH_BIT;
    for (int i = 0; i < DATA_SIZE; i++) {
        out[1] |= (data[i] >> 7) << i;
        out[HEADER_SIZE + i] = data[i] | HIGH_BIT;
    }
}

static bool decode(struct commercial_decoder *decoder, const uint8_t *frame, struct commercial_sample *sample)
{
    decoder->said_goodbye = frame[0] == TYPE_DISCONNECTING;
    if (frame[0] != TYPE_LIVE)
        return false;
    uint8_t data[DATA_SIZE];
    unpack(frame, data);
    sample->pleth = data[PLETH] & LOW_SEVEN;
    sample->strength = fminf(data[STATUS] & LOW_NIBBLE, MAX_STRENGTH);
    sample->beat = data[STATUS] & BEAT;
    sample->sensor_off = data[STATUS] & PROBE_ERROR;
    sample->searching = (data[PLETH] & SEARCHING) || (data[STATUS] & SEARCH_TOO_LONG);
    sample->has_reading = true;
    sample->reading.pulse_bpm = commercial_value(&pulse, data[PULSE]);
    sample->reading.spo2_pct = commercial_value(&spo2, data[SPO2]);
    if (!(data[BAR] & INDEX_INVALID)) {
        uint16_t code = (uint16_t)data[INDEX_HIGH] << 8 | data[INDEX_LOW];
        sample->reading.perfusion_index_pct = commercial_value(&index_hundredths, code) / 100;
    }
    return true;
}

static size_t encode(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    (void)index;
    uint16_t wave = commercial_code(&pleth, sample->pleth);
    uint16_t hundredths = commercial_code(&index_hundredths, sample->reading.perfusion_index_pct * 100);
    const uint8_t data[DATA_SIZE] = {
        [STATUS] = commercial_code(&strength, sample->strength) | (sample->beat ? BEAT : 0) |
                   (sample->sensor_off ? PROBE_ERROR : 0),
        [PLETH] = wave | (sample->searching ? SEARCHING : 0),
        [BAR] = wave / 8 | (hundredths == index_hundredths.no_value ? INDEX_INVALID : 0),
        [PULSE] = commercial_code(&pulse, sample->reading.pulse_bpm),
        [SPO2] = commercial_code(&spo2, sample->reading.spo2_pct),
        [INDEX_LOW] = (uint8_t)hundredths,
        [INDEX_HIGH] = hundredths >> 8,
    };
    pack(TYPE_LIVE, data, out);
    return FULL_SIZE;
}

const struct commercial_protocol contec_v7_protocol = {
    .frames = {.measure = measure, .run = 2},
    .rate_hz = 60,
    .pleth_max = 127,
    .witnesses = 3,
    .decode = decode,
    .encode = encode,
};

void contec_v7_encode_command(enum contec_v7_command command, uint8_t out[CONTEC_V7_COMMAND_SIZE])
{
    pack(TYPE_COMMAND, (const uint8_t[DATA_SIZE]){command}, out);
}

static int measure_command(const uint8_t *bytes, size_t count)
{
    return bytes[0] == TYPE_COMMAND ? measure_body(bytes, count, FULL_SIZE) : FRAME_INVALID;
}

const struct frame_format contec_v7_command_frames = {.measure = measure_command, .run = 1};

uint8_t contec_v7_command_code(const uint8_t *frame)
{
    uint8_t data[DATA_SIZE];
    unpack(frame, data);
    return data[0];
}
