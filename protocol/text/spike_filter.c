/* Unless a comment derives it, a limit in this file is a choice. tests/protocol/test_text_decoder.c checks
 * them against damaged lines, and against signals that must pass. */
#include "protocol/text/spike_filter.h"

#include <assert.h>
#include <math.h>
#include <string.h>

enum { ROWS_TO_CONFIRM = 2 };

/* A whole digit more or less changes a number by a factor of 2 at least, as from 199 to 99. The limit is a
 * little lower, since the signal moves meanwhile. */
static const double LEAST_DIGIT_FACTOR = 1.8;
/* In a column's largest recent steps: a change by that factor is a leap from this size on, and any other
 * change from the second size on. */
static const double LEAP_STEPS = 2.5;
static const double FAR_LEAP_STEPS = 32;

/* A step is remembered for a few hundred rows, which spans a heartbeat at the usual rates. */
static const double STEP_DECAY = 1 - 1.0 / 256;
/* One leap that was real, such as a counter's wrap, must not hide the spikes that follow. */
static const double MOST_STEP_GROWTH = 4;
/* The first rows show only a usual step, and the largest is taken to be this many of those. */
static const double FIRST_STEP_FACTOR = 4;

/* Spikes in more than about three of ten rows are the signal itself. */
static const double SPIKE_DECAY = 0.9;
static const double MOST_RECENT_SPIKES = 3;

/* A sketch prints a fixed count of decimals, while Python leaves out trailing zeros from one number in ten.
 * The count is taken for fixed after so many numbers, if fewer than one in so many had another. */
enum { NUMBERS_FOR_FIXED_DECIMALS = 30, NUMBERS_PER_OTHER_DECIMALS = 50 };

/* Maxim's algorithm, which most sketches for its sensors use, gives this for "no value". */
static const double NO_VALUE_CODE = -999;

enum verdict { VERDICT_WHOLE, VERDICT_UNDECIDED, VERDICT_DAMAGED };

void spike_filter_init(struct spike_filter *filter, size_t width, bool keeps_spikes)
{
    assert(width <= NUMBER_LINE_MAX_VALUES);

    *filter = (struct spike_filter){.width = width, .keeps_spikes = keeps_spikes};
    for (size_t i = 0; i < width; i++)
        filter->columns[i].last = NAN;
}

/* Even a column that stands still may move by its last digit. */
static double step_of(const struct spike_column *column)
{
    return fmax(column->largest_step, pow(10, -column->decimals));
}

void spike_filter_push(struct spike_filter *filter, const struct text_row *row)
{
    assert(filter->held_count < SPIKE_FILTER_ROWS);
    struct text_row *held = &filter->held[filter->held_count++];
    *held = *row;

    /* The code is a number only where a signal is passing by. */
    for (size_t i = 0; i < filter->width; i++) {
        const struct spike_column *column = &filter->columns[i];
        if (held->values[i] != NO_VALUE_CODE)
            continue;
        bool is_passing = fabs(column->last - NO_VALUE_CODE) <= LEAP_STEPS * step_of(column);
        if (!is_passing)
            held->values[i] = NAN;
    }
}

/* With one NaN among them it is one of the other two. */
static double median_of(double a, double b, double c)
{
    return fmax(fmin(a, b), fmin(fmax(a, b), c));
}

/* One damaged row among the first spoils two of their three steps, so the smaller ones count. */
static void learn_columns(struct spike_filter *filter)
{
    const struct text_row *rows = filter->held;
    for (size_t i = 0; i < filter->width; i++) {
        double a = rows[0].values[i], b = rows[1].values[i], c = rows[2].values[i], d = rows[3].values[i];
        double usual_step = fmin(median_of(fabs(b - a), fabs(c - b), fabs(d - c)),
                                 median_of(fabs(c - a), fabs(d - b), fabs(d - a)));
        filter->columns[i] = (struct spike_column){
            .last = median_of(a, b, c),
            .largest_step = isnan(usual_step) ? 0 : FIRST_STEP_FACTOR * usual_step,
            .decimals = rows[0].decimals[i],
        };
    }
    filter->knows_columns = true;
}

/* A column that rests at 0 is a marker, whose spikes are its message. */
static bool is_leap(const struct spike_column *column, double value)
{
    double last = column->last;
    if (last == 0)
        return false;

    double steps = fabs(value - last) / step_of(column);
    double factor = value / last;
    bool has_other_scale = factor > LEAST_DIGIT_FACTOR || factor < 1 / LEAST_DIGIT_FACTOR;
    return steps > (has_other_scale ? LEAP_STEPS : FAR_LEAP_STEPS);
}

static bool has_fixed_decimals(const struct spike_column *column)
{
    return column->numbers >= NUMBERS_FOR_FIXED_DECIMALS &&
           column->numbers_with_other_decimals * NUMBERS_PER_OTHER_DECIMALS < column->numbers;
}

/* Judges a value of the oldest row. */
static enum verdict judge_value(const struct spike_filter *filter, size_t index)
{
    const struct spike_column *column = &filter->columns[index];
    double value = filter->held[0].values[index];
    if (isnan(value))
        return VERDICT_WHOLE;

    bool leaps = is_leap(column, value);
    bool has_odd_decimals = filter->held[0].decimals[index] != column->decimals && has_fixed_decimals(column);
    if (!leaps && !has_odd_decimals)
        return VERDICT_WHOLE;

    for (size_t row = 1; row < filter->held_count && row <= ROWS_TO_CONFIRM; row++) {
        double later = filter->held[row].values[index];
        double share_of_leap = (later - column->last) / (value - column->last);
        if (leaps && share_of_leap < 0.5)
            return VERDICT_DAMAGED;
        if (has_odd_decimals && !isnan(later) && filter->held[row].decimals[index] == column->decimals)
            return VERDICT_DAMAGED;
    }
    return filter->held_count > ROWS_TO_CONFIRM ? VERDICT_WHOLE : VERDICT_UNDECIDED;
}

static void note_spike(struct spike_column *column, uint8_t decimals)
{
    if (decimals != column->decimals)
        column->numbers_with_other_decimals++;
    column->recent_spikes++;
    if (column->recent_spikes > MOST_RECENT_SPIKES)
        column->largest_step = MOST_STEP_GROWTH * step_of(column);
}

static void note_number(struct spike_column *column, double value, uint8_t decimals)
{
    double step = fmin(fabs(value - column->last), MOST_STEP_GROWTH * step_of(column));
    column->largest_step = fmax(step, STEP_DECAY * column->largest_step);
    column->recent_spikes *= SPIKE_DECAY;

    column->numbers++;
    if (decimals != column->decimals)
        column->numbers_with_other_decimals++;
    column->last = value;
    column->decimals = decimals;
}

static enum verdict judge_oldest_row(struct spike_filter *filter)
{
    struct text_row *row = &filter->held[0];
    enum verdict verdict = VERDICT_WHOLE;

    for (size_t i = 0; i < filter->width && !filter->keeps_spikes; i++) {
        enum verdict of_value = judge_value(filter, i);
        if (of_value == VERDICT_UNDECIDED)
            verdict = VERDICT_UNDECIDED;
        if (of_value != VERDICT_DAMAGED)
            continue;

        note_spike(&filter->columns[i], row->decimals[i]);
        if (row->values[i] != 0)
            return VERDICT_DAMAGED;
        /* A lone 0 is rather a reading that failed, and the rest of its row is good. */
        row->values[i] = NAN;
    }
    return verdict;
}

bool spike_filter_next(struct spike_filter *filter, struct text_row *row)
{
    if (!filter->knows_columns && filter->held_count == SPIKE_FILTER_ROWS)
        learn_columns(filter);

    while (filter->knows_columns && filter->held_count > 0) {
        enum verdict verdict = judge_oldest_row(filter);
        if (verdict == VERDICT_UNDECIDED)
            return false;

        *row = filter->held[0];
        filter->held_count--;
        memmove(filter->held, filter->held + 1, filter->held_count * sizeof *row);
        filter->lost += row->lost_before;
        if (verdict == VERDICT_DAMAGED) {
            filter->lost++;
            continue;
        }

        for (size_t i = 0; i < filter->width; i++) {
            if (!isnan(row->values[i]))
                note_number(&filter->columns[i], row->values[i], row->decimals[i]);
        }
        row->lost_before = filter->lost;
        filter->lost = 0;
        return true;
    }
    return false;
}
