/* Which column tells the time, and at what rate. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "columns/names.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"
#include "protocol/time_units.h"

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

/* Programs that have no type for a date alone write it with a time of 00:00:00. */
static bool holds_only_midnights(const struct column_survey *survey)
{
    return survey->midnights > 0 && survey->midnights == survey->clocks;
}

static bool is_seconds_of_clock(const struct table_reader *reader, size_t column)
{
    return reader->clock_parts.has_clock && reader->clock_parts.columns[PART_SECOND] == (int)column;
}

/* The first that has one of these names, and whole numbers unless they are seconds. */
static int find_part(const struct table *table, enum clock_part part)
{
    static const char *const names[CLOCK_PARTS] = {
        "year yyyy yy jahr",    "month mon monat",    "day dd tag",
        "hour hours hh stunde", "minute minutes min", "second seconds sec ss sekunde",
    };
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column_survey *survey = &table->reader->surveys[i];
        bool has_form = survey->numbers > 0 && (part == PART_SECOND || !survey->has_fractions);
        if (has_form && !survey->role_is_told && name_is_listed(table->columns[i].name, names[part]))
            return (int)i;
    }
    return NO_COLUMN;
}

void timing_find_clock_parts(struct table *table)
{
    struct clock_parts parts = {.has_clock = true, .has_date = true};
    for (enum clock_part part = 0; part < CLOCK_PARTS; part++) {
        parts.columns[part] = find_part(table, part);
        if (parts.columns[part] == NO_COLUMN && part >= PART_HOUR)
            return;
        if (parts.columns[part] == NO_COLUMN)
            parts.has_date = false;
    }
    /* Seconds that go on counting are the time by themselves. */
    if (table->reader->surveys[parts.columns[PART_SECOND]].last > S_PER_MINUTE)
        return;

    for (int part = parts.has_date ? PART_YEAR : PART_HOUR; part < PART_SECOND; part++)
        table->columns[parts.columns[part]].role = COLUMN_IGNORED;
    table->columns[parts.columns[PART_SECOND]].role = COLUMN_TIME;
    table->reader->clock_parts = parts;
}

static enum merit merit_of(const struct table *table, size_t column)
{
    const struct column_survey *survey = &table->reader->surveys[column];
    if (table->columns[column].role != COLUMN_TIME)
        return MERIT_NONE;
    if (table->columns[column].is_by_hand && survey->dates <= survey->numbers)
        return MERIT_BY_HAND;
    if (is_seconds_of_clock(table->reader, column))
        return MERIT_CLOCK_TIMES;
    if (survey->clocks > survey->numbers)
        return holds_only_midnights(survey) ? MERIT_DATES : MERIT_CLOCK_TIMES;
    if (survey->dates > survey->numbers)
        return MERIT_DATES;
    if (survey->rises == 0 && survey->numbers > 1)
        return MERIT_NUMBERS_THAT_NEVER_RISE;
    /* Beside a clock, those that fall again and again are the fractions of its seconds. */
    if (named_unit_s(&table->columns[column]) > 0 && survey->falls <= 1)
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

int timing_likely_column(const struct table *table)
{
    const char *name = table->reader->options.time_column;
    struct problem problem;
    return name ? columns_find(table->columns, table->column_count, name, &problem) : best_column(table);
}

/* An unnamed first column that rises like a clock is time, unless it may just count the rows. */
static bool first_column_is_time(const struct table *table)
{
    const struct column_survey *survey = &table->reader->surveys[0];
    if (table->column_count < 2 || table->columns[0].role != COLUMN_NUMBER || table->columns[0].is_by_hand)
        return false;
    if (!survey_rises_like_clock(survey))
        return false;
    if (survey->has_fractions || named_unit_s(&table->columns[0]) > 0)
        return true;

    bool has_names = table->reader->header.line != 0;
    bool rises_by_more_than_one = survey->risen > (double)survey->rises;
    return !has_names && rises_by_more_than_one;
}

/* With a rate in the header, a column that rises at another pace is a measurement. */
static bool first_column_fits_header(const struct table_reader *reader)
{
    const struct column_survey *survey = &reader->surveys[0];
    if (reader->told.rate_hz == 0 || survey->numbers < 2)
        return true;
    return time_unit_by_header_s(&reader->told,
                                 (survey->last - survey->first) / (double)(survey->numbers - 1)) > 0;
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
    if (survey->dates > 0 || holds_only_midnights(survey))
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
    if (is_seconds_of_clock(reader, (size_t)column)) {
        time.parts = reader->clock_parts;
        time.holds_numbers = false;
    }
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

int timing_read_probe(struct table_reader *reader, struct time_column *time, int most)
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

static void compare_with_header(struct table *table)
{
    const struct table_reader *reader = table->reader;
    double rate_hz = reader->options.rate_hz > 0 ? reader->options.rate_hz : 1 / reader->grid.step;
    if (reader->told.rate_hz > 0 && fabs(rate_hz / reader->told.rate_hz - 1) > TOLD_RATE_TOLERANCE)
        table_note(table, 0, "the header says %g Hz, but the rows were read at %g Hz", reader->told.rate_hz,
                   rate_hz);
}

/* `first` does the looking ahead, so that the rows are later read from a fresh state. */
static int fit_grid(struct table *table, struct time_column *first)
{
    struct table_reader *reader = table->reader;
    if (reader->time.holds_numbers && reader->time.unit_s == 0) {
        int status = time_unit_settle(table);
        if (status < 0)
            return status;
    }

    *first = reader->time;
    int count = timing_read_probe(reader, first, GRID_PROBE_ROWS);
    if (count < 0)
        return count;
    reader->time.date_order = first->date_order;
    if (count < 2)
        return 0;

    bool is_boards_clock = first->holds_numbers || reader->serial_log.clock != LOG_CLOCK_NONE;
    struct grid fitted = {.has_arrival_times = reader->dialect->stamps_are_arrivals && !is_boards_clock};
    bool fits = grid_fit(&fitted, reader->probe, (size_t)count, first->resolution);
    bool agrees = fabs(fitted.step * reader->told.rate_hz - 1) < TOLD_RATE_TOLERANCE;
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
    for (size_t i = 0; i < table->column_count; i++) {
        const struct column_survey *survey = &reader->surveys[i];
        bool dwarfs_samples = fabs(survey->last) <= survey->first / MS_PER_S;
        if (!is_recent_unix_time(survey->first) || !dwarfs_samples)
            continue;
        return table_fail(table, reader->data.line, "this row holds a Unix time and no sample; %s",
                          i == 0 ? "write 'Start:' before it, and 'Rate:' before a rate that follows"
                                 : "remove it, and a rate that follows");
    }
    return 0;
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
