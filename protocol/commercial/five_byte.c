/* Contec V5.1 and BerryMed BCI 1.2: the same five bytes, of which only the first has bit 7 set. They differ
 * in the meaning of two flags and in their codes for "no value". */
#include "protocol/commercial/oximeter.h"

enum { FRAME_SIZE = 5, SYNC = 0x80, LOW_NIBBLE = 0x0f, LOW_SEVEN = 0x7f };
enum { NO_SIGNAL = 0x10, PROBE_UNPLUGGED = 0x20, BEAT = 0x40 };     /* byte 0 */
enum { NO_FINGER = 0x10, SEARCHING = 0x20, PULSE_HIGH_BIT = 0x40 }; /* byte 2 */

struct dialect {
    struct commercial_range pleth, pulse, spo2;
    uint8_t off_flags; /* of byte 0. Contec uses BerryMed's "unplugged" for a falling SpO2 */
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
        if ((bytes[i] >= SYNC) != (i == 0))
            return FRAME_INVALID;
    }
    return FRAME_SIZE;
}

static bool decode(const struct dialect *dialect, const uint8_t *frame, struct commercial_sample *sample)
{
    sample->pleth = commercial_value(&dialect->pleth, frame[1]);
    sample->strength = commercial_value(&strength, frame[0] & LOW_NIBBLE);
    sample->beat = frame[0] & BEAT;
    sample->sensor_off = (frame[0] & dialect->off_flags) || (frame[2] & NO_FINGER);
    sample->searching = frame[2] & SEARCHING;
    sample->has_reading = true;
    sample->reading.pulse_bpm =
        commercial_value(&dialect->pulse, (frame[2] & PULSE_HIGH_BIT) << 1 | frame[3]);
    sample->reading.spo2_pct = commercial_value(&dialect->spo2, frame[4]);
    return true;
}

static size_t encode(const struct dialect *dialect, const struct commercial_sample *sample, uint8_t *out)
{
    uint16_t pleth = commercial_code(&dialect->pleth, sample->pleth);
    uint16_t pulse = commercial_code(&dialect->pulse, sample->reading.pulse_bpm);
    uint8_t bar = pleth * LOW_NIBBLE / dialect->pleth.max;
    out[0] = SYNC | (sample->beat ? BEAT : 0) | commercial_code(&strength, sample->strength);
    out[1] = pleth;
    out[2] = bar | (sample->sensor_off ? NO_FINGER : 0) | (sample->searching ? SEARCHING : 0) |
             (pulse >> 1 & PULSE_HIGH_BIT);
    out[3] = pulse & LOW_SEVEN;
    out[4] = commercial_code(&dialect->spo2, sample->reading.spo2_pct);
    return FRAME_SIZE;
}

static bool decode_either(struct commercial_decoder *decoder, const uint8_t *frame,
                          struct commercial_sample *sample)
{
    return decode(decoder->protocol == &berrymed_protocol ? &berrymed : &contec, frame, sample);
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

/* Random bytes pass for one frame at one place in 32, and for four at one in a million. */
const struct commercial_protocol contec_v5_protocol = {
    .frames = {.measure = measure, .run = 4},
    .rate_hz = 60,
    .pleth_max = 127,
    .witnesses = 3,
    .decode = decode_either,
    .encode = encode_contec,
};

const struct commercial_protocol berrymed_protocol = {
    .frames = {.measure = measure, .run = 4},
    .rate_hz = 100,
    .pleth_max = 100,
    .witnesses = 3,
    .decode = decode_either,
    .encode = encode_berrymed,
};
