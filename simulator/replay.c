#include "simulator/replay.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "formats/recording.h"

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

/* The file's columns that are replayed, in the board's order. */
struct selection {
    struct recording recording;
    size_t columns[REPLAY_MAX_COLUMNS];
    size_t channels[REPLAY_MAX_COLUMNS]; /* where the recording's rows have each */
};

static int fail(struct selection *selection, const char *message)
{
    problem_set(&selection->recording.problem, "bad_file", "%s", message);
    return -EINVAL;
}

static void select_column(struct selection *selection, size_t column)
{
    assert(replay.columns < REPLAY_MAX_COLUMNS);
    selection->columns[replay.columns++] = column;
}

static int select_named(struct selection *selection, const char *names)
{
    struct recording *recording = &selection->recording;
    const struct recording_source *source = &recording->source;
    do {
        if (replay.columns == REPLAY_MAX_COLUMNS)
            return fail(selection, "--column names more columns than any board takes");
        int column = columns_find_listed(source->columns, source->column_count, &names, &recording->problem);
        if (column == NO_COLUMN)
            return -EINVAL;
        select_column(selection, (size_t)column);
    } while (*names);
    return 0;
}

/* The saturation, and the pulse if there is one. */
static int select_readings(struct selection *selection, const struct column_choice *numbers)
{
    int spo2 = signals_find_role(numbers, COLUMN_SPO2);
    int pulse = signals_find_role(numbers, COLUMN_PULSE);
    if (spo2 == NO_COLUMN)
        return fail(selection, "no column is named SpO2; name the one to replay with --column");

    select_column(selection, (size_t)spo2);
    const unsigned char *group_of = selection->recording.source.group_of;
    if (pulse != NO_COLUMN && group_of[pulse] == group_of[spo2])
        select_column(selection, (size_t)pulse);
    return 0;
}

/* Red and infrared if the file has both, else its perfusion, else all of its numbers. */
static int select_waves(struct selection *selection, const struct column_choice *numbers)
{
    int red = signals_find_role(numbers, COLUMN_RED);
    int infrared = signals_find_role(numbers, COLUMN_INFRARED);
    int perfusion = signals_find_role(numbers, COLUMN_PERFUSION);

    if (red != NO_COLUMN && infrared != NO_COLUMN) {
        select_column(selection, (size_t)red);
        select_column(selection, (size_t)infrared);
    } else if (perfusion != NO_COLUMN) {
        select_column(selection, (size_t)perfusion);
    } else if (numbers->count <= REPLAY_MAX_COLUMNS) {
        for (size_t i = 0; i < numbers->count; i++)
            select_column(selection, numbers->indexes[i]);
    } else {
        return fail(selection, "it has many columns; name those to replay with --column");
    }
    return 0;
}

static int select_by_meaning(struct selection *selection)
{
    const struct recording_source *source = &selection->recording.source;
    size_t indexes[PLAN_MAX_COLUMNS];
    struct column_choice numbers = {.columns = source->columns, .indexes = indexes};
    for (size_t i = 0; i < source->column_count; i++) {
        if (column_holds_numbers(&source->columns[i]))
            indexes[numbers.count++] = i;
    }

    if (replay.trend)
        return select_readings(selection, &numbers);
    return select_waves(selection, &numbers);
}

static int select_columns(struct selection *selection, const char *names)
{
    int status = names ? select_named(selection, names) : select_by_meaning(selection);
    if (status == 0)
        status = recording_plan_columns(&selection->recording, selection->columns, replay.columns);
    if (status < 0)
        return status;

    for (size_t i = 0; i < replay.columns; i++) {
        int channel = stream_plan_find_column(&selection->recording.streams[0], (int)selection->columns[i]);
        selection->channels[i] = (size_t)channel;
    }
    return 0;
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

static bool has_empty_cell(const struct selection *selection, const struct recording_row *row)
{
    for (size_t column = 0; column < replay.columns; column++) {
        if (!isfinite(row->values[selection->channels[column]]))
            return true;
    }
    return false;
}

static int append_row(struct selection *selection, const struct recording_row *row)
{
    /* Light has no "unknown", so such a row of a wave is left out, and bridged like a gap. */
    if (!replay.trend && has_empty_cell(selection, row))
        return 0;
    if (!make_room())
        return fail(selection, "it is too long to replay; cut it into parts of 50 million rows at most");

    replay.rows++;
    double *cells = row_at(replay.rows - 1);
    cells[0] = row->t;
    for (size_t column = 0; column < replay.columns; column++) {
        double value = row->values[selection->channels[column]];
        cells[1 + column] = value;
        replay.sum[column] += value;
        if (replay.rows == 1)
            replay.max[column] = value;
        else
            replay.max[column] = fmax(replay.max[column], value);
    }
    return 0;
}

static int read_rows(struct selection *selection)
{
    for (;;) {
        struct recording_row row;
        int status = recording_read(&selection->recording, &row);
        if (status == 0)
            break;
        if (status > 0)
            status = append_row(selection, &row);
        if (status < 0)
            return status;
    }

    if (replay.rows < 2)
        return fail(selection, "it has fewer than two rows of numbers");
    return 0;
}

bool replay_load(const char *path, const char *columns, struct table_options options)
{
    struct recording_options reading;
    recording_options_init(&reading);
    reading.table = options;
    reading.table.pace = replay.trend ? TABLE_PACE_TREND : TABLE_PACE_WAVE;

    struct selection selection;
    struct recording *recording = &selection.recording;
    int status = recording_open(recording, path, &reading);
    if (status >= 0)
        status = select_columns(&selection, columns);
    if (status >= 0)
        status = read_rows(&selection);

    for (size_t note = 0; note < recording->notes.count; note++)
        fprintf(stderr, "perfusion-sim: %s: %s\n", path, recording->notes.texts[note]);
    if (status < 0) {
        fprintf(stderr, "perfusion-sim: %s: %s\n", path, recording->problem.message);
        replay_close();
    }

    recording_close(recording);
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

double replay_over_peak(size_t column)
{
    double mean = replay_mean(column);
    double height = replay_max(column) - mean;
    if (height > 0)
        return (replay_value(column) - mean) / height;
    return 0;
}
