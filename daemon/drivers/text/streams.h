/* The streams that a board's columns become. They follow the same plan as an imported table. */
#pragma once

#include "columns/plan.h"
#include "daemon/devices/driver.h"
#include "protocol/text/spike_filter.h"

/* The rows that are gathered before the streams are settled, at most. It bounds the driver's state. */
enum { TEXT_FIRST_ROWS = 512 };

struct first_rows {
    size_t count;
    struct text_row rows[TEXT_FIRST_ROWS];
};

/* Zeroed, it has no streams. */
struct text_streams {
    struct stream_plan plan;
    struct haemoglobin_meter meter; /* for a tissue oximeter's light */
};

/* One value of each of the first rows. */
void first_rows_column(const struct first_rows *first, size_t column, double values[TEXT_FIRST_ROWS]);

/* Declares the streams, and withdraws those of an earlier layout. False if no column holds measurements. */
bool text_streams_declare(struct text_streams *streams, struct device *device, struct column *columns,
                          size_t count, const struct first_rows *first, double rate_hz);
void text_streams_emit(struct text_streams *streams, struct device *device, const struct text_row *row);
