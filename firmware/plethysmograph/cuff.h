/* The cuff's pressure, and its calibration at two points against a manometer. */
#pragma once

#include "firmware/plethysmograph/controls.h"

struct pleth_cuff {
    float *values;                         /* of all controls */
    float fast_mean_mmhg, slow_mean_mmhg;  /* nominal, smoothed over a short and a longer time */
    float low_nominal_mmhg, low_true_mmhg; /* NaN until the low point is given */
};

void pleth_cuff_init(struct pleth_cuff *cuff, float *values);

/* NaN beyond the transducer's range. */
float pleth_cuff_measure(struct pleth_cuff *cuff, uint16_t counts);

/* Carries out one of the cuff's actions, with the pressure as it is now. */
const struct pleth_refusal *pleth_cuff_act(struct pleth_cuff *cuff, struct boardlink_change action);
