#include "firmware/plethysmograph/bridge.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* A trial lasts one period of 50 Hz mains, so that its mean is free of that hum. */
enum { TRIAL_SAMPLES = 20 };

/* A calibration has twelve rounds of four trials, which take about a second. */
enum { ROUND_TRIALS = 4, CALIBRATION_TRIALS = 12 * ROUND_TRIALS, HALF_TRIALS = CALIBRATION_TRIALS / 2 };

/* The balance is reported to a thousandth of a percent, which is finer than its 16 bits. */
enum { BALANCE_STEPS_PER_PCT = 1000 };

/* A balanced bridge lies within the range indicator's centre zone. */
#define BALANCED_V 2.5f

/* A calibration is refused if the signal rose by less than about 30 counts of the converter, or if its two
 * halves differ by more than this share of the rise. Both limits are choices. */
#define LEAST_RESPONSE_V 0.01f
#define STEADY_SHARE 0.05f

/* It is also refused if it differs from the bridge's nominal sensitivity by this factor. That leaves room for
 * the parts' tolerances and a gauge's leads, and catches a stretch that was typed ten times too small. */
#define MOST_OFF_NOMINAL 3.0f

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
static const struct pleth_refusal implausible = {
    .reason = "implausible",
    .message = "the signal's span does not fit that stretch; check the stretch, and that it is given in %",
};
static const struct pleth_refusal unmarked = {
    .reason = "no_rest_mark",
    .message = "give a stretch of 0 with the gauge at rest first",
};

static void begin(struct bridge_procedure *procedure, struct pleth_channel *channel,
                  void (*conclude_trial)(struct bridge_procedure *, float))
{
    assert(!procedure->channel);
    assert(channel->sensor == PLETH_GAUGE);

    *procedure = (struct bridge_procedure){
        .channel = channel,
        .conclude_trial = conclude_trial,
        .trial = channel->front_end,
    };
}

static void finish(struct bridge_procedure *procedure, const struct pleth_refusal *failure)
{
    assert(procedure->channel);

    pleth_channel_apply_front_end(procedure->channel);
    procedure->failure = failure;
    procedure->channel = NULL;
}

/* Balancing has three stages, which stand here from last to first: find the range, find the balance bit by
 * bit, and check the result. */

static void confirm_balance(struct bridge_procedure *procedure, float mean_v)
{
    if (fabsf(mean_v) > BALANCED_V) {
        finish(procedure, &unsteady);
        return;
    }

    float steps = 100.0f * BALANCE_STEPS_PER_PCT * (float)procedure->trial.balance / PLETH_BALANCE_MAX;

    float wanted[PLETH_CHANNEL_CONTROLS];
    memcpy(wanted, procedure->channel->values, sizeof wanted);
    wanted[PLETH_RANGE] = (float)procedure->trial.range + 1;
    wanted[PLETH_BALANCE] = roundf(steps) / BALANCE_STEPS_PER_PCT;
    pleth_channel_set(procedure->channel, wanted);
    finish(procedure, NULL);
}

/* Successive approximation needs only the sign, which a clipped converter still gives. */
static void decide_bit(struct bridge_procedure *procedure, float mean_v)
{
    bool balance_too_high = mean_v < 0;
    if (balance_too_high)
        procedure->trial.balance &= (uint16_t)~procedure->bit;

    procedure->bit >>= 1;
    procedure->trial.balance |= procedure->bit;
    if (procedure->bit == 0)
        procedure->conclude_trial = confirm_balance;
}

/* Ranges overlap. Dividing them in the middle of the overlap leaves the gauge room to stretch either way. */
static void try_top_of_range(struct pleth_front_end *trial, uint8_t range)
{
    assert(range < PLETH_RANGES);

    float low_ohm = pleth_ranges[range].low_ohm;
    float high_ohm = pleth_ranges[range].high_ohm;
    float top_ohm = high_ohm;
    if (range + 1 < PLETH_RANGES)
        top_ohm = (high_ohm + pleth_ranges[range + 1].low_ohm) / 2;

    trial->range = range;
    trial->balance = (uint16_t)((top_ohm - low_ohm) / (high_ohm - low_ohm) * PLETH_BALANCE_MAX);
}

/* The gauge belongs to the first range whose top is not below its resistance. */
static void decide_range(struct bridge_procedure *procedure, float mean_v)
{
    if (mean_v <= 0) {
        procedure->bit = PLETH_BALANCE_MAX / 2 + 1;
        procedure->trial.balance = procedure->bit;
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
    pleth_channel_try_front_end(channel, &procedure->trial);
}

/* The bridge gives k (R - balance), and a stretch multiplies R by the square of the length: solve for k.
 * `difference_v` is by how much the procedure's two halves disagree. */
static const struct pleth_refusal *calibrate(const struct bridge_procedure *procedure, float rest_v,
                                             float rise_v, float difference_v)
{
    if (procedure->clipped)
        return &clipped;

    /* The rise is k R times the resistance's relative rise, and at rest the bridge gives k R - k balance.
     * So `balanced_v` is k balance. */
    float stretch = procedure->stretch_pct / 100;
    float resistance_rise = stretch * (2 + stretch);
    float balanced_v = rise_v / resistance_rise - rest_v;
    float balance_ohm = pleth_balance_ohm(&procedure->trial);

    if (rise_v < LEAST_RESPONSE_V || balanced_v <= 0 || balance_ohm <= 0)
        return &weak;
    if (fabsf(difference_v) > STEADY_SHARE * rise_v)
        return &unsteady;

    float gain = pleth_gain_factors[procedure->trial.gain];
    float volts_per_ohm = balanced_v / gain / balance_ohm;
    float nominal = PLETH_BRIDGE_V / pleth_ranges[procedure->trial.range].high_ohm;
    if (volts_per_ohm > nominal * MOST_OFF_NOMINAL || volts_per_ohm < nominal / MOST_OFF_NOMINAL)
        return &implausible;

    pleth_channel_calibrate(procedure->channel, volts_per_ohm);
    return NULL;
}

static void add_trial(struct bridge_procedure *procedure, bool stretched, float mean_v)
{
    struct bridge_sums *half = &procedure->first_half;
    if (procedure->trials >= HALF_TRIALS)
        half = &procedure->second_half;

    if (stretched)
        half->stretched_v += mean_v;
    else
        half->rest_v += mean_v;
    procedure->trials++;
}

static const struct pleth_refusal *calibrate_from_steps(const struct bridge_procedure *procedure)
{
    const struct bridge_sums *first = &procedure->first_half;
    const struct bridge_sums *second = &procedure->second_half;
    const float trials_per_sum = HALF_TRIALS / 2.0f;

    float first_rise_v = (first->stretched_v - first->rest_v) / trials_per_sum;
    float second_rise_v = (second->stretched_v - second->rest_v) / trials_per_sum;
    float rise_v = (first_rise_v + second_rise_v) / 2;
    float rest_v = (first->rest_v + second->rest_v) / (2 * trials_per_sum);
    return calibrate(procedure, rest_v, rise_v, first_rise_v - second_rise_v);
}

/* One long step would be measured together with the limb's pulse and drift, which are as large as the small
 * step. Switching it in this order, round after round, cancels them. */
static void conclude_step_trial(struct bridge_procedure *procedure, float mean_v)
{
    static const bool step_is_on[ROUND_TRIALS] = {false, true, true, false};

    add_trial(procedure, procedure->trial.step != PLETH_STEP_OFF, mean_v);
    if (procedure->trials == CALIBRATION_TRIALS) {
        finish(procedure, calibrate_from_steps(procedure));
        return;
    }

    bool on = step_is_on[procedure->trials % ROUND_TRIALS];
    procedure->trial.step = on ? procedure->step : PLETH_STEP_OFF;
}

void bridge_calibrate_by_step(struct bridge_procedure *procedure, struct pleth_channel *channel,
                              enum pleth_step step)
{
    assert(step != PLETH_STEP_OFF);

    begin(procedure, channel, conclude_step_trial);
    procedure->step = step;
    procedure->stretch_pct = step == PLETH_STEP_ONE_PCT ? 1 : 0.1f;
}

static const struct pleth_refusal *mark_rest(const struct bridge_procedure *procedure, float rest_v)
{
    if (procedure->clipped) {
        procedure->channel->rest_v = NAN;
        return &clipped;
    }

    procedure->channel->rest_v = rest_v;
    return NULL;
}

/* The gauge is held still, at rest or stretched, and all trials together give its level. */
static void conclude_stretch_trial(struct bridge_procedure *procedure, float mean_v)
{
    add_trial(procedure, true, mean_v);
    if (procedure->trials < CALIBRATION_TRIALS)
        return;

    float first_v = procedure->first_half.stretched_v / HALF_TRIALS;
    float second_v = procedure->second_half.stretched_v / HALF_TRIALS;
    float level_v = (first_v + second_v) / 2;

    /* The mark of rest is kept for gain factor 1, so that it outlasts a change of gain. */
    float gain = pleth_gain_factors[procedure->trial.gain];
    const struct pleth_refusal *failure;
    if (procedure->stretch_pct > 0) {
        float rest_v = procedure->channel->rest_v * gain;
        failure = calibrate(procedure, rest_v, level_v - rest_v, first_v - second_v);
    } else {
        failure = mark_rest(procedure, level_v / gain);
    }
    finish(procedure, failure);
}

void bridge_calibrate_by_stretch(struct bridge_procedure *procedure, struct pleth_channel *channel,
                                 float stretch_pct)
{
    begin(procedure, channel, conclude_stretch_trial);
    procedure->stretch_pct = stretch_pct;
    if (stretch_pct > 0 && isnan(channel->rest_v))
        finish(procedure, &unmarked);
}

void bridge_step(struct bridge_procedure *procedure, float converter_v)
{
    /* The front end is still settling, or the plug's contacts bounce. */
    if (isnan(converter_v))
        return;

    if (pleth_is_clipped(converter_v))
        procedure->clipped = true;
    procedure->sum_v += converter_v;
    procedure->samples++;
    if (procedure->samples < TRIAL_SAMPLES)
        return;

    procedure->conclude_trial(procedure, procedure->sum_v / TRIAL_SAMPLES);
    procedure->sum_v = 0;
    procedure->samples = 0;

    bool still_running = procedure->channel != NULL;
    if (still_running)
        pleth_channel_try_front_end(procedure->channel, &procedure->trial);
}

void bridge_sensor_changed(struct bridge_procedure *procedure)
{
    finish(procedure, &unplugged);
}
