#include "core/signal/dicrotic.h"

#include <math.h>
#include <stddef.h>

static const float LARGEST_SHARE = 0.85f; /* of its beat's strength */
static const float FULL_SHARE = 1.1f;     /* the most that noise or a breath makes of that */
static const float SMALLEST_SHARE = 0.1f; /* less is never taken for a beat anyway */
static const float EDGE = POINTS(0.6f);   /* this near an end of the trace, the baseline is uncertain */

/* A lesser wave's place behind its beat, and its share of that beat's strength. */
struct echo {
    float lag, share;
};

static struct echo echo_of(const struct upstroke *leader, const struct upstroke *follower)
{
    return (struct echo){
        .lag = follower->at - leader->at,
        .share = follower->strength / leader->strength,
    };
}

/* Just after ejection a lesser wave could as well be a premature beat, so the match must be closer. */
static bool echoes_match(struct echo a, struct echo b, bool strict)
{
    float tolerance = strict && b.lag > EJECTION && b.lag < POINTS(0.5f) ? 1.5f : 1.8f;
    return fabsf(a.lag - b.lag) < 1 + 0.07f * b.lag && a.share < LARGEST_SHARE &&
           a.share < b.share * tolerance && a.share * tolerance > b.share;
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
    if (echo.share < 0.6f)
        return false;
    for (const struct upstroke *next = wave + 1; next < rises->list + rises->count; next++)
        if (next->strength > 0.5f * wave->strength)
            return fabsf(next->at - wave->at - echo.lag) < 0.12f * echo.lag;
    return false;
}

/* Where the breath weakens one beat after another, each looks like the echo of an earlier one. But a dicrotic
 * wave is the first of any size in its beat's later part, and the next beat is larger again. */
static bool is_among_equals(const struct upstroke *leader, const struct upstroke *wave,
                            const struct upstroke *next)
{
    float lag = wave->at - leader->at;
    for (const struct upstroke *rise = leader + 1; rise < wave; rise++)
        if (rise->role != RISE_DICROTIC && rise->at - leader->at > 0.3f * lag &&
            rise->strength > 0.6f * wave->strength)
            return true;
    return next && wave->role == RISE_BEAT && next->at - wave->at > 0.7f * lag &&
           wave->strength > 0.95f * next->strength;
}

/* The share of the beats within `reach` of a leader that have this echo too; 0 for fewer than two. */
static float support(const struct upstrokes *rises, const struct upstroke *leader, struct echo echo,
                     float reach, int points)
{
    int with = 0, without = 0;
    for (int i = 0; i < rises->count; i++) {
        const struct upstroke *rise = &rises->list[i];
        bool in_full_view = rise->at > echo.lag + EDGE && rise->at + echo.lag + EDGE < (float)points;
        if (rise->role != RISE_BEAT || fabsf(rise->at - leader->at) > reach)
            continue;
        if (has_partner(rises, i, 1, echo))
            with++;
        else if (in_full_view && !has_partner(rises, i, -1, echo))
            without++;
    }
    return with < 2 ? 0 : (float)with / (float)(with + without);
}

/* A dicrotic wave, however strong, follows nearly every beat at the same lag and in the same proportion. */
static bool is_dicrotic(const struct upstrokes *rises, const struct upstroke *leader,
                        const struct upstroke *wave, int points, float usual_period)
{
    struct echo echo = echo_of(leader, wave);
    if (echo.share > FULL_SHARE || echo.share < SMALLEST_SHARE || keeps_step(rises, wave, echo))
        return false;
    int after = rises_next_beat(rises, (int)(wave - rises->list));
    const struct upstroke *next = after < rises->count ? &rises->list[after] : NULL;
    /* Noise can enlarge the wave or hide its like; between beats at the usual distance, two witnesses do. */
    if (next && fabsf(next->at - leader->at - usual_period) < 0.1f * usual_period)
        return support(rises, leader, echo, TRACE_POINTS, points) > 0;
    if (echo.share >= LARGEST_SHARE)
        return false;
    /* In a fast rhythm a premature beat comes this early too, but without it there would be a pause. */
    bool leaves_pause = next && next->at - leader->at > 1.6f * usual_period && wave->role == RISE_BEAT;
    if (echo.lag <= EJECTION && !leaves_pause)
        return support(rises, leader, echo, POINTS(2.5f), points) >= 0.75f;
    /* A late one, as slow hearts have, needs more witnesses, and more of them must agree. */
    return !is_among_equals(leader, wave, next) &&
           support(rises, leader, echo, TRACE_POINTS, points) >= 0.85f;
}

/* A wave whose own beat lies before the trace is known by its likeness to the next beat's dicrotic wave. */
static void mark_first_dicrotic(struct upstrokes *rises)
{
    int first = rises_next_beat(rises, -1), second = rises_next_beat(rises, first),
        third = rises_next_beat(rises, second);
    const struct upstroke *list = rises->list;
    for (int i = second + 1; i < third && third < rises->count; i++)
        if (list[i].role == RISE_DICROTIC && list[first].at < list[i].at - list[second].at + EDGE &&
            list[first].strength < LARGEST_SHARE * list[second].strength &&
            list[second].at - list[first].at < 1.15f * (list[third].at - list[i].at))
            rises->list[first].role = RISE_DICROTIC;
}

void dicrotic_mark(struct upstrokes *rises, int points, float usual_period)
{
    const struct upstroke *leader = NULL;
    for (struct upstroke *rise = rises->list; rise < rises->list + rises->count; rise++) {
        if (leader && is_dicrotic(rises, leader, rise, points, usual_period))
            rise->role = RISE_DICROTIC;
        else if (rise->role == RISE_BEAT)
            leader = rise;
    }
    mark_first_dicrotic(rises);
}
