/* A table's time cells, row by row, as time since the first: numbers, clock times or dates. */
#pragma once

#include "base/calendar.h"
#include "formats/table/source.h"

enum { NOT_A_TIME = 1 };

/* A larger number is not taken for a spreadsheet's count of days. This day falls in the year 2173. */
enum { SPREADSHEET_DAY_LIMIT = 100000 };

struct time_column {
    int column, date_column; /* either may be NO_COLUMN */
    bool holds_numbers;      /* else clock times or dates */
    char decimal_mark;
    double unit_s; /* of numbers, and of the last field in 12:34; 0 while unknown */
    enum table_date_order date_order;

    bool started;
    double elapsed, resolution; /* of the last row read: in seconds, or in the unknown unit */

    /* For numbers. */
    double first_number;
    int most_decimals, most_digits, resolution_decimals;

    /* For clock times and dates. */
    struct moment first, last;
    int64_t carried_us; /* by midnights passed */
};

/* Reads the current row's time. Returns 0, NOT_A_TIME, or a negative errno with the table's problem set. */
int time_column_read(struct time_column *time, const struct source *source);
/* Sets the table's start from the first row that was read, if that tells it. */
void time_column_set_start(const struct time_column *time, struct table *table);

/* Whether a spreadsheet's count of days is a date after 1970. */
bool is_spreadsheet_date(double days);
