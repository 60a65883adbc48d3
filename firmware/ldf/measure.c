#include "firmware/ldf/measure.h"

#include "protocol/time_units.h"

/* The modes that use both lasers repeat after four blocks. */
enum { CYCLE_BLOCKS = 4 };

/* The alternate mode measures flow and oximetry for this long each. The time is our choice. */
enum { ALTERNATE_MS = 30 * MS_PER_S };

enum { SAMPLES_PER_MS = LDF_SAMPLE_RATE_HZ / MS_PER_S };

/* The spectrum counts as Doppler signal up to the first frequency, and from there to the second as the
 * noise floor. See "Method" in docs/boards/ldf.md. */
#define DOPPLER_BAND_END_HZ 35000.0F
#define NOISE_BAND_END_HZ 40000.0F

enum { GIVES_NOTHING = 0, GIVES_FLOW = 1, GIVES_IR = 2, GIVES_RED = 4 };

/* What one block of a cycle is lit by, and what it is used for. */
struct slot {
    enum ldf_laser laser;
    uint8_t gives;
};

/* After each change of laser, one block lets the light settle. */
static const struct slot oximetry_cycle[CYCLE_BLOCKS] = {
    {LDF_LASER_A, GIVES_NOTHING},
    {LDF_LASER_A, GIVES_IR},
    {LDF_LASER_B, GIVES_NOTHING},
    {LDF_LASER_B, GIVES_RED},
};

static const struct slot simultaneous_cycle[CYCLE_BLOCKS] = {
    {LDF_LASER_A, GIVES_FLOW | GIVES_IR},
    {LDF_LASER_A, GIVES_FLOW | GIVES_IR},
    {LDF_LASER_A, GIVES_FLOW | GIVES_IR},
    {LDF_LASER_B, GIVES_RED},
};

/* When the block began. It comes from the sample count, so that the time a block waits adds no jitter. */
static uint64_t block_ms(uint32_t index)
{
    return (uint64_t)index * LDF_BLOCK_LENGTH / SAMPLES_PER_MS;
}

/* The alternate mode changes only between cycles, so the cycle's first block decides. */
static bool in_oximetry_period(uint32_t index)
{
    uint32_t first_of_cycle = index - index % CYCLE_BLOCKS;
    uint64_t period = block_ms(first_of_cycle) / ALTERNATE_MS;
    return period % 2 == 1;
}

static struct slot slot_of(const struct ldf_state *state, uint32_t index)
{
    uint32_t place = index % CYCLE_BLOCKS;

    if (state->mode == LDF_MODE_SIMULTANEOUS)
        return simultaneous_cycle[place];
    if (state->mode == LDF_MODE_OXIMETRY)
        return oximetry_cycle[place];
    if (state->mode == LDF_MODE_ALTERNATE && in_oximetry_period(index))
        return oximetry_cycle[place];
    return (struct slot){.laser = state->main_laser, .gives = GIVES_FLOW};
}

void measure_init(struct measure *measure)
{
    static const struct doppler_config config = {
        .length = LDF_BLOCK_LENGTH,
        .rate_hz = LDF_SAMPLE_RATE_HZ,
        .volts_per_count = LDF_AC_VOLTS_PER_COUNT,
        .band_hz = DOPPLER_BAND_END_HZ,
        .floor_hz = NOISE_BAND_END_HZ,
    };
    (void)doppler_init(&measure->doppler, &config, measure->memory);
}

void measure_clear_infrared(struct measure *measure)
{
    measure->ir_sum_v = 0;
    measure->ir_blocks = 0;
}

enum ldf_laser measure_laser_for(const struct ldf_state *state, uint32_t block_index)
{
    return slot_of(state, block_index).laser;
}

static float mean_voltage(const struct ldf_block *block)
{
    /* Taking four samples a turn saves instructions, of which a block has a budget. */
    uint32_t sum = 0;
    for (size_t n = 0; n < LDF_BLOCK_LENGTH; n += 4)
        sum += (uint32_t)block->dc[n] + block->dc[n + 1] + block->dc[n + 2] + block->dc[n + 3];
    return (float)sum * (LDF_DC_VOLTS_PER_COUNT / LDF_BLOCK_LENGTH);
}

static struct ldf_frame flow_frame(struct measure *measure, const struct ldf_block *block, float dc_v)
{
    doppler_transform(&measure->doppler, block->ac);
    struct doppler_result result = doppler_moments(&measure->doppler, dc_v);

    struct ldf_flow flow = {
        .board_ms = (uint32_t)block_ms(block->index),
        .dc_v = dc_v,
        .volume = result.volume,
        .speed_hz = result.speed_hz,
    };
    return (struct ldf_frame){.type = LDF_FLOW, .flow = flow};
}

static struct ldf_frame light_frame(const struct measure *measure, const struct ldf_block *block, float red_v)
{
    struct ldf_light light = {
        .board_ms = (uint32_t)block_ms(block->index),
        .ir_v = measure->ir_sum_v / (float)measure->ir_blocks,
        .red_v = red_v,
    };
    return (struct ldf_frame){.type = LDF_LIGHT, .light = light};
}

bool measure_block(struct measure *measure, const struct ldf_state *state, const struct ldf_block *block,
                   struct ldf_frame *frame)
{
    uint8_t gives = slot_of(state, block->index).gives;
    float dc_v = mean_voltage(block);

    /* Red is paired only with the infrared of its own cycle. */
    uint32_t cycle = block->index / CYCLE_BLOCKS;
    if (measure->ir_cycle != cycle) {
        measure->ir_cycle = cycle;
        measure_clear_infrared(measure);
    }

    if (gives & GIVES_IR) {
        measure->ir_sum_v += dc_v;
        measure->ir_blocks++;
    }

    if ((gives & GIVES_RED) && measure->ir_blocks > 0) {
        *frame = light_frame(measure, block, dc_v);
        return true;
    }

    if (!(gives & GIVES_FLOW))
        return false;
    /* The original firmware was too slow for more than every second block. */
    if (ldf_hal_mimic_original() && block->index % 2 == 1)
        return false;

    *frame = flow_frame(measure, block, dc_v);
    return true;
}
