/* From the times written in a table to the times of its samples. Times that were rounded, perhaps so
 * far that they repeat, go back on the even grid they came from; all others stay as written.
 * Once the step is known, each row is placed from the rows before it alone, but for those of a burst. All
 * times are in seconds. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The most rows from which the step is settled: ten seconds at up to 3 kHz. */
enum { GRID_PROBE_ROWS = 32768 };

/* Twice the microsecond to which times are kept, so that they still rise after rounding. */
#define GRID_SHORTEST_STEP_S 2e-6

/* Half way between one step and two: beyond it, a row is missing. */
#define GRID_LOST_ROW_STEPS 1.5

/* Rows that were held up on their way and then came at once, so that they share a time. */
struct burst {
    double written, next_written; /* the latter is infinite where no row follows */
    long rows;
};

struct grid {
    bool has_arrival_times; /* set before the fit: a computer stamped the rows as they came */
    bool is_told;           /* the step is not fitted, but known */
    double step;
    bool even;
    bool exact;   /* the written times were on the grid themselves */
    double stamp; /* where several rows share one time: the distance between such times */

    double anchor, rows_since_anchor; /* the grid is counted from here, so that no error adds up */
    double run_start, rows_in_run;    /* as written, since the last gap */
    double last_written, last;
    int repeats; /* rows in a row that had the time of the one before */

    /* The burst that is being spread: its rows that are still to come, the next one's time, and their step.
     */
    double last_stamp;   /* of the row before, as it was written */
    bool has_seen_stamp; /* the rows that share it have been looked at */
    long burst_rows;
    double burst_next, burst_step;
};

/* Whether these first times are enough to settle the step. */
bool grid_probe_is_full(const double *times, size_t count);
/* Returns false if they tell no step. `resolution` is that of their last digit. Bursts among them are
 * spread out. */
bool grid_fit(struct grid *grid, double *times, size_t count, double resolution);
/* Places the first row of a table or block. */
void grid_start(struct grid *grid, double t);

/* True for nearly every row, which then needs none of the next three functions. */
static inline bool grid_take_usual_step(struct grid *grid, double written)
{
    double pause = written - grid->last_stamp;
    if (pause <= 0 || pause > GRID_LOST_ROW_STEPS * grid->step)
        return false;
    grid->last_stamp = written;
    grid->has_seen_stamp = false;
    grid->burst_rows = 0;
    return true;
}

/* Whether it is worth looking at the rows that follow this one. */
bool grid_may_begin_burst(const struct grid *grid, double written, double resolution);
/* Returns whether they are a burst, which is then spread over the time before or after it. */
bool grid_begin_burst(struct grid *grid, const struct burst *burst, double resolution);
/* The time to place it by, which is the written one outside a burst. */
double grid_spread(struct grid *grid, double written);

enum grid_result { GRID_NEXT, GRID_AFTER_GAP, GRID_BACKWARDS, GRID_STANDS_STILL };

/* Leaves the row's time in `last`. */
enum grid_result grid_place(struct grid *grid, double written, double resolution);
