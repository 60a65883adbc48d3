/* The last nine seconds of a wave, low-passed and laid on an even grid, whatever the rate and the time
 * stamps of its samples. Every later step of vitals.h works from this, and so is the same at every rate. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "core/signal/filter.h"

enum {
    TRACE_BLOCK = 16, /* points between two searches for beats */
    TRACE_BLOCKS = 19,
    TRACE_POINTS = TRACE_BLOCK * TRACE_BLOCKS,
};
#define TRACE_STEP_S 0.03f
#define POINTS(seconds) ((seconds) / TRACE_STEP_S)

enum trace_colour { TRACE_MAIN, TRACE_RED, TRACE_COLOURS }; /* main: the only wave, or infrared */

struct trace_channel {
    float points[TRACE_POINTS];
    uint16_t held[TRACE_BLOCKS]; /* a bit for each point at which the input stood exactly still */
    float quantum;               /* the smallest change of the input */
    float sample, input, area;   /* the last sample, the line so far, its mean over the open slot */
    uint16_t still_slots;
    struct biquad lowpass[2];
};

struct trace {
    struct trace_channel channels[TRACE_COLOURS];
    float hiss[TRACE_BLOCKS]; /* the main input's mean magnitude above 20 Hz */
    float hiss_sum, hiss_count;
    struct biquad hiss_filter;
    float sample_points;        /* the input's nominal step */
    int64_t start_us, input_us; /* the times that points[0] and the last sample stand for */
    int32_t slot_us;            /* how much of the open slot is filled */
    int32_t delay_us;           /* of the points behind the input */
    int16_t count;
    uint8_t slots, delay_points;
    bool started, has_hiss, has_red;
};

void trace_init(struct trace *trace, float rate_hz);

/* Forgets the points, and begins anew with this sample. */
void trace_start(struct trace *trace, int64_t t_us, const float *values, bool has_red);

/* Draws a line towards the sample. Returns true when it has stopped at the end of a block; call it again with
 * the same sample until it returns false. */
bool trace_extend(struct trace *trace, int64_t t_us, const float *values);

/* Lets the last samples out of the low-pass. The trace must be started again afterwards. */
void trace_finish(struct trace *trace);

int64_t trace_time_us(const struct trace *trace, float position);
float trace_position(const struct trace *trace, int64_t t_us);
bool trace_is_held(const struct trace *trace, enum trace_colour colour, int position);
