/* The sizes in this file are chosen to look like a finger, and are not measured. */
#include "firmware/ldf/test_signal.h"

/* A beat is a triangle that rises to WAVE_PEAK, and then falls by 1 with each block. */
enum { BEAT_BLOCKS = 80, RISE_BLOCKS = 16, WAVE_PEAK = BEAT_BLOCKS - RISE_BLOCKS };

/* Light is counted in sixteenths of a count of the DC converter. */
enum {
    LIGHT_PER_COUNT = 16,
    LIGHT_PER_DAC_STEP = 18,
    EXTERNAL_LIGHT = 30000, /* 1.5 V */
    DC_MAX_COUNT = 4095,
};

/* The wave over these is the share of the light that the blood takes: at its peak 2 % and 1.2 %. */
enum { INFRARED_DIVISOR = 3200, RED_DIVISOR = 5333 };

/* The flicker is white noise behind two low-passes, each of which follows its input by a fifth a sample.
 * It grows with the light, and by half with a beat. */
enum {
    NOISE_BITS = 12,
    NOISE_MIDDLE = 1 << (NOISE_BITS - 1),
    LOWPASS_DIVISOR = 5,
    LIGHT_PER_GAIN_STEP = 256,
    GAIN_STEPS_PER_UNIT = 8,
    WAVE_TO_DOUBLE_FLICKER = 2 * WAVE_PEAK,
};

/* The noise comes from a linear congruential generator. A large odd factor spreads the blocks' seeds. */
#define SEED_FACTOR 2654435761U
#define RANDOM_FACTOR 1664525U
#define RANDOM_INCREMENT 1013904223U

static int32_t pulse_wave(uint32_t block_index)
{
    int32_t place = (int32_t)(block_index % BEAT_BLOCKS);
    if (place < RISE_BLOCKS)
        return place * WAVE_PEAK / RISE_BLOCKS;
    return BEAT_BLOCKS - place;
}

static int32_t light_through_finger(enum ldf_laser laser, uint16_t dac_code, int32_t wave)
{
    int32_t light = EXTERNAL_LIGHT;
    if (laser != LDF_LASER_EXTERNAL)
        light = LIGHT_PER_DAC_STEP * (LDF_DAC_DARK - (int32_t)dac_code);

    int32_t divisor = laser == LDF_LASER_B ? RED_DIVISOR : INFRARED_DIVISOR;
    return light - light * wave / divisor;
}

/* The test of a block's instructions leaves this function out by its name, so the loop calls no other. */
void test_signal_fill(struct ldf_block *block, enum ldf_laser laser, uint16_t dac_code)
{
    int32_t wave = pulse_wave(block->index);
    int32_t light = light_through_finger(laser, dac_code, wave);
    int32_t gain = light / LIGHT_PER_GAIN_STEP * (WAVE_TO_DOUBLE_FLICKER + wave) / WAVE_TO_DOUBLE_FLICKER;

    uint32_t random = block->index * SEED_FACTOR;
    int32_t filtered_once = 0;
    int32_t filtered_twice = 0;

    for (size_t n = 0; n < LDF_BLOCK_LENGTH; n++) {
        /* The dither lets the block's mean keep the fraction of a count. */
        int32_t dither = (int32_t)(n % LIGHT_PER_COUNT);
        int32_t dc = (light + dither) / LIGHT_PER_COUNT;
        if (dc > DC_MAX_COUNT)
            dc = DC_MAX_COUNT;
        block->dc[n] = (uint16_t)dc;

        random = random * RANDOM_FACTOR + RANDOM_INCREMENT;
        int32_t noise = (int32_t)(random >> (32 - NOISE_BITS)) - NOISE_MIDDLE;
        filtered_once += (noise - filtered_once) / LOWPASS_DIVISOR;
        filtered_twice += (filtered_once - filtered_twice) / LOWPASS_DIVISOR;

        int32_t ac = filtered_twice * gain / GAIN_STEPS_PER_UNIT;
        if (ac > INT16_MAX)
            ac = INT16_MAX;
        if (ac < INT16_MIN)
            ac = INT16_MIN;
        block->ac[n] = (int16_t)ac;
    }
}
