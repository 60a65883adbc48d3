/* A growing table of samples in memory, laid out as in struct sample_batch. */
#pragma once

#include <stddef.h>
#include <stdint.h>

/* Zero it and set `width`. */
struct rows {
    size_t width, count, capacity;
    int64_t *t_us;
    double *values;
};

/* Makes room for `more` rows after the present ones. These two return 0 or -ENOMEM. */
int rows_reserve(struct rows *rows, size_t more);
int rows_append(struct rows *rows, const int64_t *t_us, const double *values, size_t count);
/* Leaves an empty table of the same width. */
void rows_free(struct rows *rows);
