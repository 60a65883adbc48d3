#include "simulator/noise.h"

static uint64_t state;

void noise_seed(uint64_t seed)
{
    state = seed;
}

/* A counter, scrambled by two rounds of shift and multiply. */
uint64_t noise_bits(void)
{
    state += 0xA0761D6478BD642FU;
    uint64_t mixed = (state ^ state >> 32) * 0xD6E8FEB86659FD93U;
    mixed = (mixed ^ mixed >> 32) * 0xD6E8FEB86659FD93U;
    return mixed ^ mixed >> 32;
}

double noise_uniform(void)
{
    return (double)(noise_bits() >> 11) / 0x1p53;
}

/* The sum of four uniform numbers, whose variance is 1/3. */
double noise_gauss(void)
{
    uint64_t bits = noise_bits();
    uint64_t sum = (bits & 0xFFFF) + (bits >> 16 & 0xFFFF) + (bits >> 32 & 0xFFFF) + (bits >> 48);
    return ((double)sum / 0xFFFF - 2) * 1.7320508;
}
