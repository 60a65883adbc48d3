#include "simulator/replay.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/table.h"

enum { MAX_ROWS = 50000000 }; /* 13 hours at 1 kHz */

static struct {
    size_t columns, rows, capacity;
    double *cells; /* row by row: the time, then the columns */
    double sum[REPLAY_MAX_COLUMNS], max[REPLAY_MAX_COLUMNS];
    bool trend, started;
    double position_s;
    size_t row; /* the last one at or before the position */
} replay;

static double *row_at(size_t row)
{
    return replay.cells + row * (1 + replay.columns);
}

static int fail(struct table *table, const char *message)
{
    problem_set(&table->problem, "bad_file", "%s", message);
    return -EINVAL;
}

static int select_named(struct table *table, const char *names)
{
    for (;;) {
        char name[TABLE_NAME_SIZE];
        size_t length = strcspn(names, ",");
        if (replay.columns++ == REPLAY_MAX_COLUMNS)
            return fail(table, "--column names more columns than any board takes");
        snprintf(name, sizeof name, "%.*s", (int)length, names);
        int status = table_select(table, name);
        if (status < 0 || !names[length])
            return status;
        names += length + 1;
    }
}

/* The first saturation, and the first pulse if there is one. */
static int select_readings(struct table *table)
{
    int spo2 = table_find_role(table, TABLE_ROLE_SPO2), pulse = table_find_role(table, TABLE_ROLE_PULSE);
    if (spo2 < 0)
        return fail(table, "no column is named SpO2; name the one to replay with --column");
    replay.columns = pulse < 0 ? 1 : 2;
    int status = table_select_index(table, (size_t)spo2);
    return status < 0 || pulse < 0 ? status : table_select_index(table, (size_t)pulse);
}

/* Red and infrared if the file has both, else its perfusion, else all of its numbers. */
static int select_obvious(struct table *table)
{
    int red = table_find_role(table, TABLE_ROLE_RED), infrared = table_find_role(table, TABLE_ROLE_INFRARED);
    int perfusion = table_find_role(table, TABLE_ROLE_PERFUSION), status = 0;
    if (red >= 0 && infrared >= 0) {
        replay.columns = 2;
        status = table_select_index(table, (size_t)red);
        return status < 0 ? status : table_select_index(table, (size_t)infrared);
    }
    for (size_t column = 0; column < table->column_count && status >= 0; column++) {
        if (perfusion >= 0 ? column != (size_t)perfusion : !table_holds_numbers(&table->columns[column]))
            continue;
        if (replay.columns++ == REPLAY_MAX_COLUMNS)
            return fail(table, "it has many columns; name those to replay with --column");
        status = table_select_index(table, column);
    }
    return status;
}

static bool make_room(void)
{
    if (replay.rows < replay.capacity)
        return true;
    size_t capacity = replay.capacity ? 2 * replay.capacity : 4096;
    double *cells = realloc(replay.cells, capacity * (1 + replay.columns) * sizeof *cells);
    if (!cells)
        return false;
    replay.cells = cells;
    replay.capacity = capacity;
    return true;
}

/* A row with an empty cell is left out, and so bridged like a gap: light has no "unknown". */
static int append(struct table *table, const struct table_row *row)
{
    for (size_t column = 0; column < replay.columns; column++)
        if (!replay.trend && !isfinite(row->values[column]))
            return 0;
    if (replay.rows == MAX_ROWS || !make_room())
        return fail(table, "it is too long to replay; cut it into parts of 50 million rows at most");
    double *cells = row_at(replay.rows++);
    cells[0] = row->t;
    for (size_t column = 0; column < replay.columns; column++) {
        double value = cells[1 + column] = row->values[column];
        replay.sum[column] += value;
        replay.max[column] = replay.rows == 1 ? value : fmax(replay.max[column], value);
    }
    return 0;
}

static int read_rows(struct table *table)
{
    struct table_row row;
    int status = 0;
    while (status >= 0 && (status = table_read(table, &row)) > 0)
        status = append(table, &row);
    return status >= 0 && replay.rows < 2 ? fail(table, "it has fewer than two rows of numbers") : status;
}

bool replay_load(const char *path, const char *columns, struct table_options options)
{
    struct table table;
    options.pace = replay.trend ? TABLE_PACE_TREND : TABLE_PACE_WAVE;
    int status = table_open(&table, path, &options);
    if (status >= 0)
        status = columns        ? select_named(&table, columns)
                 : replay.trend ? select_readings(&table)
                                : select_obvious(&table);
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
    while (!replay_ended() && row_at(replay.row + 1)[0] <= replay.position_s)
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
    return row_at(replay.row)[1 + column];
}

double replay_value(size_t column)
{
    const double *before = row_at(replay.row);
    if (replay_ended() || replay.position_s <= before[0])
        return before[1 + column];
    const double *after = row_at(replay.row + 1);
    double share = (replay.position_s - before[0]) / (after[0] - before[0]);
    return before[1 + column] + share * (after[1 + column] - before[1 + column]);
}
