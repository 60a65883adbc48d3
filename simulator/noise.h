/* The simulator's one source of random numbers, so that --seed repeats a run. */
#pragma once

#include <stdint.h>

void noise_seed(uint64_t seed);
uint64_t noise_bits(void);
double noise_uniform(void); /* 0 to 1 */
double noise_gauss(void);   /* mean 0, deviation 1; cheap, with tails that end at 3.5 */
