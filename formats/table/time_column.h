/* A table's time cells, row by row, as time since the first: numbers, clock times or dates. */
#pragma once

#include "base/calendar.h"
#include "formats/table/cell.h"
#include "formats/table/summer_time.h"

enum { NOT_A_TIME = 1 };

/* The indices of a moment's `day`. */
enum { DAY_FIRST, MONTH_FIRST };

/* A larger number is not taken for a spreadsheet's count of days. This day falls in the year 2173. */
enum { SPREADSHEET_DAY_LIMIT = 100000 };

/* A clock time, and perhaps its date, whose numbers each have a column of their own. */
enum clock_part { PART_YEAR, PART_MONTH, PART_DAY, PART_HOUR, PART_MINUTE, PART_SECOND, CLOCK_PARTS };
struct clock_parts {
    bool has_clock, has_date;
    int columns[CLOCK_PARTS];
};

struct time_column {
    int column, date_column;  /* either may be NO_COLUMN */
    struct clock_parts parts; /* if it has a clock, `column` is that of its seconds */
    bool holds_numbers;       /* else clock times or dates */
    char decimal_mark;
    double unit_s; /* of numbers, and of the last field in 12:34; 0 while unknown */
    enum table_date_order date_order;

    bool is_elapsed;      /* its clock times count from the start of the recording */
    bool counts_rows;     /* its numbers do, and may start over at any power of two */
    bool knows_first_day; /* of clock times without a date, from a header */
    int32_t first_day;

    bool started;
    double elapsed, resolution; /* of the last row read: in seconds, or in the unknown unit */

    /* For numbers. */
    double first_number, last_number;
    double carried, highest; /* by a counter that has started over, and the most that it has shown */
    double longest_step;
    int most_decimals, most_digits, resolution_decimals;
    size_t plain_length, plain_decimals; /* of the last time, if it was only digits and a mark; else 0 */

    /* For clock times and dates. */
    struct moment first, last;
    bool year_may_lead; /* in the first date, which was read with the year last */
    int64_t carried_us; /* by midnights passed */

    /* For local times of either sort. */
    int64_t on_clock_us; /* since the first row, as written */
    struct summer_time summer_time;
};

/* Reads the current row's time. Returns 0, NOT_A_TIME, or a negative errno with the table's problem set. */
int time_column_read(struct time_column *time, const struct source *source);
/* Sets the table's start from the first row that was read, if that tells it. */
void time_column_set_start(const struct time_column *time, struct table *table);

/* The first row's time as written, in seconds from the column's zero or from midnight. */
double time_column_first_s(const struct time_column *time);

/* Whether a spreadsheet's count of days is a date after 1970. */
bool is_spreadsheet_date(double days);
/* These are narrower, for a number that nothing else shows to be a date. */
bool is_recent_spreadsheet_date(double days);
bool is_recent_unix_time(double seconds);
/* On the wall clock, since 1970, and to the millisecond. */
int64_t spreadsheet_date_us(double days);
