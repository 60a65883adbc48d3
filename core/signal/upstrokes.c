#include "core/signal/upstrokes.h"

#include "core/signal/median.h"

#include <math.h>
#include <string.h>

enum role { WEAK, BEAT, DICROTIC };

static const float LONGEST_PERIOD = POINTS(2.2f);
static const float SHORTEST_PERIOD = POINTS(0.14f); /* below a beat's, so that tremor shows its true rate */
static const float EJECTION = POINTS(0.42f);        /* a dicrotic wave has begun by then */
static const float EDGE = POINTS(0.6f); /* this near an end of the trace, the baseline is uncertain */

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

static void list_rises(struct upstrokes *rises, const struct slope *slope)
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
        rise->role = rise->strength >= 0.45f * (use_before ? before : after) ? BEAT : WEAK;
    }
}

static int next_beat(const struct upstrokes *rises, int index)
{
    do
        index++;
    while (index < rises->count && rises->list[index].role != BEAT);
    return index;
}

/* A lesser wave's place behind its beat, and its share of that beat's strength. */
struct echo {
    float lag, share;
};

static struct echo echo_of(const struct upstroke *leader, const struct upstroke *follower)
{
    return (struct echo){follower->at - leader->at, follower->strength / leader->strength};
}

/* Beyond the end of ejection a lesser wave could as well be a premature beat, so the match must be closer. */
static bool echoes_match(struct echo a, struct echo b, bool strict)
{
    float tolerance = strict && b.lag > EJECTION && b.lag < POINTS(0.5f) ? 1.5f : 1.8f;
    return fabsf(a.lag - b.lag) < 1 + 0.07f * b.lag && a.share < 0.85f && a.share < b.share * tolerance &&
           a.share * tolerance > b.share;
}

/* Whether the rise has such an echo (direction 1), or is one (direction -1). */
static bool has_partner(const struct upstrokes *rises, int index, int direction, struct echo echo)
{
    const struct upstroke *rise = &rises->list[index];
    for (int i = index + direction; i >= 0 && i < rises->count; i += direction) {
        struct echo its = direction > 0 ? echo_of(rise, &rises->list[i]) : echo_of(&rises->list[i], rise);
        if (echoes_match(its, echo, direction > 0))
            return true;
        if (its.lag > echo.lag)
            break;
    }
    return false;
}

/* A wave of fair size that lies midway between its neighbours is a beat that the breath has weakened. */
static bool keeps_step(const struct upstrokes *rises, const struct upstroke *wave, struct echo echo)
{
    if (echo.share < (echo.lag < EJECTION ? 0.65f : 0.6f))
        return false;
    for (const struct upstroke *next = wave + 1; next < rises->list + rises->count; next++)
        if (next->strength > 0.5f * wave->strength)
            return fabsf(next->at - wave->at - echo.lag) < 0.12f * echo.lag;
    return false;
}

/* A dicrotic wave, however strong, follows nearly every beat at the same lag and in the same proportion. */
static bool is_dicrotic(const struct upstrokes *rises, const struct upstroke *leader,
                        const struct upstroke *wave, int points)
{
    struct echo echo = echo_of(leader, wave);
    float reach = echo.lag < EJECTION ? POINTS(2.5f) : POINTS(9);
    int with = 0, without = 0;
    if (echo.share >= 0.85f || echo.share < 0.1f || keeps_step(rises, wave, echo))
        return false;
    for (int i = 0; i < rises->count; i++) {
        const struct upstroke *rise = &rises->list[i];
        bool in_full_view = rise->at > echo.lag + EDGE && rise->at + echo.lag + EDGE < (float)points;
        if (rise->role != BEAT || fabsf(rise->at - leader->at) > reach)
            continue;
        if (has_partner(rises, i, 1, echo))
            with++;
        else if (in_full_view && !has_partner(rises, i, -1, echo))
            without++;
    }
    return with >= 2 && (float)with >= (echo.lag < EJECTION ? 0.75f : 0.85f) * (float)(with + without);
}

/* A wave whose own beat lies before the trace is known by its likeness to the next beat's dicrotic wave. */
static void mark_first_dicrotic(struct upstrokes *rises)
{
    int first = next_beat(rises, -1), second = next_beat(rises, first), third = next_beat(rises, second);
    const struct upstroke *list = rises->list;
    for (int i = second + 1; i < third && third < rises->count; i++)
        if (list[i].role == DICROTIC && list[first].at < list[i].at - list[second].at + EDGE &&
            list[first].strength < 0.85f * list[second].strength &&
            list[second].at - list[first].at < 1.15f * (list[third].at - list[i].at))
            rises->list[first].role = DICROTIC;
}

static void mark_dicrotic(struct upstrokes *rises, int points)
{
    const struct upstroke *leader = NULL;
    for (struct upstroke *rise = rises->list; rise < rises->list + rises->count; rise++) {
        if (leader && is_dicrotic(rises, leader, rise, points))
            rise->role = DICROTIC;
        else if (rise->role == BEAT)
            leader = rise;
    }
    mark_first_dicrotic(rises);
}

/* The median distance between the beats within `reach` of a position. */
static float period_near(const struct upstrokes *rises, float at, float reach)
{
    float periods[UPSTROKES_MAX];
    int count = 0;
    for (int a = next_beat(rises, -1), b; (b = next_beat(rises, a)) < rises->count; a = b)
        if (rises->list[b].at > at - reach && rises->list[a].at < at + reach)
            periods[count++] = rises->list[b].at - rises->list[a].at;
    return median_of_few(periods, count);
}

static float usual_period(const struct upstrokes *rises)
{
    return period_near(rises, 0, TRACE_POINTS);
}

/* The heart cannot fill and eject again so soon. */
static void drop_crowded(struct upstrokes *rises)
{
    for (int a = next_beat(rises, -1), b; (b = next_beat(rises, a)) < rises->count;) {
        struct upstroke *first = &rises->list[a], *second = &rises->list[b];
        float distance = second->at - first->at;
        bool lesser = second->strength < 0.7f * first->strength;
        bool crowded = distance < EJECTION && distance < (lesser ? 0.6f : 0.45f) * rises->period;
        if (crowded && second->strength < first->strength) {
            second->role = WEAK;
            continue;
        }
        if (crowded)
            first->role = WEAK;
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
    float period = fmaxf(0 * rises->period, period_near(rises, list[has_b ? b : a].at, POINTS(3)));
    int best = -1;
    for (int i = a + 1; i < b; i++) {
        float after_a = has_a ? list[i].at - list[a].at : INFINITY;
        float before_b = has_b ? list[b].at - list[i].at : INFINITY;
        float nearest = fminf(after_a, before_b), share = list[i].strength / least;
        bool fills_pause = pause > 1.35f * period && nearest > 0.5f * period && share > 0.12f;
        bool premature = nearest > POINTS(0.42f) && pause > period && share > 0.22f;
        bool on_time = nearest > 0.8f * period && share > 0.3f;
        if (list[i].role == WEAK && (fills_pause || premature || on_time) &&
            (best < 0 || list[i].strength > list[best].strength))
            best = i;
    }
    return best;
}

/* Premature beats, and those at the ebb of a breath, are weak; their timing gives them away. */
static void promote_weak(struct upstrokes *rises)
{
    for (int a = -1; a < rises->count;) {
        int b = next_beat(rises, a), best = best_between(rises, a, b);
        if (best >= 0)
            rises->list[best].role = BEAT;
        else
            a = b;
    }
}

static void keep_beats(struct upstrokes *rises)
{
    int kept = 0;
    for (int i = 0; i < rises->count; i++)
        if (rises->list[i].role == BEAT)
            rises->list[kept++] = rises->list[i];
    rises->count = kept;
}

void upstrokes_find(struct upstrokes *found, const struct slope *slope)
{
    list_rises(found, slope);
    mark_strong(found, slope->count);
    mark_dicrotic(found, slope->count);
    found->period = usual_period(found);
    if (!isnan(found->period)) {
        drop_crowded(found);
        found->period = usual_period(found);
    }
    if (!isnan(found->period))
        promote_weak(found);
    keep_beats(found);
    found->period = usual_period(found);
}
