#include "formats/table/grid.h"

#include <math.h>
#include <stdlib.h>

#define SLACK 1e-6 /* written times are kept to the microsecond */

enum { PROBE_S = 10, PROBE_MIN_ROWS = 64, MAX_REPEATS = 6, MEDIAN_STEPS = 511 };

bool grid_probe_is_full(const double *times, size_t count)
{
    if (count < PROBE_MIN_ROWS || times[count - 1] - times[0] < PROBE_S ||
        times[count - 1] == times[count - 2])
        return false;
    size_t changes = 0;
    for (size_t i = 1; i < count && changes < 4; i++)
        changes += times[i] != times[i - 1];
    return changes == 4;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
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
    qsort(steps, found, sizeof *steps, compare);
    return found ? steps[(found - 1) / 2] : 0;
}

static double share_of_steps_near(const double *times, size_t count, double step, double tolerance)
{
    size_t near = 0;
    for (size_t i = 1; i < count; i++)
        near += fabs(times[i] - times[i - 1] - step) <= tolerance;
    return (double)near / (double)(count - 1);
}

/* Instruments run at whole hertz or whole milliseconds, so those win where they fit as well. */
static double simplest_step(double step, double uncertainty)
{
    double by_rate = 1 / fmax(1, round(1 / step)), by_interval = fmax(1, round(step * 1000)) / 1000;
    if (fabs(by_rate - step) <= uncertainty)
        return by_rate;
    return fabs(by_interval - step) <= uncertainty ? by_interval : step;
}

/* Leaves out gaps. Rows that share a time count only if the first of them is known to be there. */
static double mean_step(const double *times, size_t count, double longest, double resolution, bool shared)
{
    double span = 0, rows = 0, runs = 1;
    bool group_is_whole = !shared;
    for (size_t i = 1, group = 0; i < count; i++) {
        double step = times[i] - times[group];
        if (step == 0)
            continue;
        if (step <= longest && group_is_whole) {
            span += step;
            rows += (double)(i - group);
        }
        runs += step > longest;
        group_is_whole = step <= longest || !shared;
        group = i;
    }
    return rows > 0 ? simplest_step(span / rows, 1.01 * runs * fmin(resolution, span / rows) / rows) : 0;
}

bool grid_fit(struct grid *grid, const double *times, size_t count, double resolution)
{
    double median = median_step(times, count);
    if (median == 0)
        return false;
    double repeated = share_of_steps_near(times, count, 0, 0);
    if (repeated > 0.1 || repeated * (double)count > 8) {
        grid->stamp = median;
        grid->step = mean_step(times, count, 1.9 * median, median, true);
        grid->even = true;
        return grid->step >= 2 * SLACK;
    }
    /* Where the step is one last digit, any other step is a lost or a doubled row and no rounding. */
    double identical = share_of_steps_near(times, count, median, fmin(SLACK, resolution) / 2);
    double rounded = share_of_steps_near(times, count, median, resolution * 1.01);
    grid->exact = identical == rounded || (median < resolution * 1.01 && identical >= 0.75);
    grid->even = grid->exact
                     ? identical >= 0.75
                     : share_of_steps_near(times, count, median, fmax(median / 4, resolution * 1.01)) >= 0.9;
    if (grid->exact && grid->even) {
        grid->step = round(median * 1e9) / 1e9;
    } else {
        grid->even = grid->even || share_of_steps_near(times, count, median, median / 4) >= 0.9;
        grid->step =
            mean_step(times, count, grid->even ? 1.5 * median + resolution : 10 * median, resolution, false);
    }
    return grid->step >= 2 * SLACK;
}

static void anchor(struct grid *grid, double t)
{
    grid->anchor = t;
    grid->rows_since_anchor = 0;
}

static void start_run(struct grid *grid, double t)
{
    anchor(grid, t);
    grid->run_start = t;
    grid->rows_in_run = 0;
}

void grid_start(struct grid *grid, double t)
{
    start_run(grid, t);
    grid->last = grid->last_written = t;
    grid->repeats = 0;
}

/* Several rows share a time, which may have been rounded or cut. The grid holds while it stays within
 * one such time of them; beyond that it bends towards them, or jumps if rows are missing. */
static enum grid_result place_coarse(struct grid *grid, double written, double expected, double resolution)
{
    double late = written - expected, band = resolution + grid->step;
    bool skips = written - grid->last_written > 1.9 * resolution && late > resolution - grid->step;
    if ((skips && late > 1.5 * grid->step) || late > 3 * band) {
        start_run(grid, grid->last = written);
        return GRID_AFTER_GAP;
    }
    if (late < -4 * band - 1)
        return GRID_STANDS_STILL;
    if (fabs(late) > band) {
        if (written - grid->run_start > 20 * resolution)
            grid->step = fmax(2 * SLACK, (written - grid->run_start) / grid->rows_in_run);
        expected = grid->last + grid->step + copysign(fmin(fabs(late) - band, grid->step / 4), late);
        anchor(grid, expected);
    }
    grid->last = expected;
    return GRID_NEXT;
}

static enum grid_result place_fine(struct grid *grid, double written, double expected, double resolution)
{
    bool rounding_matters = grid->even && resolution > grid->step / 50;
    double tolerance = grid->exact ? resolution / 2 : resolution;
    double t = expected;
    if (!rounding_matters || fabs(written - expected) > tolerance + SLACK / 2)
        anchor(grid, t = written);

    grid->repeats = t < grid->last + SLACK / 2 ? grid->repeats + 1 : 0;
    if (grid->repeats > MAX_REPEATS)
        return GRID_STANDS_STILL;
    if (grid->repeats)
        t = grid->last + fmax(ldexp(grid->step, -grid->repeats), SLACK);
    bool is_gap = t - grid->last > (grid->even ? 2.5 * grid->step : fmax(10 * grid->step, 1));
    if (is_gap)
        start_run(grid, t);
    grid->last = t;
    return is_gap ? GRID_AFTER_GAP : GRID_NEXT;
}

enum grid_result grid_place(struct grid *grid, double written, double resolution)
{
    if (written < grid->last_written)
        return GRID_BACKWARDS;
    if (grid->stamp > resolution)
        resolution = grid->stamp;
    grid->rows_in_run++;
    double expected = grid->anchor + ++grid->rows_since_anchor * grid->step;
    bool is_coarse = grid->even && resolution > 1.001 * grid->step;
    enum grid_result result = (is_coarse ? place_coarse : place_fine)(grid, written, expected, resolution);
    grid->last_written = written;
    return result;
}
