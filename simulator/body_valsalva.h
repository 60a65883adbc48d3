/* The simulated body's Valsalva manoeuvre: mouth pressure, and what it does to the pulse and the finger. */
#pragma once

#include "simulator/keys.h"

struct strain {
    double mouth_mmhg;
    double pooling; /* the share of the finger's light that its filling veins take away */
};

extern const struct sim_key strain_keys[];

/* One step of the body. It sets the body's rate_factor, amplitude_factor and breathing_factor. */
struct strain strain_step(void);
