#include "protocol/nirs.h"

#include <math.h>

#include "protocol/bytes.h"
#include "protocol/time_units.h"

/* The flags of our firmware: a slot's is this one plus its phase. */
#define LED_1_FLAG 1.0F
#define SETTINGS_FLAG 4.0F

/* The three limits below are choices that separate a measurement from damaged bytes. This one is well
 * beyond the converter's range, and below the end mark. */
#define LARGEST_V 5.0F

/* No measurement other than 0 is this small, but a float that is read one byte off often is. */
#define SMALLEST_V 1e-20F

/* A mean that was summed in float can fall just outside equal samples. This is a tenth of a count. */
#define ROUNDING_V 1e-4F

/* The floats of a slot's packet. A settings packet has the settings after its flag. */
enum { FIELD_FLAG, FIELD_MEAN, FIELD_DEVIATION, FIELD_MAX, FIELD_MIN, PACKET_FIELDS };

/* The settings, in the order of both their packet and their command. */
enum { SETTING_DRIVE_1, SETTING_DRIVE_2, SETTING_RATE, SETTING_PULSE, SETTINGS };

enum {
    FLOAT_SIZE = 4,
    SLOTS_PER_CYCLE = NIRS_PHASES + 1, /* The pause takes a slot's time, but sends no packet. */
    SETTINGS_LETTER = 'S',
};

/* These are the original firmware's fixed values. */
const struct nirs_settings nirs_default_settings = {.drive_mv = {1500, 1500}, .rate_hz = 10, .pulse_ms = 10};

uint16_t nirs_longest_pulse_ms(uint16_t rate_hz)
{
    return (uint16_t)MS_PER_S / SLOTS_PER_CYCLE / rate_hz;
}

bool nirs_settings_valid(const struct nirs_settings *settings)
{
    if (settings->drive_mv[0] > NIRS_MAX_DRIVE_MV || settings->drive_mv[1] > NIRS_MAX_DRIVE_MV)
        return false;
    if (settings->rate_hz < NIRS_MIN_RATE_HZ || settings->rate_hz > NIRS_MAX_RATE_HZ)
        return false;

    uint16_t longest_ms = nirs_longest_pulse_ms(settings->rate_hz);
    return settings->pulse_ms >= NIRS_MIN_PULSE_MS && settings->pulse_ms <= longest_ms;
}

bool nirs_settings_equal(const struct nirs_settings *a, const struct nirs_settings *b)
{
    bool same_drives = a->drive_mv[0] == b->drive_mv[0] && a->drive_mv[1] == b->drive_mv[1];
    bool same_timing = a->rate_hz == b->rate_hz && a->pulse_ms == b->pulse_ms;
    return same_drives && same_timing;
}

static struct nirs_settings settings_from_numbers(const uint16_t numbers[SETTINGS])
{
    return (struct nirs_settings){
        .drive_mv = {numbers[SETTING_DRIVE_1], numbers[SETTING_DRIVE_2]},
        .rate_hz = numbers[SETTING_RATE],
        .pulse_ms = numbers[SETTING_PULSE],
    };
}

static void settings_to_numbers(const struct nirs_settings *settings, uint16_t numbers[SETTINGS])
{
    numbers[SETTING_DRIVE_1] = settings->drive_mv[0];
    numbers[SETTING_DRIVE_2] = settings->drive_mv[1];
    numbers[SETTING_RATE] = settings->rate_hz;
    numbers[SETTING_PULSE] = settings->pulse_ms;
}

float nirs_unclipped_mean(const struct nirs_slot *slot, float reference_v)
{
    /* Half a count under the highest reading, since a board may round its volts. */
    float count_v = reference_v / NIRS_COUNTS_PER_REFERENCE;
    float highest_v = reference_v - count_v;
    bool clipped = slot->max_v >= highest_v - count_v / 2;
    return clipped ? NAN : slot->mean_v;
}

static float get_field(const uint8_t *packet, int field)
{
    return float_from_bits(get_le32(packet + field * FLOAT_SIZE));
}

static void put_field(uint8_t *packet, int field, float value)
{
    put_le32(packet + field * FLOAT_SIZE, float_to_bits(value));
}

static bool is_voltage(float value)
{
    float size = fabsf(value);
    return value == 0 || (size >= SMALLEST_V && size <= LARGEST_V);
}

float nirs_get_flag(const uint8_t *bytes)
{
    return get_field(bytes, FIELD_FLAG);
}

float nirs_own_flag(enum nirs_phase phase)
{
    return LED_1_FLAG + (float)phase;
}

bool nirs_parse_slot(const uint8_t packet[NIRS_PACKET_SIZE], struct nirs_slot *slot)
{
    for (int field = FIELD_MEAN; field < PACKET_FIELDS; field++) {
        if (!is_voltage(get_field(packet, field)))
            return false;
    }

    *slot = (struct nirs_slot){
        .mean_v = get_field(packet, FIELD_MEAN),
        .deviation_v = get_field(packet, FIELD_DEVIATION),
        .max_v = get_field(packet, FIELD_MAX),
        .min_v = get_field(packet, FIELD_MIN),
    };
    bool in_order = slot->min_v - ROUNDING_V <= slot->mean_v && slot->mean_v <= slot->max_v + ROUNDING_V;
    return in_order && slot->deviation_v >= 0;
}

bool nirs_parse_settings(const uint8_t packet[NIRS_PACKET_SIZE], struct nirs_settings *settings)
{
    if (nirs_get_flag(packet) != SETTINGS_FLAG)
        return false;

    uint16_t numbers[SETTINGS];
    for (int i = 0; i < SETTINGS; i++) {
        /* No setting is larger than a drive, and that limit makes the conversion safe. */
        float value = get_field(packet, FIELD_FLAG + 1 + i);
        bool in_range = value >= 0 && value <= NIRS_MAX_DRIVE_MV;
        if (!in_range || value != floorf(value))
            return false;
        numbers[i] = (uint16_t)value;
    }

    *settings = settings_from_numbers(numbers);
    return nirs_settings_valid(settings);
}

void nirs_encode_slot(enum nirs_phase phase, const struct nirs_slot *slot, uint8_t out[NIRS_PACKET_SIZE])
{
    put_field(out, FIELD_FLAG, nirs_own_flag(phase));
    put_field(out, FIELD_MEAN, slot->mean_v);
    put_field(out, FIELD_DEVIATION, slot->deviation_v);
    put_field(out, FIELD_MAX, slot->max_v);
    put_field(out, FIELD_MIN, slot->min_v);
}

void nirs_encode_settings(const struct nirs_settings *settings, uint8_t out[NIRS_PACKET_SIZE])
{
    uint16_t numbers[SETTINGS];
    settings_to_numbers(settings, numbers);

    put_field(out, FIELD_FLAG, SETTINGS_FLAG);
    for (int i = 0; i < SETTINGS; i++)
        put_field(out, FIELD_FLAG + 1 + i, numbers[i]);
}

void nirs_encode_end(uint8_t out[NIRS_END_SIZE])
{
    put_field(out, FIELD_FLAG, NIRS_END_FLAG);
}

struct text_command nirs_settings_command(const struct nirs_settings *settings)
{
    struct text_command command = {.letter = SETTINGS_LETTER};
    settings_to_numbers(settings, command.arguments);
    return command;
}

bool nirs_parse_settings_command(const struct text_command *command, struct nirs_settings *settings)
{
    *settings = settings_from_numbers(command->arguments);
    return command->letter == SETTINGS_LETTER;
}
