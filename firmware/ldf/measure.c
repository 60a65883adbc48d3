#include "firmware/ldf/measure.h"

enum { CYCLE_BLOCKS = 4, ALTERNATE_MS = 30000 };
enum { GIVES_FLOW = 1, GIVES_IR = 2, GIVES_RED = 4 };

struct slot {
    enum ldf_laser laser;
    uint8_t gives; /* nothing while the light settles */
};

static const struct slot oximetry_cycle[CYCLE_BLOCKS] = {
    {LDF_LASER_A, 0},
    {LDF_LASER_A, GIVES_IR},
    {LDF_LASER_B, 0},
    {LDF_LASER_B, GIVES_RED},
};

static const struct slot simultaneous_cycle[CYCLE_BLOCKS] = {
    {LDF_LASER_A, GIVES_FLOW | GIVES_IR},
    {LDF_LASER_A, GIVES_FLOW | GIVES_IR},
    {LDF_LASER_A, GIVES_FLOW | GIVES_IR},
    {LDF_LASER_B, GIVES_RED},
};

/* When the block began. From the sample count, so that the time a block waits adds no jitter. */
static uint64_t block_ms(uint32_t index)
{
    return (uint64_t)index * LDF_BLOCK_LENGTH / (LDF_SAMPLE_RATE_HZ / 1000);
}

static struct slot slot_of(const struct ldf_state *state, uint32_t index)
{
    uint32_t place = index % CYCLE_BLOCKS;
    if (state->mode == LDF_MODE_SIMULTANEOUS)
        return simultaneous_cycle[place];
    if (state->mode == LDF_MODE_OXIMETRY ||
        (state->mode == LDF_MODE_ALTERNATE && block_ms(index - place) / ALTERNATE_MS % 2))
        return oximetry_cycle[place];
    return (struct slot){.laser = state->main_laser, .gives = GIVES_FLOW};
}

void measure_init(struct measure *measure)
{
    static const struct doppler_config config = {
        .length = LDF_BLOCK_LENGTH,
        .rate_hz = LDF_SAMPLE_RATE_HZ,
        .volts_per_count = LDF_AC_VOLTS_PER_COUNT,
        .band_hz = 35000,
        .floor_hz = 40000,
    };
    (void)doppler_init(&measure->doppler, &config, measure->memory);
}

void measure_begin(struct measure *measure)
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
    uint32_t sum = 0;
    for (size_t n = 0; n < LDF_BLOCK_LENGTH; n += 4)
        sum += (uint32_t)block->dc[n] + block->dc[n + 1] + block->dc[n + 2] + block->dc[n + 3];
    return (float)sum * (LDF_DC_VOLTS_PER_COUNT / LDF_BLOCK_LENGTH);
}

static struct ldf_frame flow_frame(struct measure *measure, const struct ldf_block *block, float dc_v)
{
    doppler_transform(&measure->doppler, block->ac);
    struct doppler_result result = doppler_moments(&measure->doppler, dc_v);
    return (struct ldf_frame){
        .type = LDF_FLOW,
        .flow =
            {
                .board_ms = (uint32_t)block_ms(block->index),
                .dc_v = dc_v,
                .volume = result.volume,
                .speed_hz = result.speed_hz,
            },
    };
}

bool measure_block(struct measure *measure, const struct ldf_state *state, const struct ldf_block *block,
                   struct ldf_frame *frame)
{
    uint8_t gives = slot_of(state, block->index).gives;
    float dc_v = mean_voltage(block);
    if (measure->ir_cycle != block->index / CYCLE_BLOCKS) {
        measure->ir_cycle = block->index / CYCLE_BLOCKS;
        measure_begin(measure);
    }
    if (gives & GIVES_IR) {
        measure->ir_sum_v += dc_v;
        measure->ir_blocks++;
    }
    if (gives & GIVES_RED && measure->ir_blocks) {
        float ir_v = measure->ir_sum_v / (float)measure->ir_blocks;
        *frame = (struct ldf_frame){.type = LDF_LIGHT,
                                    .light = {
                                        .board_ms = (uint32_t)block_ms(block->index),
                                        .ir_v = ir_v,
                                        .red_v = dc_v,
                                    }};
        return true;
    }
    if (!(gives & GIVES_FLOW) || (ldf_hal_mimic_original() && block->index % 2))
        return false;
    *frame = flow_frame(measure, block, dc_v);
    return true;
}
