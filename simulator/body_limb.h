/* The limb below the body's cuff, as a strain gauge around it measures it: it swells while the cuff holds
 * back the veins, until their pressure has risen to the cuff's. */
#pragma once

#include "simulator/keys.h"

extern const struct sim_key limb_keys[];

/* After body_start(), and after each body_step(). */
void limb_start(void);
void limb_step(void);

/* Of the circumference at rest. 1 % of it is 2 % of the volume. */
double limb_elongation_pct(void);
double limb_circumference_cm(void);
