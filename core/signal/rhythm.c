#include "core/signal/rhythm.h"

#include <math.h>

#include "core/signal/hum.h"
#include "core/signal/median.h"

static const float RECENT = POINTS(5.5f), LEAST_EVIDENCE = POINTS(3.5f);
/* Any two single ripples look alike, so a comparison spans at least this. */
static const float SHORTEST_COMPARISON = POINTS(0.5f);
static const float AMPLE_LIKENESS = 0.98f; /* not worth another comparison */

static float room_after(const struct upstrokes *beats, int index)
{
    return index + 1 < beats->count ? beats->list[index + 1].at - beats->list[index].at : beats->period;
}

static float compare(const struct upstrokes *beats, const struct slope *slope, int a, int b)
{
    float length = fminf(fminf(room_after(beats, a), room_after(beats, b)), 1.2f * beats->period);
    float lead = 0.25f * length;
    float likeness = slope_likeness(slope, beats->list[a].at - lead, beats->list[b].at - lead,
                                    fmaxf(length, SHORTEST_COMPARISON));
    /* Breathing may halve a beat; a greater difference counts against the pair. */
    float share = beats->list[a].strength / beats->list[b].strength;
    return likeness * fminf(1, 0.5f + fminf(share, 1 / share));
}

/* The next but one counts too, so that a premature beat does not discredit its neighbours. */
static void rate_likeness(struct upstrokes *beats, const struct slope *slope)
{
    for (int b = 0; b < beats->count; b++) {
        beats->list[b].likeness = 0;
        for (int a = b - 1; a >= 0 && a >= b - 2; a--) {
            if (beats->list[a].likeness > AMPLE_LIKENESS && beats->list[b].likeness > AMPLE_LIKENESS)
                break;
            float likeness = compare(beats, slope, a, b);
            beats->list[a].likeness = fmaxf(beats->list[a].likeness, likeness);
            beats->list[b].likeness = fmaxf(beats->list[b].likeness, likeness);
        }
    }
}

/* The crests of hum are as alike as any beats. */
static void discredit_hum(struct upstrokes *beats, const struct trace *trace, const struct slope *slope)
{
    for (int i = 0; i < beats->count; i++)
        if (hum_explains(trace, slope, beats->list[i].at, room_after(beats, i)))
            beats->list[i].likeness = 0;
}

static void summarise(struct rhythm *rhythm, const struct upstroke *beats, int count)
{
    float values[UPSTROKES_MAX], likeness = 0;
    for (int i = 0; i < count; i++) {
        values[i] = beats[i].strength;
        likeness += beats[i].likeness;
    }
    rhythm->strength = median_of_few(values, count);
    rhythm->likeness = likeness / (float)count;
    for (int i = 0; i + 1 < count; i++)
        values[i] = beats[i + 1].at - beats[i].at;
    rhythm->period = median_of_few(values, count - 1);
    rhythm->regular = values[0] > 0.75f * rhythm->period && values[count - 2] < 1.3f * rhythm->period;
}

/* By how much the wave repeats after one period more than noise of this detail ever does, and still does. */
static float repetition_margin(const struct slope *slope, enum slope_detail detail, float period)
{
    const float chance[] = {
        [SLOPE_FINE] = 0.45f, [SLOPE_MEDIUM] = 0.52f, [SLOPE_COARSE] = 0.70f, [SLOPE_BRISK] = 0.45f};
    float bar = fminf(0.9f, chance[detail] * sqrtf(TRACE_POINTS / (float)slope->count));
    float lately = slope_likeness(slope, (float)slope->count - POINTS(2) - period,
                                  (float)slope->count - POINTS(2), POINTS(2));
    return fminf(slope_likeness(slope, 0, period, TRACE_POINTS), lately + 0.15f) - bar;
}

/* Two kinds of evidence suffice: beats that are very much alike, or a wave that repeats at a steady period.
 * Each bar lies just above the most that hours of white and brown noise reach. Smoothing makes noise look
 * alike too, so the less detail, the higher the bars. Overwrites `smooth`. */
static float margin(const struct rhythm *rhythm, struct slope *smooth, const struct slope *slope)
{
    const float chance_likeness[] = {
        [SLOPE_FINE] = 0.86f, [SLOPE_MEDIUM] = 0.92f, [SLOPE_COARSE] = 1, [SLOPE_BRISK] = 0.88f};
    if (rhythm->likeness > chance_likeness[rhythm->detail] + 0.1f)
        return rhythm->likeness - chance_likeness[rhythm->detail];
    float repetition = repetition_margin(smooth, rhythm->detail, rhythm->beats.period);
    if (rhythm->detail == SLOPE_COARSE) {
        /* Beats that only smoothing reveals may still repeat in the detail. */
        *smooth = *slope;
        slope_smooth(smooth, SLOPE_MEDIUM);
        float in_detail = repetition_margin(smooth, SLOPE_MEDIUM, rhythm->beats.period);
        repetition = fmaxf(repetition, fminf(in_detail, repetition + 0.15f));
    }
    float distinct = rhythm->likeness - (rhythm->detail == SLOPE_COARSE ? 0.8f : 0.86f);
    return fmaxf(rhythm->likeness - chance_likeness[rhythm->detail], fminf(repetition, distinct));
}

/* Whether this beat is far stronger than both its neighbours, or far weaker. */
static bool alternates(const struct upstroke *beat)
{
    float before = beat[-1].strength / beat->strength, after = beat[1].strength / beat->strength;
    return fmaxf(before, after) < 0.67f || fminf(before, after) > 1.5f;
}

/* How many of the last beats make the recent ones; 0 where there are too few to judge. */
static int recent_count(const struct upstrokes *beats, int points)
{
    int first = beats->count, last = beats->count - 1;
    while (first > 0 && (last - first < 3 || beats->list[last].at - beats->list[first - 1].at < RECENT))
        first--;
    if (last - first < 2 || beats->list[last].at - beats->list[first].at < LEAST_EVIDENCE)
        return 0;
    /* At the very start, a dicrotic wave cannot yet be told from a beat; but it would make them limp,
     * in time or in strength. */
    const struct upstroke *middle = &beats->list[last - 1];
    bool limping = fabsf(middle[1].at - 2 * middle->at + middle[-1].at) > 0.25f * beats->period;
    bool unsure = (limping && beats->count < 7) || (alternates(middle) && alternates(middle - (last > 2)));
    return unsure && points < POINTS(8) ? 0 : beats->count - first;
}

void rhythm_find(struct rhythm *rhythm, const struct trace *trace, const struct slope *slope,
                 enum slope_detail detail, float usual_period)
{
    struct upstrokes *beats = &rhythm->beats;
    struct slope smooth = *slope;
    slope_smooth(&smooth, detail);
    upstrokes_find(beats, &smooth, usual_period);
    if (beats->count > 0 && isinf(beats->list[beats->count - 1].top))
        beats->count--;
    rate_likeness(beats, &smooth);
    discredit_hum(beats, trace, &smooth);
    rhythm->detail = detail;
    rhythm->period = rhythm->strength = NAN;
    rhythm->likeness = 0;
    rhythm->regular = false;
    rhythm->margin = -1;
    rhythm->recent = recent_count(beats, smooth.count);
    if (rhythm->recent == 0)
        return;
    summarise(rhythm, beats->list + beats->count - rhythm->recent, rhythm->recent);
    if (detail == SLOPE_FINE || !hum_residue(slope, rhythm->strength))
        rhythm->margin = margin(rhythm, &smooth, slope);
}

bool rhythm_beat_is_typical(const struct rhythm *rhythm, int index)
{
    return rhythm->beats.list[index].likeness >= fminf(0.88f, fmaxf(0.75f, rhythm->likeness - 0.06f));
}

bool rhythm_is_clean(const struct rhythm *rhythm)
{
    return (rhythm->detail == SLOPE_FINE || rhythm->detail == SLOPE_BRISK) && rhythm->likeness > 0.96f;
}

bool rhythm_is_steep(const struct rhythm *rhythm)
{
    const struct upstrokes *beats = &rhythm->beats;
    float rising = 0;
    for (int i = beats->count - rhythm->recent; i < beats->count; i++)
        rising += beats->list[i].top - (float)beats->list[i].foot;
    return rising < 0.42f * rhythm->period * (float)rhythm->recent;
}
