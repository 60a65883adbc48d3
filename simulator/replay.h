/* A recording that stands in for the body. The board decides what its columns mean and when it starts. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "formats/table.h"

enum { REPLAY_MAX_COLUMNS = 8 };

/* `columns` is "NAME[,NAME...]" or NULL. Explains a failure on standard error. */
bool replay_load(const char *path, const char *columns, struct table_options options);
/* Before loading: the table holds an instrument's readings, so its empty cells are kept, as NaN. */
void replay_expect_trend(void);
void replay_close(void);

size_t replay_columns(void); /* 0 without --replay */
double replay_mean(size_t column);
double replay_max(size_t column);

/* Only the first call counts. Until then the recording rests on its first row, afterwards on its last. */
void replay_start(void);
void replay_step(double seconds);
bool replay_ended(void);
double replay_position_s(void);

/* Interpolated at the present position. */
double replay_value(size_t column);
/* The last row at or before it. */
double replay_held(size_t column);
/* Light as a transmission: the interpolated value over the column's mean, or 0 if that is not positive. */
double replay_over_mean(size_t column);
/* A wave: the interpolated value as 0 at the column's mean, and 1 at its highest peak. */
double replay_over_peak(size_t column);
