#include "simulator/replay.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/table.h"

enum {
    MAX_ROWS = 50000000, /* 13 hours at 1 kHz */
    FIRST_CAPACITY = 4096,
};

static struct {
    size_t columns, rows, capacity;
    double *cells; /* row by row: the time, then the columns */
    double sum[REPLAY_MAX_COLUMNS], max[REPLAY_MAX_COLUMNS];
    bool trend, started;
    double position_s;
    size_t row; /* the last one at or before the position */
} replay;

/* The time is a row's first cell. */
static double *row_at(size_t row)
{
    assert(row < replay.rows);
    return replay.cells + row * (1 + replay.columns);
}

static double time_at(size_t row)
{
    return row_at(row)[0];
}

static double value_at(size_t row, size_t column)
{
    assert(column < replay.columns);
    return row_at(row)[1 + column];
}

static int fail(struct table *table, const char *message)
{
    problem_set(&table->problem, "bad_file", "%s", message);
    return -EINVAL;
}

static int select_column(struct table *table, size_t index)
{
    assert(replay.columns < REPLAY_MAX_COLUMNS);
    replay.columns++;
    return table_select_index(table, index);
}

static int select_named(struct table *table, const char *names)
{
    for (;;) {
        if (replay.columns == REPLAY_MAX_COLUMNS)
            return fail(table, "--column names more columns than any board takes");
        replay.columns++;

        char name[TABLE_NAME_SIZE];
        size_t length = strcspn(names, ",");
        snprintf(name, sizeof name, "%.*s", (int)length, names);

        int status = table_select(table, name);
        bool is_last = names[length] == '\0';
        if (status < 0 || is_last)
            return status;
        names += length + 1;
    }
}

/* The first saturation, and the first pulse if there is one. */
static int select_readings(struct table *table)
{
    int spo2 = table_find_role(table, TABLE_ROLE_SPO2);
    int pulse = table_find_role(table, TABLE_ROLE_PULSE);
    if (spo2 < 0)
        return fail(table, "no column is named SpO2; name the one to replay with --column");

    int status = select_column(table, (size_t)spo2);
    if (status >= 0 && pulse >= 0)
        status = select_column(table, (size_t)pulse);
    return status;
}

static int select_all_numbers(struct table *table)
{
    for (size_t column = 0; column < table->column_count; column++) {
        if (!table_holds_numbers(&table->columns[column]))
            continue;
        if (replay.columns == REPLAY_MAX_COLUMNS)
            return fail(table, "it has many columns; name those to replay with --column");

        int status = select_column(table, column);
        if (status < 0)
            return status;
    }
    return 0;
}

/* Red and infrared if the file has both, else its perfusion, else all of its numbers. */
static int select_waves(struct table *table)
{
    int red = table_find_role(table, TABLE_ROLE_RED);
    int infrared = table_find_role(table, TABLE_ROLE_INFRARED);
    int perfusion = table_find_role(table, TABLE_ROLE_PERFUSION);

    if (red >= 0 && infrared >= 0) {
        int status = select_column(table, (size_t)red);
        if (status < 0)
            return status;
        return select_column(table, (size_t)infrared);
    }
    if (perfusion >= 0)
        return select_column(table, (size_t)perfusion);
    return select_all_numbers(table);
}

static int select_columns(struct table *table, const char *names)
{
    if (names)
        return select_named(table, names);
    if (replay.trend)
        return select_readings(table);
    return select_waves(table);
}

static bool make_room(void)
{
    if (replay.rows == MAX_ROWS)
        return false;
    if (replay.rows < replay.capacity)
        return true;

    size_t capacity = replay.capacity ? 2 * replay.capacity : FIRST_CAPACITY;
    double *cells = realloc(replay.cells, capacity * (1 + replay.columns) * sizeof *cells);
    if (!cells)
        return false;

    replay.cells = cells;
    replay.capacity = capacity;
    return true;
}

static bool has_empty_cell(const struct table_row *row)
{
    for (size_t column = 0; column < replay.columns; column++) {
        if (!isfinite(row->values[column]))
            return true;
    }
    return false;
}

static int append_row(struct table *table, const struct table_row *row)
{
    /* Light has no "unknown", so such a row of a wave is left out, and bridged like a gap. */
    if (!replay.trend && has_empty_cell(row))
        return 0;
    if (!make_room())
        return fail(table, "it is too long to replay; cut it into parts of 50 million rows at most");

    replay.rows++;
    double *cells = row_at(replay.rows - 1);
    cells[0] = row->t;
    for (size_t column = 0; column < replay.columns; column++) {
        double value = row->values[column];
        cells[1 + column] = value;
        replay.sum[column] += value;
        if (replay.rows == 1)
            replay.max[column] = value;
        else
            replay.max[column] = fmax(replay.max[column], value);
    }
    return 0;
}

static int read_rows(struct table *table)
{
    for (;;) {
        struct table_row row;
        int status = table_read(table, &row);
        if (status == 0)
            break;
        if (status > 0)
            status = append_row(table, &row);
        if (status < 0)
            return status;
    }

    if (replay.rows < 2)
        return fail(table, "it has fewer than two rows of numbers");
    return 0;
}

bool replay_load(const char *path, const char *columns, struct table_options options)
{
    struct table table;
    options.pace = replay.trend ? TABLE_PACE_TREND : TABLE_PACE_WAVE;
    int status = table_open(&table, path, &options);
    if (status >= 0)
        status = select_columns(&table, columns);
    if (status >= 0)
        status = read_rows(&table);

    for (size_t note = 0; note < table.note_count; note++)
        fprintf(stderr, "perfusion-sim: %s: %s\n", path, table.notes[note]);
    if (status < 0) {
        fprintf(stderr, "perfusion-sim: %s: %s\n", path, table.problem.message);
        replay_close();
    }

    table_close(&table);
    return status >= 0;
}

void replay_expect_trend(void)
{
    replay.trend = true;
}

void replay_close(void)
{
    free(replay.cells);
    memset(&replay, 0, sizeof replay);
}

size_t replay_columns(void)
{
    return replay.columns;
}

double replay_mean(size_t column)
{
    return replay.sum[column] / (double)replay.rows;
}

double replay_max(size_t column)
{
    return replay.max[column];
}

void replay_start(void)
{
    replay.started = replay.rows > 0;
}

void replay_step(double seconds)
{
    if (!replay.started || replay_ended())
        return;

    replay.position_s += seconds;
    while (!replay_ended() && time_at(replay.row + 1) <= replay.position_s)
        replay.row++;
}

bool replay_ended(void)
{
    return replay.row + 1 == replay.rows;
}

double replay_position_s(void)
{
    return replay.position_s;
}

double replay_held(size_t column)
{
    return value_at(replay.row, column);
}

double replay_value(size_t column)
{
    double before_s = time_at(replay.row);
    double before = value_at(replay.row, column);
    if (replay_ended() || replay.position_s <= before_s)
        return before;

    double after_s = time_at(replay.row + 1);
    double after = value_at(replay.row + 1, column);
    double share = (replay.position_s - before_s) / (after_s - before_s);
    return before + share * (after - before);
}

double replay_over_mean(size_t column)
{
    double mean = replay_mean(column);
    if (mean > 0)
        return replay_value(column) / mean;
    return 0;
}
