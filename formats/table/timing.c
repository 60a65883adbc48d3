/* Which column tells the time, in what unit, at what rate, and from when. */
#include <math.h>
#include <string.h>

#include "formats/table/messages.h"
#include "formats/table/names.h"
#include "formats/table/reader.h"

enum { UNIT_PROBE_ROWS = 16 };

static double named_unit_s(const struct table_column *column)
{
    double seconds = name_time_unit_s(column->unit);
    return seconds > 0 ? seconds : name_time_unit_s(column->name);
}

/* Numbers with a unit are the most exact and the quickest to read. A bare date is the last resort. */
static int merit(const struct table *table, size_t column)
{
    const struct column_survey *survey = &table->reader->surveys[column];
    if (table->columns[column].role != TABLE_ROLE_TIME)
        return 0;
    if (survey->clocks > survey->numbers)
        return 4;
    if (survey->dates > survey->numbers)
        return 2;
    if (survey->rises == 0 && survey->numbers > 1)
        return 1;
    return named_unit_s(&table->columns[column]) > 0 ? 5 : 3;
}

/* An unnamed first column that only rises is time, unless it may just count the rows. */
static bool first_column_is_time(const struct table *table)
{
    const struct column_survey *survey = &table->reader->surveys[0];
    if (table->column_count < 2 || table->columns[0].role != TABLE_ROLE_NUMBER || survey->falls > 0 ||
        2 * survey->rises < survey->numbers)
        return false;
    if (named_unit_s(&table->columns[0]) > 0)
        return true;
    return survey->has_fractions ||
           (table->reader->header.line == 0 && survey->last - survey->first > (double)survey->rises);
}

static int choose_column(struct table *table, int *chosen)
{
    const struct table_reader *reader = table->reader;
    if (reader->options.time_column) {
        *chosen = table_find(table, reader->options.time_column);
        return *chosen < 0 ? *chosen : 0;
    }
    *chosen = reader->labchart.first_channel > 0 ? 0 : CLOCK_NO_COLUMN;
    if (reader->labchart.found && (*chosen != 0 || reader->surveys[0].dates == 0))
        return 0;
    int best = 0;
    for (size_t i = 0; i < table->column_count; i++) {
        if (merit(table, i) > best) {
            best = merit(table, i);
            *chosen = (int)i;
        }
    }
    if (best == 0 && first_column_is_time(table)) {
        *chosen = 0;
        if (reader->options.rate_hz == 0)
            table_note(table, 0,
                       "no column is named time, so the first was taken for it; --time-column or --rate "
                       "overrules that");
    }
    return 0;
}

static struct table_clock clock_for(const struct table *table, int column)
{
    const struct table_reader *reader = table->reader;
    const struct column_survey *survey = &reader->surveys[column];
    struct table_clock clock = {
        .column = column,
        .date_column = CLOCK_NO_COLUMN,
        .counts = survey->numbers >= survey->clocks + survey->dates,
        .decimal_mark = survey->decimal_mark,
        .unit_s = reader->labchart.found ? 1 : named_unit_s(&table->columns[column]),
        .date_order = reader->options.date_order,
    };
    for (size_t i = 0; i < table->column_count && !reader->labchart.found; i++) {
        const struct column_survey *other = &reader->surveys[i];
        bool holds_dates = other->dates > 0 || (other->numbers > 0 && !other->has_fractions &&
                                                strcasestr(table->columns[i].name, "dat"));
        if (table->columns[i].role == TABLE_ROLE_TIME && (int)i != column && holds_dates)
            clock.date_column = (int)i;
    }
    return clock;
}

/* Reads the first times into the probe. A fault ends it, and is met again in its turn. */
static int probe(struct table_reader *reader, struct table_clock *clock, size_t most, size_t *count)
{
    struct source *source = &reader->source;
    source->next = reader->data;
    for (*count = 0; *count < most && !grid_probe_is_full(reader->probe, *count);) {
        int status = source_next(source);
        if (status <= 0 || (reader->labchart.found && labchart_is_header(source)))
            return status < 0 && *count < 2 ? status : 0;
        if (source->line_is_open && source->cell_count < reader->full_width)
            break;
        if ((status = clock_read(clock, source)) < 0)
            return *count < 2 ? status : 0;
        if (status == 0 && *count > 0 && clock->elapsed < reader->probe[*count - 1])
            break;
        if (status == 0)
            reader->probe[(*count)++] = clock->elapsed;
    }
    return 0;
}

static enum table_pace expected_pace(const struct table *table)
{
    if (table->reader->options.pace != TABLE_PACE_UNKNOWN)
        return table->reader->options.pace;
    if (table_find_role(table, TABLE_ROLE_PLETH) >= 0 || table_find_role(table, TABLE_ROLE_INFRARED) >= 0)
        return TABLE_PACE_WAVE;
    return table_find_role(table, TABLE_ROLE_SPO2) >= 0 ? TABLE_PACE_TREND : TABLE_PACE_UNKNOWN;
}

/* Dates give their unit away by their size, and otherwise only one unit may give a likely rate. */
static double likely_unit_s(double first, double step, bool has_fractions, enum table_pace pace)
{
    for (double unit_s = 1; unit_s > 1e-10; unit_s /= 1000) {
        if (first * unit_s > 9e8 && first * unit_s < 4e9 && step * unit_s < 60)
            return unit_s;
    }
    if (step > 0 && ((first > 30000 && first < 80000 && step < 0.9e-3) ||
                     (first > 0.01 && first < 1 && step < 0.9e-4 && step > 1e-5)))
        return CALENDAR_DAY_S;
    if (step < 1 && (has_fractions || pace != TABLE_PACE_WAVE))
        return 1;
    if (pace == TABLE_PACE_WAVE)
        return step > 1 && step <= 100 ? 1e-3 : step >= 500 ? 1e-6 : step < 1 ? 1 : 0;
    if (pace == TABLE_PACE_TREND)
        return step < 10 ? 1 : step >= 100 && step <= 10000 ? 1e-3 : 0;
    return step == 1 ? 1 : 0;
}

static int settle_unit(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct table_clock trial = reader->clock;
    size_t count;
    int status = probe(reader, &trial, UNIT_PROBE_ROWS, &count);
    if (status < 0)
        return status;
    struct grid grid = {0};
    double step = count > 1 ? reader->probe[count - 1] / (double)(count - 1) : 0;
    if (grid_fit(&grid, reader->probe, count, trial.resolution) && grid.stamp == 0)
        step = grid.step;
    const char *name = table->columns[trial.column].name;
    double unit_s = likely_unit_s(trial.first_number, step, reader->surveys[trial.column].has_fractions,
                                  expected_pace(table));
    if (unit_s == 0)
        return table_fail(
            table, reader->data.line,
            "'%s' rises by %g a row, and has no unit; name it with --time-unit s or ms, or give --rate", name,
            step);
    if (step >= 1 && trial.first_number < 9e8)
        table_note(table, 0, "'%s' has no unit and was read as %s; --time-unit overrules that", name,
                   unit_s == 1      ? "seconds"
                   : unit_s == 1e-3 ? "milliseconds"
                                    : "microseconds");
    reader->clock.unit_s = unit_s;
    return 0;
}

/* A clock beside the column that counts seconds still tells when the recording began. */
static void find_start_elsewhere(struct table *table)
{
    struct table_reader *reader = table->reader;
    for (size_t i = 0; i < table->column_count && table->start == TABLE_START_UNKNOWN; i++) {
        if (reader->surveys[i].clocks == 0 || table->columns[i].role != TABLE_ROLE_TIME)
            continue;
        struct table_clock clock = clock_for(table, (int)i);
        size_t count;
        probe(reader, &clock, GRID_PROBE_ROWS, &count);
        clock_tell_start(&clock, table);
    }
}

static int fit_grid(struct table *table)
{
    struct table_reader *reader = table->reader;
    int status = reader->clock.counts && reader->clock.unit_s == 0 ? settle_unit(table) : 0;
    struct table_clock trial = reader->clock;
    size_t count = 0;
    if (status < 0 || (status = probe(reader, &trial, GRID_PROBE_ROWS, &count)) < 0)
        return status;
    if (!reader->labchart.found)
        clock_tell_start(&trial, table);
    reader->clock.date_order = trial.date_order;
    if (count < 2 || grid_fit(&reader->grid, reader->probe, count, trial.resolution))
        return 0;
    return table_fail(
        table, reader->data.line,
        "the times in '%s' change too little to tell the rate; give it with --rate, or check --time-unit",
        table->columns[trial.column].name);
}

int timing_find(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct table_options *options = &reader->options;
    int column, status = choose_column(table, &column);
    if (status < 0)
        return status;
    reader->clock.column = column;
    reader->grid =
        (struct grid){.step = reader->labchart.interval_s, .even = reader->labchart.interval_s > 0};
    if (column != CLOCK_NO_COLUMN) {
        table->columns[column].role = TABLE_ROLE_TIME;
        reader->clock = clock_for(table, column);
        if (options->time_unit_s > 0)
            reader->clock.unit_s = options->time_unit_s;
        status = fit_grid(table);
    } else if (!reader->grid.even) {
        status = table_fail(
            table, reader->header.line,
            "no column tells the time; give the rate with --rate, or name the column with --time-column");
    }
    if (status < 0 && options->rate_hz == 0)
        return status;
    find_start_elsewhere(table);
    table->rate_hz = options->rate_hz > 0    ? options->rate_hz
                     : reader->grid.step > 0 ? 1 / reader->grid.step
                                             : 0;
    table->even = options->rate_hz > 0 || reader->grid.even;
    return 0;
}
