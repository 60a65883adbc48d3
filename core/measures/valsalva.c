#include <math.h>

#include "core/measures/measures.h"
#include "core/measures/pulses.h"

enum { MOST_BEATS = 96, FIRST_BEATS = 3, LAST_BEATS = 2, LEAST_REST_BEATS = 3 };
static const double HOLD_S = 10, REST_S = 15, RECOVERY_S = 15, LONGEST_HOLE_S = 0.3;
static const double SMOOTHING_S = 0.5, BAND_TOLERANCE_MMHG = 2;
static const double LEAST_RECOVERY = 0.5, LARGEST_RATIO = 2, SLIP_SHARE = 0.25, MOST_DOUBT = 0.04;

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
    {.name = "ratio_silber",
     .label = "Pulse amplitude ratio (Silber)",
     .unit = "",
     .definition = "Mean amplitude of the last two beats of strain over the median at rest."},
    {.name = "ratio_mcintyre",
     .label = "Pulse amplitude ratio (McIntyre)",
     .unit = "",
     .definition = "Mean amplitude of the last two beats of strain over that of its first three."},
    {.name = "baseline_shift_pct",
     .label = "Baseline shift",
     .unit = "%",
     .definition = "The light's level in the last 2 s of strain against its level at rest."},
    {.name = "baseline_recovery_s",
     .label = "Baseline recovery",
     .unit = "s",
     .definition = "From the end of strain until half of that shift is gone.",
     .when_missing = &not_recovered},
    {.name = "on_target_s",
     .label = "Time on target",
     .unit = "s",
     .definition = "Seconds of strain with the mouth pressure in the band, give or take 2 mmHg."},
    {.name = "strain_mmhg",
     .label = "Strain pressure",
     .unit = "mmHg",
     .definition = "Median mouth pressure during strain."},
};

struct beats {
    double amplitudes[MOST_BEATS];
    double intervals[MOST_BEATS];
    double unlikeness[MOST_BEATS]; /* to the beat before */
    size_t count;
};

/* The pulses that begin and end within the span. */
static void collect(const struct pulse_wave *wave, double from, double to, struct beats *beats)
{
    struct upstroke pulse = pulse_next(wave, from, to), next = pulse_after(wave, pulse, to);
    struct pulse_shape before;
    for (beats->count = 0; !isnan(next.t) && beats->count < MOST_BEATS; next = pulse_after(wave, pulse, to)) {
        struct pulse_shape shape = pulse_shape_between(wave, pulse.t, next.t);
        if (shape.amplitude > 0) {
            beats->unlikeness[beats->count] = beats->count ? pulse_unlikeness(&shape, &before) : 0;
            beats->intervals[beats->count] = next.t - pulse.t;
            beats->amplitudes[beats->count++] = shape.amplitude;
            before = shape;
        }
        pulse = next;
    }
}

static double mean_of(const double *values, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += values[i];
    return sum / (double)count;
}

/* The beats that the ratios rest on must follow each other as a heart's do. */
static bool ends_regularly(const struct beats *strain)
{
    const double *intervals = strain->intervals + strain->count - FIRST_BEATS;
    double usual = mean_of(intervals, FIRST_BEATS);
    for (size_t i = 0; i < FIRST_BEATS; i++) {
        if (fabs(intervals[i] / usual - 1) > 0.2)
            return false;
    }
    return true;
}

struct ratios {
    const struct fault *fault;
    double silber, mcintyre;
    double doubt; /* how unlike successive beats are, as a share of the pulse at rest */
};

static struct ratios find_ratios(const struct tracing *pulse, double start, double end)
{
    struct pulse_wave wave;
    struct beats rest, strain, after;
    if (!pulse_wave_init(&wave, pulse, start - REST_S, start + 2))
        return (struct ratios){.fault = &fault_no_pulse};
    collect(&wave, start - REST_S, start - SMOOTHING_S, &rest);
    collect(&wave, start, end, &strain);
    collect(&wave, end + 3, end + RECOVERY_S, &after);
    if (rest.count < LEAST_REST_BEATS)
        return (struct ratios){.fault = &fault_no_pulse};
    double at_rest = median_in_place(rest.amplitudes, rest.count);
    /* A pulse that shrinks in the strain comes back after it. One that stays small was lost by the sensor. */
    if (median_in_place(after.amplitudes, after.count) < LEAST_RECOVERY * at_rest)
        return (struct ratios){.fault = &fault_sensor_slipped};
    if (strain.count < FIRST_BEATS + LAST_BEATS || !ends_regularly(&strain))
        return (struct ratios){.fault = &fault_movement};
    double at_end = mean_of(strain.amplitudes + strain.count - LAST_BEATS, LAST_BEATS);
    double at_start = mean_of(strain.amplitudes, FIRST_BEATS);
    double lately = mean_of(strain.unlikeness + strain.count - LAST_BEATS, LAST_BEATS);
    double doubt = fmax(lately, median_in_place(strain.unlikeness + 1, strain.count - 1)) / at_rest;
    bool sound = doubt <= MOST_DOUBT && fmax(at_start, at_end) <= LARGEST_RATIO * at_rest;
    return (struct ratios){
        .fault = sound ? NULL : &fault_movement,
        .silber = at_end / at_rest,
        .mcintyre = at_end / at_start,
        .doubt = doubt,
    };
}

static const struct fault *measure_ratios(const struct valsalva_input *input, double start, double end,
                                          double *values)
{
    struct ratios ratios = find_ratios(&input->pulse, start, end);
    struct ratios steadied = find_ratios(&input->steadied, start, end);
    if (!steadied.fault && ratios.fault != &fault_sensor_slipped &&
        (ratios.fault || steadied.doubt < ratios.doubt))
        ratios = steadied;
    values[SILBER] = ratios.silber;
    values[MCINTYRE] = ratios.mcintyre;
    return ratios.fault;
}

static const struct fault *measure_baseline(const struct tracing *baseline, double start, double end,
                                            double *values, struct outcome *outcome)
{
    double rest = tracing_mean(baseline, start - REST_S, start),
           strained = tracing_mean(baseline, end - 2, end);
    double last = tracing_end(baseline), settled = tracing_mean(baseline, last - 2, last);
    enum side back = strained < rest ? SIDE_ABOVE : SIDE_BELOW;
    values[SHIFT] = 100 * (strained / rest - 1);
    values[RECOVERY] = tracing_first(baseline, end, last, 1, back, (rest + strained) / 2) - end;
    if (last < end + 2 * RECOVERY_S && fabs(settled / rest - 1) > SLIP_SHARE)
        return &fault_sensor_slipped;
    outcome_level(outcome, "At rest", "baseline", fmax(start - REST_S, tracing_start(baseline)), start, rest);
    return NULL;
}

static double seconds_on_target(const struct valsalva_input *input, double from, double to)
{
    struct tracing span = tracing_slice(&input->mouth, from, to);
    struct sweep sweep = sweep_from(&input->mouth, from - SMOOTHING_S);
    double seconds = 0;
    for (size_t i = 0; i < span.count; i++) {
        double pressure = sweep_around(&sweep, span.t[i], SMOOTHING_S);
        if (pressure >= input->low_mmhg - BAND_TOLERANCE_MMHG &&
            pressure <= input->high_mmhg + BAND_TOLERANCE_MMHG)
            seconds += tracing_weight(&span, i);
    }
    return seconds;
}

/* The longest blow above half the band's lower edge, so that a cough or a trial before it does not count. */
static void find_strain(const struct valsalva_input *input, double *start, double *end)
{
    const struct tracing *mouth = &input->mouth;
    double level = input->low_mmhg / 2, last = tracing_end(mouth), down = tracing_start(mouth);
    *start = *end = NAN;
    for (;;) {
        double up = tracing_first(mouth, down, last, SMOOTHING_S, SIDE_ABOVE, level);
        if (isnan(up))
            return;
        down = fmin(tracing_first(mouth, up + SMOOTHING_S, last, SMOOTHING_S, SIDE_BELOW, level), last);
        if (!(down - up <= *end - *start)) {
            *start = up;
            *end = down;
        }
    }
}

static const struct fault *analyse(const struct valsalva_input *input, double *values,
                                   struct outcome *outcome)
{
    double start, end;
    if (!input->pulse.count || !input->mouth.count)
        return &fault_no_data;
    find_strain(input, &start, &end);
    start = outcome_point(outcome, "strain_start", "Strain starts", start);
    end = outcome_point(outcome, "strain_end", "Strain ends", end);
    if (isnan(start) || isnan(end))
        return &weak_blow;
    if (start >= end)
        return &fault_points_out_of_order;
    outcome_phase(outcome, "Rest", fmax(start - REST_S, tracing_start(&input->pulse)), start);
    outcome_phase(outcome, "Strain", start, end);
    outcome_phase(outcome, "Recovery", end, tracing_end(&input->pulse));
    outcome_level(outcome, "Target", "mouth", start, end, input->low_mmhg);
    outcome_level(outcome, "Target", "mouth", start, end, input->high_mmhg);
    const struct fault *fault = fault_of_holes(&input->pulse, start, end, LONGEST_HOLE_S);
    if (fault)
        return fault;
    values[ON_TARGET] = seconds_on_target(input, start, end);
    values[PRESSURE] = tracing_quantile(&input->mouth, start, end, 0.5);
    if (values[ON_TARGET] < HOLD_S)
        return values[PRESSURE] > input->high_mmhg ? &strong_blow : &weak_blow;
    fault = measure_baseline(&input->baseline, start, end, values, outcome);
    return fault ? fault : measure_ratios(input, start, end, values);
}

void measure_valsalva(const struct valsalva_input *input, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    const struct fault *fault = analyse(input, values, outcome);
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
