#include "firmware/plethysmograph/bridge.h"

#include <math.h>
#include <string.h>

enum {
    TRIAL_SAMPLES = 20, /* about one period of the mains */
    CALIBRATION_TRIALS = 48,
};

#define BALANCED_V 2.5f
#define LEAST_RESPONSE_V 0.01f /* 30 counts of the converter */
#define STEADY_SHARE 0.05f

static const struct pleth_refusal unplugged = {
    .reason = "wrong_sensor",
    .message = "the strain gauge was unplugged; plug it in and try again",
};
static const struct pleth_refusal broken = {
    .reason = "gauge_out_of_range",
    .message = "the gauge has more than 28.2 ohms; check it for a break",
};
static const struct pleth_refusal clipped = {
    .reason = "out_of_range",
    .message = "the signal left the range; balance the bridge, or lower the gain",
};
static const struct pleth_refusal unsteady = {
    .reason = "unsteady",
    .message = "the signal moved too much; keep the limb still and try again",
};
static const struct pleth_refusal weak = {
    .reason = "weak_signal",
    .message = "the signal hardly rose; raise the gain, or use a larger step or stretch",
};
static const struct pleth_refusal unmarked = {
    .reason = "no_rest_mark",
    .message = "give a stretch of 0 with the gauge at rest first",
};

static void begin(struct bridge_procedure *procedure, struct pleth_channel *channel,
                  void (*conclude_trial)(struct bridge_procedure *, float))
{
    *procedure = (struct bridge_procedure){
        .channel = channel, .conclude_trial = conclude_trial, .trial = channel->front_end};
}

static void finish(struct bridge_procedure *procedure, const struct pleth_refusal *failure)
{
    pleth_channel_try(procedure->channel, NULL);
    procedure->failure = failure;
    procedure->channel = NULL;
}

static void confirm_balance(struct bridge_procedure *procedure, float mean_v)
{
    if (fabsf(mean_v) > BALANCED_V) {
        finish(procedure, &unsteady);
        return;
    }
    float wanted[PLETH_CHANNEL_CONTROLS];
    memcpy(wanted, procedure->channel->values, sizeof wanted);
    wanted[PLETH_RANGE] = (float)procedure->trial.range + 1;
    wanted[PLETH_BALANCE] = roundf(1e5f * (float)procedure->trial.balance / PLETH_BALANCE_MAX) / 1000;
    pleth_channel_set(procedure->channel, wanted);
    finish(procedure, NULL);
}

/* Successive approximation needs only the sign, which a clipped converter still gives. */
static void decide_bit(struct bridge_procedure *procedure, float mean_v)
{
    if (mean_v < 0)
        procedure->trial.balance &= (uint16_t)~procedure->bit;
    procedure->bit >>= 1;
    procedure->trial.balance |= procedure->bit;
    if (procedure->bit == 0)
        procedure->conclude_trial = confirm_balance;
}

/* Ranges overlap. Parting them in the middle of that leaves the gauge room to stretch either way. */
static void try_top_of_range(struct pleth_front_end *trial, uint8_t range)
{
    float low = pleth_ranges[range].low_ohm, high = pleth_ranges[range].high_ohm;
    float top = range + 1 < PLETH_RANGES ? (high + pleth_ranges[range + 1].low_ohm) / 2 : high;
    trial->range = range;
    trial->balance = (uint16_t)((top - low) / (high - low) * PLETH_BALANCE_MAX);
}

static void decide_range(struct bridge_procedure *procedure, float mean_v)
{
    if (mean_v <= 0) {
        procedure->trial.balance = procedure->bit = PLETH_BALANCE_MAX / 2 + 1;
        procedure->conclude_trial = decide_bit;
    } else if (procedure->trial.range + 1 < PLETH_RANGES) {
        try_top_of_range(&procedure->trial, procedure->trial.range + 1);
    } else {
        finish(procedure, &broken);
    }
}

void bridge_balance(struct bridge_procedure *procedure, struct pleth_channel *channel)
{
    begin(procedure, channel, decide_range);
    try_top_of_range(&procedure->trial, 0);
    pleth_channel_try(channel, &procedure->trial);
}

/* The bridge gives k (R - balance), and a stretch multiplies R by the square of the length: solve for k.
 * `doubt_v` is by how much the procedure's two halves disagree. */
static const struct pleth_refusal *calibrate(const struct bridge_procedure *procedure, float rest_v,
                                             float rise_v, float doubt_v)
{
    float stretch = procedure->stretch_pct / 100;
    float balanced_v = rise_v / (stretch * (2 + stretch)) - rest_v;
    float balance_ohm = pleth_balance_ohm(&procedure->trial);
    if (procedure->clipped)
        return &clipped;
    if (rise_v < LEAST_RESPONSE_V || balanced_v <= 0 || balance_ohm <= 0)
        return &weak;
    if (fabsf(doubt_v) > STEADY_SHARE * rise_v)
        return &unsteady;
    pleth_channel_calibrate(procedure->channel,
                            balanced_v / pleth_gain_factors[procedure->trial.gain] / balance_ohm);
    return NULL;
}

/* Adds a trial to its half of the procedure. True after the last one. */
static bool gather(struct bridge_procedure *procedure, bool stretched, float mean_v)
{
    procedure->sums_v[procedure->trials >= CALIBRATION_TRIALS / 2][stretched] += mean_v;
    return ++procedure->trials == CALIBRATION_TRIALS;
}

/* The step goes off, on, on, off, many times. One long step would be measured together with the limb's
 * pulse and drift, which are as large as the small step; in this order they cancel. */
static void chop_step(struct bridge_procedure *procedure, float mean_v)
{
    if (!gather(procedure, procedure->trial.step != PLETH_STEP_OFF, mean_v)) {
        enum pleth_step step = procedure->stretch_pct < 1 ? PLETH_STEP_TENTH_PCT : PLETH_STEP_ONE_PCT;
        procedure->trial.step = (procedure->trials + 1) % 4 >= 2 ? step : PLETH_STEP_OFF;
        return;
    }
    float(*sums_v)[2] = procedure->sums_v, each = CALIBRATION_TRIALS / 4.0f;
    float first_v = (sums_v[0][1] - sums_v[0][0]) / each, second_v = (sums_v[1][1] - sums_v[1][0]) / each;
    float rest_v = (sums_v[0][0] + sums_v[1][0]) / (2 * each);
    finish(procedure, calibrate(procedure, rest_v, (first_v + second_v) / 2, first_v - second_v));
}

void bridge_calibrate_by_step(struct bridge_procedure *procedure, struct pleth_channel *channel,
                              enum pleth_step step)
{
    begin(procedure, channel, chop_step);
    procedure->stretch_pct = step == PLETH_STEP_ONE_PCT ? 1 : 0.1f;
}

static void hold_stretch(struct bridge_procedure *procedure, float mean_v)
{
    if (!gather(procedure, true, mean_v))
        return;
    float first_v = procedure->sums_v[0][1] / (CALIBRATION_TRIALS / 2.0f);
    float second_v = procedure->sums_v[1][1] / (CALIBRATION_TRIALS / 2.0f);
    float level_v = (first_v + second_v) / 2, gain = pleth_gain_factors[procedure->trial.gain];
    if (procedure->stretch_pct > 0) {
        float rest_v = procedure->channel->rest_v * gain;
        finish(procedure, calibrate(procedure, rest_v, level_v - rest_v, first_v - second_v));
        return;
    }
    procedure->channel->rest_v = procedure->clipped ? NAN : level_v / gain;
    finish(procedure, procedure->clipped ? &clipped : NULL);
}

void bridge_calibrate_by_stretch(struct bridge_procedure *procedure, struct pleth_channel *channel,
                                 float stretch_pct)
{
    begin(procedure, channel, hold_stretch);
    procedure->stretch_pct = stretch_pct;
    if (stretch_pct > 0 && isnan(channel->rest_v))
        finish(procedure, &unmarked);
}

void bridge_step(struct bridge_procedure *procedure, float converter_v)
{
    if (isnan(converter_v))
        return;
    procedure->clipped |= pleth_is_clipped(converter_v);
    procedure->sum_v += converter_v;
    if (++procedure->samples < TRIAL_SAMPLES)
        return;
    procedure->conclude_trial(procedure, procedure->sum_v / TRIAL_SAMPLES);
    procedure->sum_v = 0;
    procedure->samples = 0;
    if (procedure->channel)
        pleth_channel_try(procedure->channel, &procedure->trial);
}

void bridge_sensor_changed(struct bridge_procedure *procedure)
{
    finish(procedure, &unplugged);
}
