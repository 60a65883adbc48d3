#include "core/signal/upstrokes.h"

#include "core/signal/median.h"

#include <math.h>
#include <string.h>

enum role { WEAK, BEAT, DICROTIC };

static const float LONGEST_PERIOD = POINTS(2.2f);
static const float SHORTEST_PERIOD = POINTS(0.14f); /* below a beat's, so that tremor shows its true rate */
static const float EJECTION = POINTS(0.42f);        /* a dicrotic wave has begun by then */

static struct upstroke measure_rise(const float *slope, int first, int end)
{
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
    return (struct upstroke){.at = moment / weight, .strength = strength, .foot = first - 1, .top = end - 1};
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
            add_rise(rises, measure_rise(slope->values, first, i));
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
        rise->role = rise->strength >= 0.5f * (use_before ? before : after) ? BEAT : WEAK;
    }
}

static bool has_follower(const struct upstrokes *rises, int index, float lag, float share, float tolerance)
{
    const struct upstroke *leader = &rises->list[index];
    float slack = 1 + 0.1f * lag;
    for (const struct upstroke *rise = leader + 1; rise < rises->list + rises->count; rise++) {
        float its_lag = rise->at - leader->at, its_share = rise->strength / leader->strength;
        if (its_lag > lag + slack)
            break;
        if (its_lag > lag - slack && its_share < 0.85f && its_share < share * tolerance &&
            its_share * tolerance > share)
            return true;
    }
    return false;
}

/* A dicrotic wave, however strong, follows nearly every beat at the same lag and in the same proportion.
 * Beyond the end of ejection it could as well be a premature beat, and the match must be closer. */
static bool is_dicrotic(const struct upstrokes *rises, int index, int leader, int points)
{
    const struct upstroke *rise = &rises->list[index];
    float lag = rise->at - rises->list[leader].at, share = rise->strength / rises->list[leader].strength;
    float tolerance = lag < EJECTION ? 1.8f : 1.3f;
    int leaders = 0, followed = 0;
    if (share >= 0.85f)
        return false;
    for (int i = 0; i < rises->count; i++) {
        const struct upstroke *other = &rises->list[i];
        if (other->role != BEAT || other->at + lag + 3 > (float)points)
            continue;
        bool has_one = has_follower(rises, i, lag, share, tolerance);
        bool is_one = i > 0 && other[-1].role == BEAT && other->strength < 0.85f * other[-1].strength;
        followed += has_one;
        leaders += has_one || !is_one;
    }
    return followed >= 2 && (float)followed >= 0.7f * (float)leaders;
}

static void mark_dicrotic(struct upstrokes *rises, int points)
{
    int leader = -1;
    for (int i = 0; i < rises->count; i++) {
        struct upstroke *rise = &rises->list[i];
        bool matters = leader >= 0 && rise->strength > 0.1f * rises->list[leader].strength;
        if (matters && is_dicrotic(rises, i, leader, points))
            rise->role = DICROTIC;
        else if (rise->role == BEAT)
            leader = i;
    }
}

static int next_beat(const struct upstrokes *rises, int index)
{
    do
        index++;
    while (index < rises->count && rises->list[index].role != BEAT);
    return index;
}

static float usual_period(const struct upstrokes *rises)
{
    float periods[UPSTROKES_MAX];
    int count = 0;
    for (int a = next_beat(rises, -1), b; (b = next_beat(rises, a)) < rises->count; a = b)
        periods[count++] = rises->list[b].at - rises->list[a].at;
    return median_of_few(periods, count);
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
    int best = -1;
    for (int i = a + 1; i < b; i++) {
        float after_a = has_a ? list[i].at - list[a].at : INFINITY;
        float before_b = has_b ? list[b].at - list[i].at : INFINITY;
        float nearest = fminf(after_a, before_b), share = list[i].strength / least;
        bool fills_pause = pause > 1.45f * rises->period && nearest > 0.5f * rises->period && share > 0.12f;
        bool premature = pause > 0 && nearest > EJECTION && share > 0.3f;
        bool on_time = nearest > 0.8f * rises->period && share > 0.3f;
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
