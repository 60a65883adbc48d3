/* The format has no start word, and an original board's flags are not known. So after each byte the decoder
 * asks whether the latest bytes are a whole message. */
#include "protocol/nirs_decoder.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* A flag other than 0 lies between these sizes. They are choices that separate it from a float that is read
 * at the wrong byte, and from text: four digits spell a float under 0.001. */
#define SMALLEST_FLAG 0.01F
#define LARGEST_FLAG 1e6F

void nirs_decoder_init(struct nirs_decoder *decoder)
{
    *decoder = (struct nirs_decoder){0};
    for (enum nirs_phase phase = NIRS_LED_1; phase < NIRS_PHASES; phase++)
        decoder->flags[phase] = nirs_own_flag(phase);
}

/* Where the last `size` pending bytes begin, or NULL if there are fewer. */
static const uint8_t *latest(const struct nirs_decoder *decoder, size_t size)
{
    if (decoder->pending_size < size)
        return NULL;
    return decoder->pending + decoder->pending_size - size;
}

static void remove_oldest(struct nirs_decoder *decoder, size_t count)
{
    assert(count <= decoder->pending_size);

    decoder->pending_size -= count;
    memmove(decoder->pending, decoder->pending + count, decoder->pending_size);
}

static void skip_oldest(struct nirs_decoder *decoder, size_t count)
{
    remove_oldest(decoder, count);
    decoder->skipped += count;
    decoder->bytes_since_cycle += count;
}

/* The end mark */

static bool is_known_flag(const struct nirs_decoder *decoder, float flag)
{
    for (int phase = 0; phase < NIRS_PHASES; phase++) {
        if (flag == decoder->flags[phase])
            return true;
    }
    return false;
}

/* Two neighbouring voltages can spell the end mark between them. No voltage by itself is as large, so only
 * a mark that straddles two floats of a packet is in doubt. */
static bool latest_straddle_floats(const struct nirs_decoder *decoder)
{
    for (size_t size = 2 * NIRS_FLAG_SIZE; size < NIRS_PACKET_SIZE; size++) {
        const uint8_t *packet = latest(decoder, size);
        if (packet && size % NIRS_FLAG_SIZE != 0 && is_known_flag(decoder, nirs_get_flag(packet)))
            return true;
    }
    return false;
}

static bool take_end(struct nirs_decoder *decoder, struct nirs_message *message)
{
    const uint8_t *mark = latest(decoder, NIRS_END_SIZE);
    if (!mark || nirs_get_flag(mark) != NIRS_END_FLAG || latest_straddle_floats(decoder))
        return false;

    *message = (struct nirs_message){.type = NIRS_END};
    decoder->pending_size -= NIRS_END_SIZE;
    skip_oldest(decoder, decoder->pending_size);
    decoder->has_cycle = false;
    return true;
}

/* A settings packet may stand inside a cycle, whose packets then stay pending. */
static bool take_settings(struct nirs_decoder *decoder, struct nirs_message *message)
{
    const uint8_t *packet = latest(decoder, NIRS_PACKET_SIZE);
    struct nirs_settings settings;
    if (!packet || !nirs_parse_settings(packet, &settings))
        return false;

    *message = (struct nirs_message){.type = NIRS_SETTINGS, .settings = settings};
    decoder->pending_size -= NIRS_PACKET_SIZE;
    return true;
}

/* Cycles */

static float flag_of(const uint8_t *cycle, int phase)
{
    return nirs_get_flag(cycle + phase * NIRS_PACKET_SIZE);
}

static bool has_known_flags(const struct nirs_decoder *decoder, const uint8_t *cycle)
{
    for (int phase = 0; phase < NIRS_PHASES; phase++) {
        if (flag_of(cycle, phase) != decoder->flags[phase])
            return false;
    }
    return true;
}

static bool is_plausible_flag(float flag)
{
    return flag == 0 || (fabsf(flag) >= SMALLEST_FLAG && fabsf(flag) <= LARGEST_FLAG);
}

/* Whether the flags rise, and the flag after the cycle is its first one again. */
static bool has_repeating_flags(const uint8_t *cycle)
{
    float led_1 = flag_of(cycle, NIRS_LED_1);
    float led_2 = flag_of(cycle, NIRS_LED_2);
    float dark = flag_of(cycle, NIRS_DARK);

    bool rise = led_1 < led_2 && led_2 < dark;
    bool are_plausible = is_plausible_flag(led_1) && is_plausible_flag(led_2) && is_plausible_flag(dark);
    return rise && are_plausible && flag_of(cycle, NIRS_PHASES) == led_1;
}

/* The bytes between the last cycle and this one are rounded to cycles. */
static uint16_t count_lost_cycles(const struct nirs_decoder *decoder)
{
    if (!decoder->has_cycle)
        return 0;

    uint32_t lost = (decoder->bytes_since_cycle + NIRS_CYCLE_SIZE / 2) / NIRS_CYCLE_SIZE;
    return lost < UINT16_MAX ? (uint16_t)lost : UINT16_MAX;
}

/* `bytes` lie among the pending ones. Those after the cycle stay pending. */
static bool take_cycle_at(struct nirs_decoder *decoder, const uint8_t *bytes, struct nirs_message *message)
{
    struct nirs_cycle cycle;
    for (int phase = 0; phase < NIRS_PHASES; phase++) {
        if (!nirs_parse_slot(bytes + phase * NIRS_PACKET_SIZE, &cycle.slots[phase]))
            return false;
    }
    for (int phase = 0; phase < NIRS_PHASES; phase++)
        decoder->flags[phase] = flag_of(bytes, phase);

    skip_oldest(decoder, (size_t)(bytes - decoder->pending));
    remove_oldest(decoder, NIRS_CYCLE_SIZE);
    *message = (struct nirs_message){
        .type = NIRS_CYCLE,
        .cycle = cycle,
        .cycles_lost = count_lost_cycles(decoder),
    };
    decoder->has_cycle = true;
    decoder->bytes_since_cycle = 0;
    return true;
}

static bool take_cycle(struct nirs_decoder *decoder, struct nirs_message *message)
{
    const uint8_t *familiar = latest(decoder, NIRS_CYCLE_SIZE);
    if (familiar && has_known_flags(decoder, familiar))
        return take_cycle_at(decoder, familiar, message);

    const uint8_t *unfamiliar = latest(decoder, NIRS_CYCLE_SIZE + NIRS_FLAG_SIZE);
    if (unfamiliar && has_repeating_flags(unfamiliar))
        return take_cycle_at(decoder, unfamiliar, message);
    return false;
}

bool nirs_decode(struct nirs_decoder *decoder, uint8_t byte, struct nirs_message *message)
{
    if (decoder->pending_size == sizeof decoder->pending)
        skip_oldest(decoder, 1);
    decoder->pending[decoder->pending_size++] = byte;

    if (take_end(decoder, message))
        return true;
    if (take_settings(decoder, message))
        return true;
    return take_cycle(decoder, message);
}

uint32_t nirs_take_skipped(struct nirs_decoder *decoder)
{
    uint32_t skipped = decoder->skipped;
    decoder->skipped = 0;
    return skipped;
}
