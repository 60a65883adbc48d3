#include "protocol/nirs.h"

#include <assert.h>
#include <math.h>

#include "protocol/bytes.h"
#include "protocol/time_units.h"

/* A packet's first float says what it is. */
#define LED_1_FLAG 1.0F
#define LED_2_FLAG 2.0F
#define DARK_FLAG 3.0F
#define SETTINGS_FLAG 4.0F
#define END_FLAG 5.1F /* It stands alone, with no packet around it. */

/* The three limits below are choices that separate a measurement from damaged bytes. This one is well
 * beyond the converter's range, and below the end mark. */
#define LARGEST_V 5.0F

/* No measurement other than 0 is this small, but a float that is read one byte off often is. */
#define SMALLEST_V 1e-20F

/* A mean that was summed in float can fall just outside equal samples. This is a fifth of a count. */
#define ROUNDING_V 1e-4F

/* The floats of a slot's packet. A settings packet has the settings after its flag. */
enum { FIELD_FLAG, FIELD_MEAN, FIELD_DEVIATION, FIELD_MAX, FIELD_MIN, PACKET_FIELDS };

/* The settings, in the order of both their packet and their command. */
enum { SETTING_DRIVE_1, SETTING_DRIVE_2, SETTING_RATE, SETTING_PULSE, SETTINGS };

enum {
    FLOAT_SIZE = 4,
    CYCLE_SIZE = NIRS_PHASES * NIRS_PACKET_SIZE,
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

float nirs_unclipped_mean(const struct nirs_slot *slot)
{
    bool clipped = fabsf(slot->max_v - NIRS_FULL_SCALE_V) < ROUNDING_V;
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

static struct nirs_slot get_slot(const uint8_t *packet)
{
    return (struct nirs_slot){
        .mean_v = get_field(packet, FIELD_MEAN),
        .deviation_v = get_field(packet, FIELD_DEVIATION),
        .max_v = get_field(packet, FIELD_MAX),
        .min_v = get_field(packet, FIELD_MIN),
    };
}

static bool is_slot_packet(const uint8_t *packet)
{
    for (int field = FIELD_MEAN; field < PACKET_FIELDS; field++) {
        if (!is_voltage(get_field(packet, field)))
            return false;
    }

    struct nirs_slot slot = get_slot(packet);
    bool in_order = slot.min_v - ROUNDING_V <= slot.mean_v && slot.mean_v <= slot.max_v + ROUNDING_V;
    return in_order && slot.deviation_v >= 0;
}

static bool parse_settings(const uint8_t *packet, struct nirs_settings *settings)
{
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

static int measure(const uint8_t *bytes, size_t count)
{
    if (count < FLOAT_SIZE)
        return FRAME_INCOMPLETE;

    float flag = get_field(bytes, FIELD_FLAG);
    if (flag == END_FLAG)
        return NIRS_END_SIZE;

    bool is_slot = flag == LED_1_FLAG || flag == LED_2_FLAG || flag == DARK_FLAG;
    if (!is_slot && flag != SETTINGS_FLAG)
        return FRAME_INVALID;
    if (count < NIRS_PACKET_SIZE)
        return FRAME_INCOMPLETE;

    bool valid;
    if (is_slot) {
        valid = is_slot_packet(bytes);
    } else {
        struct nirs_settings settings;
        valid = parse_settings(bytes, &settings);
    }
    return valid ? NIRS_PACKET_SIZE : FRAME_INVALID;
}

void nirs_decoder_init(struct nirs_decoder *decoder)
{
    /* One packet is enough for a lock, since it gives no cycle unless the other two follow. */
    static const struct frame_format format = {.measure = measure, .run = 1};

    *decoder = (struct nirs_decoder){0};
    frame_lock_init(&decoder->lock, &format);
}

/* True once the cycle is whole. */
static bool collect_slot(struct nirs_decoder *decoder, enum nirs_phase phase, const uint8_t *packet)
{
    assert(phase < NIRS_PHASES); /* measure() lets no other flag through. */

    /* After skipped bytes or a packet out of order, only LED 1 can begin the next cycle. */
    bool continues_cycle = !decoder->lock.resumed && phase == decoder->slots_filled;
    if (!continues_cycle && phase != NIRS_LED_1) {
        decoder->slots_filled = 0;
        return false;
    }

    decoder->cycle.slots[phase] = get_slot(packet);
    decoder->slots_filled = (phase + 1) % NIRS_PHASES;
    return phase == NIRS_DARK;
}

/* Call it when a cycle is whole. The bytes between the last cycle and this one are rounded to cycles. */
static uint16_t count_lost_cycles(const struct nirs_decoder *decoder)
{
    if (!decoder->has_cycle)
        return 0;

    uint32_t bytes_between = decoder->unused_bytes - CYCLE_SIZE;
    uint32_t lost = (bytes_between + CYCLE_SIZE / 2) / CYCLE_SIZE;
    return lost < UINT16_MAX ? (uint16_t)lost : UINT16_MAX;
}

static void deliver_end(struct nirs_decoder *decoder, struct nirs_message *message)
{
    *message = (struct nirs_message){.type = NIRS_END};
    decoder->slots_filled = 0;
    decoder->has_cycle = false;
}

static void deliver_settings(struct nirs_decoder *decoder, const uint8_t *packet,
                             struct nirs_message *message)
{
    *message = (struct nirs_message){.type = NIRS_SETTINGS};
    parse_settings(packet, &message->settings);

    /* The packet is no loss, and interrupts a cycle only if bytes were skipped before it. */
    decoder->unused_bytes -= NIRS_PACKET_SIZE;
    if (decoder->lock.resumed)
        decoder->slots_filled = 0;
}

static void deliver_cycle(struct nirs_decoder *decoder, struct nirs_message *message)
{
    *message = (struct nirs_message){
        .type = NIRS_CYCLE,
        .cycle = decoder->cycle,
        .cycles_lost = count_lost_cycles(decoder),
    };
    decoder->has_cycle = true;
    decoder->unused_bytes = 0;
}

bool nirs_decode(struct nirs_decoder *decoder, uint8_t byte, struct nirs_message *message)
{
    frame_lock_push(&decoder->lock, byte);
    decoder->unused_bytes++;

    const uint8_t *packet = frame_lock_next(&decoder->lock);
    if (!packet)
        return false;

    float flag = get_field(packet, FIELD_FLAG);
    if (flag == END_FLAG) {
        deliver_end(decoder, message);
        return true;
    }
    if (flag == SETTINGS_FLAG) {
        deliver_settings(decoder, packet, message);
        return true;
    }

    enum nirs_phase phase = (enum nirs_phase)(flag - LED_1_FLAG);
    if (!collect_slot(decoder, phase, packet))
        return false;
    deliver_cycle(decoder, message);
    return true;
}

void nirs_encode_slot(enum nirs_phase phase, const struct nirs_slot *slot, uint8_t out[NIRS_PACKET_SIZE])
{
    put_field(out, FIELD_FLAG, LED_1_FLAG + (float)phase);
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
    put_field(out, FIELD_FLAG, END_FLAG);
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
