#include "protocol/commercial/contec_hid.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { HIGH_BIT = 0x80, LOW_SEVEN = 0x7f, PADDING = 0x00 };

/* A wave's bytes, and a reading's. The index is the perfusion index, in hundredths of a percent. */
enum { STATUS_AT = 2, WAVE_AT, BAR_AT };
enum { FLAGS_AT = 2, PULSE_AT, SPO2_AT, INDEX_LOW_AT, INDEX_HIGH_AT };
enum { MODEL_AT = 1 };

enum {
    FINGER_OUT_WAVE = 0x40,
    FINGER_OUT_BAR = 0x60,
    WAVE_PER_BAR = 8,       /* the wave has 128 steps, and the bar graph 16 */
    PULSE_HIGH_FLAG = 0x02, /* adds 128 to the pulse */
    /* What a real CMS50E sends in these places. Their meaning is not known, and they are not read. */
    USUAL_STATUS = 0x06,
    USUAL_FLAGS = 0x04,
};

/* A device that has no perfusion index keeps sending the code for 1.27 %. It is taken for a value only while
 * the index is passing by: soon after another one, and near to it. Both limits are choices. */
enum { INDEX_PER_PCT = 100, NO_INDEX = 0x7f, PASSING_READINGS = 3, PASSING_DISTANCE = 30 };

static const struct commercial_range pulse = {.min = 1, .max = 254, .no_value = 0xff};
static const struct commercial_range spo2 = {.min = 1, .max = 100, .no_value = 0x7f};
/* The top is the largest that the two bytes are known to carry, with 13 (hex) in the high one. */
static const struct commercial_range index_hundredths = {.min = 1, .max = 2559, .no_value = NO_INDEX};

static const struct {
    uint8_t start[2];
    uint8_t start_size, size;
} layouts[] = {
    [CONTEC_HID_WAVE] = {.start = {0xeb, 0x00}, .start_size = 2, .size = 6},
    [CONTEC_HID_READING] = {.start = {0xeb, 0x01}, .start_size = 2, .size = 8},
    [CONTEC_HID_DONE] = {.start = {0xf0}, .start_size = 1, .size = 2},
    [CONTEC_HID_GREETING] = {.start = {0xf2}, .start_size = 1, .size = 8},
    [CONTEC_HID_MODEL] = {.start = {0xf1}, .start_size = 1, .size = 10},
    [CONTEC_HID_STOPPED] = {.start = {0xeb, 0x7f}, .start_size = 2, .size = 3},
};

/* The reset is two commands of the serial protocol V7.0. The others end in their sum. */
static const struct {
    uint8_t size;
    uint8_t bytes[18];
} commands[CONTEC_HID_COMMANDS] = {
    [CONTEC_HID_RESET] = {18,
                          {0x7d, 0x81, 0xa7, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80, /* */
                           0x7d, 0x81, 0xa2, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80}},
    [CONTEC_HID_GREET] = {2, {0x82, 0x02}},
    [CONTEC_HID_PROBE] = {2, {0x80, 0x00}},
    [CONTEC_HID_ASK_MODEL] = {2, {0x81, 0x01}},
    [CONTEC_HID_START_WAVE] = {3, {0x9b, 0x00, 0x1b}},
    [CONTEC_HID_START_READINGS] = {3, {0x9b, 0x01, 0x1c}},
    [CONTEC_HID_KEEPALIVE] = {2, {0x9a, 0x1a}},
    [CONTEC_HID_STOP] = {3, {0x9b, 0x7f, 0x1a}},
};

static uint8_t sum_of(const uint8_t *bytes, size_t count)
{
    uint8_t sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += bytes[i];
    return sum & LOW_SEVEN;
}

/* Whether both agree for as far as both go. */
static bool begin_alike(const uint8_t *a, size_t a_size, const uint8_t *b, size_t b_size)
{
    return memcmp(a, b, a_size < b_size ? a_size : b_size) == 0;
}

/* The first type that may begin with these bytes, or -1. */
static int find_type(const uint8_t *bytes, size_t count)
{
    for (int type = 0; type < (int)(sizeof layouts / sizeof layouts[0]); type++) {
        if (begin_alike(bytes, count, layouts[type].start, layouts[type].start_size))
            return type;
    }
    return -1;
}

/* A zero of the padding is a frame of its own, so that it does not count as skipped. */
static int measure(const uint8_t *bytes, size_t count)
{
    if (bytes[0] == PADDING)
        return 1;
    int type = find_type(bytes, count);
    if (type < 0)
        return FRAME_INVALID;

    uint8_t size = layouts[type].size;
    for (size_t i = 1; i < size; i++) {
        if (i == count)
            return FRAME_INCOMPLETE;
        if (bytes[i] & HIGH_BIT)
            return FRAME_INVALID;
    }
    return bytes[size - 1] == sum_of(bytes, size - 1) ? size : FRAME_INVALID;
}

static const struct frame_format packet_frames = {.measure = measure, .run = 1};

void contec_hid_decoder_init(struct contec_hid_decoder *decoder)
{
    *decoder = (struct contec_hid_decoder){.readings_since_sure = PASSING_READINGS};
    frame_lock_init(&decoder->lock, &packet_frames);
}

void contec_hid_push(struct contec_hid_decoder *decoder, uint8_t byte)
{
    frame_lock_push(&decoder->lock, byte);
}

void contec_hid_end_report(struct contec_hid_decoder *decoder)
{
    struct frame_lock *lock = &decoder->lock;
    uint32_t skipped = lock->skipped + (lock->end - lock->start);
    frame_lock_init(lock, &packet_frames);
    lock->skipped = skipped;
}

static float decode_index(struct contec_hid_decoder *decoder, uint16_t code)
{
    float index_pct = commercial_value(&index_hundredths, code) / INDEX_PER_PCT;
    if (code != NO_INDEX && !isnan(index_pct)) {
        decoder->sure_index = code;
        decoder->readings_since_sure = 0;
        return index_pct;
    }

    if (decoder->readings_since_sure == PASSING_READINGS)
        return NAN;
    decoder->readings_since_sure++;
    return abs(decoder->sure_index - NO_INDEX) <= PASSING_DISTANCE ? index_pct : NAN;
}

static struct commercial_reading decode_reading(struct contec_hid_decoder *decoder, const uint8_t *frame)
{
    uint16_t pulse_code = frame[PULSE_AT];
    if (frame[FLAGS_AT] & PULSE_HIGH_FLAG)
        pulse_code |= HIGH_BIT;

    struct commercial_reading reading = {
        .pulse_bpm = commercial_value(&pulse, pulse_code),
        .spo2_pct = commercial_value(&spo2, frame[SPO2_AT]),
        .perfusion_index_pct = decode_index(decoder, frame[INDEX_LOW_AT] | frame[INDEX_HIGH_AT] << 7),
    };

    /* No source gives the pulse's code for "none". Beside that of the saturation, 7F is more likely the same
     * code than a pulse of 127. */
    if (isnan(reading.spo2_pct) && frame[PULSE_AT] == LOW_SEVEN)
        return commercial_no_reading;
    return reading;
}

/* The name is padded with spaces. */
static void decode_model(const uint8_t *frame, char model[CONTEC_HID_MODEL_SIZE + 1])
{
    size_t length = 0;
    for (size_t i = 0; i < CONTEC_HID_MODEL_SIZE; i++) {
        uint8_t character = frame[MODEL_AT + i];
        if (character > ' ' && character <= '~')
            model[length++] = (char)character;
    }
    model[length] = '\0';
}

bool contec_hid_next(struct contec_hid_decoder *decoder, struct contec_hid_packet *packet)
{
    const uint8_t *frame;
    do {
        frame = frame_lock_next(&decoder->lock);
    } while (frame && frame[0] == PADDING);
    if (!frame)
        return false;

    *packet = (struct contec_hid_packet){
        .type = (enum contec_hid_type)find_type(frame, sizeof layouts[0].start),
        .reading = commercial_no_reading,
    };
    if (packet->type == CONTEC_HID_WAVE) {
        packet->wave = frame[WAVE_AT];
        packet->sensor_off = frame[WAVE_AT] == FINGER_OUT_WAVE && frame[BAR_AT] == FINGER_OUT_BAR;
    } else if (packet->type == CONTEC_HID_READING) {
        packet->reading = decode_reading(decoder, frame);
    } else if (packet->type == CONTEC_HID_MODEL) {
        decode_model(frame, packet->model);
    }
    return true;
}

void contec_hid_encode_command(enum contec_hid_command command, uint8_t report[CONTEC_HID_REPORT_SIZE])
{
    memset(report, PADDING, CONTEC_HID_REPORT_SIZE);
    memcpy(report, commands[command].bytes, commands[command].size);
}

/* The device's side */

static void encode_wave(const struct contec_hid_packet *packet, uint8_t *out)
{
    out[STATUS_AT] = USUAL_STATUS;
    out[WAVE_AT] = packet->sensor_off ? FINGER_OUT_WAVE : packet->wave & LOW_SEVEN;
    out[BAR_AT] = packet->sensor_off ? FINGER_OUT_BAR : out[WAVE_AT] / WAVE_PER_BAR;
}

static void encode_reading(const struct commercial_reading *reading, uint8_t *out)
{
    uint16_t pulse_code = commercial_code(&pulse, reading->pulse_bpm);
    uint16_t index_code = commercial_code(&index_hundredths, reading->perfusion_index_pct * INDEX_PER_PCT);

    out[FLAGS_AT] = USUAL_FLAGS;
    if (pulse_code & HIGH_BIT)
        out[FLAGS_AT] |= PULSE_HIGH_FLAG;
    out[PULSE_AT] = pulse_code & LOW_SEVEN;
    out[SPO2_AT] = commercial_code(&spo2, reading->spo2_pct);
    out[INDEX_LOW_AT] = index_code & LOW_SEVEN;
    out[INDEX_HIGH_AT] = index_code >> 7;
}

static void encode_model(const char *model, uint8_t *out)
{
    size_t length = strlen(model);
    for (size_t i = 0; i < CONTEC_HID_MODEL_SIZE; i++)
        out[MODEL_AT + i] = i < length ? model[i] & LOW_SEVEN : ' ';
}

size_t contec_hid_encode(const struct contec_hid_packet *packet, uint8_t out[CONTEC_HID_MAX_PACKET_SIZE])
{
    size_t size = layouts[packet->type].size;
    memset(out, 0, size);
    memcpy(out, layouts[packet->type].start, layouts[packet->type].start_size);

    if (packet->type == CONTEC_HID_WAVE)
        encode_wave(packet, out);
    else if (packet->type == CONTEC_HID_READING)
        encode_reading(&packet->reading, out);
    else if (packet->type == CONTEC_HID_MODEL)
        encode_model(packet->model, out);

    out[size - 1] = sum_of(out, size - 1);
    return size;
}

/* The first command that may begin with these bytes, or CONTEC_HID_COMMANDS. */
static enum contec_hid_command find_command(const uint8_t *bytes, size_t count)
{
    int command = 0;
    while (command < CONTEC_HID_COMMANDS) {
        if (begin_alike(bytes, count, commands[command].bytes, commands[command].size))
            break;
        command++;
    }
    return (enum contec_hid_command)command;
}

static int measure_command(const uint8_t *bytes, size_t count)
{
    enum contec_hid_command command = find_command(bytes, count);
    if (command == CONTEC_HID_COMMANDS)
        return FRAME_INVALID;
    return count < commands[command].size ? FRAME_INCOMPLETE : commands[command].size;
}

const struct frame_format contec_hid_command_frames = {.measure = measure_command, .run = 1};

enum contec_hid_command contec_hid_command_of(const uint8_t *frame)
{
    /* No two commands begin with the same two bytes. */
    return find_command(frame, 2);
}
