/* What is done to a strain gauge's bridge over many samples: balancing and the two calibrations. */
#pragma once

#include "firmware/plethysmograph/channel.h"

/* The sums of the trials' means, over one half of a calibration. */
struct bridge_sums {
    float rest_v, stretched_v;
};

/* A procedure is a series of trials: set the front end, let it settle, take a mean. */
struct bridge_procedure {
    struct pleth_channel *channel;       /* NULL while none runs */
    const struct pleth_refusal *failure; /* of the last one */
    bool clipped;                        /* the converter, in any trial so far */

    /* The running trial. Its function takes the mean, and then sets up the next trial or finishes. */
    void (*conclude_trial)(struct bridge_procedure *procedure, float mean_v);
    struct pleth_front_end trial;
    uint16_t samples;
    float sum_v;

    /* Balancing */
    uint16_t bit; /* of the balance, which this trial decides */

    /* Calibrating */
    enum pleth_step step;
    float stretch_pct; /* by hand, or what the step is equal to */
    uint16_t trials;   /* those done */
    struct bridge_sums first_half, second_half;
};

/* Each begins a procedure, which takes about a second at most. The channel must have a gauge. */
void bridge_balance(struct bridge_procedure *procedure, struct pleth_channel *channel);
void bridge_calibrate_by_step(struct bridge_procedure *procedure, struct pleth_channel *channel,
                              enum pleth_step step);
/* 0 marks the gauge's rest; more says by how much it is stretched from there now. */
void bridge_calibrate_by_stretch(struct bridge_procedure *procedure, struct pleth_channel *channel,
                                 float stretch_pct);

/* These two are for a running procedure. The first takes the result of pleth_channel_convert(). */
void bridge_step(struct bridge_procedure *procedure, float converter_v);
void bridge_sensor_changed(struct bridge_procedure *procedure);
