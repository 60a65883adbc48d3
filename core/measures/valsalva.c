#include <assert.h>
#include <math.h>

#include "core/measures/measures.h"
#include "core/measures/pulses.h"

/* McIntyre's ratio sets the last two beats of strain against its first three. Silber's takes the same two. */
enum { FIRST_BEATS = 3, LAST_BEATS = 2 };

/* The manoeuvre asks for a blow of at least this long. The tolerance on its pressure is a choice. The texts
 * below repeat both. */
static const double MIN_ON_TARGET_S = 10;
static const double BAND_TOLERANCE_MMHG = 2;

/* Rest and recovery are taken over this long on either side of the strain. Both are choices. */
static const double REST_S = 15;
static const double RECOVERY_S = 15;

/* The mouth's pressure is read as a mean over this long, a choice that steadies a wavering blow. The start of
 * the strain is no more exact than that, so the beats at rest end as much earlier. */
static const double SMOOTHING_S = 0.5;

/* A longer gap in the strain could hide an upstroke. It is a choice. */
static const double MAX_GAP_S = 0.3;

static const struct fault weak_blow = {
    .reason = "weak_blow",
    .message = "The pressure was not held in the band for 10 s. Blow harder and steadily, with lips sealed.",
};
static const struct fault strong_blow = {
    .reason = "strong_blow",
    .message = "The pressure was above the band, and not held in it for 10 s. Blow more gently.",
};
static const struct fault not_recovered = {
    .reason = "not_recovered",
    .message = "The baseline did not come halfway back before the recording ended.",
};

enum { SILBER, MCINTYRE, SHIFT, RECOVERY, ON_TARGET, PRESSURE, RESULT_COUNT };
static const struct quantity quantities[RESULT_COUNT] = {
    [SILBER] = {.name = "ratio_silber",
                .label = "Pulse amplitude ratio (Silber)",
                .unit = "",
                .definition = "Mean amplitude of the last two beats of strain over the median at rest."},
    [MCINTYRE] = {.name = "ratio_mcintyre",
                  .label = "Pulse amplitude ratio (McIntyre)",
                  .unit = "",
                  .definition =
                      "Mean amplitude of the last two beats of strain over that of its first three."},
    [SHIFT] = {.name = "baseline_shift_pct",
               .label = "Baseline shift",
               .unit = "%",
               .definition = "The light's level in the last 2 s of strain against its level at rest."},
    [RECOVERY] = {.name = "baseline_recovery_s",
                  .label = "Baseline recovery",
                  .unit = "s",
                  .definition = "From the end of strain until half of that shift is gone.",
                  .when_missing = &not_recovered},
    [ON_TARGET] = {.name = "on_target_s",
                   .label = "Time on target",
                   .unit = "s",
                   .definition =
                       "Seconds of strain with the mouth pressure in the band, give or take 2 mmHg."},
    [PRESSURE] = {.name = "strain_mmhg",
                  .label = "Strain pressure",
                  .unit = "mmHg",
                  .definition = "Median mouth pressure during strain."},
};

/* Room for a strain of half a minute at 190 bpm. */
enum { MAX_BEATS = 96 };

struct beats {
    double amplitudes[MAX_BEATS];
    double intervals[MAX_BEATS];
    double shape_differences[MAX_BEATS]; /* from the beat before; 0 for the first */
    size_t count;
};

/* The pulses that begin and end within the span. */
static void collect_beats(const struct pulse_wave *wave, double from, double to, struct beats *beats)
{
    struct pulse_shape previous;
    struct upstroke pulse = pulse_next(wave, from, to);
    struct upstroke next = pulse_after(wave, pulse, to);

    beats->count = 0;
    while (!isnan(next.t) && beats->count < MAX_BEATS) {
        struct pulse_shape shape = pulse_shape_between(wave, pulse.t, next.t);
        if (shape.amplitude > 0) {
            size_t i = beats->count++;
            beats->amplitudes[i] = shape.amplitude;
            beats->intervals[i] = next.t - pulse.t;
            beats->shape_differences[i] = 0;
            if (i > 0)
                beats->shape_differences[i] = pulse_shape_difference(&shape, &previous);
            previous = shape;
        }
        pulse = next;
        next = pulse_after(wave, pulse, to);
    }
}

static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum / (double)count;
}

/* The beats that the ratios rest on must follow each other as a heart's do. So the last two intervals, and
 * the one before them, must be within this share of their mean. It is a choice. */
enum { REGULAR_INTERVALS = LAST_BEATS + 1 };
static const double INTERVAL_TOLERANCE = 0.2;

static bool ends_regularly(const struct beats *strain)
{
    assert(strain->count >= REGULAR_INTERVALS);
    const double *intervals = strain->intervals + strain->count - REGULAR_INTERVALS;
    double mean = mean_of(intervals, REGULAR_INTERVALS);
    for (size_t i = 0; i < REGULAR_INTERVALS; i++) {
        if (fabs(intervals[i] / mean - 1) > INTERVAL_TOLERANCE)
            return false;
    }
    return true;
}

/* How much successive beats differ in shape: at the end of the strain or throughout it, whichever is more.
 * Sorts the differences. */
static double shape_noise(struct beats *strain)
{
    assert(strain->count > LAST_BEATS);
    double at_end = mean_of(strain->shape_differences + strain->count - LAST_BEATS, LAST_BEATS);
    double throughout = median_in_place(strain->shape_differences + 1, strain->count - 1);
    return fmax(at_end, throughout);
}

/* The beat detector also gets this much of the strain, so that it can confirm the last beats at rest. */
static const double RHYTHM_OVERLAP_S = 2;

/* It takes three beats at rest for their median to reject one. */
enum { MIN_REST_BEATS = 3 };

/* A pulse that shrinks in the strain is back this long after it. One that stays under this share of the pulse
 * at rest was lost by the sensor. Both are choices. */
static const double RECOVERY_DELAY_S = 3;
static const double MIN_RECOVERED_SHARE = 0.5;

/* These are shares of the pulse at rest, and choices. A strain does not enlarge the pulse, so a much larger
 * one is movement. So are beats that differ in shape by about the error that a ratio may have. */
static const double MAX_AMPLITUDE_SHARE = 2;
static const double MAX_NOISE_SHARE = 0.04;

struct ratios {
    const struct fault *fault;
    double silber, mcintyre;
    double noise_share; /* shape_noise() over the pulse at rest */
};

static struct ratios find_ratios(const struct tracing *pulse, double start, double end)
{
    struct pulse_wave wave;
    if (!pulse_wave_init(&wave, pulse, start - REST_S, start + RHYTHM_OVERLAP_S))
        return (struct ratios){.fault = &fault_no_pulse};

    struct beats rest, strain, recovery;
    collect_beats(&wave, start - REST_S, start - SMOOTHING_S, &rest);
    collect_beats(&wave, start, end, &strain);
    collect_beats(&wave, end + RECOVERY_DELAY_S, end + RECOVERY_S, &recovery);
    if (rest.count < MIN_REST_BEATS)
        return (struct ratios){.fault = &fault_no_pulse};

    double at_rest = median_in_place(rest.amplitudes, rest.count);
    double recovered = median_in_place(recovery.amplitudes, recovery.count);
    if (recovered < MIN_RECOVERED_SHARE * at_rest)
        return (struct ratios){.fault = &fault_sensor_slipped};
    if (strain.count < FIRST_BEATS + LAST_BEATS || !ends_regularly(&strain))
        return (struct ratios){.fault = &fault_movement};

    double at_start = mean_of(strain.amplitudes, FIRST_BEATS);
    double at_end = mean_of(strain.amplitudes + strain.count - LAST_BEATS, LAST_BEATS);
    double noise_share = shape_noise(&strain) / at_rest;
    bool plausible =
        noise_share <= MAX_NOISE_SHARE && fmax(at_start, at_end) <= MAX_AMPLITUDE_SHARE * at_rest;
    return (struct ratios){
        .fault = plausible ? NULL : &fault_movement,
        .silber = at_end / at_rest,
        .mcintyre = at_end / at_start,
        .noise_share = noise_share,
    };
}

/* The quotient of the colours cancels movement, but it does not make up for a sensor that has slipped. */
static bool prefers_quotient(const struct ratios *plain, const struct ratios *quotient)
{
    if (quotient->fault || plain->fault == &fault_sensor_slipped)
        return false;
    return plain->fault || quotient->noise_share < plain->noise_share;
}

static const struct fault *measure_ratios(const struct valsalva_input *input, double start, double end,
                                          double *values)
{
    struct ratios ratios = find_ratios(&input->pulse, start, end);
    struct ratios quotient = find_ratios(&input->quotient, start, end);
    if (prefers_quotient(&ratios, &quotient))
        ratios = quotient;

    values[SILBER] = ratios.silber;
    values[MCINTYRE] = ratios.mcintyre;
    return ratios.fault;
}

/* The light's level at the end of the strain is a mean over the span in the shift's definition, and so is
 * that at the end of the recording. Its recovery is followed in a mean of about one beat. */
static const double LEVEL_MEAN_S = 2;
static const double RECOVERY_MEAN_S = 1;

/* The sensor has slipped if the recording ends with the light this share away from its level at rest. That is
 * judged only if it ends within this time of the strain, since a later change says nothing about the strain.
 * Both are choices. */
static const double SLIP_SHARE = 0.25;
static const double SLIP_CHECK_S = 30;

static const struct fault *measure_baseline(const struct tracing *baseline, double start, double end,
                                            double *values, struct outcome *outcome)
{
    double recording_end = tracing_end(baseline);
    double at_rest = tracing_mean(baseline, start - REST_S, start);
    double strained = tracing_mean(baseline, end - LEVEL_MEAN_S, end);
    values[SHIFT] = 100 * (strained / at_rest - 1);

    enum side towards_rest = strained < at_rest ? SIDE_ABOVE : SIDE_BELOW;
    double halfway = (at_rest + strained) / 2;
    values[RECOVERY] =
        tracing_first(baseline, end, recording_end, RECOVERY_MEAN_S, towards_rest, halfway) - end;

    double at_last = tracing_mean(baseline, recording_end - LEVEL_MEAN_S, recording_end);
    if (recording_end < end + SLIP_CHECK_S && fabs(at_last / at_rest - 1) > SLIP_SHARE)
        return &fault_sensor_slipped;

    double rest_start = fmax(start - REST_S, tracing_start(baseline));
    outcome_level(outcome, "At rest", "baseline", rest_start, start, at_rest);
    return NULL;
}

static double seconds_on_target(const struct valsalva_input *input, double from, double to)
{
    double lowest = input->low_mmhg - BAND_TOLERANCE_MMHG;
    double highest = input->high_mmhg + BAND_TOLERANCE_MMHG;
    struct tracing span = tracing_slice(&input->mouth, from, to);
    struct moving_mean mean = moving_mean_from(&input->mouth, from - SMOOTHING_S);

    double seconds = 0;
    for (size_t i = 0; i < span.count; i++) {
        double pressure = moving_mean_around(&mean, span.t[i], SMOOTHING_S);
        if (pressure >= lowest && pressure <= highest)
            seconds += tracing_weight(&span, i);
    }
    return seconds;
}

/* A blow is any pressure above this share of the band's lower edge, so that a weak one is found too, and can
 * be called weak. It is a choice. */
static const double BLOW_SHARE = 0.5;

struct blow {
    double start, end;
};

/* The longest blow, so that a cough or a trial before it does not count. Without one, both are NaN. */
static struct blow find_strain(const struct valsalva_input *input)
{
    const struct tracing *mouth = &input->mouth;
    double level = BLOW_SHARE * input->low_mmhg;
    double recording_end = tracing_end(mouth);
    struct blow longest = {.start = NAN, .end = NAN};

    double start = tracing_first(mouth, tracing_start(mouth), recording_end, SMOOTHING_S, SIDE_ABOVE, level);
    while (!isnan(start)) {
        double end = tracing_first(mouth, start + SMOOTHING_S, recording_end, SMOOTHING_S, SIDE_BELOW, level);
        if (isnan(end))
            end = recording_end;
        if (isnan(longest.start) || end - start > longest.end - longest.start)
            longest = (struct blow){.start = start, .end = end};

        start = tracing_first(mouth, end, recording_end, SMOOTHING_S, SIDE_ABOVE, level);
    }
    return longest;
}

static const struct fault *analyse(const struct valsalva_input *input, double *values,
                                   struct outcome *outcome)
{
    if (input->pulse.count == 0 || input->mouth.count == 0)
        return &fault_no_data;

    struct blow found = find_strain(input);
    double start = outcome_point(outcome, "strain_start", "Strain starts", found.start);
    double end = outcome_point(outcome, "strain_end", "Strain ends", found.end);
    if (isnan(start) || isnan(end))
        return &weak_blow;
    if (start >= end)
        return &fault_points_out_of_order;

    outcome_phase(outcome, "Rest", fmax(start - REST_S, tracing_start(&input->pulse)), start);
    outcome_phase(outcome, "Strain", start, end);
    outcome_phase(outcome, "Recovery", end, tracing_end(&input->pulse));
    outcome_level(outcome, "Target", "mouth", start, end, input->low_mmhg);
    outcome_level(outcome, "Target", "mouth", start, end, input->high_mmhg);

    const struct fault *fault = fault_of_gaps(&input->pulse, start, end, MAX_GAP_S);
    if (fault)
        return fault;

    values[ON_TARGET] = seconds_on_target(input, start, end);
    values[PRESSURE] = tracing_median(&input->mouth, start, end);
    if (values[ON_TARGET] < MIN_ON_TARGET_S)
        return values[PRESSURE] > input->high_mmhg ? &strong_blow : &weak_blow;

    fault = measure_baseline(&input->baseline, start, end, values, outcome);
    if (fault)
        return fault;
    return measure_ratios(input, start, end, values);
}

void measure_valsalva(const struct valsalva_input *input, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    const struct fault *fault = analyse(input, values, outcome);
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
