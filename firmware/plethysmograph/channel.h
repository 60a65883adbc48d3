/* One sensor channel: which sensor it has, its settings, and the way from counts to volts and percent. */
#pragma once

#include "core/signal/filter.h"
#include "firmware/plethysmograph/controls.h"
#include "firmware/plethysmograph/zone.h"

struct pleth_channel {
    int index;
    float *values;            /* its part of the controls' values */
    enum pleth_sensor sensor; /* the one that the channel is set up for */
    enum pleth_sensor sensed; /* what the socket's contacts said last */
    uint8_t sensed_samples;   /* for how long they have named another sensor */
    struct pleth_front_end front_end;
    uint8_t unsettled; /* conversions to come that still show the front end as it was */
    struct filter filter;
    struct zone_indicator indicator;
    float volts_per_ohm; /* the calibration, at gain factor 1; NaN without one */
    float rest_v;        /* before a stretch by hand, at gain factor 1; NaN until it is marked */
};

struct pleth_reading {
    float volts, elongation_pct;
};

void pleth_channel_init(struct pleth_channel *channel, int index, float *values);

/* Call it with each conversion. True when another sensor has come, with that sensor's usual settings. */
bool pleth_channel_sense(struct pleth_channel *channel);

/* Whether these values, laid out like the channel's own, suit each other and the sensor. */
const struct pleth_refusal *pleth_channel_check(const struct pleth_channel *channel, const float *wanted);
void pleth_channel_set(struct pleth_channel *channel, const float *wanted);

/* A procedure tries other front ends, and leaves the settings alone until it knows better ones. */
void pleth_channel_try_front_end(struct pleth_channel *channel, const struct pleth_front_end *front_end);
/* Sets the hardware to the channel's own settings. */
void pleth_channel_apply_front_end(struct pleth_channel *channel);

/* NaN clears the calibration. */
void pleth_channel_calibrate(struct pleth_channel *channel, float volts_per_ohm);
bool pleth_channel_is_calibrated(const struct pleth_channel *channel);

/* The converter's voltage; NaN while the front end settles. Call it once a conversion. */
float pleth_channel_convert(struct pleth_channel *channel, int16_t counts);
bool pleth_is_clipped(float converter_v);
struct pleth_reading pleth_channel_measure(struct pleth_channel *channel, float converter_v);
