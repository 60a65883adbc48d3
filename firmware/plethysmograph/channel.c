#include "firmware/plethysmograph/channel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    DEBOUNCE_SAMPLES = 50,
    PHOTOCELL_HOLD_SAMPLES = 2000, /* a beat at 30 bpm */
    GAUGE_HOLD_SAMPLES = 250,
};

static struct pleth_front_end front_end_of(const float *values)
{
    return (struct pleth_front_end){
        .gain = (uint8_t)(values[PLETH_GAIN] - 1),
        .range = (uint8_t)(values[PLETH_RANGE] - 1),
        .balance = (uint16_t)roundf(values[PLETH_BALANCE] / 100 * PLETH_BALANCE_MAX),
    };
}

static void design_filter(struct pleth_channel *channel)
{
    const float *values = channel->values;
    filter_init(&channel->filter, PLETH_RATE_HZ);
    if (values[PLETH_NOTCH] != PLETH_NOTCH_OFF)
        filter_add_mains_notch(&channel->filter, values[PLETH_NOTCH] == PLETH_NOTCH_50 ? 50 : 60);
    if (values[PLETH_HIGHPASS] > 0)
        filter_add_highpass(&channel->filter, values[PLETH_HIGHPASS], 2);
    filter_add_lowpass(&channel->filter, values[PLETH_LOWPASS], 2);
}

void pleth_channel_try(struct pleth_channel *channel, const struct pleth_front_end *front_end)
{
    pleth_hal_set_front_end(channel->index, front_end ? front_end : &channel->front_end);
    channel->unsettled = PLETH_SETTLE_SAMPLES;
}

void pleth_channel_calibrate(struct pleth_channel *channel, float volts_per_ohm)
{
    channel->volts_per_ohm = volts_per_ohm;
    channel->values[PLETH_CALIBRATED] = !isnan(volts_per_ohm);
}

static void adopt_sensor(struct pleth_channel *channel, enum pleth_sensor sensor)
{
    bool gauge = sensor == PLETH_GAUGE;
    float *values = channel->values;
    values[PLETH_SENSOR] = (float)sensor;
    values[PLETH_ZONE] = values[PLETH_TURN] = NAN;
    values[PLETH_GAIN] = gauge ? 3 : 2;
    values[PLETH_HIGHPASS] = gauge ? 0 : 0.5f;
    values[PLETH_LOWPASS] = gauge ? 10 : 26.7f;
    values[PLETH_BASELINE] = 0;
    channel->sensor = sensor;
    channel->indicator = (struct zone_indicator){0};
    channel->front_end = front_end_of(values);
    channel->rest_v = NAN;
    pleth_channel_calibrate(channel, NAN);
    pleth_channel_try(channel, NULL);
    design_filter(channel);
}

void pleth_channel_init(struct pleth_channel *channel, int index, float *values)
{
    *channel = (struct pleth_channel){.index = index, .values = values, .sensed = pleth_hal_sense(index)};
    values[PLETH_NOTCH] = PLETH_NOTCH_50;
    values[PLETH_RANGE] = 1;
    values[PLETH_BALANCE] = 50;
    adopt_sensor(channel, channel->sensed);
}

bool pleth_channel_sense(struct pleth_channel *channel)
{
    enum pleth_sensor sensed = pleth_hal_sense(channel->index);
    if (sensed != channel->sensed)
        channel->sensed_samples = 0;
    channel->sensed = sensed;
    if (sensed == channel->sensor || ++channel->sensed_samples < DEBOUNCE_SAMPLES)
        return false;
    adopt_sensor(channel, sensed);
    return true;
}

const struct pleth_refusal *pleth_channel_check(const struct pleth_channel *channel, const float *wanted)
{
    static const struct pleth_refusal drifts = {
        .reason = "wrong_sensor",
        .message = "a high-pass would remove the slow change that a strain gauge measures; leave it at 0",
    };
    static const struct pleth_refusal crossed = {
        .reason = "invalid_value",
        .message = "the high-pass must lie below the low-pass",
    };
    if (channel->sensor == PLETH_GAUGE && wanted[PLETH_HIGHPASS] > 0)
        return &drifts;
    return wanted[PLETH_HIGHPASS] < wanted[PLETH_LOWPASS] ? NULL : &crossed;
}

void pleth_channel_set(struct pleth_channel *channel, const float *wanted)
{
    float *values = channel->values;
    bool other_band = wanted[PLETH_HIGHPASS] != values[PLETH_HIGHPASS] ||
                      wanted[PLETH_LOWPASS] != values[PLETH_LOWPASS] ||
                      wanted[PLETH_NOTCH] != values[PLETH_NOTCH];
    struct pleth_front_end old = channel->front_end, new = front_end_of(wanted);
    memcpy(values + PLETH_GAIN, wanted + PLETH_GAIN, (PLETH_AUTO_BALANCE - PLETH_GAIN) * sizeof *values);
    channel->front_end = new;
    if (other_band)
        design_filter(channel);
    /* Each range drives another current through the gauge. */
    if (new.range != old.range)
        pleth_channel_calibrate(channel, NAN);
    bool other_zero = new.range != old.range || new.balance != old.balance;
    if (other_zero)
        channel->rest_v = NAN;
    if (other_zero || new.gain != old.gain)
        pleth_channel_try(channel, NULL);
}

float pleth_channel_convert(struct pleth_channel *channel, int16_t counts)
{
    if (channel->unsettled > 0) {
        channel->unsettled--;
        return NAN;
    }
    bool seated = channel->sensor != PLETH_NO_SENSOR && channel->sensed == channel->sensor;
    return seated ? (float)counts * (PLETH_FULL_SCALE_V / INT16_MAX) : NAN;
}

bool pleth_is_clipped(float converter_v)
{
    return fabsf(converter_v) > 0.999f * PLETH_FULL_SCALE_V;
}

static enum pleth_turn advise(const struct pleth_channel *channel)
{
    int zone = (int)channel->indicator.shown;
    if (zone == 0)
        return PLETH_TURN_NONE;
    bool shifted_there = channel->values[PLETH_BASELINE] * (zone > 0 ? 1.0f : -1.0f) > 1;
    if (shifted_there)
        return zone > 0 ? PLETH_TURN_BASELINE_DOWN : PLETH_TURN_BASELINE_UP;
    if (channel->sensor == PLETH_PHOTOCELL)
        return PLETH_TURN_GAIN_DOWN;
    return zone > 0 ? PLETH_TURN_BALANCE_UP : PLETH_TURN_BALANCE_DOWN;
}

static void indicate(struct pleth_channel *channel, float volts)
{
    bool gauge = channel->sensor == PLETH_GAUGE;
    zone_step(&channel->indicator, volts, gauge ? GAUGE_HOLD_SAMPLES : PHOTOCELL_HOLD_SAMPLES);
    channel->values[PLETH_ZONE] = (float)(channel->indicator.shown + ZONE_OUTER);
    channel->values[PLETH_TURN] = (float)advise(channel);
}

/* A liquid-metal gauge keeps its volume, so its resistance goes with the square of its length. */
static float elongation_pct(const struct pleth_channel *channel, float volts)
{
    float balanced_v = channel->volts_per_ohm * pleth_gain_factors[channel->front_end.gain] *
                       pleth_balance_ohm(&channel->front_end);
    float excess = volts / balanced_v;
    return 100 * excess / (1 + sqrtf(1 + excess));
}

struct pleth_reading pleth_channel_measure(struct pleth_channel *channel, float converter_v)
{
    float filtered_v = filter_step(&channel->filter, converter_v);
    if (isnan(filtered_v))
        return (struct pleth_reading){.volts = NAN, .elongation_pct = NAN};
    float volts =
        fminf(fmaxf(filtered_v + channel->values[PLETH_BASELINE], -PLETH_FULL_SCALE_V), PLETH_FULL_SCALE_V);
    /* No filter or shift can mend what the converter has cut off. */
    indicate(channel, pleth_is_clipped(converter_v) ? converter_v : volts);
    bool fit = abs(channel->indicator.shown) < ZONE_OUTER && !isnan(channel->volts_per_ohm);
    return (struct pleth_reading){
        .volts = volts,
        .elongation_pct = fit ? elongation_pct(channel, filtered_v) : NAN,
    };
}
