#include "protocol/commercial/contec_v7.h"

#include <math.h>

#include "protocol/bytes.h"

enum { TYPE_LIVE = 0x01, TYPE_STOPPED = 0x0c, TYPE_DISCONNECTING = 0x0d, TYPE_COMMAND = 0x7d };

/* A frame is its type, a byte of high bits, and up to seven data bytes. Only the type has bit 7 clear. */
enum { TYPE_AT = 0, HIGH_BITS_AT = 1, DATA_AT = 2, DATA_SIZE = 7, FULL_SIZE = DATA_AT + DATA_SIZE };
enum { HIGH_BIT = 0x80, LOW_SEVEN = 0x7f };

/* A live frame's data bytes. The index is the perfusion index, in hundredths of a percent. */
enum { STATUS, PLETH, BAR, PULSE, SPO2, INDEX_LOW, INDEX_HIGH };
enum { STRENGTH_MASK = 0x0f, SEARCH_TOO_LONG = 0x10, BEAT = 0x40, PROBE_ERROR = 0x80 }; /* in STATUS */
enum { SEARCHING = 0x80 };                                                              /* in PLETH */
enum { INDEX_INVALID = 0x10 };                                                          /* in BAR */

enum {
    MAX_STRENGTH = 8,
    PLETH_PER_BAR = 8, /* the wave has 128 steps, and the bar graph 16 */
    INDEX_PER_PCT = 100,
};

/* There is no checksum, so a lock and a number each take several frames. Both counts are a choice. */
enum { FRAMES_TO_LOCK = 2, FRAMES_TO_CONFIRM = 3 };

static const struct commercial_range strength = {.min = 0, .max = MAX_STRENGTH, .no_value = 0};
static const struct commercial_range pleth = {.min = 0, .max = 127, .no_value = 64};
static const struct commercial_range pulse = {.min = 1, .max = 254, .no_value = 0xff};
static const struct commercial_range spo2 = {.min = 1, .max = 100, .no_value = 0x7f};
static const struct commercial_range index_hundredths = {.min = 1, .max = 2200, .no_value = 0xffff};

/* Every type that the maker's protocol lets a device send. The others have size 0. */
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
    uint8_t type = bytes[TYPE_AT];
    if (type >= sizeof size_of_type || size_of_type[type] == 0)
        return FRAME_INVALID;
    return measure_body(bytes, count, size_of_type[type]);
}

/* On the wire every data byte has bit 7 set. Its true bit 7 is in the byte of high bits. */
static void unpack(const uint8_t *frame, uint8_t data[DATA_SIZE])
{
    for (int i = 0; i < DATA_SIZE; i++) {
        data[i] = frame[DATA_AT + i] & LOW_SEVEN;
        if (frame[HIGH_BITS_AT] & (1 << i))
            data[i] |= HIGH_BIT;
    }
}

static void pack(uint8_t type, const uint8_t data[DATA_SIZE], uint8_t *out)
{
    out[TYPE_AT] = type;
    out[HIGH_BITS_AT] = HIGH_BIT;
    for (int i = 0; i < DATA_SIZE; i++) {
        out[DATA_AT + i] = data[i] | HIGH_BIT;
        if (data[i] & HIGH_BIT)
            out[HIGH_BITS_AT] |= 1 << i;
    }
}

static bool decode(struct commercial_decoder *decoder, const uint8_t *frame, struct commercial_sample *sample)
{
    decoder->disconnecting = frame[TYPE_AT] == TYPE_DISCONNECTING;
    if (frame[TYPE_AT] != TYPE_LIVE)
        return false;

    uint8_t data[DATA_SIZE];
    unpack(frame, data);

    sample->pleth = data[PLETH] & LOW_SEVEN;
    sample->strength = fminf(data[STATUS] & STRENGTH_MASK, MAX_STRENGTH);
    sample->beat = data[STATUS] & BEAT;
    sample->sensor_off = data[STATUS] & PROBE_ERROR;
    sample->searching = (data[PLETH] & SEARCHING) || (data[STATUS] & SEARCH_TOO_LONG);

    sample->has_reading = true;
    sample->reading.pulse_bpm = commercial_value(&pulse, data[PULSE]);
    sample->reading.spo2_pct = commercial_value(&spo2, data[SPO2]);
    if (!(data[BAR] & INDEX_INVALID)) {
        uint16_t code = get_le16(data + INDEX_LOW);
        sample->reading.perfusion_index_pct = commercial_value(&index_hundredths, code) / INDEX_PER_PCT;
    }
    return true;
}

static size_t encode(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    (void)index;
    const struct commercial_reading *reading = &sample->reading;
    uint16_t wave = commercial_code(&pleth, sample->pleth);
    uint16_t hundredths = commercial_code(&index_hundredths, reading->perfusion_index_pct * INDEX_PER_PCT);

    uint8_t data[DATA_SIZE] = {
        [STATUS] = commercial_code(&strength, sample->strength),
        [PLETH] = wave,
        [BAR] = wave / PLETH_PER_BAR,
        [PULSE] = commercial_code(&pulse, reading->pulse_bpm),
        [SPO2] = commercial_code(&spo2, reading->spo2_pct),
    };
    put_le16(data + INDEX_LOW, hundredths);

    if (sample->beat)
        data[STATUS] |= BEAT;
    if (sample->sensor_off)
        data[STATUS] |= PROBE_ERROR;
    if (sample->searching)
        data[PLETH] |= SEARCHING;
    if (hundredths == index_hundredths.no_value)
        data[BAR] |= INDEX_INVALID;

    pack(TYPE_LIVE, data, out);
    return FULL_SIZE;
}

const struct commercial_protocol contec_v7_protocol = {
    .frames = {.measure = measure, .run = FRAMES_TO_LOCK},
    .rate_hz = 60,
    .pleth_max = 127,
    .frames_to_confirm = FRAMES_TO_CONFIRM,
    .decode = decode,
    .encode = encode,
};

void contec_v7_encode_command(enum contec_v7_command command, uint8_t out[CONTEC_V7_COMMAND_SIZE])
{
    const uint8_t data[DATA_SIZE] = {command};
    pack(TYPE_COMMAND, data, out);
}

static int measure_command(const uint8_t *bytes, size_t count)
{
    if (bytes[TYPE_AT] != TYPE_COMMAND)
        return FRAME_INVALID;
    return measure_body(bytes, count, FULL_SIZE);
}

const struct frame_format contec_v7_command_frames = {.measure = measure_command, .run = 1};

uint8_t contec_v7_command_code(const uint8_t *frame)
{
    uint8_t data[DATA_SIZE];
    unpack(frame, data);
    return data[0];
}
