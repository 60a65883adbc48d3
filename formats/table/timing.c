/* Which column tells the time, in what unit, at what rate, and from when. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/memory.h"
#include "columns/names.h"
#include "columns/values.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"
#include "protocol/time_units.h"

static const double MILLISECOND_S = 1.0 / MS_PER_S;
static const double MICROSECOND_S = 1.0 / US_PER_S;
static const double NANOSECOND_S = 1.0 / NS_PER_S;

/* The rest are choices by which a time without a unit is given one. This many rows show its step. */
enum { UNIT_PROBE_ROWS = 16 };

/* Unix time is tried in s, ms, us and ns, and recognised in rows less than a minute apart. */
enum { UNIX_TIME_UNITS = 4, UNIT_RATIO = 1000 };

/* A spreadsheet's dates are recognised in rows up to 78 s apart. As seconds, such a step would mean more
 * than 1 kHz. */
static const double LONGEST_DATE_STEP_DAYS = 0.9e-3;
/* Its times of day are recognised from 00:14 on, in rows 0.9 to 7.8 s apart. As seconds, such a step would
 * mean more than 10 kHz. */
static const double EARLIEST_TIME_OF_DAY_DAYS = 0.01;
static const double SHORTEST_TIME_OF_DAY_STEP_DAYS = 1e-5;
static const double LONGEST_TIME_OF_DAY_STEP_DAYS = 0.9e-4;

/* A header's rate and the rows' own agree within this share. */
static const double RATE_TOLERANCE = 0.05;

/* Only in nanoseconds is a larger time less than a few thousand years. */
static const double LEAST_NANOSECONDS = 1e17;

/* A wave has from 10 Hz to 2 kHz, or from 4 Hz where no other unit is near. The rows of a trend are from 0.1
 * to 10 s apart. */
enum { LONGEST_WAVE_STEP_MS = 100, SHORTEST_WAVE_STEP_US = 500, SLOWEST_WAVE_STEP_US = 250000 };
enum { SHORTEST_TREND_STEP_MS = 100, LONGEST_TREND_STEP_S = 10 };

/* How well a column tells the time, from the worst to the best. Numbers with a unit are the most exact
 * and the quickest to read. */
enum merit {
    MERIT_NONE,
    MERIT_NUMBERS_THAT_NEVER_RISE,
    MERIT_DATES,
    MERIT_BARE_NUMBERS,
    MERIT_CLOCK_TIMES,
    MERIT_UNIX_TIME, /* unlike a clock, it needs no zone and no order of dates */
    MERIT_NUMBERS_WITH_UNIT,
    MERIT_BY_HAND,
};

static double named_unit_s(const struct column *column)
{
    double seconds = name_time_unit_s(column->unit);
    if (seconds > 0)
        return seconds;
    return name_time_unit_s(column->name);
}

static enum merit merit_of(const struct table *table, size_t column)
{
    const struct column_survey *survey = &table->reader->surveys[column];
    if (table->columns[column].role != COLUMN_TIME)
        return MERIT_NONE;
    if (table->columns[column].is_by_hand && survey->dates <= survey->numbers)
        return MERIT_BY_HAND;
    if (survey->clocks > survey->numbers)
        return MERIT_CLOCK_TIMES;
    if (survey->dates > survey->numbers)
        return MERIT_DATES;
    if (survey->rises == 0 && survey->numbers > 1)
        return MERIT_NUMBERS_THAT_NEVER_RISE;
    if (named_unit_s(&table->columns[column]) > 0)
        return MERIT_NUMBERS_WITH_UNIT;

    bool is_unix_time = is_recent_unix_time(survey->first) || is_recent_unix_time(survey->first / MS_PER_S);
    if (is_unix_time && survey->rises + 1 == survey->numbers)
        return MERIT_UNIX_TIME;
    return MERIT_BARE_NUMBERS;
}

static int best_column(const struct table *table)
{
    int column = NO_COLUMN;
    enum merit best = MERIT_NONE;
    for (size_t i = 0; i < table->column_count; i++) {
        enum merit merit = merit_of(table, i);
        if (merit > best) {
            best = merit;
            column = (int)i;
        }
    }
    return column;
}

/* An unnamed first column that only rises is time, unless it may just count the rows. */
static bool first_column_is_time(const struct table *table)
{
    const struct column_survey *survey = &table->reader->surveys[0];
    if (table->column_count < 2 || table->columns[0].role != COLUMN_NUMBER || table->columns[0].is_by_hand)
        return false;
    bool rises_steadily = survey->falls == 0 && 2 * survey->rises >= survey->numbers;
    if (!rises_steadily)
        return false;
    if (survey->has_fractions || named_unit_s(&table->columns[0]) > 0)
        return true;

    bool has_names = table->reader->header.line != 0;
    bool rises_by_more_than_one = survey->last - survey->first > (double)survey->rises;
    return !has_names && rises_by_more_than_one;
}

/* The unit in which a step gives the header's rate, or 0. */
static double unit_by_header_s(const struct told *told, double step)
{
    const double units_s[] = {1, MILLISECOND_S, MICROSECOND_S, NANOSECOND_S, S_PER_MINUTE, S_PER_HOUR};
    for (size_t i = 0; i < COUNT_OF(units_s); i++) {
        if (fabs(step * units_s[i] * told->rate_hz - 1) < RATE_TOLERANCE)
            return units_s[i];
    }
    return 0;
}

/* With a rate in the header, a column that rises at another pace is a measurement. */
static bool first_column_fits_header(const struct table_reader *reader)
{
    const struct column_survey *survey = &reader->surveys[0];
    if (reader->told.rate_hz == 0 || survey->numbers < 2)
        return true;
    return unit_by_header_s(&reader->told, (survey->last - survey->first) / (double)(survey->numbers - 1)) >
           0;
}

/* Some programs write a constant where the instrument has a counter. */
static bool counts_on(const struct column_survey *survey)
{
    return survey->numbers < 2 || 2 * survey->rises >= survey->numbers;
}

static int guess_column(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct told *told = &reader->told;
    int column = best_column(table);
    if (column != NO_COLUMN && table->columns[column].is_by_hand)
        return column;

    if (told->time_counts_rows && (told->rate_hz == 0 || !counts_on(&reader->surveys[told->time_column]))) {
        told->time_counts_rows = false;
        return column == (int)told->time_column ? NO_COLUMN : column;
    }
    if (told->has_time_column)
        return (int)told->time_column;
    if (told->lacks_time_column)
        return NO_COLUMN;
    if (column != NO_COLUMN || !first_column_is_time(table) || !first_column_fits_header(reader))
        return column;

    if (reader->options.rate_hz == 0)
        table_note(table, 0,
                   "no column is named time, so the first was taken for it; "
                   "--time-column or --rate overrules that");
    return 0;
}

/* Whole numbers count too under a name like "Date" or "Datum". */
static bool holds_dates(const struct table *table, size_t column)
{
    const struct column_survey *survey = &table->reader->surveys[column];
    if (table->columns[column].role != COLUMN_TIME)
        return false;
    if (survey->dates > 0)
        return true;
    bool holds_whole_numbers = survey->numbers > 0 && !survey->has_fractions;
    return holds_whole_numbers && strcasestr(table->columns[column].name, "dat");
}

struct time_column timing_describe_column(const struct table *table, int column)
{
    assert(column >= 0);
    const struct table_reader *reader = table->reader;
    const struct column_survey *survey = &reader->surveys[column];
    struct time_column time = {
        .column = column,
        .date_column = NO_COLUMN,
        .holds_numbers = survey->numbers >= survey->clocks + survey->dates,
        .decimal_mark = survey->decimal_mark,
        .date_order = reader->options.date_order,
    };
    time.is_elapsed = !time.holds_numbers && dating_is_elapsed(table, (size_t)column);
    time.unit_s = named_unit_s(&table->columns[column]);

    const struct told *told = &reader->told;
    if (told->has_time_column && (size_t)column == told->time_column) {
        time.counts_rows = told->time_counts_rows;
        time.unit_s = time.counts_rows ? 1 / told->rate_hz : told->time_unit_s;
    }
    for (size_t i = 0; i < table->column_count; i++) {
        if ((int)i != column && holds_dates(table, i))
            time.date_column = (int)i;
    }
    return time;
}

/* Reads the first times into the reader's probe, up to the first that runs backwards, and returns their
 * number. A fault ends it too. After two times, which give a step, it is left to be met in its turn. */
static int read_probe(struct table_reader *reader, struct time_column *time, int most)
{
    assert(most <= GRID_PROBE_ROWS);
    struct source *source = &reader->source;
    source->next = reader->data;

    int count = 0;
    int status = 0;
    while (count < most && !grid_probe_is_full(reader->probe, (size_t)count)) {
        status = source_next(source);
        if (status <= 0 || reader_is_at_block_header(reader) || reader_row_is_cut_short(reader))
            break;

        status = time_column_read(time, source);
        if (status == NOT_A_TIME)
            continue;
        if (status < 0 || (count > 0 && time->elapsed < reader->probe[count - 1]))
            break;
        reader->probe[count++] = time->elapsed;
    }

    if (status < 0 && count < 2)
        return status;
    return count;
}

void timing_read_first(struct table_reader *reader, struct time_column *time)
{
    read_probe(reader, time, UNIT_PROBE_ROWS);
}

static bool has_role(const struct table *table, enum column_role role)
{
    return table_find_role(table, role) >= 0;
}

/* Whether a column that is named like an oximeter's reading holds numbers that only its wave can. */
static bool has_misnamed_wave(struct table *table)
{
    for (size_t i = 0; i < table->column_count; i++) {
        struct column column = table->columns[i];
        if (!values_matter(&column))
            continue;

        double values[VALUES_JUDGED_ROWS];
        struct first_values first = {.values = values};
        first.count = survey_first_values(table, i, values, VALUES_JUDGED_ROWS);
        values_judge(&column, &first, NULL);
        if (column.role == COLUMN_PLETH)
            return true;
    }
    return false;
}

static enum table_pace expected_pace(struct table *table)
{
    if (table->reader->options.pace != TABLE_PACE_UNKNOWN)
        return table->reader->options.pace;
    if (has_role(table, COLUMN_PLETH) || has_role(table, COLUMN_INFRARED) || has_misnamed_wave(table))
        return TABLE_PACE_WAVE;
    if (has_role(table, COLUMN_SPO2))
        return TABLE_PACE_TREND;
    return TABLE_PACE_UNKNOWN;
}

/* Dates give their unit away by their size. Returns 0 for other numbers. */
static double unit_of_dates_s(double first, double step, enum table_pace pace)
{
    /* A board's time since power-up may be as large, and would then make a wave far too slow. */
    double longest_step_s = pace == TABLE_PACE_WAVE ? 2 : S_PER_MINUTE;
    double unit_s = 1;
    for (int i = 0; i < UNIX_TIME_UNITS; i++) {
        if (is_recent_unix_time(first * unit_s) && step * unit_s < longest_step_s)
            return unit_s;
        unit_s /= UNIT_RATIO;
    }

    if (first > LEAST_NANOSECONDS)
        return NANOSECOND_S;
    if (is_recent_spreadsheet_date(first) && step > 0 && step < LONGEST_DATE_STEP_DAYS)
        return S_PER_DAY;
    bool is_time_of_day = first > EARLIEST_TIME_OF_DAY_DAYS && first < 1;
    if (is_time_of_day && step > SHORTEST_TIME_OF_DAY_STEP_DAYS && step < LONGEST_TIME_OF_DAY_STEP_DAYS)
        return S_PER_DAY;
    return 0;
}

/* The first of ms, us and ns in which the step lies between these, or 0. */
static double fine_unit_s(double step, double shortest_s, double longest_s)
{
    const double units_s[] = {MILLISECOND_S, MICROSECOND_S, NANOSECOND_S};
    for (size_t i = 0; i < COUNT_OF(units_s); i++) {
        if (step >= shortest_s / units_s[i] && step <= longest_s / units_s[i])
            return units_s[i];
    }
    return 0;
}

/* The only unit in which the step gives a likely rate, or 0. */
static double unit_by_pace_s(double step, enum table_pace pace)
{
    /* Beside a wave, a step of exactly 1 may just count the rows. */
    if (step < 1 || (step == 1 && pace != TABLE_PACE_WAVE))
        return 1;

    switch (pace) {
    case TABLE_PACE_WAVE:
    case TABLE_PACE_FLOW:
        if (step <= LONGEST_WAVE_STEP_MS)
            return step > 1 ? MILLISECOND_S : 0;
        if (step < SHORTEST_WAVE_STEP_US)
            return 0;
        return fine_unit_s(step, SHORTEST_WAVE_STEP_US * MICROSECOND_S, SLOWEST_WAVE_STEP_US * MICROSECOND_S);
    case TABLE_PACE_TREND:
        if (step < LONGEST_TREND_STEP_S)
            return 1;
        return fine_unit_s(step, SHORTEST_TREND_STEP_MS * MILLISECOND_S, LONGEST_TREND_STEP_S);
    case TABLE_PACE_UNKNOWN:
        break;
    }
    return 0;
}

static const char *unit_in_words(double unit_s)
{
    if (unit_s == 1)
        return "seconds";
    if (unit_s == MILLISECOND_S)
        return "milliseconds";
    return unit_s == MICROSECOND_S ? "microseconds" : "nanoseconds";
}

/* The fitted step, which leaves out gaps; but the plain mean where times repeat, since so few rows are too
 * few for that fit. */
static double rough_step(double *times, size_t count, double resolution)
{
    if (count < 2)
        return 0;
    struct grid grid = {0};
    bool fits = grid_fit(&grid, times, count, resolution);
    if (fits && grid.stamp == 0)
        return grid.step;
    return times[count - 1] / (double)(count - 1);
}

static int settle_unit(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct time_column trial = reader->time;
    int count = read_probe(reader, &trial, UNIT_PROBE_ROWS);
    if (count < 0)
        return count;

    double step = rough_step(reader->probe, (size_t)count, trial.resolution);
    reader->time.unit_s = unit_by_header_s(&reader->told, step);
    if (reader->time.unit_s == 0 && reader->told.rate_hz > 0 && step == 1 && trial.first_number <= 1)
        reader->time.unit_s = 1 / reader->told.rate_hz; /* it counts the samples */
    if (reader->time.unit_s > 0)
        return 0;

    enum table_pace pace = expected_pace(table);
    double unit_s = unit_of_dates_s(trial.first_number, step, pace);
    bool is_guess = unit_s == 0 && step >= 1;
    if (unit_s == 0)
        unit_s = unit_by_pace_s(step, pace);

    const char *name = table->columns[trial.column].name;
    if (unit_s == 0)
        return table_fail(table, reader->data.line,
                          "'%s' rises by %g a row, and has no unit; name it with --time-unit s or ms%s", name,
                          step, step == 1 ? ", or give --rate if it counts the rows" : "");
    if (is_guess)
        table_note(table, 0, "'%s' has no unit and was read as %s; --time-unit overrules that", name,
                   unit_in_words(unit_s));
    reader->time.unit_s = unit_s;
    return 0;
}

static void compare_with_header(struct table *table)
{
    const struct table_reader *reader = table->reader;
    double rate_hz = reader->options.rate_hz > 0 ? reader->options.rate_hz : 1 / reader->grid.step;
    if (reader->told.rate_hz > 0 && fabs(rate_hz / reader->told.rate_hz - 1) > RATE_TOLERANCE)
        table_note(table, 0, "the header says %g Hz, but the rows were read at %g Hz", reader->told.rate_hz,
                   rate_hz);
}

/* `first` does the looking ahead, so that the rows are later read from a fresh state. */
static int fit_grid(struct table *table, struct time_column *first)
{
    struct table_reader *reader = table->reader;
    if (reader->time.holds_numbers && reader->time.unit_s == 0) {
        int status = settle_unit(table);
        if (status < 0)
            return status;
    }

    *first = reader->time;
    int count = read_probe(reader, first, GRID_PROBE_ROWS);
    if (count < 0)
        return count;
    reader->time.date_order = first->date_order;
    if (count < 2)
        return 0;

    struct grid fitted = {.has_arrival_times = reader->dialect->stamps_are_arrivals && !first->holds_numbers};
    bool fits = grid_fit(&fitted, reader->probe, (size_t)count, first->resolution);
    bool agrees = fabs(fitted.step * reader->told.rate_hz - 1) < RATE_TOLERANCE;
    if (first->counts_rows || (reader->told.rate_is_exact && agrees)) {
        reader->grid.is_told = true;
        reader->grid.exact = first->counts_rows;
    } else if (fits) {
        reader->grid = fitted;
    } else if (reader->told.rate_hz > 0) {
        reader->time.column = NO_COLUMN;
    } else {
        return table_fail(table, reader->data.line,
                          "the times in '%s' change too little to tell the rate; "
                          "give it with --rate, or check --time-unit",
                          table->columns[first->column].name);
    }
    return 0;
}

/* Counted as a sample, a start above the samples would shift them all, and dwarf them. */
static int check_first_sample(struct table *table)
{
    const struct table_reader *reader = table->reader;
    const struct column_survey *survey = &reader->surveys[0];
    if (!is_recent_unix_time(survey->first) || fabs(survey->last) > survey->first / MS_PER_S)
        return 0;
    return table_fail(
        table, reader->data.line,
        "this row holds a Unix time and no sample; write 'Start:' before it, and 'Rate:' before "
        "a rate that follows");
}

/* From the time column if there is one, and else from the header. */
static int find_step(struct table *table, int column, struct time_column *first)
{
    struct table_reader *reader = table->reader;
    if (reader->told.rate_hz > 0)
        reader->grid = (struct grid){.step = 1 / reader->told.rate_hz, .even = true};

    if (column == NO_COLUMN) {
        reader->time.column = NO_COLUMN;
        if (reader->told.rate_is_vague && reader->options.rate_hz == 0)
            table_note(table, 0, "the %g Hz above the table were taken for its rate; --rate overrules that",
                       reader->told.rate_hz);
        if (reader->told.rate_hz > 0)
            return 0;
        return table_fail(table, reader->header.line,
                          "no column tells the time; "
                          "give the rate with --rate, or name the column with --time-column");
    }

    table->columns[column].role = COLUMN_TIME;
    reader->time = timing_describe_column(table, column);
    if (reader->options.time_unit_s > 0)
        reader->time.unit_s = reader->options.time_unit_s;
    return fit_grid(table, first);
}

int timing_find(struct table *table)
{
    struct table_reader *reader = table->reader;
    const struct table_options *options = &reader->options;
    int column;
    if (options->time_column) {
        column = table_find(table, options->time_column);
        if (column < 0)
            return column;
    } else {
        column = guess_column(table);
    }

    int status = column == NO_COLUMN ? check_first_sample(table) : 0;
    if (status < 0)
        return status;

    /* With a given rate the times are only read for the start, so their faults do not matter. */
    struct time_column first = {0};
    status = find_step(table, column, &first);
    if (status < 0 && options->rate_hz == 0)
        return status;
    dating_find_start(table, &first);
    compare_with_header(table);

    table->even = options->rate_hz > 0 || reader->grid.even;
    if (options->rate_hz > 0)
        table->rate_hz = options->rate_hz;
    else if (reader->time.column == NO_COLUMN || reader->grid.is_told)
        table->rate_hz = reader->told.rate_hz;
    else if (reader->grid.step > 0)
        table->rate_hz = 1 / reader->grid.step;
    return 0;
}
