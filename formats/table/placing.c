/* Each row's time: by its count, or as written and put on the grid, with bursts spread out. */
#include <math.h>

#include "formats/table/messages.h"
#include "formats/table/reader.h"

/* Where rows are counted, their times are compared with the count this often. More would slow the reading. */
enum { ROWS_A_COMPARISON = 64 };
/* They disagree beyond this many seconds and this share, which leaves room for rounding and a slow clock. */
static const double LEAST_DISAGREEMENT_S = 2;
static const double LEAST_DISAGREEMENT_SHARE = 0.01;

bool placing_counts_rows(const struct table_reader *reader)
{
    if (reader->options.rate_hz > 0)
        return true;
    return reader->time.column == NO_COLUMN && !reader->dialect->row_time;
}

/* The rows from the current one on that share its time, and the time that follows them. */
static struct burst look_at_burst(struct table *table, double written)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    struct time_column time = reader->time;
    struct burst burst = {.written = written, .rows = 1, .next_written = INFINITY};
    reader->time_cell = cell_shown(source_cell(source, (size_t)time.column));
    reader->has_looked_ahead = true;

    struct source_mark mark = source_look_ahead(source);
    while (source_next(source) > 0 && !reader_is_at_block_header(reader)) {
        int status = time_column_read(&time, source);
        if (status == NOT_A_TIME)
            continue;
        if (status < 0 || time.elapsed < reader->time.elapsed)
            break;
        if (time.elapsed > reader->time.elapsed) {
            burst.next_written = written + (time.elapsed - reader->time.elapsed);
            break;
        }
        burst.rows++;
    }
    source_look_back(source, mark);
    return burst;
}

static double spread_burst(struct table *table, double written)
{
    struct table_reader *reader = table->reader;
    double resolution = reader->time.resolution;
    reader->has_looked_ahead = false;
    if (grid_take_usual_step(&reader->grid, written))
        return written;

    if (grid_may_begin_burst(&reader->grid, written, resolution)) {
        struct burst burst = look_at_burst(table, written);
        if (grid_begin_burst(&reader->grid, &burst, resolution))
            table_note(table, reader->source.line,
                       "rows that share one time were spread out between their neighbours, "
                       "here and wherever else they do");
    }
    return grid_spread(&reader->grid, written);
}

static bool is_at_counted_time(const struct table_reader *reader, double t, long row)
{
    double step = reader->grid.step;
    double rounding = reader->time.resolution > step ? reader->time.resolution : 0;
    return fabs(t - (double)row * step) <= step / 2 + rounding;
}

/* Reads to the end of the file. True if counting gives each row its own time, but for single ones between
 * two such rows. That is not so with a lost row, a restart, or rows that have changed places. */
static bool has_only_stray_times(struct table_reader *reader)
{
    bool last_fits = is_at_counted_time(reader, reader->last_elapsed, reader->rows - 1);
    int status = 1;
    for (long row = reader->rows; status > 0; row++) {
        bool fits = is_at_counted_time(reader, reader->time.elapsed, row);
        if (!fits && !last_fits)
            return false;
        last_fits = fits;

        do
            status = source_next(&reader->source);
        while (status > 0 && source_width(&reader->source) == 0);
        if (status > 0 && time_column_read(&reader->time, &reader->source) != 0)
            return false;
    }
    return status == 0 && last_fits;
}

/* Counting the rows would hide a gap or a restart, so it is advised only for a file without either. */
static int fail_to_place(struct table *table, const char *fault)
{
    struct table_reader *reader = table->reader;
    long line = reader->source.line;
    struct shown_cell cell = reader->time_cell;
    if (!reader->has_looked_ahead)
        cell = cell_shown(source_cell(&reader->source, (size_t)reader->time.column));

    if (has_only_stray_times(reader))
        return table_fail(table, line, "the time %s at '%s'; correct it, or count the rows with --rate %.6g",
                          fault, cell.text, 1 / reader->grid.step);
    return table_fail(table, line, "the time %s at '%s'; correct it, or split the file there", fault,
                      cell.text);
}

static int place_on_grid(struct table *table, struct table_row *row)
{
    struct table_reader *reader = table->reader;
    double written = reader->time.elapsed;
    if (reader->dialect->row_time)
        written = reader->dialect->row_time(table);

    if (reader->rows == 0 || reader->block_starts) {
        grid_start(&reader->grid, written);
        row->after_gap = reader->rows > 0;
    } else {
        if (reader->time.column != NO_COLUMN)
            written = spread_burst(table, written);
        enum grid_result result = grid_place(&reader->grid, written, reader->time.resolution);
        if (result == GRID_BACKWARDS)
            return fail_to_place(table, "runs backwards");
        if (result == GRID_STANDS_STILL)
            return fail_to_place(table, "stands still");
        row->after_gap = result == GRID_AFTER_GAP;
    }

    row->t = reader->grid.last;
    reader->last_elapsed = reader->time.elapsed;
    return 0;
}

static void compare_with_count(struct table *table, double t)
{
    struct table_reader *reader = table->reader;
    struct time_column *time = &reader->time;
    bool has_seconds = time->column != NO_COLUMN && (time->unit_s > 0 || !time->holds_numbers);
    if (!has_seconds || reader->dialect->row_time || reader->told.time_counts_rows)
        return;
    if (time_column_read(time, &reader->source) != 0)
        return;

    if (fabs(time->elapsed - t) > LEAST_DISAGREEMENT_S + time->resolution + LEAST_DISAGREEMENT_SHARE * t)
        table_note(table, reader->source.line,
                   "this row's own time is %.1f s after the first, but at the given rate it lies at %.1f s; "
                   "without --rate the file's times count",
                   time->elapsed, t);
}

int placing_place_row(struct table *table, struct table_row *row)
{
    struct table_reader *reader = table->reader;
    if (table->start.kind == START_AMBIGUOUS)
        dating_follow(table);
    if (!placing_counts_rows(reader))
        return place_on_grid(table, row);

    row->t = (double)reader->rows / table->rate_hz;
    if (reader->rows % ROWS_A_COMPARISON == 0)
        compare_with_count(table, row->t);
    return 0;
}
