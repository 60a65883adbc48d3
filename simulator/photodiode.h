/* The laser Doppler board's photodiode and converters: makes the samples that moving blood would cause,
 * noise with a spectrum that falls off exponentially. The firmware has to measure them. */
#pragma once

#include "firmware/ldf/hal.h"

struct photodiode_light {
    double mean_v;
    double flow;    /* in the board's own units; 400 is a finger at rest */
    double noise_v; /* white, root mean square */
};

void photodiode_fill(struct ldf_block *block, const struct photodiode_light *light);
