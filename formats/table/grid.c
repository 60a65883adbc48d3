/* The shares and multiples in this file are empirical. Each says which two cases it separates. */
#include "formats/table/grid.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>

#include "base/number.h"
#include "protocol/time_units.h"

/* Written times are kept to the microsecond. */
static const double TICK_S = 1.0 / US_PER_S;

/* The step is settled by this much of a table, in which the time must change a few times. */
enum { PROBE_S = 10, PROBE_MIN_ROWS = 64, PROBE_MIN_CHANGES = 4 };
/* The median is taken of the first steps only, so that they fit on the stack. */
enum { MEDIAN_STEPS = 511 };

/* One last digit and a little more, so that the error of a double does not decide. */
static const double ONE_DIGIT = 1.01;
/* Likewise, the resolution in steps above which several rows must share a time. */
static const double ONE_STEP = 1.001;

/* With more repeated times than this share or number, the clock is coarser than the rows. Fewer are rows
 * that were written twice. */
static const double MOST_DOUBLED_SHARE = 0.1;
enum { MOST_DOUBLED_ROWS = 8 };
/* A coarse clock that moves by nearly two of its usual steps has skipped one. */
static const double SKIPPED_STAMPS = 1.9;

/* Rows are even if this share of their steps is identical, */
static const double EVEN_IDENTICAL_SHARE = 0.75;
/* or if this share is within the jitter of the median. */
static const double EVEN_NEAR_SHARE = 0.9;
/* That jitter, in steps. It is also the most by which one row may bend the grid. */
static const double JITTER_STEPS = 0.25;

/* Half way between one step and two: beyond it, a row is missing. */
static const double LOST_ROW_STEPS = 1.5;
/* Among even rows, one that is lost is no gap, and two are. */
static const double EVEN_GAP_STEPS = 2.5;
/* Uneven rows, such as beats, have a gap only where a step is longer than both of these. */
static const double UNEVEN_GAP_STEPS = 10;
static const double UNEVEN_GAP_S = 1;

/* Times with more last digits than this to a step are exact enough to stay as written. */
enum { EXACT_DIGITS_PER_STEP = 50 };
/* More rows than this that repeat a fine time mean that the clock stands still. */
enum { MAX_REPEATS = 6 };

/* A coarse time may stray from the grid by a band of one resolution and one step. This many bands late is a
 * gap, and this many early, plus a second, is a clock that stands still. */
enum { GAP_BANDS = 3, STANDSTILL_BANDS = 4, STANDSTILL_S = 1 };
/* A run of this many coarse times gives the step to a twentieth, and may then correct it. */
enum { REFIT_STAMPS = 20 };

bool grid_probe_is_full(const double *times, size_t count)
{
    if (count < PROBE_MIN_ROWS || times[count - 1] - times[0] < PROBE_S)
        return false;
    /* Rows that share a time can only be counted once the next time has come. */
    if (times[count - 1] == times[count - 2])
        return false;

    size_t changes = 0;
    for (size_t i = 1; i < count && changes < PROBE_MIN_CHANGES; i++) {
        if (times[i] != times[i - 1])
            changes++;
    }
    return changes == PROBE_MIN_CHANGES;
}

/* Of the steps between different times; 0 if there is none. */
static double median_step(const double *times, size_t count)
{
    double steps[MEDIAN_STEPS];
    size_t found = 0;
    for (size_t i = 1; i < count && found < MEDIAN_STEPS; i++) {
        if (times[i] > times[i - 1])
            steps[found++] = times[i] - times[i - 1];
    }
    if (found == 0)
        return 0;

    qsort(steps, found, sizeof *steps, number_compare);
    return steps[(found - 1) / 2];
}

static double share_of_steps_near(const double *times, size_t count, double step, double tolerance)
{
    assert(count > 1);
    size_t near = 0;
    for (size_t i = 1; i < count; i++) {
        if (fabs(times[i] - times[i - 1] - step) <= tolerance)
            near++;
    }
    return (double)near / (double)(count - 1);
}

/* Instruments run at whole hertz or whole milliseconds, so those win where they fit as well. */
static double simplest_step(double step, double uncertainty)
{
    double by_rate = 1 / fmax(1, round(1 / step));
    if (fabs(by_rate - step) <= uncertainty)
        return by_rate;

    double by_interval = fmax(1, round(step * MS_PER_S)) / MS_PER_S;
    if (fabs(by_interval - step) <= uncertainty)
        return by_interval;
    return step;
}

/* Leaves out gaps, which are steps above `longest`. Where rows share their times, a group of them counts
 * only if its first row is known to be there: not at the start, and not after a gap. */
static double mean_step(const double *times, size_t count, double longest, double resolution, bool shared)
{
    double span = 0;
    double rows = 0;
    double runs = 1;
    size_t group = 0;
    bool group_is_whole = !shared;
    for (size_t i = 1; i < count; i++) {
        double step = times[i] - times[group];
        if (step == 0)
            continue;
        if (step <= longest && group_is_whole) {
            span += step;
            rows += (double)(i - group);
        }
        if (step > longest)
            runs++;
        group_is_whole = step <= longest || !shared;
        group = i;
    }
    if (rows == 0)
        return 0;

    /* The length of each run between gaps may be off by one last digit. */
    double mean = span / rows;
    double uncertainty = ONE_DIGIT * runs * fmin(resolution, mean) / rows;
    return simplest_step(mean, uncertainty);
}

/* Each row has a time of its own. */
static void fit_fine(struct grid *grid, const double *times, size_t count, double median, double resolution)
{
    double digit = resolution * ONE_DIGIT;
    double identical = share_of_steps_near(times, count, median, fmin(TICK_S, resolution) / 2);
    double rounded = share_of_steps_near(times, count, median, digit);
    bool is_mostly_identical = identical >= EVEN_IDENTICAL_SHARE;

    /* Where the step is one last digit, any other step is a lost or a doubled row and no rounding. */
    grid->exact = identical == rounded || (median < digit && is_mostly_identical);
    if (grid->exact && is_mostly_identical) {
        grid->even = true;
        grid->step = round(median * NS_PER_S) / NS_PER_S;
        return;
    }

    double tolerance = median * JITTER_STEPS;
    if (!grid->exact)
        tolerance = fmax(tolerance, digit);
    grid->even = share_of_steps_near(times, count, median, tolerance) >= EVEN_NEAR_SHARE;

    double longest = UNEVEN_GAP_STEPS * median;
    if (grid->even)
        longest = LOST_ROW_STEPS * median + resolution;
    grid->step = mean_step(times, count, longest, resolution, false);
}

bool grid_fit(struct grid *grid, const double *times, size_t count, double resolution)
{
    double median = median_step(times, count);
    if (median == 0)
        return false;

    double repeated = share_of_steps_near(times, count, 0, 0);
    bool is_coarse = repeated > MOST_DOUBLED_SHARE || repeated * (double)count > MOST_DOUBLED_ROWS;
    if (is_coarse) {
        grid->stamp = median;
        grid->step = mean_step(times, count, SKIPPED_STAMPS * median, median, true);
        grid->even = true;
    } else {
        fit_fine(grid, times, count, median, resolution);
    }
    return grid->step >= GRID_SHORTEST_STEP_S;
}

static void set_anchor(struct grid *grid, double t)
{
    grid->anchor = t;
    grid->rows_since_anchor = 0;
}

static void start_run(struct grid *grid, double t)
{
    set_anchor(grid, t);
    grid->run_start = t;
    grid->rows_in_run = 0;
}

void grid_start(struct grid *grid, double t)
{
    start_run(grid, t);
    grid->last = t;
    grid->last_written = t;
    grid->repeats = 0;
}

/* Several rows share a time, which may have been rounded or cut. The grid holds while it stays within
 * one such time of them; beyond that it bends towards them, or jumps if rows are missing. */
static enum grid_result place_coarse(struct grid *grid, double written, double expected, double resolution)
{
    double late = written - expected;
    double band = resolution + grid->step;

    bool skips_stamp = written - grid->last_written > SKIPPED_STAMPS * resolution;
    bool lacks_rows = late > resolution - grid->step && late > LOST_ROW_STEPS * grid->step;
    if ((skips_stamp && lacks_rows) || late > GAP_BANDS * band) {
        start_run(grid, written);
        grid->last = written;
        return GRID_AFTER_GAP;
    }
    if (late < -STANDSTILL_BANDS * band - STANDSTILL_S)
        return GRID_STANDS_STILL;

    if (fabs(late) > band) {
        double run = written - grid->run_start;
        if (run > REFIT_STAMPS * resolution)
            grid->step = fmax(GRID_SHORTEST_STEP_S, run / grid->rows_in_run);
        double bend = fmin(fabs(late) - band, grid->step * JITTER_STEPS);
        expected = grid->last + grid->step + copysign(bend, late);
        set_anchor(grid, expected);
    }
    grid->last = expected;
    return GRID_NEXT;
}

static double longest_step(const struct grid *grid)
{
    if (grid->even)
        return EVEN_GAP_STEPS * grid->step;
    return fmax(UNEVEN_GAP_STEPS * grid->step, UNEVEN_GAP_S);
}

/* A row goes on the grid if rounding explains its distance from it, and else stays as written. */
static enum grid_result place_fine(struct grid *grid, double written, double expected, double resolution)
{
    bool rounding_matters = grid->even && resolution > grid->step / EXACT_DIGITS_PER_STEP;
    double tolerance = grid->exact ? resolution / 2 : resolution;
    double t = expected;
    if (!rounding_matters || fabs(written - expected) > tolerance + TICK_S / 2) {
        t = written;
        set_anchor(grid, t);
    }

    /* Times must rise. Repeats follow at half a step, a quarter and so on, to stay before the next row. */
    if (t < grid->last + TICK_S / 2) {
        grid->repeats++;
        if (grid->repeats > MAX_REPEATS)
            return GRID_STANDS_STILL;
        t = grid->last + fmax(ldexp(grid->step, -grid->repeats), TICK_S);
    } else {
        grid->repeats = 0;
    }

    bool is_gap = t - grid->last > longest_step(grid);
    grid->last = t;
    if (!is_gap)
        return GRID_NEXT;
    start_run(grid, t);
    return GRID_AFTER_GAP;
}

enum grid_result grid_place(struct grid *grid, double written, double resolution)
{
    if (written < grid->last_written)
        return GRID_BACKWARDS;
    if (grid->stamp > resolution)
        resolution = grid->stamp;

    grid->rows_in_run++;
    grid->rows_since_anchor++;
    double expected = grid->anchor + grid->rows_since_anchor * grid->step;

    enum grid_result result;
    if (grid->even && resolution > ONE_STEP * grid->step)
        result = place_coarse(grid, written, expected, resolution);
    else
        result = place_fine(grid, written, expected, resolution);
    grid->last_written = written;
    return result;
}
