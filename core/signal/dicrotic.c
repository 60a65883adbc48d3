/* A dicrotic wave can be nearly as strong as its beat, so size alone does not tell it from a beat. What does
 * is that it follows nearly every beat, at the same lag and in the same proportion. */
#include "core/signal/dicrotic.h"

#include <math.h>
#include <stddef.h>

/* A dicrotic wave has less than this share of its beat's strength. Noise or a breath can enlarge a single one
 * up to the second share. Both are empirical. */
static const float MAX_SHARE = 0.85f;
static const float MAX_DISTURBED_SHARE = 1.1f;

/* A smaller rise need not be marked, since upstrokes.c would not take it for a beat. */
static const float MIN_SHARE = 0.1f;

/* This near an end of the trace a wave may go unseen, since the baseline's mean, which reaches 0.66 s to
 * either side, is cut short. */
static const float EDGE = POINTS(0.6f);

/* How a wave relates to the beat before it. */
struct pattern {
    float lag;
    float share; /* of the beat's strength */
};

static struct pattern pattern_of(const struct rise *beat, const struct rise *wave)
{
    return (struct pattern){
        .lag = wave->position - beat->position,
        .share = wave->strength / beat->strength,
    };
}

/* Two patterns match if their lags agree within one point and a share of the lag, and their sizes within a
 * factor. These are empirical. */
static const float LAG_TOLERANCE = 1;
static const float LAG_TOLERANCE_SHARE = 0.07f;
static const float SIZE_FACTOR = 1.8f;

/* From the end of ejection to this lag, a wave could as well be a premature beat, so its size must match more
 * closely. Both are empirical. */
static const float MAX_PREMATURE_LAG = POINTS(0.5f);
static const float STRICT_SIZE_FACTOR = 1.5f;

static bool patterns_match(struct pattern found, struct pattern wanted, float size_factor)
{
    bool same_lag = fabsf(found.lag - wanted.lag) < LAG_TOLERANCE + LAG_TOLERANCE_SHARE * wanted.lag;
    bool same_size = found.share < wanted.share * size_factor && found.share * size_factor > wanted.share;
    return same_lag && same_size && found.share < MAX_SHARE;
}

/* Whether a wave of this pattern follows the rise. */
static bool has_wave(const struct rises *rises, int index, struct pattern wanted)
{
    bool may_be_premature = wanted.lag > EJECTION_TIME && wanted.lag < MAX_PREMATURE_LAG;
    float size_factor = may_be_premature ? STRICT_SIZE_FACTOR : SIZE_FACTOR;

    for (int i = index + 1; i < rises->count; i++) {
        struct pattern found = pattern_of(&rises->list[index], &rises->list[i]);
        if (patterns_match(found, wanted, size_factor))
            return true;
        if (found.lag > wanted.lag)
            break;
    }
    return false;
}

/* Whether the rise is itself a wave of this pattern, after an earlier one. */
static bool is_wave(const struct rises *rises, int index, struct pattern wanted)
{
    for (int i = index - 1; i >= 0; i--) {
        struct pattern found = pattern_of(&rises->list[i], &rises->list[index]);
        if (patterns_match(found, wanted, SIZE_FACTOR))
            return true;
        if (found.lag > wanted.lag)
            break;
    }
    return false;
}

/* The wave under test always shows its own pattern, so it takes a second beat to make that a repetition. */
enum { MIN_BEATS_WITH_WAVE = 2 };

/* The share of the beats within `reach` of this one that show the pattern; 0 if too few do. */
static float prevalence(const struct rises *rises, const struct rise *beat, struct pattern pattern,
                        float reach, int points)
{
    int with = 0;
    int without = 0;
    for (int i = 0; i < rises->count; i++) {
        const struct rise *rise = &rises->list[i];
        if (rise->role != RISE_BEAT || fabsf(rise->position - beat->position) > reach)
            continue;

        /* A strong rise counts against the pattern only if its wave would have been seen, and if it is not
         * one of those waves itself. */
        bool clear_of_edges =
            rise->position > pattern.lag + EDGE && rise->position + pattern.lag + EDGE < (float)points;
        if (has_wave(rises, i, pattern))
            with++;
        else if (clear_of_edges && !is_wave(rises, i, pattern))
            without++;
    }

    if (with < MIN_BEATS_WITH_WAVE)
        return 0;
    return (float)with / (float)(with + without);
}

/* A wave of fair size that lies midway between its neighbours is a beat that breathing has weakened. Its
 * later neighbour is the next rise with a share of its own strength. All three are empirical. */
static const float MIDWAY_MIN_SHARE = 0.6f;
static const float MIDWAY_NEIGHBOUR_SHARE = 0.5f;
static const float MIDWAY_TOLERANCE = 0.12f; /* of the lag */

static bool is_midway_beat(const struct rises *rises, const struct rise *wave, struct pattern pattern)
{
    if (pattern.share < MIDWAY_MIN_SHARE)
        return false;
    for (const struct rise *next = wave + 1; next < rises->list + rises->count; next++) {
        if (next->strength > MIDWAY_NEIGHBOUR_SHARE * wave->strength)
            return fabsf(next->position - wave->position - pattern.lag) < MIDWAY_TOLERANCE * pattern.lag;
    }
    return false;
}

/* Where breathing weakens one beat after another, each looks like the dicrotic wave of an earlier one. But a
 * dicrotic wave is the first rise of its size in the later part of its beat. That part begins at a share of
 * the lag, and a rise is of that size from a share of the wave's strength. Both are empirical. */
static const float LATER_PART_LAGS = 0.3f;
static const float COMPARABLE_SHARE = 0.6f;

static bool follows_comparable_rise(const struct rise *beat, const struct rise *wave)
{
    float lag = wave->position - beat->position;
    for (const struct rise *rise = beat + 1; rise < wave; rise++) {
        bool in_later_part = rise->position - beat->position > LATER_PART_LAGS * lag;
        bool comparable = rise->strength > COMPARABLE_SHARE * wave->strength;
        if (rise->role != RISE_DICROTIC && in_later_part && comparable)
            return true;
    }
    return false;
}

/* After a dicrotic wave the next beat is larger again. A strong wave is therefore a beat if the next one is
 * about as far away as the last, and hardly stronger than the wave. Both shares are empirical. */
static const float NEXT_BEAT_MIN_LAGS = 0.7f;
static const float NEXT_BEAT_EQUAL_SHARE = 0.95f;

static bool equals_next_beat(const struct rise *wave, const struct rise *next, float lag)
{
    if (!next || wave->role != RISE_BEAT)
        return false;
    return next->position - wave->position > NEXT_BEAT_MIN_LAGS * lag &&
           wave->strength > NEXT_BEAT_EQUAL_SHARE * next->strength;
}

/* The beats around a wave are at the usual distance within this share of it, and leave a pause from this many
 * usual periods. Both are empirical. */
static const float USUAL_INTERVAL_TOLERANCE = 0.1f;
static const float PAUSE_PERIODS = 1.6f;

/* A wave within the ejection time is dicrotic if most of the beats nearby show its pattern. A later one, as
 * slow hearts have, could well be a beat, so nearly all beats of the trace must. All three are empirical. */
static const float EARLY_WAVE_REACH = POINTS(2.5f);
static const float EARLY_WAVE_MIN_PREVALENCE = 0.75f;
static const float LATE_WAVE_MIN_PREVALENCE = 0.85f;

static bool is_dicrotic(const struct rises *rises, const struct rise *beat, const struct rise *wave,
                        int points, float usual_period)
{
    struct pattern pattern = pattern_of(beat, wave);
    if (pattern.share > MAX_DISTURBED_SHARE || pattern.share < MIN_SHARE)
        return false;
    if (is_midway_beat(rises, wave, pattern))
        return false;

    const struct rise *next = NULL;
    float interval = NAN; /* from beat to beat, were the wave none */
    int next_index = rises_next_beat(rises, (int)(wave - rises->list));
    if (next_index < rises->count) {
        next = &rises->list[next_index];
        interval = next->position - beat->position;
    }

    /* Noise can enlarge one wave and hide others. Between two beats at the usual distance no beat is missing,
     * so there any repetition of the pattern is evidence enough. */
    if (fabsf(interval - usual_period) < USUAL_INTERVAL_TOLERANCE * usual_period)
        return prevalence(rises, beat, pattern, TRACE_POINTS, points) > 0;
    if (pattern.share >= MAX_SHARE)
        return false;

    /* In a fast rhythm a premature beat comes this early too, but without it there would be a pause. */
    bool leaves_pause = interval > PAUSE_PERIODS * usual_period && wave->role == RISE_BEAT;
    if (pattern.lag <= EJECTION_TIME && !leaves_pause)
        return prevalence(rises, beat, pattern, EARLY_WAVE_REACH, points) >= EARLY_WAVE_MIN_PREVALENCE;

    if (follows_comparable_rise(beat, wave) || equals_next_beat(wave, next, pattern.lag))
        return false;
    return prevalence(rises, beat, pattern, TRACE_POINTS, points) >= LATE_WAVE_MIN_PREVALENCE;
}

/* The first strong rise may be a dicrotic wave whose own beat lies before the trace. It is one if it is
 * followed by a beat as soon as the next dicrotic wave is, within this empirical factor. */
static const float FIRST_WAVE_INTERVAL_FACTOR = 1.15f;

static void mark_first_dicrotic(struct rises *rises)
{
    int first_index = rises_first_beat(rises);
    int second_index = rises_next_beat(rises, first_index);
    int third_index = rises_next_beat(rises, second_index);
    if (third_index >= rises->count)
        return;

    struct rise *first = &rises->list[first_index];
    const struct rise *second = &rises->list[second_index];
    const struct rise *third = &rises->list[third_index];
    bool smaller = first->strength < MAX_SHARE * second->strength;

    for (const struct rise *wave = second + 1; wave < third; wave++) {
        bool own_beat_unseen = first->position < wave->position - second->position + EDGE;
        bool followed_as_soon = second->position - first->position <
                                FIRST_WAVE_INTERVAL_FACTOR * (third->position - wave->position);
        if (wave->role == RISE_DICROTIC && smaller && own_beat_unseen && followed_as_soon)
            first->role = RISE_DICROTIC;
    }
}

void dicrotic_mark(struct rises *rises, int points, float usual_period)
{
    const struct rise *last_beat = NULL;
    for (struct rise *rise = rises->list; rise < rises->list + rises->count; rise++) {
        if (last_beat && is_dicrotic(rises, last_beat, rise, points, usual_period))
            rise->role = RISE_DICROTIC;
        else if (rise->role == RISE_BEAT)
            last_beat = rise;
    }
    mark_first_dicrotic(rises);
}
