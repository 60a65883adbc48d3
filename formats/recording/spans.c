#include "formats/recording/spans.h"

#include "base/memory.h"
#include "base/number.h"

enum { FIRST_CAPACITY = 16 };

void spans_add(struct spans *spans, double from, double to)
{
    if (spans->count == spans->capacity) {
        spans->capacity = spans->capacity ? 2 * spans->capacity : FIRST_CAPACITY;
        spans->items = allocated(realloc(spans->items, spans->capacity * sizeof *spans->items));
    }
    spans->items[spans->count++] = (struct span){.from = from, .to = to};
}

static int compare_starts(const void *a, const void *b)
{
    const struct span *first = a;
    const struct span *second = b;
    return number_compare(&first->from, &second->from);
}

bool spans_cover(struct spans *spans, double t)
{
    if (spans->count == 0)
        return false;
    if (!spans->is_sorted)
        qsort(spans->items, spans->count, sizeof *spans->items, compare_starts);
    spans->is_sorted = true;

    if (spans->next > 0 && t < spans->passed_until)
        spans->next = 0;
    while (spans->next < spans->count && spans->items[spans->next].to < t) {
        spans->passed_until = t;
        spans->next++;
    }
    return spans->next < spans->count && spans->items[spans->next].from <= t;
}

void spans_free(struct spans *spans)
{
    free(spans->items);
    *spans = (struct spans){0};
}
