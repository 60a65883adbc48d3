#include "firmware/plethysmograph/channel.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Times in samples of 1 ms. They are our choice. */
enum {
    DEBOUNCE_SAMPLES = 50,         /* longer than the bounce of a plug's contacts */
    PHOTOCELL_HOLD_SAMPLES = 2000, /* a beat at 30 bpm, so that the range indicator holds through each */
    GAUGE_HOLD_SAMPLES = 250,      /* shorter, so that it follows the balance knob */
};

enum { FILTER_ORDER = 2 };

/* The converter counts as clipped beyond this share of its full scale, 10 mV short of it. */
#define CLIPPED_SHARE 0.999f

/* A baseline that is shifted further than this toward the trace's side is taken for the reason why the
 * trace is off centre. The limit is a choice. */
#define NOTABLE_SHIFT_V 1.0f

/* The settings that a newly plugged sensor gets. The gains and the photocell's band are those that suit
 * the original, and the gauge's low-pass is our choice. */
struct sensor_defaults {
    float gain, highpass_hz, lowpass_hz;
};

static const struct sensor_defaults photocell_defaults = {
    .gain = 2, .highpass_hz = 0.5f, .lowpass_hz = 26.7f};
static const struct sensor_defaults gauge_defaults = {.gain = 3, .highpass_hz = 0, .lowpass_hz = 10};

static const struct pleth_refusal highpass_on_gauge = {
    .reason = "wrong_sensor",
    .message = "a high-pass would remove the slow change that a strain gauge measures; leave it at 0",
};
static const struct pleth_refusal empty_band = {
    .reason = "invalid_value",
    .message = "the high-pass must lie below the low-pass",
};

/* The controls count gain and range from 1, and the hardware from 0. */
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

    if (values[PLETH_NOTCH] != PLETH_NOTCH_OFF) {
        float mains_hz = values[PLETH_NOTCH] == PLETH_NOTCH_50 ? 50 : 60;
        filter_add_mains_notch(&channel->filter, mains_hz);
    }
    if (values[PLETH_HIGHPASS] > 0)
        filter_add_highpass(&channel->filter, values[PLETH_HIGHPASS], FILTER_ORDER);
    filter_add_lowpass(&channel->filter, values[PLETH_LOWPASS], FILTER_ORDER);
}

void pleth_channel_try_front_end(struct pleth_channel *channel, const struct pleth_front_end *front_end)
{
    pleth_hal_set_front_end(channel->index, front_end);
    channel->unsettled = PLETH_SETTLE_SAMPLES;
}

void pleth_channel_apply_front_end(struct pleth_channel *channel)
{
    pleth_channel_try_front_end(channel, &channel->front_end);
}

bool pleth_channel_is_calibrated(const struct pleth_channel *channel)
{
    return !isnan(channel->volts_per_ohm);
}

void pleth_channel_calibrate(struct pleth_channel *channel, float volts_per_ohm)
{
    channel->volts_per_ohm = volts_per_ohm;
    channel->values[PLETH_CALIBRATED] = pleth_channel_is_calibrated(channel);
}

static void set_up_sensor(struct pleth_channel *channel, enum pleth_sensor sensor)
{
    const struct sensor_defaults *defaults = sensor == PLETH_GAUGE ? &gauge_defaults : &photocell_defaults;

    float *values = channel->values;
    values[PLETH_SENSOR] = (float)sensor;
    values[PLETH_ZONE] = NAN;
    values[PLETH_TURN] = NAN;
    values[PLETH_GAIN] = defaults->gain;
    values[PLETH_HIGHPASS] = defaults->highpass_hz;
    values[PLETH_LOWPASS] = defaults->lowpass_hz;
    values[PLETH_BASELINE] = 0;

    channel->sensor = sensor;
    channel->indicator = (struct zone_indicator){0};
    channel->front_end = front_end_of(values);
    channel->rest_v = NAN;

    pleth_channel_calibrate(channel, NAN);
    pleth_channel_apply_front_end(channel);
    design_filter(channel);
}

void pleth_channel_init(struct pleth_channel *channel, int index, float *values)
{
    *channel = (struct pleth_channel){.index = index, .values = values, .sensed = pleth_hal_sense(index)};

    /* These settings outlast a change of sensor. */
    values[PLETH_NOTCH] = PLETH_NOTCH_50;
    values[PLETH_RANGE] = 1;
    values[PLETH_BALANCE] = 50;

    set_up_sensor(channel, channel->sensed);
}

bool pleth_channel_sense(struct pleth_channel *channel)
{
    enum pleth_sensor sensed = pleth_hal_sense(channel->index);
    if (sensed != channel->sensed)
        channel->sensed_samples = 0;
    channel->sensed = sensed;
    if (sensed == channel->sensor)
        return false;

    channel->sensed_samples++;
    if (channel->sensed_samples < DEBOUNCE_SAMPLES)
        return false;

    set_up_sensor(channel, sensed);
    return true;
}

const struct pleth_refusal *pleth_channel_check(const struct pleth_channel *channel, const float *wanted)
{
    if (channel->sensor == PLETH_GAUGE && wanted[PLETH_HIGHPASS] > 0)
        return &highpass_on_gauge;

    bool has_band = wanted[PLETH_HIGHPASS] < wanted[PLETH_LOWPASS];
    return has_band ? NULL : &empty_band;
}

void pleth_channel_set(struct pleth_channel *channel, const float *wanted)
{
    float *values = channel->values;
    bool filter_changed = wanted[PLETH_HIGHPASS] != values[PLETH_HIGHPASS] ||
                          wanted[PLETH_LOWPASS] != values[PLETH_LOWPASS] ||
                          wanted[PLETH_NOTCH] != values[PLETH_NOTCH];

    struct pleth_front_end front_end = front_end_of(wanted);
    bool gain_changed = front_end.gain != channel->front_end.gain;
    bool range_changed = front_end.range != channel->front_end.range;
    bool zero_moved = range_changed || front_end.balance != channel->front_end.balance;

    memcpy(values + PLETH_FIRST_SETTING, wanted + PLETH_FIRST_SETTING, PLETH_SETTINGS * sizeof *values);
    channel->front_end = front_end;

    if (filter_changed)
        design_filter(channel);
    /* Each range drives another current through the gauge, so a calibration holds for one range only. */
    if (range_changed)
        pleth_channel_calibrate(channel, NAN);
    if (zero_moved)
        channel->rest_v = NAN;
    if (zero_moved || gain_changed)
        pleth_channel_apply_front_end(channel);
}

float pleth_channel_convert(struct pleth_channel *channel, int16_t counts)
{
    if (channel->unsettled > 0) {
        channel->unsettled--;
        return NAN;
    }

    bool plugged_in = channel->sensor != PLETH_NO_SENSOR && channel->sensed == channel->sensor;
    if (!plugged_in)
        return NAN;
    return (float)counts * (PLETH_FULL_SCALE_V / INT16_MAX);
}

bool pleth_is_clipped(float converter_v)
{
    return fabsf(converter_v) > CLIPPED_SHARE * PLETH_FULL_SCALE_V;
}

/* Which knob brings the trace back to the centre. More balance lowers the trace. */
static enum pleth_turn knob_to_turn(const struct pleth_channel *channel)
{
    if (channel->indicator.shown == 0)
        return PLETH_TURN_NONE;

    bool too_high = channel->indicator.shown > 0;
    float baseline_v = channel->values[PLETH_BASELINE];
    if (too_high && baseline_v > NOTABLE_SHIFT_V)
        return PLETH_TURN_BASELINE_DOWN;
    if (!too_high && baseline_v < -NOTABLE_SHIFT_V)
        return PLETH_TURN_BASELINE_UP;

    if (channel->sensor == PLETH_PHOTOCELL)
        return PLETH_TURN_GAIN_DOWN;
    return too_high ? PLETH_TURN_BALANCE_UP : PLETH_TURN_BALANCE_DOWN;
}

static void update_indicator(struct pleth_channel *channel, float volts)
{
    uint16_t hold_samples = channel->sensor == PLETH_GAUGE ? GAUGE_HOLD_SAMPLES : PHOTOCELL_HOLD_SAMPLES;
    zone_step(&channel->indicator, volts, hold_samples);

    channel->values[PLETH_ZONE] = (float)(channel->indicator.shown + ZONE_OUTER);
    channel->values[PLETH_TURN] = (float)knob_to_turn(channel);
}

/* A liquid-metal gauge keeps its volume, so its resistance goes with the square of its length. */
static float elongation_pct(const struct pleth_channel *channel, float volts)
{
    float gain = pleth_gain_factors[channel->front_end.gain];
    float balanced_v = channel->volts_per_ohm * gain * pleth_balance_ohm(&channel->front_end);

    /* With the resistance's relative rise r, the elongation is sqrt(1 + r) - 1. The form below is equal to
     * that, and keeps its precision for a small r. */
    float rise = volts / balanced_v;
    return 100 * rise / (1 + sqrtf(1 + rise));
}

struct pleth_reading pleth_channel_measure(struct pleth_channel *channel, float converter_v)
{
    struct pleth_reading reading = {.volts = NAN, .elongation_pct = NAN};

    float filtered_v = filter_step(&channel->filter, converter_v);
    if (isnan(filtered_v))
        return reading;

    float shifted_v = filtered_v + channel->values[PLETH_BASELINE];
    reading.volts = fminf(fmaxf(shifted_v, -PLETH_FULL_SCALE_V), PLETH_FULL_SCALE_V);

    /* No filter or shift restores what the converter has cut off, so clipping always shows as such. */
    if (pleth_is_clipped(converter_v))
        update_indicator(channel, converter_v);
    else
        update_indicator(channel, reading.volts);

    bool in_range = abs(channel->indicator.shown) < ZONE_OUTER;
    if (in_range && pleth_channel_is_calibrated(channel))
        reading.elongation_pct = elongation_pct(channel, filtered_v);
    return reading;
}
