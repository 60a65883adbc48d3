/* A table's time cells, row by row, as time since the first: numbers, clock times or dates. */
#pragma once

#include "base/calendar.h"
#include "formats/table/source.h"

enum { CLOCK_NO_COLUMN = -1, CLOCK_NOT_A_TIME = 1 };

struct table_clock {
    int column, date_column;
    bool counts; /* its cells are numbers */
    char decimal_mark;
    double unit_s; /* of numbers, and of the last field in 12:34; 0 while unknown */
    enum table_date_order date_order;

    bool started;
    double elapsed, resolution; /* of the last row read: in seconds, or in the unknown unit */
    double first_number;
    int most_decimals, most_digits, resolution_decimals;
    struct moment first, last;
    int64_t carried_us; /* by midnights passed */
};

/* Returns 0, CLOCK_NOT_A_TIME, or a negative errno with the table's error set. */
int clock_read(struct table_clock *clock, const struct source *source);
/* Sets the table's start from the first row that the clock has read, if that tells it. */
void clock_tell_start(const struct table_clock *clock, struct table *table);
