/* Finds the lines of numbers that have lost bytes and still look whole. Text has no checksum, but a number
 * that loses a digit, its sign or its point leaps away from its column, and the next lines come back. So a
 * row with such a leap is held until two more show whether it was a spike. Any other row passes at once.
 *
 *     spike_filter_push(&filter, &row);
 *     while (spike_filter_next(&filter, &row)) ...
 */
#pragma once

#include <stdint.h>

#include "protocol/number_line.h"

/* The first rows are held until so many show each column's level and its steps. */
enum { SPIKE_FILTER_ROWS = 4 };

struct text_row {
    double values[NUMBER_LINE_MAX_VALUES]; /* NaN for none */
    uint8_t decimals[NUMBER_LINE_MAX_VALUES];
    uint32_t lost_before; /* the rows that are missing between the last one and this */
};

struct spike_column {
    double last;         /* the latest number that passed, or NaN */
    double largest_step; /* of the recent ones */
    double recent_spikes;
    uint8_t decimals; /* of `last` */
    uint64_t numbers, numbers_with_other_decimals;
};

struct spike_filter {
    size_t width;
    bool keeps_spikes;
    bool knows_columns;
    struct spike_column columns[NUMBER_LINE_MAX_VALUES];
    struct text_row held[SPIKE_FILTER_ROWS];
    size_t held_count;
    uint32_t lost; /* since the last row that passed */
};

/* With `keeps_spikes`, all that it does is turn the code -999 into NaN. */
void spike_filter_init(struct spike_filter *filter, size_t width, bool keeps_spikes);
void spike_filter_push(struct spike_filter *filter, const struct text_row *row);
/* Call it until false after each push. */
bool spike_filter_next(struct spike_filter *filter, struct text_row *row);
