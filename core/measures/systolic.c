#include <math.h>

#include "core/measures/cuff.h"
#include "core/measures/measures.h"
#include "core/measures/pulses.h"

enum { RUN_PULSES = 4 };
static const double FASTEST_MMHG_PER_S = 4;
static const double LONGEST_HOLE_S = 0.3, REST_S = 20;
static const double RHYTHM_TOLERANCE = 0.25; /* of the interval between beats */
static const double SILENT_BEATS = 2;        /* without a pulse, for it to count as gone */
static const double NOISE_FACTOR = 3;

/* Shares of the pulse at rest. */
static const double CLEAR_PULSE = 0.2, FAINTEST_PULSE = 0.015, WORST_NOISE = 0.045, JOLT = 2.5;

static const struct fault never_vanished = {
    .reason = "pulse_never_vanished",
    .message = "The pulse never vanished. Inflate further and check the cuff for a leak; stiff arteries may "
               "not close at all.",
};
static const struct fault too_fast = {
    .reason = "deflation_too_fast",
    .message =
        "The cuff fell faster than 4 mmHg/s. Open the valve less, or check the cuff for a leak, then repeat.",
};
static const struct fault never_returned = {
    .reason = "pulse_did_not_return",
    .message = "No regular pulse returned. The sensor may have slipped: fasten it, then repeat and deflate "
               "all the way.",
};

enum { SYSTOLIC, DEFLATION, PULSE, RESULT_COUNT };
static const struct quantity quantities[RESULT_COUNT] = {
    {.name = "systolic_mmhg",
     .label = "Systolic pressure",
     .unit = "mmHg",
     .definition = "The cuff's pressure at the first of the regular pulses that return."},
    {.name = "deflation_mmhg_per_s",
     .label = "Deflation rate",
     .unit = "mmHg/s",
     .definition = "The cuff's fall over the 3 s before the pulse's return."},
    {.name = "pulse_bpm",
     .label = "Pulse",
     .unit = "bpm",
     .definition = "From the median interval between beats."},
};

struct search {
    struct pulse_wave wave;
    struct inflation inflation;
    double rest_rise, end;
};

static bool is_clear(const struct search *search, struct upstroke pulse)
{
    return pulse.rise >= CLEAR_PULSE * search->rest_rise && pulse.rise <= JOLT * search->rest_rise;
}

/* The first of several clear pulses in step with the heart. Jolts are not in step. */
static struct upstroke find_run(const struct search *search)
{
    const struct pulse_wave *wave = &search->wave;
    struct upstroke first = {.t = NAN, .rise = NAN}, last = first;
    int length = 0;
    for (struct upstroke pulse = pulse_next(wave, search->inflation.reached, search->end); !isnan(pulse.t);
         pulse = pulse_after(wave, pulse, search->end)) {
        bool in_step = fabs((pulse.t - last.t) / wave->interval_s - 1) <= RHYTHM_TOLERANCE;
        length = !is_clear(search, pulse) ? 0 : in_step ? length + 1 : 1;
        if (length == 1)
            first = pulse;
        if (length == RUN_PULSES)
            return first;
        last = pulse;
    }
    return (struct upstroke){.t = NAN, .rise = NAN};
}

static struct upstroke pulse_before(const struct pulse_wave *wave, double t)
{
    return pulse_steepest(wave, t - (1 + RHYTHM_TOLERANCE) * wave->interval_s,
                          t - (1 - RHYTHM_TOLERANCE) * wave->interval_s);
}

/* Follows the run back, beat by beat, to the first pulse that stands out of the noise. Knowing when each is
 * due lets far fainter ones count than a search without the rhythm could. */
static const struct fault *trace_back(const struct search *search, struct upstroke *first)
{
    const struct pulse_wave *wave = &search->wave;
    double silent_until = search->inflation.reached + SILENT_BEATS * wave->interval_s;
    if (first->t < silent_until)
        return &never_vanished;
    double noise = pulse_noise(wave, search->inflation.reached, first->t - wave->interval_s / 2);
    double faintest = fmax(NOISE_FACTOR * noise, FAINTEST_PULSE * search->rest_rise);
    for (struct upstroke earlier = pulse_before(wave, first->t); earlier.rise >= faintest;
         earlier = pulse_before(wave, first->t)) {
        if (earlier.rise > 1.5 * first->rise + faintest)
            return &fault_movement; /* pulses grow as the cuff falls, so this is none, and may hide one */
        *first = earlier;
        if (first->t < silent_until)
            return &never_vanished;
    }
    if (noise > WORST_NOISE * search->rest_rise)
        return &fault_movement;
    double before = first->t - (SILENT_BEATS + RHYTHM_TOLERANCE) * wave->interval_s;
    bool quiet = pulse_steepest(wave, before, first->t - wave->interval_s / 2).rise <
                 fmax(2 * faintest, CLEAR_PULSE * search->rest_rise / 2);
    return quiet ? NULL : &fault_movement;
}

static const struct fault *find_return(struct search *search, double *t)
{
    double start = search->inflation.start;
    search->rest_rise =
        pulse_usual_rise(&search->wave, fmax(tracing_start(search->wave.trace), start - REST_S), start);
    if (isnan(search->rest_rise)) /* a recording that begins with the inflation */
        search->rest_rise = pulse_usual_rise(&search->wave, search->end - REST_S / 4, search->end);
    struct upstroke first = find_run(search);
    const struct fault *fault = isnan(first.t) ? &never_returned : trace_back(search, &first);
    *t = fault ? NAN : first.t;
    return fault;
}

static const struct fault *check_holes(const struct systolic_input *input, double from, double to)
{
    const struct fault *fault = fault_of_holes(&input->cuff, from, to, LONGEST_HOLE_S);
    return fault ? fault : fault_of_holes(&input->pulse, from, to, LONGEST_HOLE_S);
}

static const struct fault *analyse(const struct systolic_input *input, double *values,
                                   struct outcome *outcome)
{
    struct search search = {.end = tracing_end(&input->pulse)};
    struct inflation *inflation = &search.inflation;
    double start = tracing_start(&input->pulse), t = NAN;
    if (!input->pulse.count || !input->cuff.count)
        return &fault_no_data;
    if (!cuff_find_inflation(&input->cuff, inflation))
        return &fault_cuff_not_inflated;
    outcome_phase(outcome, "Inflation", inflation->start, inflation->last_high);
    outcome_phase(outcome, "Deflation", inflation->last_high, inflation->release);

    bool beating = pulse_wave_init(&search.wave, &input->pulse, start, search.end);
    const struct fault *unfound = beating ? find_return(&search, &t) : &fault_no_pulse;
    t = outcome_point(outcome, "pulse_return", "Pulse returns", t);
    if (isnan(t)) {
        const struct fault *hole = check_holes(input, inflation->reached, inflation->release);
        return hole ? hole : unfound;
    }
    if (t <= inflation->reached || t >= search.end)
        return &fault_points_out_of_order;
    const struct fault *fault = check_holes(input, fmax(t - 5, inflation->reached), t);
    if (fault)
        return fault;
    values[SYSTOLIC] = tracing_around(&input->cuff, t, 0.2);
    values[DEFLATION] = -tracing_fit(&input->cuff, fmax(t - 3, inflation->reached), t).slope;
    values[PULSE] = beating ? 60 / search.wave.interval_s : NAN;
    if (values[DEFLATION] > FASTEST_MMHG_PER_S || t > inflation->release)
        return &too_fast;
    outcome_level(outcome, "Systolic pressure", "cuff", inflation->start, t, values[SYSTOLIC]);
    return NULL;
}

void measure_systolic(const struct systolic_input *input, struct outcome *outcome)
{
    double values[RESULT_COUNT];
    const struct fault *fault = analyse(input, values, outcome);
    outcome_report(outcome, quantities, values, RESULT_COUNT, fault);
}
