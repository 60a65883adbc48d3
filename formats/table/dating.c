/* When a table begins: by its time column, by a clock beside it, or by what its header tells. */
#include <math.h>
#include <string.h>

#include "base/clock.h"
#include "columns/names.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

/* A first time beyond this is a board's time since power-up, and not since the header's start. */
static const double LONGEST_LEAD_S = S_PER_DAY;

bool dating_is_elapsed(const struct table *table, size_t column)
{
    const char *name = table->columns[column].name;
    if (name_has_word(name, "elapsed relative passed since duration"))
        return true;

    /* A recording that a header starts at another time does not begin right at midnight. A time of day may
     * lie a little before the header's, which is perhaps rounded. */
    const struct table_reader *reader = table->reader;
    const struct column_survey *survey = &reader->surveys[column];
    if (!reader->told.start.has_clock || survey->clocks == 0)
        return false;
    int64_t lead_us = survey->first_clock_us;
    int64_t after_start_us =
        (lead_us - reader->told.start.clock_us + US_PER_MINUTE + US_PER_DAY) % US_PER_DAY - US_PER_MINUTE;
    if (lead_us < US_PER_MINUTE)
        return lead_us == 0 || after_start_us > 2 * US_PER_MINUTE;
    return reader->dialect->time_is_elapsed && after_start_us > US_PER_HOUR;
}

/* The header's date in the order that is known, or else in both. */
static void told_days(const struct table_reader *reader, int32_t days[2])
{
    const int32_t *day = reader->told.start.day;
    enum table_date_order order = reader->options.date_order;
    memcpy(days, day, 2 * sizeof *day);
    if (day[DAY_FIRST] == CALENDAR_NO_DAY ||
        (order == TABLE_DATES_MONTH_FIRST && day[MONTH_FIRST] != CALENDAR_NO_DAY))
        days[DAY_FIRST] = day[MONTH_FIRST];
    else if (day[MONTH_FIRST] == CALENDAR_NO_DAY || order == TABLE_DATES_DAY_FIRST)
        days[MONTH_FIRST] = day[DAY_FIRST];
}

/* The start lies `clock_us` after the midnight that begins the header's date. */
static void start_on_told_date(struct table *table, int64_t clock_us)
{
    const struct told *told = &table->reader->told;
    int32_t days[2];
    told_days(table->reader, days);
    clock_us -= told->start.zone_s * US_PER_S;

    table->start = (struct told_start){
        .kind = told->start.has_zone ? START_UTC : START_LOCAL,
        .us = days[DAY_FIRST] * US_PER_DAY + clock_us,
        .other_us = days[MONTH_FIRST] * US_PER_DAY + clock_us,
        .has_other = days[DAY_FIRST] != days[MONTH_FIRST],
        .line = told->start_line,
    };
    if (told->start_is_rounded)
        table->start.doubt =
            "the start above the table has lost its last digits, as a spreadsheet rounds them";
    else if (told->start_is_unlabelled)
        table->start.doubt = "the start was taken from a date above the table, which does not say what it is";
}

/* A clock that is far behind the header's has passed midnight since. */
static void date_time_of_day(struct table *table)
{
    const struct moment *told = &table->reader->told.start;
    int64_t clock_us = table->start.us;
    if (told->has_clock && told->clock_us - clock_us > US_PER_DAY / 2)
        clock_us += US_PER_DAY;
    start_on_told_date(table, clock_us);
}

/* From the header's start to the first row. */
static double lead_s(struct table *table, const struct time_column *time)
{
    const struct told *told = &table->reader->told;
    if (told->start_is_first_row || !time->started)
        return told->start_offset_s;

    double seconds = time_column_first_s(time);
    bool counts_from_one = told->time_counts_rows && time->first_number == 1;
    bool is_uptime = name_has_word(table->columns[time->column].name, "millis micros uptime");
    if (counts_from_one || is_uptime || fabs(seconds) > LONGEST_LEAD_S)
        return 0;
    if (fabs(seconds) >= 1)
        table_note(table, 0,
                   "the first row's time, %g s, was added to the start above the table; "
                   "--start overrules that",
                   seconds);
    return seconds;
}

static void start_from_header(struct table *table, const struct time_column *time)
{
    const struct moment *told = &table->reader->told.start;
    if (!told->has_date && !told->has_clock)
        return;
    int64_t clock_us = told->clock_us + us_from_seconds(lead_s(table, time));
    if (!told->has_date) {
        table->start = (struct told_start){.kind = START_TIME_OF_DAY, .us = clock_us};
        return;
    }

    start_on_told_date(table, clock_us);
    if (!told->has_clock)
        table->start.doubt = "the file tells the date but no time of day, so the session begins at midnight";
}

/* A clock beside the column that counts seconds still tells when the recording began. */
static void start_from_clock(struct table *table, int column)
{
    struct table_reader *reader = table->reader;
    struct time_column clock = timing_describe_column(table, column);
    if (clock.is_elapsed)
        return;
    reader->clock = clock;
    timing_read_probe(reader, &clock, READER_FIRST_TIMES);
    time_column_set_start(&clock, table);
}

/* A date in the header that is one of the two readings of the rows' date says which that is. */
static void settle_order_by_header(struct table *table, struct time_column *clock)
{
    const struct moment *told = &table->reader->told.start;
    if (!told->has_date || told->day[DAY_FIRST] != told->day[MONTH_FIRST])
        return;

    struct time_column first = *clock;
    timing_read_probe(table->reader, &first, READER_FIRST_TIMES);
    if (first.first.day[DAY_FIRST] == told->day[DAY_FIRST])
        clock->date_order = TABLE_DATES_DAY_FIRST;
    else if (first.first.day[MONTH_FIRST] == told->day[MONTH_FIRST])
        clock->date_order = TABLE_DATES_MONTH_FIRST;
    first.date_order = clock->date_order;
    time_column_set_start(&first, table);
}

void dating_find_start(struct table *table, const struct time_column *first)
{
    struct table_reader *reader = table->reader;
    reader->clock = reader->time;
    if (reader->dialect->row_time && reader->told.start.has_date) {
        start_from_header(table, first);
        return;
    }

    if (!reader->dialect->row_time || !first->holds_numbers)
        time_column_set_start(first, table);
    for (size_t i = 0; i < table->column_count; i++) {
        bool is_open = table->start.kind == START_UNKNOWN || table->start.doubt;
        bool is_clock = reader->surveys[i].clocks > 0 && table->columns[i].role == COLUMN_TIME;
        if (is_open && is_clock && (int)i != reader->time.column)
            start_from_clock(table, (int)i);
    }

    if (table->start.kind == START_AMBIGUOUS)
        settle_order_by_header(table, &reader->clock);
    else if (table->start.kind == START_TIME_OF_DAY && reader->told.start.has_date)
        date_time_of_day(table);
    else if (table->start.kind == START_UNKNOWN)
        start_from_header(table, first);

    /* What has been learned holds for reading the rows. */
    if (reader->clock.column == reader->time.column)
        reader->time.date_order = reader->clock.date_order;
    if (table->start.kind == START_LOCAL && !table->start.has_other) {
        reader->time.first_day = (int32_t)(table->start.us / US_PER_DAY);
        reader->time.knows_first_day = true;
    }
}

void dating_follow(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct time_column *clock = &reader->time;
    if (reader->clock.column != clock->column || placing_counts_rows(reader)) {
        clock = &reader->clock;
        time_column_read(clock, &reader->source);
    }
    if (clock->date_order != TABLE_DATES_UNKNOWN)
        time_column_set_start(clock, table);
}

void dating_finish(struct table *table)
{
    const struct summer_time *summer_time = &table->reader->time.summer_time;
    table->start.precedes_change = summer_time->went_back;
    if (summer_time->is_assumed)
        table_note(table, 0,
                   "the clock jumps by an hour in the night, which was taken for a change of summer time");
    else if (summer_time->shift_us != 0)
        table_note(table, 0,
                   "the clock was changed for summer time during the recording, which is allowed for");
}
