#include "core/signal/trace.h"

#include <math.h>
#include <string.h>

/* Samples are first averaged over slots of 10 ms, which needs no even stamps and lets no mains harmonic fold
 * into the pulse's band. Every third slot, after the low-pass, is a point. */
enum { SLOT_US = 10000, SLOTS_PER_POINT = 3, STEP_US = SLOT_US * SLOTS_PER_POINT };
enum { STILL_SLOTS_TO_REST = 100 };
static const float SLOT_RATE_HZ = 100, LOWPASS_HZ = 8, HISS_HZ = 20;

void trace_init(struct trace *trace, float rate_hz)
{
    /* Below half the input's rate, so that the corners of the line between slow samples go too. */
    float corner_hz = fminf(LOWPASS_HZ, 0.42f * rate_hz);
    memset(trace, 0, sizeof *trace);
    trace->delay_us = SLOT_US / 2 + (int32_t)(1e6f * 0.425f / corner_hz); /* a fourth-order Butterworth's */
    for (int colour = 0; colour < TRACE_COLOURS; colour++) {
        biquad_lowpass(&trace->channels[colour].lowpass[0], SLOT_RATE_HZ, corner_hz, 0.5412f);
        biquad_lowpass(&trace->channels[colour].lowpass[1], SLOT_RATE_HZ, corner_hz, 1.3066f);
    }
    trace->delay_points = (uint8_t)((trace->delay_us + STEP_US / 2) / STEP_US);
    trace->sample_points = 1 / (rate_hz * TRACE_STEP_S);
    trace->has_hiss = rate_hz >= 3 * HISS_HZ;
    if (trace->has_hiss)
        biquad_highpass(&trace->hiss_filter, rate_hz, HISS_HZ, 0.7071f);
}

static int colours(const struct trace *trace)
{
    return trace->has_red ? TRACE_COLOURS : 1;
}

static void rest(struct trace_channel *channel)
{
    biquad_settle(&channel->lowpass[0], channel->input);
    biquad_settle(&channel->lowpass[1], channel->input);
}

void trace_start(struct trace *trace, int64_t t_us, const float *values, bool has_red)
{
    trace->started = true;
    trace->has_red = has_red;
    trace->input_us = t_us;
    trace->start_us = t_us + STEP_US - trace->delay_us;
    trace->slot_us = trace->count = trace->slots = 0;
    trace->hiss_sum = trace->hiss_count = 0;
    biquad_settle(&trace->hiss_filter, values[TRACE_MAIN]);
    for (int colour = 0; colour < colours(trace); colour++) {
        struct trace_channel *channel = &trace->channels[colour];
        channel->sample = channel->input = values[colour];
        channel->quantum = INFINITY;
        channel->area = channel->still_slots = 0;
        rest(channel);
    }
}

static void drop_first(void *array, size_t size, size_t dropped)
{
    memmove(array, (char *)array + dropped, size - dropped);
}

static void drop_oldest_block(struct trace *trace)
{
    for (int colour = 0; colour < colours(trace); colour++) {
        struct trace_channel *channel = &trace->channels[colour];
        drop_first(channel->points, sizeof channel->points, TRACE_BLOCK * sizeof *channel->points);
        drop_first(channel->held, sizeof channel->held, sizeof *channel->held);
    }
    drop_first(trace->hiss, sizeof trace->hiss, sizeof *trace->hiss);
    trace->count -= TRACE_BLOCK;
    trace->start_us += (int32_t)TRACE_BLOCK * STEP_US;
}

static void add_point(struct trace *trace, const float *smooth)
{
    if (trace->count == TRACE_POINTS)
        drop_oldest_block(trace);
    int block = trace->count / TRACE_BLOCK, bit = trace->count % TRACE_BLOCK;
    if (bit == 0 && trace->hiss_count > 0) {
        trace->hiss_sum /= trace->hiss_count;
        trace->hiss_count = 1;
    }
    trace->hiss[block] = trace->hiss_count > 0 ? trace->hiss_sum / trace->hiss_count : 0;
    for (int colour = 0; colour < colours(trace); colour++) {
        struct trace_channel *channel = &trace->channels[colour];
        unsigned held = channel->still_slots > 1;
        channel->points[trace->count] = smooth[colour];
        channel->held[block] = (uint16_t)((bit ? channel->held[block] : 0) | held << bit);
    }
    trace->count++;
}

/* True when the slot has completed a block. */
static bool close_slot(struct trace *trace)
{
    float smooth[TRACE_COLOURS] = {0};
    for (int colour = 0; colour < colours(trace); colour++) {
        struct trace_channel *channel = &trace->channels[colour];
        smooth[colour] = biquad_step(&channel->lowpass[1], biquad_step(&channel->lowpass[0], channel->area));
        channel->area = 0;
        if (channel->still_slots < STILL_SLOTS_TO_REST)
            channel->still_slots++;
        else
            rest(channel); /* else the state would decay into slow subnormal numbers */
    }
    trace->slot_us = 0;
    if (++trace->slots < SLOTS_PER_POINT)
        return false;
    trace->slots = 0;
    add_point(trace, smooth);
    return trace->count % TRACE_BLOCK == 0;
}

/* Goes `share` of the way to the sample, which fills `weight` of the slot. */
static void advance(struct trace_channel *channel, float value, float share, float weight)
{
    float change = value - channel->input;
    if (change != 0)
        channel->still_slots = 0;
    channel->area += (channel->input + share * change / 2) * weight;
    channel->input = share < 1 ? channel->input + share * change : value;
}

static void note_sample(struct trace *trace, const float *values)
{
    for (int colour = 0; colour < colours(trace); colour++) {
        struct trace_channel *channel = &trace->channels[colour];
        float change = fabsf(values[colour] - channel->sample);
        if (change > 0 && change < channel->quantum)
            channel->quantum = change;
        channel->sample = values[colour];
    }
    if (trace->channels[TRACE_MAIN].still_slots == STILL_SLOTS_TO_REST)
        biquad_settle(&trace->hiss_filter, values[TRACE_MAIN]);
    if (trace->has_hiss) {
        trace->hiss_sum += fabsf(biquad_step(&trace->hiss_filter, values[TRACE_MAIN]));
        trace->hiss_count++;
    }
}

bool trace_extend(struct trace *trace, int64_t t_us, const float *values)
{
    while (trace->input_us < t_us) {
        int32_t left_us = (int32_t)(t_us - trace->input_us), room_us = SLOT_US - trace->slot_us;
        int32_t span_us = left_us < room_us ? left_us : room_us;
        for (int colour = 0; colour < colours(trace); colour++)
            advance(&trace->channels[colour], values[colour], (float)span_us / (float)left_us,
                    (float)span_us / SLOT_US);
        trace->input_us += span_us;
        trace->slot_us += span_us;
        if (trace->slot_us == SLOT_US && close_slot(trace))
            return true;
    }
    note_sample(trace, values);
    return false;
}

void trace_finish(struct trace *trace)
{
    const float last[TRACE_COLOURS] = {trace->channels[TRACE_MAIN].input, trace->channels[TRACE_RED].input};
    int64_t end_us = trace->input_us + trace->delay_us + STEP_US;
    while (trace_extend(trace, end_us, last))
        continue;
    trace->started = false;
}

int64_t trace_time_us(const struct trace *trace, float position)
{
    return trace->start_us + (int32_t)(position * STEP_US);
}

float trace_position(const struct trace *trace, int64_t t_us)
{
    return (float)(t_us - trace->start_us) / STEP_US;
}

bool trace_is_held(const struct trace *trace, enum trace_colour colour, int position)
{
    int input = position > trace->delay_points ? position - trace->delay_points : 0;
    return trace->channels[colour].held[input / TRACE_BLOCK] >> input % TRACE_BLOCK & 1;
}
