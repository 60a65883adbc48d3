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

/* A coarse clock ticks evenly, which this share of its steps shows. Stamps that come unevenly belong to
 * packets if this share of the rows repeats one, and else to rows that are uneven themselves. */
static const double TICKING_SHARE = 0.7;
static const double PACKETS_SHARE = 0.4;
/* Times of arrival scatter by the step that this share of them stays under, and at least by this much, which
 * is a little more than a serial monitor takes between two looks at its port. Below this rate it is harmless.
 */
static const double USUAL_ARRIVAL_SHARE = 0.9;
static const double LEAST_ARRIVAL_SCATTER_S = 0.05;
enum { SLOWEST_SCATTERED_HZ = 8 };

/* The rows of a burst may be squeezed to half their step. Uneven rows may need this much more room too. */
static const double TIGHTEST_BURST_STEPS = 0.5;
static const double UNEVEN_BURST_S = 2;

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

/* The step that this share of those between different times stays under; 0 if there is none. */
static double step_at_share(const double *times, size_t count, double share)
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
    return steps[(size_t)(share * (double)(found - 1))];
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
        longest = GRID_LOST_ROW_STEPS * median + resolution;
    grid->step = mean_step(times, count, longest, resolution, false);
}

/* How many rows from `first` on share its time. */
static size_t group_size(const double *times, size_t count, size_t first)
{
    size_t end = first + 1;
    while (end < count && times[end] == times[first])
        end++;
    return end - first;
}

static bool follows_pause(const double *times, size_t first, double median)
{
    return first > 0 && times[first] - times[first - 1] > SKIPPED_STAMPS * median;
}

/* The rows that repeat a time although no pause has held them up. */
static double count_unexplained_repeats(const double *times, size_t count, double median)
{
    size_t repeats = 0;
    for (size_t first = 0, size; first < count; first += size) {
        size = group_size(times, count, first);
        if (!follows_pause(times, first, median))
            repeats += size - 1;
    }
    return (double)repeats;
}

static void spread_bursts(double *times, size_t count, double median)
{
    for (size_t first = 0, size; first < count; first += size) {
        size = group_size(times, count, first);
        if (!follows_pause(times, first, median))
            continue;
        double step = fmin(median, (times[first] - times[first - 1]) / (double)size);
        for (size_t i = 0; i < size; i++)
            times[first + i] -= (double)(size - 1 - i) * step;
    }
}

/* The rows are taken to be even, and only their stamps to scatter. */
static void fit_arrivals(struct grid *grid, const double *times, size_t count, double median)
{
    double longest = fmax(UNEVEN_GAP_STEPS * median, UNEVEN_GAP_S);
    bool are_shared = share_of_steps_near(times, count, 0, 0) > 0;
    grid->stamp = fmax(step_at_share(times, count, USUAL_ARRIVAL_SHARE), LEAST_ARRIVAL_SCATTER_S);
    grid->step = mean_step(times, count, longest, grid->stamp, are_shared);
    grid->even = true;
}

bool grid_fit(struct grid *grid, double *times, size_t count, double resolution)
{
    double median = step_at_share(times, count, 0.5);
    if (median == 0)
        return false;

    double repeats = count_unexplained_repeats(times, count, median);
    bool has_repeats = repeats > MOST_DOUBLED_SHARE * (double)(count - 1) || repeats > MOST_DOUBLED_ROWS;
    double repeated = share_of_steps_near(times, count, 0, 0);
    double ticking = share_of_steps_near(times, count, median, JITTER_STEPS * median) / (1 - repeated);
    bool is_scattered_wave = grid->has_arrival_times && resolution < LEAST_ARRIVAL_SCATTER_S &&
                             median * (1 - repeated) < 1.0 / SLOWEST_SCATTERED_HZ;

    if (is_scattered_wave || (has_repeats && ticking < TICKING_SHARE && repeated > PACKETS_SHARE)) {
        fit_arrivals(grid, times, count, median);
    } else if (has_repeats && ticking >= TICKING_SHARE) {
        grid->stamp = median;
        grid->step = mean_step(times, count, SKIPPED_STAMPS * median, median, true);
        grid->even = true;
    } else {
        spread_bursts(times, count, median);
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
    grid->last_stamp = t;
    grid->has_seen_stamp = false;
    grid->burst_rows = 0;
}

static bool is_coarse(const struct grid *grid, double resolution)
{
    double longest = ONE_STEP * grid->step;
    return grid->even && (resolution > longest || grid->stamp > longest);
}

bool grid_may_begin_burst(const struct grid *grid, double written, double resolution)
{
    double pause = written - grid->last_stamp;
    if (pause == 0)
        return !grid->has_seen_stamp && !is_coarse(grid, resolution);
    if (is_coarse(grid, resolution))
        return pause > SKIPPED_STAMPS * fmax(resolution, grid->stamp);
    return pause > GRID_LOST_ROW_STEPS * grid->step;
}

static bool spread_from(struct grid *grid, long rows, double first, double step)
{
    if (step < GRID_SHORTEST_STEP_S)
        return false;
    grid->burst_rows = rows;
    grid->burst_next = first;
    grid->burst_step = step;
    return true;
}

/* Without a pause before them, the rows go between the first of them, which is placed already, and the next
 * time. A few among even rows are left to the grid, since rounding may explain them. */
static bool spread_forwards(struct grid *grid, const struct burst *burst)
{
    grid->has_seen_stamp = true;
    double rows = (double)burst->rows + 1;
    double room = burst->next_written - burst->written;
    double allowance = grid->even ? 0 : UNEVEN_BURST_S;
    bool is_few = burst->rows <= MAX_REPEATS;
    bool fits = TIGHTEST_BURST_STEPS * rows * grid->step <= (isfinite(room) ? room : 0) + allowance;
    bool is_burst = grid->even ? fits && !is_few : fits || is_few;
    if (!is_burst)
        return false;

    double step = fmin(grid->step, room / rows);
    return spread_from(grid, burst->rows, burst->written + step, step);
}

bool grid_begin_burst(struct grid *grid, const struct burst *burst, double resolution)
{
    double pause = burst->written - grid->last_stamp;
    if (pause == 0)
        return spread_forwards(grid, burst);

    /* A coarse clock gives some rows the same time anyway. */
    double rows = (double)burst->rows;
    double usual_rows = 1;
    if (is_coarse(grid, resolution))
        usual_rows = GRID_LOST_ROW_STEPS * fmax(resolution, grid->stamp) / grid->step + 1;
    double allowance = grid->even ? 0 : UNEVEN_BURST_S;
    if (rows <= usual_rows || TIGHTEST_BURST_STEPS * rows * grid->step > pause + allowance)
        return false;

    double step = fmin(grid->step, (burst->written - grid->last_written) / rows);
    return spread_from(grid, burst->rows, burst->written - (rows - 1) * step, step);
}

double grid_spread(struct grid *grid, double written)
{
    if (written != grid->last_stamp)
        grid->has_seen_stamp = false;
    grid->last_stamp = written;
    if (grid->burst_rows == 0)
        return written;

    double t = grid->burst_next;
    grid->burst_next += grid->burst_step;
    grid->burst_rows--;
    grid->has_seen_stamp = true;
    return t;
}

/* Several rows share a time, which may have been rounded or cut. The grid holds while it stays within
 * one such time of them; beyond that it bends towards them, or jumps if rows are missing. */
static enum grid_result place_coarse(struct grid *grid, double written, double expected, double resolution)
{
    double late = written - expected;
    double band = resolution + grid->step;

    bool skips_stamp = written - grid->last_written > SKIPPED_STAMPS * resolution;
    bool lacks_rows = late > resolution - grid->step && late > GRID_LOST_ROW_STEPS * grid->step;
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
    bool rounding_matters = grid->is_told || (grid->even && resolution > grid->step / EXACT_DIGITS_PER_STEP);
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
    if (written < grid->last_written - TICK_S / 2)
        return GRID_BACKWARDS;
    if (grid->stamp > resolution)
        resolution = grid->stamp;

    grid->rows_in_run++;
    grid->rows_since_anchor++;
    double expected = grid->anchor + grid->rows_since_anchor * grid->step;

    enum grid_result result;
    if (is_coarse(grid, resolution))
        result = place_coarse(grid, written, expected, resolution);
    else
        result = place_fine(grid, written, expected, resolution);
    grid->last_written = written;
    return result;
}
