/* Contec V5.1 and BerryMed BCI 1.2: the same five bytes, of which only the first has bit 7 set. They differ
 * in the meaning of two flags and in their codes for "no value". */
#include "protocol/commercial/oximeter.h"

enum { STATUS_BYTE, PLETH_BYTE, BAR_BYTE, PULSE_BYTE, SPO2_BYTE, FRAME_SIZE };

/* The bits of STATUS_BYTE. */
enum { STRENGTH_MASK = 0x0f, NO_SIGNAL = 0x10, PROBE_UNPLUGGED = 0x20, BEAT = 0x40, SYNC = 0x80 };

/* The bits of BAR_BYTE. The pulse's bit 7 is here, since PULSE_BYTE must not look like a frame's first. */
enum { BAR_MAX = 0x0f, NO_FINGER = 0x10, SEARCHING = 0x20, PULSE_OVER_127 = 0x40 };
enum { PULSE_LOW_BITS = 0x7f, PULSE_HIGH_BIT = 0x80 };

/* Random bytes pass for one frame at one place in 32, and for four at one in a million. */
enum { FRAMES_TO_LOCK = 4 };

/* There is no checksum, and lost bytes can put the wave in a number's place. Three is a choice. */
enum { FRAMES_TO_CONFIRM = 3 };

struct dialect {
    struct commercial_range pleth, pulse, spo2;
    /* The bits of STATUS_BYTE that mean "sensor off". To Contec, PROBE_UNPLUGGED is a falling SpO2. */
    uint8_t off_flags;
};

static const struct dialect contec = {
    .pleth = {.min = 0, .max = 127, .no_value = 0},
    .pulse = {.min = 1, .max = 254, .no_value = 0},
    .spo2 = {.min = 1, .max = 100, .no_value = 0},
    .off_flags = NO_SIGNAL,
};

static const struct dialect berrymed = {
    .pleth = {.min = 1, .max = 100, .no_value = 0},
    .pulse = {.min = 1, .max = 254, .no_value = 0xff},
    .spo2 = {.min = 1, .max = 100, .no_value = 0x7f},
    .off_flags = NO_SIGNAL | PROBE_UNPLUGGED,
};

static const struct commercial_range strength = {.min = 0, .max = 8, .no_value = 0};

static int measure(const uint8_t *bytes, size_t count)
{
    for (size_t i = 0; i < FRAME_SIZE; i++) {
        if (i == count)
            return FRAME_INCOMPLETE;

        bool has_sync = bytes[i] & SYNC;
        bool needs_sync = i == STATUS_BYTE;
        if (has_sync != needs_sync)
            return FRAME_INVALID;
    }
    return FRAME_SIZE;
}

static void decode(const struct dialect *dialect, const uint8_t *frame, struct commercial_sample *sample)
{
    uint8_t status = frame[STATUS_BYTE];
    uint8_t bar = frame[BAR_BYTE];

    sample->pleth = commercial_value(&dialect->pleth, frame[PLETH_BYTE]);
    sample->strength = commercial_value(&strength, status & STRENGTH_MASK);
    sample->beat = status & BEAT;
    sample->sensor_off = (status & dialect->off_flags) || (bar & NO_FINGER);
    sample->searching = bar & SEARCHING;

    uint16_t pulse = frame[PULSE_BYTE];
    if (bar & PULSE_OVER_127)
        pulse |= PULSE_HIGH_BIT;

    sample->has_reading = true;
    sample->reading.pulse_bpm = commercial_value(&dialect->pulse, pulse);
    sample->reading.spo2_pct = commercial_value(&dialect->spo2, frame[SPO2_BYTE]);
}

static size_t encode(const struct dialect *dialect, const struct commercial_sample *sample, uint8_t *out)
{
    uint16_t pleth = commercial_code(&dialect->pleth, sample->pleth);
    uint16_t pulse = commercial_code(&dialect->pulse, sample->reading.pulse_bpm);

    uint8_t status = SYNC | commercial_code(&strength, sample->strength);
    if (sample->beat)
        status |= BEAT;

    uint8_t bar = pleth * BAR_MAX / dialect->pleth.max;
    if (sample->sensor_off)
        bar |= NO_FINGER;
    if (sample->searching)
        bar |= SEARCHING;
    if (pulse & PULSE_HIGH_BIT)
        bar |= PULSE_OVER_127;

    out[STATUS_BYTE] = status;
    out[PLETH_BYTE] = pleth;
    out[BAR_BYTE] = bar;
    out[PULSE_BYTE] = pulse & PULSE_LOW_BITS;
    out[SPO2_BYTE] = commercial_code(&dialect->spo2, sample->reading.spo2_pct);
    return FRAME_SIZE;
}

static bool decode_contec(struct commercial_decoder *decoder, const uint8_t *frame,
                          struct commercial_sample *sample)
{
    (void)decoder;
    decode(&contec, frame, sample);
    return true;
}

static bool decode_berrymed(struct commercial_decoder *decoder, const uint8_t *frame,
                            struct commercial_sample *sample)
{
    (void)decoder;
    decode(&berrymed, frame, sample);
    return true;
}

static size_t encode_contec(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    (void)index;
    return encode(&contec, sample, out);
}

static size_t encode_berrymed(const struct commercial_sample *sample, uint32_t index, uint8_t *out)
{
    (void)index;
    return encode(&berrymed, sample, out);
}

const struct commercial_protocol contec_v5_protocol = {
    .frames = {.measure = measure, .run = FRAMES_TO_LOCK},
    .rate_hz = 60,
    .pleth_max = 127,
    .frames_to_confirm = FRAMES_TO_CONFIRM,
    .decode = decode_contec,
    .encode = encode_contec,
};

const struct commercial_protocol berrymed_protocol = {
    .frames = {.measure = measure, .run = FRAMES_TO_LOCK},
    .rate_hz = 100,
    .pleth_max = 100,
    .frames_to_confirm = FRAMES_TO_CONFIRM,
    .decode = decode_berrymed,
    .encode = encode_berrymed,
};
