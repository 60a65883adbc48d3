#include "firmware/ldf/test_signal.h"

enum { BEAT_BLOCKS = 80, RISE_BLOCKS = 16, PEAK = 64 };

void test_signal_fill(struct ldf_block *block, enum ldf_laser laser, uint16_t dac_code)
{
    int32_t place = (int32_t)(block->index % BEAT_BLOCKS);
    int32_t wave = place < RISE_BLOCKS ? place * PEAK / RISE_BLOCKS : BEAT_BLOCKS - place;
    /* In sixteenths of a count. A beat takes 2 % of the infrared light and 1.2 % of the red. */
    int32_t light = laser == LDF_LASER_EXTERNAL ? 30000 : 18 * (LDF_DAC_DARK - (int32_t)dac_code);
    light -= light * wave / (laser == LDF_LASER_B ? 5333 : 3200);
    int32_t strength = light / 256 * (128 + wave) / 128;
    uint32_t random = block->index * 2654435761U;
    int32_t once = 0, twice = 0;
    for (size_t n = 0; n < LDF_BLOCK_LENGTH; n++) {
        random = random * 1664525U + 1013904223U;
        once += ((int32_t)(random >> 20) - 2048 - once) / 5;
        twice += (once - twice) / 5;
        int32_t dc = (light + (int32_t)(n % 16)) / 16;
        int32_t ac = twice * strength / 8;
        block->dc[n] = (uint16_t)(dc < 4095 ? dc : 4095);
        block->ac[n] = (int16_t)(ac > INT16_MAX ? INT16_MAX : ac < INT16_MIN ? INT16_MIN : ac);
    }
}
