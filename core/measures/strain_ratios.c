#include "core/measures/strain_ratios.h"

#include <assert.h>
#include <math.h>

#include "core/measures/pulse_series.h"

/* McIntyre's ratio sets the last two beats of strain against its first three. Silber's takes the same two. */
enum { FIRST_BEATS = 3, LAST_BEATS = 2 };

/* A longer gap could hide an upstroke. It is a choice. */
static const double MAX_GAP_S = 0.3;

static const struct fault irregular_beats = {
    .reason = "irregular_beats",
    .message = "The beats that this rests on came at uneven intervals, from movement or the heart's rhythm. "
               "Move the strain's points, or repeat.",
};
static const struct fault recovery_too_short = {
    .reason = "recovery_too_short",
    .message = "The heart slows some seconds after the strain. Record for at least 10 s after it.",
};

static double interval_of(const struct pulse *pulse)
{
    return pulse->to - pulse->from;
}

static struct pulse_run last_of(struct pulse_run run, size_t count)
{
    if (count > run.count)
        return run;
    return (struct pulse_run){.pulses = run.pulses + run.count - count, .count = count};
}

static double mean_amplitude(struct pulse_run run)
{
    double sum = 0;
    for (size_t i = 0; i < run.count; i++)
        sum += run.pulses[i].amplitude;
    return sum / (double)run.count;
}

static double median_amplitude(struct pulse_run run)
{
    double amplitudes[PULSE_SERIES_SIZE];
    for (size_t i = 0; i < run.count; i++)
        amplitudes[i] = run.pulses[i].amplitude;
    return median_in_place(amplitudes, run.count);
}

/* NaN if a beat before one of them was not seen. */
static double mean_shape_difference(struct pulse_run run)
{
    double sum = 0;
    for (size_t i = 0; i < run.count; i++)
        sum += run.pulses[i].shape_difference;
    return sum / (double)run.count;
}

/* Beats are regular if three intervals in a row are within this share of their mean. It is a choice. */
enum { REGULAR_BEATS = 3 };
static const double INTERVAL_TOLERANCE = 0.2;

/* The mean interval of the three beats from this one on, or NaN if they are not regular. */
static double regular_interval(const struct pulse *first)
{
    double mean = (first[REGULAR_BEATS - 1].to - first->from) / REGULAR_BEATS;
    for (size_t i = 0; i < REGULAR_BEATS; i++) {
        if (fabs(interval_of(&first[i]) / mean - 1) > INTERVAL_TOLERANCE)
            return NAN;
    }
    return mean;
}

/* These are shares of the pulse at rest, and empirical. As the dicrotic wave shifts with the rate, real beats
 * differ in shape from those before them by up to 0.07, and a pair of them by up to 0.1. More is movement. */
static const double MAX_USUAL_SHAPE_SHARE = 0.075;
static const double MAX_PAIR_SHAPE_SHARE = 0.1;

/* The pressure in the chest is gone within a beat of the release. The wave's level drops with it, by this
 * share of the pulse at rest, or the beat is deformed. That is sought this long before the strain's end, so
 * that an end which is placed a second late takes in no beat of the release. Both are empirical. */
static const double RELEASE_DROP_SHARE = 0.15;
static const double RELEASE_SEARCH_S = 1.75;

static bool shows_release(const struct pulse *pulse, const struct pulse *before, double at_rest)
{
    bool drops = fmin(0, before->drift) - pulse->drift > RELEASE_DROP_SHARE * at_rest;
    bool is_deformed = pulse->shape_difference > MAX_PAIR_SHAPE_SHARE * at_rest;
    bool is_out_of_step = fabs(interval_of(pulse) / interval_of(before) - 1) > INTERVAL_TOLERANCE;
    return drops || is_deformed || is_out_of_step;
}

static struct pulse_run without_release(struct pulse_run run, double end, double at_rest)
{
    for (size_t i = 1; i < run.count; i++) {
        const struct pulse *pulse = &run.pulses[i];
        if (pulse->from > end - RELEASE_SEARCH_S && shows_release(pulse, pulse - 1, at_rest))
            return (struct pulse_run){.pulses = run.pulses, .count = i};
    }
    return run;
}

/* Two beats tell little about noise, so this many at the strain's end are judged too. It is a choice. */
enum { JUDGED_BEATS = 6 };

static double median_shape_difference(struct pulse_run run)
{
    double differences[PULSE_SERIES_SIZE];
    size_t count = 0;
    for (size_t i = 0; i < run.count; i++) {
        if (!isnan(run.pulses[i].shape_difference))
            differences[count++] = run.pulses[i].shape_difference;
    }
    return median_in_place(differences, count);
}

static double shape_noise(struct pulse_run strained)
{
    double at_end = mean_shape_difference(last_of(strained, LAST_BEATS));
    return fmax(at_end, median_shape_difference(strained));
}

static double amplitude_range(struct pulse_run run)
{
    double lowest = NAN;
    double highest = NAN;
    for (size_t i = 0; i < run.count; i++) {
        lowest = fmin(lowest, run.pulses[i].amplitude);
        highest = fmax(highest, run.pulses[i].amplitude);
    }
    return highest - lowest;
}

/* Late in a strain the pulse's size changes slowly: in three beats, real ones by up to 0.2 of the pulse at
 * rest. A swing of this share, in beats that are not clean, is a tremor that keeps nearly in step. */
static const double MAX_SWING_SHARE = 0.25;

/* A strain does not enlarge the pulse, so one of this many times that at rest is movement. It is a choice. */
static const double MAX_AMPLITUDE_SHARE = 2;

static const struct fault *judge_last_beats(struct pulse_run strained, double at_rest)
{
    assert(strained.count >= REGULAR_BEATS);
    struct pulse_run last = last_of(strained, LAST_BEATS);
    bool are_alike =
        mean_shape_difference(last) <= MAX_PAIR_SHAPE_SHARE * at_rest &&
        median_shape_difference(last_of(strained, JUDGED_BEATS)) <= MAX_USUAL_SHAPE_SHARE * at_rest;
    bool swings = shape_noise(strained) > STRAIN_CLEAN_SHAPE_NOISE * at_rest &&
                  amplitude_range(last_of(strained, REGULAR_BEATS)) > MAX_SWING_SHARE * at_rest;
    if (!are_alike || swings || mean_amplitude(last) > MAX_AMPLITUDE_SHARE * at_rest)
        return &fault_movement;

    if (isnan(regular_interval(last_of(strained, REGULAR_BEATS).pulses)))
        return &irregular_beats;
    return NULL;
}

/* The first beats change shape as the chest's pressure rises, by up to about half of this share of the pulse
 * at rest. It is empirical. */
static const double MAX_FIRST_SHAPE_SHARE = 0.2;

static struct strain_ratio find_mcintyre(const struct tracing *pulse, struct pulse_run strained, double start,
                                         double at_rest)
{
    struct pulse_run first = {.pulses = strained.pulses, .count = FIRST_BEATS};
    const struct fault *gap = fault_of_gaps(pulse, start, first.pulses[FIRST_BEATS - 1].to, MAX_GAP_S);
    if (gap)
        return (struct strain_ratio){.fault = gap};

    double at_start = mean_amplitude(first);
    if (at_start > MAX_AMPLITUDE_SHARE * at_rest ||
        mean_shape_difference(first) > MAX_FIRST_SHAPE_SHARE * at_rest)
        return (struct strain_ratio){.fault = &fault_movement};
    return (struct strain_ratio){.value = mean_amplitude(last_of(strained, LAST_BEATS)) / at_start};
}

/* As a mean of three regular ones, since a pulse is timed less exactly than an ECG. NaN unless most beats
 * are regular. */
static double shortest_interval(struct pulse_run strained)
{
    double shortest = NAN;
    size_t regular = 0;
    size_t tried = 0;
    for (; tried + REGULAR_BEATS <= strained.count; tried++) {
        double interval = regular_interval(&strained.pulses[tried]);
        if (!isnan(interval))
            regular++;
        shortest = fmin(shortest, interval);
    }
    return 2 * regular > tried ? shortest : NAN;
}

/* An interval of this many times both its neighbours holds a missed or a premature beat. A beat that differs
 * from the one before by this share of its own size is disturbed. Both are choices. */
static const double MAX_INTERVAL_STEP = 1.3;
static const double MAX_OWN_SHAPE_SHARE = 0.25;

static double longest_interval(struct pulse_run recovery)
{
    double longest = NAN;
    for (size_t i = 1; i + 1 < recovery.count; i++) {
        const struct pulse *pulse = &recovery.pulses[i];
        double beside = fmax(interval_of(pulse - 1), interval_of(pulse + 1));
        bool is_clear = pulse->shape_difference <= MAX_OWN_SHAPE_SHARE * pulse->amplitude;
        if (is_clear && interval_of(pulse) <= MAX_INTERVAL_STEP * beside)
            longest = fmax(longest, interval_of(pulse));
    }
    return longest;
}

/* The heart is at its slowest by about this long after the release. It is a little under the shortest
 * recovery that the guide allows. */
static const double SLOWING_S = 9;

static struct strain_ratio find_heart_rate(const struct tracing *pulse, struct strain strain,
                                           struct pulse_run strained, struct pulse_run recovery)
{
    if (tracing_end(pulse) < strain.end + SLOWING_S)
        return (struct strain_ratio){.fault = &recovery_too_short};

    /* The heart is at its fastest late in the strain. */
    double middle = (strain.start + strain.end) / 2;
    const struct fault *gap = fault_of_gaps(pulse, middle, strain.end + SLOWING_S, MAX_GAP_S);
    if (gap)
        return (struct strain_ratio){.fault = gap};

    double ratio = longest_interval(recovery) / shortest_interval(strained);
    return (struct strain_ratio){.value = ratio, .fault = isnan(ratio) ? &irregular_beats : NULL};
}

/* A pulse that shrinks in the strain comes back after it. If no run of this many beats reaches this share of
 * the pulse at rest, then the sensor lost it. Both are choices. */
enum { RECOVERED_BEATS = 7 };
static const double MIN_RECOVERED_SHARE = 0.5;

static bool stays_lost(struct pulse_run recovery, double at_rest)
{
    double best = NAN;
    for (size_t i = 0; i + RECOVERED_BEATS <= recovery.count; i++) {
        struct pulse_run run = {.pulses = recovery.pulses + i, .count = RECOVERED_BEATS};
        best = fmax(best, median_amplitude(run));
    }
    return best < MIN_RECOVERED_SHARE * at_rest;
}

/* The beat detector also gets this much of the strain, so that it can confirm the last beats at rest. */
static const double RHYTHM_OVERLAP_S = 2;

/* The start of a strain is known to about this, so the beats at rest end as much earlier. */
static const double START_MARGIN_S = 0.5;

/* It takes three beats at rest for their median to reject one. */
enum { MIN_REST_BEATS = 3 };

static struct strain_ratios failure(const struct fault *fault)
{
    return (struct strain_ratios){.silber.fault = fault};
}

struct strain_ratios strain_find_ratios(const struct tracing *pulse, struct strain strain)
{
    double rest_start = strain.start - STRAIN_REST_S;
    struct pulse_wave wave;
    if (!pulse_wave_init(&wave, pulse, rest_start, strain.start + RHYTHM_OVERLAP_S))
        return failure(&fault_no_pulse);

    struct pulse_series series;
    pulse_series_follow(&series, &wave, rest_start, strain.end + STRAIN_RECOVERY_S);
    struct pulse_run rest = pulse_series_within(&series, rest_start, strain.start - START_MARGIN_S);
    struct pulse_run recovery = pulse_series_within(&series, strain.end, INFINITY);
    if (rest.count < MIN_REST_BEATS)
        return failure(&fault_no_pulse);

    double at_rest = median_amplitude(rest);
    struct pulse_run strained = pulse_series_within(&series, strain.start, strain.end);
    strained = without_release(strained, strain.end, at_rest);
    bool has_enough = strained.count >= FIRST_BEATS + LAST_BEATS;

    double judged_from = has_enough ? last_of(strained, REGULAR_BEATS).pulses->from : strain.start;
    const struct fault *gap = fault_of_gaps(pulse, judged_from, strain.end, MAX_GAP_S);
    if (gap)
        return failure(gap);
    if (stays_lost(recovery, at_rest))
        return failure(&fault_sensor_slipped);
    if (!has_enough)
        return failure(&fault_movement);

    const struct fault *fault = judge_last_beats(strained, at_rest);
    if (fault)
        return failure(fault);

    return (struct strain_ratios){
        .silber.value = mean_amplitude(last_of(strained, LAST_BEATS)) / at_rest,
        .mcintyre = find_mcintyre(pulse, strained, strain.start, at_rest),
        .heart_rate = find_heart_rate(pulse, strain, strained, recovery),
        .shape_noise = shape_noise(strained) / at_rest,
    };
}
