#include "storage/rows.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

int rows_reserve(struct rows *rows, size_t more)
{
    size_t needed = rows->count + more;
    if (needed <= rows->capacity)
        return 0;

    size_t capacity = 2 * rows->capacity;
    if (capacity < needed)
        capacity = needed;

    int64_t *t_us = realloc(rows->t_us, capacity * sizeof *t_us);
    if (!t_us)
        return -ENOMEM;
    rows->t_us = t_us;

    /* The one value more keeps the size above 0 for a table without channels. */
    double *values = realloc(rows->values, (capacity * rows->width + 1) * sizeof *values);
    if (!values)
        return -ENOMEM;
    rows->values = values;

    rows->capacity = capacity;
    return 0;
}

int rows_append(struct rows *rows, const int64_t *t_us, const double *values, size_t count)
{
    int status = rows_reserve(rows, count);
    if (status < 0 || count == 0)
        return status;

    memcpy(rows->t_us + rows->count, t_us, count * sizeof *t_us);
    memcpy(rows->values + rows->count * rows->width, values, count * rows->width * sizeof *values);
    rows->count += count;
    return 0;
}

void rows_free(struct rows *rows)
{
    free(rows->t_us);
    free(rows->values);
    *rows = (struct rows){.width = rows->width};
}
