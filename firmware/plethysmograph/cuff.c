#include "firmware/plethysmograph/cuff.h"

#include <assert.h>
#include <math.h>

/* The range is 0 to 250 mmHg. The margin keeps noise at its ends, and a small offset, in view. */
#define LOWEST_MMHG (-10.0f)
#define HIGHEST_MMHG 260.0f

/* The time constants of two running means, in samples of 1 ms. On a steady drift the slow one lags 0.2 s
 * behind the fast one, so the limit on their difference allows 1.5 mmHg a second. All three are choices. */
#define FAST_MEAN_SAMPLES 100.0f
#define SLOW_MEAN_SAMPLES 300.0f
#define STEADY_MMHG 0.3f

/* The least distance between the calibration's points, chosen so that a misread manometer matters little. */
#define LEAST_SPAN_MMHG 50.0f

static const struct pleth_refusal unsteady = {
    .reason = "unsteady",
    .message = "the cuff's pressure is moving; hold it for two seconds and try again",
};
static const struct pleth_refusal no_low_point = {
    .reason = "no_low_point",
    .message = "give the low point first",
};
static const struct pleth_refusal too_close = {
    .reason = "invalid_value",
    .message = "the high point must lie at least 50 mmHg above the low point",
};
static const struct pleth_refusal implausible = {
    .reason = "implausible",
    .message = "the transducer is far from the manometer; check the tubes, and that the manometer reads mmHg",
};

/* The limits are those of the readings that report the calibration. Erased memory is outside them. */
static bool is_plausible(struct pleth_memory memory)
{
    return boardlink_control_allows(&pleth_controls[PLETH_CUFF_GAIN], memory.cuff_gain) &&
           boardlink_control_allows(&pleth_controls[PLETH_CUFF_OFFSET], memory.cuff_offset_mmhg);
}

static void load_calibration(struct pleth_cuff *cuff)
{
    struct pleth_memory memory = pleth_hal_load();
    bool calibrated = is_plausible(memory);
    if (!calibrated)
        memory = (struct pleth_memory){.cuff_gain = 1, .cuff_offset_mmhg = 0};

    cuff->values[PLETH_CUFF_CALIBRATED] = calibrated;
    cuff->values[PLETH_CUFF_GAIN] = memory.cuff_gain;
    cuff->values[PLETH_CUFF_OFFSET] = memory.cuff_offset_mmhg;
    cuff->low_nominal_mmhg = NAN;
    cuff->low_true_mmhg = NAN;
}

void pleth_cuff_init(struct pleth_cuff *cuff, float *values)
{
    *cuff = (struct pleth_cuff){.values = values};
    load_calibration(cuff);
}

float pleth_cuff_measure(struct pleth_cuff *cuff, uint16_t counts)
{
    float nominal_mmhg = ((float)counts - PLETH_CUFF_ZERO_COUNTS) / PLETH_CUFF_COUNTS_PER_MMHG;
    cuff->fast_mean_mmhg += (nominal_mmhg - cuff->fast_mean_mmhg) / FAST_MEAN_SAMPLES;
    cuff->slow_mean_mmhg += (nominal_mmhg - cuff->slow_mean_mmhg) / SLOW_MEAN_SAMPLES;

    float mmhg = nominal_mmhg * cuff->values[PLETH_CUFF_GAIN] + cuff->values[PLETH_CUFF_OFFSET];
    bool clipped = counts == 0 || counts == UINT16_MAX;
    bool in_range = mmhg >= LOWEST_MMHG && mmhg <= HIGHEST_MMHG;
    if (clipped || !in_range)
        return NAN;
    return mmhg;
}

static const struct pleth_refusal *take_high_point(struct pleth_cuff *cuff, float true_mmhg)
{
    if (isnan(cuff->low_true_mmhg))
        return &no_low_point;

    float true_span_mmhg = true_mmhg - cuff->low_true_mmhg;
    if (true_span_mmhg < LEAST_SPAN_MMHG)
        return &too_close;

    float nominal_span_mmhg = cuff->fast_mean_mmhg - cuff->low_nominal_mmhg;
    float gain = true_span_mmhg / nominal_span_mmhg;
    struct pleth_memory memory = {
        .cuff_gain = gain,
        .cuff_offset_mmhg = cuff->low_true_mmhg - gain * cuff->low_nominal_mmhg,
    };
    if (!is_plausible(memory))
        return &implausible;

    pleth_hal_store(memory);
    load_calibration(cuff);
    return NULL;
}

const struct pleth_refusal *pleth_cuff_act(struct pleth_cuff *cuff, struct boardlink_change action)
{
    if (action.control == PLETH_CUFF_CLEAR) {
        pleth_hal_store((struct pleth_memory){.cuff_gain = NAN, .cuff_offset_mmhg = NAN});
        load_calibration(cuff);
        return NULL;
    }

    if (fabsf(cuff->fast_mean_mmhg - cuff->slow_mean_mmhg) > STEADY_MMHG)
        return &unsteady;
    if (action.control == PLETH_CUFF_HIGH)
        return take_high_point(cuff, action.value);

    assert(action.control == PLETH_CUFF_LOW);
    cuff->low_nominal_mmhg = cuff->fast_mean_mmhg;
    cuff->low_true_mmhg = action.value;
    return NULL;
}
