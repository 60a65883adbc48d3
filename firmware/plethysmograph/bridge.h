/* What is done to a strain gauge's bridge over many samples: balancing and the two calibrations. */
#pragma once

#include "firmware/plethysmograph/channel.h"

/* A procedure is a series of trials: set the front end, let it settle, take a mean. */
struct bridge_procedure {
    struct pleth_channel *channel;       /* NULL while none runs */
    const struct pleth_refusal *failure; /* of the last one */

    void (*conclude_trial)(struct bridge_procedure *procedure, float mean_v);
    struct pleth_front_end trial;
    uint16_t trials, samples;
    float sum_v;
    bool clipped;
    uint16_t bit;       /* of the balance, on trial */
    float stretch_pct;  /* real or electrical */
    float sums_v[2][2]; /* [first or second half][at rest or stretched] */
};

/* Each takes about a second at most. The channel has a gauge. */
void bridge_balance(struct bridge_procedure *procedure, struct pleth_channel *channel);
void bridge_calibrate_by_step(struct bridge_procedure *procedure, struct pleth_channel *channel,
                              enum pleth_step step);
/* 0 marks the gauge's rest; more says by how much it is stretched from there now. */
void bridge_calibrate_by_stretch(struct bridge_procedure *procedure, struct pleth_channel *channel,
                                 float stretch_pct);

/* Takes the result of pleth_channel_convert(). */
void bridge_step(struct bridge_procedure *procedure, float converter_v);
void bridge_sensor_changed(struct bridge_procedure *procedure);
