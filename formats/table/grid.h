/* From the times written in a table to the times of its samples. Times that were rounded, perhaps so
 * far that they repeat, go back on the even grid they came from; all others stay as written.
 * Once the step is known, each row is placed from the rows before it alone. All times are in seconds. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* The most rows from which the step is settled: ten seconds at up to 3 kHz. */
enum { GRID_PROBE_ROWS = 32768 };

/* Twice the microsecond to which times are kept, so that they still rise after rounding. */
#define GRID_SHORTEST_STEP_S 2e-6

struct grid {
    double step;
    bool even;
    bool exact;   /* the written times were on the grid themselves */
    double stamp; /* where several rows share one time: the distance between such times */

    double anchor, rows_since_anchor; /* the grid is counted from here, so that no error adds up */
    double run_start, rows_in_run;    /* as written, since the last gap */
    double last_written, last;
    int repeats; /* rows in a row that had the time of the one before */
};

/* Whether these first times are enough to settle the step. */
bool grid_probe_is_full(const double *times, size_t count);
/* Returns false if they tell no step. `resolution` is that of their last digit. */
bool grid_fit(struct grid *grid, const double *times, size_t count, double resolution);
/* Places the first row of a table or block. */
void grid_start(struct grid *grid, double t);

enum grid_result { GRID_NEXT, GRID_AFTER_GAP, GRID_BACKWARDS, GRID_STANDS_STILL };

/* Leaves the row's time in `last`. */
enum grid_result grid_place(struct grid *grid, double written, double resolution);
