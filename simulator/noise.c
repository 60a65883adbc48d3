#include "simulator/noise.h"

/* Both are odd, so adding the one and multiplying by the other map different numbers to different ones. */
#define COUNTER_STEP 0xA0761D6478BD642FU
#define MULTIPLIER 0xD6E8FEB86659FD93U

#define DOUBLE_BITS 53 /* the precision of a double */
#define SQRT_3 1.7320508

static uint64_t state;

void noise_seed(uint64_t seed)
{
    state = seed;
}

/* A counter, scrambled by two rounds of shift and multiply. */
uint64_t noise_bits(void)
{
    state += COUNTER_STEP;

    uint64_t mixed = state;
    mixed = (mixed ^ (mixed >> 32)) * MULTIPLIER;
    mixed = (mixed ^ (mixed >> 32)) * MULTIPLIER;
    return mixed ^ (mixed >> 32);
}

double noise_uniform(void)
{
    uint64_t top_bits = noise_bits() >> (64 - DOUBLE_BITS);
    return (double)top_bits / (double)(UINT64_C(1) << DOUBLE_BITS);
}

/* The sum of four uniform numbers from 0 to 1 has a mean of 2 and a variance of 1/3. */
double noise_gauss(void)
{
    uint64_t bits = noise_bits();
    uint64_t sum = (bits & 0xFFFF) + ((bits >> 16) & 0xFFFF) + ((bits >> 32) & 0xFFFF) + (bits >> 48);
    return ((double)sum / 0xFFFF - 2) * SQRT_3;
}
