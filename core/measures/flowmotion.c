#include "core/measures/flowmotion.h"

#include <float.h>
#include <math.h>

#include "core/measures/outliers.h"

enum { ENDOTHELIAL, NEUROGENIC, MYOGENIC, RESPIRATORY, CARDIAC, BAND_COUNT };
enum { MEAN_FLOW = BAND_COUNT, MISSING, REPLACED, RESULT_COUNT };

/* The bands of Stefanovska et al. 1999. */
static const struct frequency_band bands[BAND_COUNT] = {
    [ENDOTHELIAL] = {.name = "endothelial", .label = "Endothelial", .low_hz = 0.0095, .high_hz = 0.02},
    [NEUROGENIC] = {.name = "neurogenic", .label = "Neurogenic", .low_hz = 0.02, .high_hz = 0.06},
    [MYOGENIC] = {.name = "myogenic", .label = "Myogenic", .low_hz = 0.06, .high_hz = 0.15},
    [RESPIRATORY] = {.name = "respiratory", .label = "Respiratory", .low_hz = 0.15, .high_hz = 0.4},
    [CARDIAC] = {.name = "cardiac", .label = "Cardiac", .low_hz = 0.4, .high_hz = 1.6},
};

static const char POWER_TEXT[] = "The mean Morlet wavelet power of flow over its mean. The bands' edges are "
                                 "0.0095, 0.02, 0.06, 0.15, 0.4 and 1.6 Hz.";

static const struct quantity quantities[RESULT_COUNT] = {
    [ENDOTHELIAL] = {.name = "endothelial",
                     .label = "Endothelial power",
                     .unit = "",
                     .definition = POWER_TEXT},
    [NEUROGENIC] = {.name = "neurogenic", .label = "Neurogenic power", .unit = "", .definition = POWER_TEXT},
    [MYOGENIC] = {.name = "myogenic", .label = "Myogenic power", .unit = "", .definition = POWER_TEXT},
    [RESPIRATORY] = {.name = "respiratory",
                     .label = "Respiratory power",
                     .unit = "",
                     .definition = POWER_TEXT},
    [CARDIAC] = {.name = "cardiac", .label = "Cardiac power", .unit = "", .definition = POWER_TEXT},
    [MEAN_FLOW] = {.name = "mean_flow",
                   .label = "Mean flow",
                   .unit = "~",
                   .definition = "The mean, after spikes were replaced."},
    [MISSING] = {.name = "left_out_s",
                 .label = "Time left out",
                 .unit = "s",
                 .definition = "The time between the two points in gaps and marked artefacts."},
    [REPLACED] = {.name = "spikes_pct",
                  .label = "Spikes replaced",
                  .unit = "%",
                  .definition =
                      "The share of the time in which flow was over 5 scaled median deviations from "
                      "its 20 s median, and was replaced by a straight line."},
};

/* The frequencies are 5.6 Hz * 2^(-k / 10), as in the published method. This k gives the lowest. */
static const double TOP_HZ = 5.6;
static const double FREQUENCIES_PER_OCTAVE = 10;
enum { LOWEST_K = 92 };

/* A band needs this many of its longest period, as is usual. */
static const double MIN_PERIODS = 5;

/* Above this share of the sampling rate, a frequency's mirror image comes within the wavelet's band. */
static const double MAX_SHARE_OF_RATE = 0.4;

/* Samples this close are taken for neighbours, whatever the rate: arrival times jitter by as much. So are
 * those up to halfway between one period and two. */
static const double MAX_STEP_S = 0.15;
static const double MAX_STEP_PERIODS = 1.5;

/* Living skin has some flow, so a zero that lasts is an instrument without a reading. The time is a choice:
 * longer than the trough of a slow beat. */
static const double DROPOUT_S = 2;

/* From these on, what was left out or replaced earns a warning. Both are choices. A quiet recording has
 * under half a percent of spikes. */
static const double NOTABLE_MISSING_S = 0.5;
static const double NOTABLE_REPLACED_PCT = 2;

/* The probe has slipped if its mean light departs from the median by this share for some seconds. Both are
 * choices. */
static const double SLIP_SHARE = 0.3;
static const double SLIP_S = 5;

static const struct fault too_short = {
    .reason = "too_short",
    .message =
        "A band needs five of its longest periods, and the recording is too short for that. Record for "
        "10 minutes or more.",
};
static const struct fault too_many_gaps = {
    .reason = "too_many_gaps",
    .message = "Gaps or artefacts leave too little unbroken flow for a band. Record for longer.",
};
static const struct fault rate_too_low = {
    .reason = "rate_too_low",
    .message = "Flow was sampled too slowly for a band. Record at 4 Hz or more.",
};
static const struct fault no_flow = {
    .reason = "no_flow",
    .message = "Flow is constant, or its mean is not above zero. Check the probe and the channel.",
};
static const struct fault time_left_out = {
    .reason = "time_left_out",
    .message = "The recording has gaps or marked artefacts. They were left out, with the time around them.",
};
static const struct fault pulse_may_alias = {
    .reason = "pulse_may_alias",
    .message =
        "Flow was sampled too slowly for the pulse. Unless the instrument smoothed it first, the pulse "
        "has raised the other bands. Record at 4 Hz or more.",
};
static const struct fault many_spikes = {
    .reason = "many_spikes",
    .message =
        "Over 2 % of the flow was spikes and has been replaced, so the powers are less certain. Support "
        "the limb.",
};

/* The samples that have a value. */
struct series {
    const struct tracing *flow; /* with those that have none */
    struct weighted_sample *samples;
    size_t count;
    double from, to;
    double known_s, rate_hz;
};

/* The end of the run of zeros that begins at `first`; `first` itself if that is no zero. */
static size_t end_of_zeros(const struct tracing *flow, size_t first)
{
    size_t end = first;
    while (end < flow->count && flow->v[end] == 0)
        end++;
    return end;
}

static void gather(struct series *series)
{
    struct tracing span = tracing_slice(series->flow, series->from, series->to);
    double max_step_s = fmax(MAX_STEP_S, MAX_STEP_PERIODS * span.period);

    size_t zeros_end = 0;
    bool is_dropout = false;
    for (size_t i = 0; i < span.count; i++) {
        if (i >= zeros_end) {
            zeros_end = end_of_zeros(&span, i);
            is_dropout = (double)(zeros_end - i) * span.period >= DROPOUT_S;
        }
        if (is_dropout || !(fabs(span.v[i]) < FLT_MAX))
            continue;
        if (series->count > 0) {
            struct weighted_sample *previous = &series->samples[series->count - 1];
            if (span.t[i] - previous->t <= max_step_s)
                previous->weight_s = (float)(span.t[i] - previous->t);
        }
        series->samples[series->count++] = (struct weighted_sample){
            .t = span.t[i],
            .value = (float)span.v[i],
            .weight_s = (float)span.period,
        };
    }

    for (size_t i = 0; i < series->count; i++)
        series->known_s += series->samples[i].weight_s;
    series->rate_hz = (double)series->count / series->known_s;
}

/* Makes each value flow / mean - 1, and returns the mean. NaN if there is no flow to speak of. */
static double normalise(struct series *series)
{
    double sum = 0;
    bool varies = false;
    for (size_t i = 0; i < series->count; i++) {
        sum += (double)series->samples[i].value * series->samples[i].weight_s;
        varies = varies || series->samples[i].value != series->samples[0].value;
    }

    double mean = sum / series->known_s;
    if (!varies || !(mean > 0))
        return NAN;
    for (size_t i = 0; i < series->count; i++)
        series->samples[i].value = (float)(series->samples[i].value / mean - 1);
    return mean;
}

static bool probe_slipped(const struct tracing *light, double from, double to)
{
    return tracing_departs(light, from, to, SLIP_S, tracing_median(light, from, to), SLIP_SHARE);
}

/* Fills one frequency of the spectrum. The power changes little within a scale, so it is taken once in each.
 * Returns the time over which it counts. */
static double transform_row(const struct morlet *morlet, const struct tracing *flow,
                            struct spectrum *spectrum, size_t row)
{
    double hz = spectrum->hz[row];
    double column_s = (spectrum->to - spectrum->from) / SPECTRUM_COLUMNS;
    int64_t steps = llround(ceil(column_s / morlet_scale_s(hz)));
    double step_s = column_s / (double)steps;
    double reach_s = morlet_reach_s(hz);

    double row_sum = 0;
    double row_count = 0;
    for (int column = 0; column < SPECTRUM_COLUMNS; column++) {
        double sum = 0;
        double count = 0;
        double first_t = spectrum->from + column * column_s + step_s / 2;
        for (int64_t step = 0; step < steps; step = tracing_next_step(flow, first_t, step_s, step, reach_s)) {
            double power = morlet_power(morlet, hz, first_t + (double)step * step_s);
            if (!isnan(power)) {
                sum += power;
                count++;
            }
        }
        if (count > 0)
            spectrum->amplitude[row][column] = (float)sqrt(sum / count);
        row_sum += sum;
        row_count += count;
    }

    spectrum->power[row] = row_count > 0 ? row_sum / row_count : NAN;
    return row_count * step_s;
}

/* Fills a row unless the recording cannot give it. */
static const struct fault *measure_frequency(const struct morlet *morlet, const struct series *series,
                                             struct spectrum *spectrum, size_t row)
{
    double hz = spectrum->hz[row];
    if (series->known_s < MIN_PERIODS / hz)
        return &too_short;
    if (hz > MAX_SHARE_OF_RATE * series->rate_hz)
        return &rate_too_low;

    /* With gaps, as much time must count as in the shortest unbroken recording, give or take a column. */
    double needed_s = MIN_PERIODS / hz - 2 * morlet_margin_s(hz);
    double counted_s = transform_row(morlet, series->flow, spectrum, row);
    double resolution_s = fmin((series->to - series->from) / SPECTRUM_COLUMNS, morlet_scale_s(hz));
    if (counted_s + 2 * resolution_s >= needed_s && counted_s > 0)
        return NULL;

    spectrum->power[row] = NAN;
    return &too_many_gaps;
}

static void begin_spectrum(struct spectrum *spectrum, const struct series *series)
{
    spectrum->bands = bands;
    spectrum->band_count = BAND_COUNT;
    spectrum->from = series->from;
    spectrum->to = series->to;

    for (int row = 0; row < SPECTRUM_FREQUENCIES; row++) {
        spectrum->hz[row] = TOP_HZ * exp2((row - LOWEST_K) / FREQUENCIES_PER_OCTAVE);
        spectrum->power[row] = NAN;
        for (int column = 0; column < SPECTRUM_COLUMNS; column++)
            spectrum->amplitude[row][column] = NAN;
    }
}

/* A band has a value only if each of its frequencies has. Returns a fault if no band has one. */
static const struct fault *measure_bands(const struct series *series, struct spectrum *spectrum,
                                         struct findings *findings)
{
    struct morlet morlet;
    morlet_init(&morlet, series->samples, series->count, series->from, series->to);
    begin_spectrum(spectrum, series);

    const struct fault *row_faults[SPECTRUM_FREQUENCIES];
    for (size_t row = 0; row < SPECTRUM_FREQUENCIES; row++)
        row_faults[row] = measure_frequency(&morlet, series, spectrum, row);

    bool has_value = false;
    for (int band = 0; band < BAND_COUNT; band++) {
        const struct fault *fault = series->known_s < MIN_PERIODS / bands[band].low_hz ? &too_short : NULL;
        double sum = 0;
        int count = 0;
        for (size_t row = 0; row < SPECTRUM_FREQUENCIES && !fault; row++) {
            if (spectrum->hz[row] < bands[band].low_hz || spectrum->hz[row] >= bands[band].high_hz)
                continue;
            fault = row_faults[row];
            sum += spectrum->power[row];
            count++;
        }
        findings->values[band] = fault ? NAN : sum / count;
        findings->faults[band] = fault;
        has_value = has_value || !fault;
    }
    return has_value ? NULL : findings->faults[CARDIAC];
}

static void choose_span(struct series *series, const struct tracing *flow, struct outcome *outcome)
{
    double start = tracing_start(flow);
    double end = tracing_end(flow);
    series->from = fmax(outcome_point(outcome, "start", "Start", start), start);
    series->to = fmin(outcome_point(outcome, "end", "End", end), end);
}

static const struct fault *analyse(const struct flowmotion_input *input, struct findings *findings,
                                   struct outcome *outcome)
{
    struct series series = {.flow = &input->flow, .samples = input->scratch};
    choose_span(&series, &input->flow, outcome);
    if (input->flow.count > 0 && series.from >= series.to)
        return &fault_points_out_of_order;
    gather(&series);
    if (!(series.known_s > 0))
        return &fault_no_data;

    outcome_phase(outcome, "Rest", series.from, series.to);
    if (probe_slipped(&input->light, series.from, series.to))
        return &fault_sensor_slipped;

    double *values = findings->values;
    /* In tenths of a second, since the last sample's period is only an estimate. */
    values[MISSING] = round(10 * fmax(0, series.to - series.from - series.known_s)) / 10;
    values[REPLACED] = 100 * outliers_replace(series.samples, series.count) / series.known_s;
    values[MEAN_FLOW] = normalise(&series);
    if (isnan(values[MEAN_FLOW]))
        return &no_flow;

    const struct fault *fault = measure_bands(&series, &outcome->spectrum, findings);
    if (fault)
        return fault;

    if (values[MISSING] >= fmax(NOTABLE_MISSING_S, input->flow.period))
        outcome_warn(outcome, &time_left_out);
    if (values[REPLACED] > NOTABLE_REPLACED_PCT)
        outcome_warn(outcome, &many_spikes);
    if (findings->faults[CARDIAC] == &rate_too_low)
        outcome_warn(outcome, &pulse_may_alias);
    outcome_level(outcome, "Mean", "flow", series.from, series.to, values[MEAN_FLOW]);
    return NULL;
}

void measure_flowmotion(const struct flowmotion_input *input, struct outcome *outcome)
{
    struct findings findings = {0};
    const struct fault *fault = analyse(input, &findings, outcome);
    outcome_report(outcome, quantities, &findings, RESULT_COUNT, fault);
}
