/* The unit of a time column that names none: by the header's rate, by the size of its numbers, or by the rate
 * that the other columns make likely. The limits here are choices. */
#include <math.h>

#include "base/memory.h"
#include "columns/values.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"
#include "protocol/time_units.h"

static const double MILLISECOND_S = 1.0 / MS_PER_S;
static const double MICROSECOND_S = 1.0 / US_PER_S;
static const double NANOSECOND_S = 1.0 / NS_PER_S;

/* Unix time is tried in s, ms, us and ns, and recognised in rows up to a minute apart. */
enum { UNIX_TIME_UNITS = 4, UNIT_RATIO = 1000 };

/* A spreadsheet's dates are recognised in rows up to 78 s apart. As seconds, such a step would mean more
 * than 1 kHz. */
static const double LONGEST_DATE_STEP_DAYS = 0.9e-3;
/* Its times of day are recognised from 00:14 on, in rows 0.9 to 7.8 s apart. As seconds, such a step would
 * mean more than 10 kHz. */
static const double EARLIEST_TIME_OF_DAY_DAYS = 0.01;
static const double SHORTEST_TIME_OF_DAY_STEP_DAYS = 1e-5;
static const double LONGEST_TIME_OF_DAY_STEP_DAYS = 0.9e-4;

/* Only in nanoseconds is a larger time less than a few thousand years. */
static const double LEAST_NANOSECONDS = 1e17;

/* A wave has from 10 Hz to 2 kHz, or from 4 Hz where no other unit is near. The rows of a trend are from 0.1
 * to 10 s apart. */
enum { LONGEST_WAVE_STEP_MS = 100, SHORTEST_WAVE_STEP_US = 500, SLOWEST_WAVE_STEP_US = 250000 };
enum { SHORTEST_TREND_STEP_MS = 100, LONGEST_TREND_STEP_S = 10 };

double time_unit_by_header_s(const struct told *told, double step)
{
    const double units_s[] = {1, MILLISECOND_S, MICROSECOND_S, NANOSECOND_S, S_PER_MINUTE, S_PER_HOUR};
    for (size_t i = 0; i < COUNT_OF(units_s); i++) {
        if (fabs(step * units_s[i] * told->rate_hz - 1) < TOLD_RATE_TOLERANCE)
            return units_s[i];
    }
    return 0;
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
        if (is_recent_unix_time(first * unit_s) && step * unit_s <= longest_step_s)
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

int time_unit_settle(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct time_column trial = reader->time;
    int count = timing_read_probe(reader, &trial, READER_FIRST_TIMES);
    if (count < 0)
        return count;

    double step = rough_step(reader->probe, (size_t)count, trial.resolution);
    reader->time.unit_s = time_unit_by_header_s(&reader->told, step);
    if (reader->time.unit_s == 0 && reader->told.rate_hz > 0 && step == 1 && trial.first_number <= 1)
        reader->time.unit_s = 1 / reader->told.rate_hz; /* it counts the samples */
    if (reader->time.unit_s > 0)
        return 0;

    if (trial.column == 0 && reader->serial_log.clock == LOG_CLOCK_TICKS)
        return table_fail(table, reader->data.line,
                          "the stamps count ticks of the board's clock; "
                          "give its frequency with --time-unit, such as 32768Hz");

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
