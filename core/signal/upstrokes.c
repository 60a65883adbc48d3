#include "core/signal/upstrokes.h"

#include <math.h>

#include "core/signal/dicrotic.h"
#include "core/signal/median.h"

static const float LONGEST_PERIOD = POINTS(2.2f);
static const float STRONG_SHARE = 0.45f; /* of the strongest rise beside it */

static float strongest_beside(const struct upstrokes *rises, int index, int direction)
{
    float strongest = 0;
    for (int i = index + direction; i >= 0 && i < rises->count; i += direction) {
        if (fabsf(rises->list[i].at - rises->list[index].at) > LONGEST_PERIOD)
            break;
        if (rises->list[i].strength > strongest)
            strongest = rises->list[i].strength;
    }
    return strongest;
}

/* A lesser wave has stronger ones on both sides. Going by the weaker side follows a sudden change of
 * amplitude at once, and keeps an artefact from hiding its neighbours. */
static void mark_strong(struct upstrokes *rises, int points)
{
    for (int i = 0; i < rises->count; i++) {
        struct upstroke *rise = &rises->list[i];
        float before = strongest_beside(rises, i, -1), after = strongest_beside(rises, i, 1);
        bool use_before = before < after;
        if (use_before ? rise->at < LONGEST_PERIOD : rise->at > (float)points - LONGEST_PERIOD)
            use_before = !use_before; /* the weaker side is cut off */
        rise->role = rise->strength >= STRONG_SHARE * (use_before ? before : after) ? RISE_BEAT : RISE_WEAK;
    }
}

/* The median distance between the beats within `reach` of a position. */
static float period_near(const struct upstrokes *rises, float at, float reach)
{
    float periods[UPSTROKES_MAX];
    int count = 0;
    for (int a = rises_next_beat(rises, -1), b; (b = rises_next_beat(rises, a)) < rises->count; a = b)
        if (rises->list[b].at > at - reach && rises->list[a].at < at + reach)
            periods[count++] = rises->list[b].at - rises->list[a].at;
    return median_of_few(periods, count);
}

static float median_period(const struct upstrokes *rises)
{
    return period_near(rises, 0, TRACE_POINTS);
}

/* The heart cannot fill and eject again so soon. */
static void drop_crowded(struct upstrokes *rises)
{
    for (int a = rises_next_beat(rises, -1), b; (b = rises_next_beat(rises, a)) < rises->count;) {
        struct upstroke *first = &rises->list[a], *second = &rises->list[b];
        float distance = second->at - first->at;
        bool lesser = second->strength < 0.7f * first->strength;
        bool crowded = distance < EJECTION && distance < (lesser ? 0.6f : 0.45f) * rises->period;
        if (crowded && second->strength < first->strength) {
            second->role = RISE_WEAK;
            continue;
        }
        if (crowded)
            first->role = RISE_WEAK;
        a = b;
    }
}

/* The strongest weak rise that could be a beat between beats a and b, of which one may lie outside. */
static int best_between(const struct upstrokes *rises, int a, int b)
{
    const struct upstroke *list = rises->list;
    bool has_a = a >= 0, has_b = b < rises->count;
    float least = fminf(list[has_a ? a : b].strength, list[has_b ? b : a].strength);
    float pause = has_a && has_b ? list[b].at - list[a].at : 0;
    if (b == a + 1)
        return -1;
    float period = period_near(rises, list[has_b ? b : a].at, POINTS(3));
    int best = -1;
    for (int i = a + 1; i < b; i++) {
        float after_a = has_a ? list[i].at - list[a].at : INFINITY;
        float before_b = has_b ? list[b].at - list[i].at : INFINITY;
        float nearest = fminf(after_a, before_b), share = list[i].strength / least;
        bool fills_pause = pause > 1.35f * period && nearest > 0.5f * period && share > 0.12f;
        bool premature = nearest > EJECTION && pause > period && share > 0.22f;
        bool on_time = nearest > 0.8f * period && share > 0.3f;
        if (list[i].role == RISE_WEAK && (fills_pause || premature || on_time) &&
            (best < 0 || list[i].strength > list[best].strength))
            best = i;
    }
    return best;
}

/* Premature beats, and those at the ebb of a breath, are weak; their timing gives them away. */
static void promote_weak(struct upstrokes *rises)
{
    for (int a = -1; a < rises->count;) {
        int b = rises_next_beat(rises, a), best = best_between(rises, a, b);
        if (best >= 0)
            rises->list[best].role = RISE_BEAT;
        else
            a = b;
    }
}

static void keep_beats(struct upstrokes *rises)
{
    int kept = 0;
    for (int i = 0; i < rises->count; i++)
        if (rises->list[i].role == RISE_BEAT)
            rises->list[kept++] = rises->list[i];
    rises->count = kept;
}

void upstrokes_find(struct upstrokes *found, const struct slope *slope, float usual_period)
{
    rises_list(found, slope);
    mark_strong(found, slope->count);
    dicrotic_mark(found, slope->count, usual_period);
    found->period = median_period(found);
    if (!isnan(found->period)) {
        drop_crowded(found);
        found->period = median_period(found);
    }
    if (!isnan(found->period))
        promote_weak(found);
    keep_beats(found);
    found->period = median_period(found);
}
