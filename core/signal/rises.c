#include "core/signal/rises.h"

#include <math.h>
#include <string.h>

static const float SHORTEST_PERIOD = POINTS(0.14f); /* below a beat's, so that tremor shows its true rate */

/* Its position is the centre of the part steeper than half the steepest, which noise hardly moves. */
static struct upstroke measure_rise(const struct slope *whole, int first, int end)
{
    const float *slope = whole->values;
    int steepest = first;
    for (int i = first; i < end; i++)
        if (slope[i] > slope[steepest])
            steepest = i;
    float strength = 0, weight = 0, moment = 0;
    for (int i = first; i < end; i++) {
        float excess = slope[i] / slope[steepest] - 0.5f;
        if (i >= steepest - 2 && i <= steepest + 2)
            strength += slope[i];
        if (excess > 0) {
            weight += excess;
            moment += excess * (float)i;
        }
    }
    float top =
        end < whole->count ? (float)end - 1.5f + slope[end - 1] / (slope[end - 1] - slope[end]) : INFINITY;
    return (struct upstroke){.at = moment / weight, .strength = strength, .foot = first - 1, .top = top};
}

static void add_rise(struct upstrokes *rises, struct upstroke rise)
{
    if (rises->count > 0 && rise.at - rises->list[rises->count - 1].at < SHORTEST_PERIOD) {
        if (rise.strength > rises->list[rises->count - 1].strength)
            rises->list[rises->count - 1] = rise;
        return;
    }
    if (rises->count == UPSTROKES_MAX)
        memmove(rises->list, rises->list + 1, (size_t)--rises->count * sizeof rise);
    rises->list[rises->count++] = rise;
}

void rises_list(struct upstrokes *rises, const struct slope *slope)
{
    rises->count = 0;
    for (int i = 1; i < slope->count; i++) {
        int first = i;
        while (i < slope->count && slope->values[i] > 0)
            i++;
        if (i > first)
            add_rise(rises, measure_rise(slope, first, i));
    }
}

int rises_next_beat(const struct upstrokes *rises, int index)
{
    do
        index++;
    while (index < rises->count && rises->list[index].role != RISE_BEAT);
    return index;
}
