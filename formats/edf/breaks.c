#include "formats/edf/breaks.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"

enum { FIRST_CAPACITY = 16, TIME_END = '\x14' };

/* Programs round a record's time, at the coarsest to a millisecond. */
static const double ROUNDING_S = 1e-3;
/* A choice: about thirty years. */
static const double LATEST_S = 1e9;

static void add_break(struct edf_breaks *breaks, struct edf_break item)
{
    if (breaks->count == breaks->capacity) {
        breaks->capacity = breaks->capacity ? 2 * breaks->capacity : FIRST_CAPACITY;
        breaks->items = allocated(realloc(breaks->items, breaks->capacity * sizeof *breaks->items));
    }
    breaks->items[breaks->count++] = item;
}

/* The time is the first `old_length` bytes, and NULs fill what follows the last annotation. */
static bool replace_time(char *annotations, size_t size, size_t old_length, double seconds)
{
    char text[NUMBER_SIZE];
    size_t length = (size_t)snprintf(text, sizeof text, "+%.7f", seconds);
    while (text[length - 1] == '0')
        length--;
    if (text[length - 1] == '.')
        length--;

    size_t used = size;
    while (annotations[used - 1] == '\0')
        used--;
    size_t rest = used - old_length;
    if (length + rest >= size)
        return false;

    memmove(annotations + length, annotations + old_length, rest);
    memcpy(annotations, text, length);
    memset(annotations + length + rest, 0, size - length - rest);
    return true;
}

bool edf_breaks_close(struct edf_breaks *breaks, int64_t record, double record_s, char *annotations,
                      size_t size)
{
    const char *end = memchr(annotations, TIME_END, size);
    double told_s;
    if (!end || annotations[0] != '+' || number_scan(annotations + 1, end, '.', &told_s) != end)
        return false;
    double continuous_s = (double)record * record_s;
    if (!(told_s >= 0 && told_s < LATEST_S && continuous_s < LATEST_S))
        return false;
    if (record == 0)
        breaks->first_s = told_s;

    double lost_s = told_s - breaks->first_s - continuous_s;
    double pause_s = lost_s - edf_breaks_lost_s(breaks, record);
    if (pause_s < -ROUNDING_S)
        return false;
    if (pause_s > ROUNDING_S)
        add_break(breaks, (struct edf_break){.record = record, .lost_s = lost_s});
    return replace_time(annotations, size, (size_t)(end - annotations), continuous_s);
}

double edf_breaks_lost_s(const struct edf_breaks *breaks, int64_t record)
{
    size_t passed = 0;
    size_t beyond = breaks->count;
    while (passed < beyond) {
        size_t middle = (passed + beyond) / 2;
        if (breaks->items[middle].record <= record)
            passed = middle + 1;
        else
            beyond = middle;
    }
    return passed > 0 ? breaks->items[passed - 1].lost_s : 0;
}

void edf_breaks_free(struct edf_breaks *breaks)
{
    free(breaks->items);
    *breaks = (struct edf_breaks){0};
}
