#include "protocol/nirs.h"

#include <math.h>

#include "protocol/bytes.h"

#define SETTINGS_FLAG 4.0F
#define END_FLAG 5.1F
#define LIMIT_V 5.0F     /* well beyond the converter, and below the end mark */
#define TINY_V 1e-20F    /* no measurement is this small, but a float read one byte off often is */
#define ROUNDING_V 1e-4F /* a mean summed in float can fall just outside equal samples */

enum {
    FLOAT_SIZE = 4,
    PACKET_FLOATS = 5,
    CYCLE_SIZE = NIRS_PHASES * NIRS_PACKET_SIZE,
    SETTINGS_LETTER = 'S'
};

const struct nirs_settings nirs_default_settings = {.drive_mv = {1500, 1500}, .rate_hz = 10, .pulse_ms = 10};

uint16_t nirs_longest_pulse_ms(uint16_t rate_hz)
{
    return 250 / rate_hz;
}

bool nirs_settings_valid(const struct nirs_settings *settings)
{
    return settings->drive_mv[0] <= NIRS_MAX_DRIVE_MV && settings->drive_mv[1] <= NIRS_MAX_DRIVE_MV &&
           settings->rate_hz >= NIRS_MIN_RATE_HZ && settings->rate_hz <= NIRS_MAX_RATE_HZ &&
           settings->pulse_ms >= NIRS_MIN_PULSE_MS &&
           settings->pulse_ms <= nirs_longest_pulse_ms(settings->rate_hz);
}

bool nirs_settings_equal(const struct nirs_settings *a, const struct nirs_settings *b)
{
    return a->drive_mv[0] == b->drive_mv[0] && a->drive_mv[1] == b->drive_mv[1] && a->rate_hz == b->rate_hz &&
           a->pulse_ms == b->pulse_ms;
}

float nirs_unclipped_mean(const struct nirs_slot *slot)
{
    return fabsf(slot->max_v - NIRS_FULL_SCALE_V) < ROUNDING_V ? NAN : slot->mean_v;
}

static float get_float(const uint8_t *packet, int index)
{
    return float_from_bits(get_le32(packet + index * FLOAT_SIZE));
}

static void put_floats(uint8_t *out, const float *values, int count)
{
    for (int index = 0; index < count; index++)
        put_le32(out + index * FLOAT_SIZE, float_to_bits(values[index]));
}

static bool is_voltage(float value)
{
    return value == 0 || (fabsf(value) >= TINY_V && fabsf(value) <= LIMIT_V);
}

static bool parse_slot(const uint8_t *packet, struct nirs_slot *slot)
{
    *slot = (struct nirs_slot){
        .mean_v = get_float(packet, 1),
        .deviation_v = get_float(packet, 2),
        .max_v = get_float(packet, 3),
        .min_v = get_float(packet, 4),
    };
    return is_voltage(slot->mean_v) && is_voltage(slot->deviation_v) && is_voltage(slot->max_v) &&
           is_voltage(slot->min_v) && slot->deviation_v >= 0 && slot->min_v - ROUNDING_V <= slot->mean_v &&
           slot->mean_v <= slot->max_v + ROUNDING_V;
}

static bool parse_settings(const uint8_t *packet, struct nirs_settings *settings)
{
    uint16_t whole[PACKET_FLOATS - 1];
    for (int i = 0; i < PACKET_FLOATS - 1; i++) {
        float value = get_float(packet, i + 1);
        if (!(value >= 0 && value <= NIRS_MAX_DRIVE_MV) || value != floorf(value))
            return false;
        whole[i] = (uint16_t)value;
    }
    *settings = (struct nirs_settings){
        .drive_mv = {whole[0], whole[1]},
        .rate_hz = whole[2],
        .pulse_ms = whole[3],
    };
    return nirs_settings_valid(settings);
}

static int measure(const uint8_t *bytes, size_t count)
{
    if (count < FLOAT_SIZE)
        return FRAME_INCOMPLETE;
    float flag = get_float(bytes, 0);
    if (flag == END_FLAG)
        return NIRS_END_SIZE;
    if (flag != 1 && flag != 2 && flag != 3 && flag != SETTINGS_FLAG)
        return FRAME_INVALID;
    if (count < NIRS_PACKET_SIZE)
        return FRAME_INCOMPLETE;
    struct nirs_slot slot;
    struct nirs_settings settings;
    bool sound = flag == SETTINGS_FLAG ? parse_settings(bytes, &settings) : parse_slot(bytes, &slot);
    return sound ? NIRS_PACKET_SIZE : FRAME_INVALID;
}

void nirs_decoder_init(struct nirs_decoder *decoder)
{
    /* One packet is lock enough, since nothing comes of it unless the other two follow. */
    static const struct frame_format format = {.measure = measure, .run = 1};
    *decoder = (struct nirs_decoder){0};
    frame_lock_init(&decoder->lock, &format);
}

/* True once the cycle is whole. */
static bool collect_slot(struct nirs_decoder *decoder, enum nirs_phase phase, const uint8_t *packet)
{
    if (decoder->lock.resumed || phase != decoder->slots_filled)
        decoder->slots_filled = 0;
    if (phase != decoder->slots_filled)
        return false;
    parse_slot(packet, &decoder->cycle.slots[phase]);
    decoder->slots_filled = (phase + 1) % NIRS_PHASES;
    return phase == NIRS_DARK;
}

/* The bytes that went to waste, to the nearest number of cycles. */
static uint16_t count_lost_cycles(const struct nirs_decoder *decoder)
{
    uint32_t lost = (decoder->unused_bytes - CYCLE_SIZE / 2) / CYCLE_SIZE;
    if (!decoder->has_cycle)
        return 0;
    return lost < UINT16_MAX ? (uint16_t)lost : UINT16_MAX;
}

bool nirs_decode(struct nirs_decoder *decoder, uint8_t byte, struct nirs_message *message)
{
    frame_lock_push(&decoder->lock, byte);
    decoder->unused_bytes++;
    const uint8_t *packet = frame_lock_next(&decoder->lock);
    if (!packet)
        return false;
    float flag = get_float(packet, 0);
    if (flag == END_FLAG) {
        *message = (struct nirs_message){.type = NIRS_END};
        decoder->slots_filled = 0;
        decoder->has_cycle = false;
    } else if (flag == SETTINGS_FLAG) {
        *message = (struct nirs_message){.type = NIRS_SETTINGS};
        parse_settings(packet, &message->settings);
        decoder->unused_bytes -= NIRS_PACKET_SIZE;
        if (decoder->lock.resumed)
            decoder->slots_filled = 0;
    } else if (collect_slot(decoder, (enum nirs_phase)((int)flag - 1), packet)) {
        *message = (struct nirs_message){
            .type = NIRS_CYCLE,
            .cycle = decoder->cycle,
            .cycles_lost = count_lost_cycles(decoder),
        };
        decoder->has_cycle = true;
        decoder->unused_bytes = 0;
    } else {
        return false;
    }
    return true;
}

void nirs_encode_slot(enum nirs_phase phase, const struct nirs_slot *slot, uint8_t out[NIRS_PACKET_SIZE])
{
    const float values[] = {(float)phase + 1, slot->mean_v, slot->deviation_v, slot->max_v, slot->min_v};
    put_floats(out, values, PACKET_FLOATS);
}

void nirs_encode_settings(const struct nirs_settings *settings, uint8_t out[NIRS_PACKET_SIZE])
{
    const float values[] = {SETTINGS_FLAG, settings->drive_mv[0], settings->drive_mv[1], settings->rate_hz,
                            settings->pulse_ms};
    put_floats(out, values, PACKET_FLOATS);
}

void nirs_encode_end(uint8_t out[NIRS_END_SIZE])
{
    put_floats(out, &(const float){END_FLAG}, 1);
}

struct text_command nirs_settings_command(const struct nirs_settings *settings)
{
    return (struct text_command){
        .letter = SETTINGS_LETTER,
        .arguments = {settings->drive_mv[0], settings->drive_mv[1], settings->rate_hz, settings->pulse_ms},
    };
}

bool nirs_parse_settings_command(const struct text_command *command, struct nirs_settings *settings)
{
    const uint16_t *arguments = command->arguments;
    *settings = (struct nirs_settings){
        .drive_mv = {arguments[0], arguments[1]},
        .rate_hz = arguments[2],
        .pulse_ms = arguments[3],
    };
    return command->letter == SETTINGS_LETTER;
}
