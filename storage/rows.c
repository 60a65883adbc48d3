/* The table of samples in memory, and the layouts, of storage/block.h. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "storage/block.h"

enum { BLOCK_MAX_VALUES = 1 << 16 };

int rows_reserve(struct rows *rows, size_t more)
{
    size_t needed = rows->count + more;
    if (needed <= rows->capacity)
        return 0;
    size_t capacity = needed > 2 * rows->capacity ? needed : 2 * rows->capacity;
    int64_t *t_us = realloc(rows->t_us, capacity * sizeof *t_us);
    if (!t_us)
        return -ENOMEM;
    rows->t_us = t_us;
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

void layout_init(struct layout *layout, const struct stream_desc *stored, const struct stream_desc *wanted)
{
    layout->channel_count = stored->channel_count;
    for (size_t i = 0; i < stored->channel_count; i++) {
        layout->types[i] = stored->channels[i].type;
        layout->columns[i] = stream_find_channel(wanted, stored->channels[i].name);
    }
}

size_t block_capacity(const struct layout *layout)
{
    size_t rows = BLOCK_MAX_ROWS;
    while (rows * layout->channel_count > BLOCK_MAX_VALUES)
        rows /= 2;
    return rows;
}
