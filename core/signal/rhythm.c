#include "core/signal/rhythm.h"

#include "core/signal/median.h"

#include <math.h>

static const float RECENT = POINTS(5.5f), LEAST_EVIDENCE = POINTS(3.5f);
/* Any two single ripples look alike, so a comparison spans at least this. */
static const float SHORTEST_COMPARISON = POINTS(0.5f);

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
        for (int a = b < 2 ? 0 : b - 2; a < b; a++) {
            float likeness = compare(beats, slope, a, b);
            beats->list[a].likeness = fmaxf(beats->list[a].likeness, likeness);
            beats->list[b].likeness = fmaxf(beats->list[b].likeness, likeness);
        }
    }
}

static void summarise(struct rhythm *rhythm, const struct upstroke *beats, int count)
{
    float values[UPSTROKES_MAX], likeness = 0, change = 0;
    for (int i = 0; i < count; i++) {
        values[i] = beats[i].strength;
        likeness += beats[i].likeness;
    }
    rhythm->strength = median_of_few(values, count);
    rhythm->likeness = likeness / (float)count;
    for (int i = 0; i + 1 < count; i++) {
        values[i] = beats[i + 1].at - beats[i].at;
        change += i > 0 ? fabsf(values[i] - values[i - 1]) : 0;
    }
    rhythm->period = median_of_few(values, count - 1);
    rhythm->irregularity = change / (float)(count - 2) / rhythm->period;
}

/* Smoothing makes noise look alike too, so the less detail, the more is asked. */
static float margin(const struct rhythm *rhythm)
{
    const float needed[] = {[SLOPE_FINE] = 0.80f, [SLOPE_MEDIUM] = 0.85f, [SLOPE_COARSE] = 0.90f};
    const float per_irregularity[] = {0.4f, 0.5f, 0.7f};
    return rhythm->likeness - needed[rhythm->detail] -
           per_irregularity[rhythm->detail] * fminf(rhythm->irregularity, 0.25f);
}

void rhythm_find(struct rhythm *rhythm, struct slope *slope, enum slope_detail detail)
{
    struct upstrokes *beats = &rhythm->beats;
    slope_smooth(slope, detail);
    upstrokes_find(beats, slope);
    if (beats->count > 0 && beats->list[beats->count - 1].top == slope->count - 1)
        beats->count--; /* still rising */
    rate_likeness(beats, slope);
    rhythm->detail = detail;
    rhythm->period = rhythm->strength = rhythm->irregularity = NAN;
    rhythm->likeness = 0;
    rhythm->margin = -1;

    int first = beats->count, last = beats->count - 1;
    while (first > 0 && (last - first < 3 || beats->list[last].at - beats->list[first - 1].at < RECENT))
        first--;
    if (last - first < 2 || beats->list[last].at - beats->list[first].at < LEAST_EVIDENCE)
        return;
    summarise(rhythm, beats->list + first, beats->count - first);
    rhythm->margin = margin(rhythm);
}

bool rhythm_beat_is_typical(const struct rhythm *rhythm, int index)
{
    return rhythm->beats.list[index].likeness >= 0.75f;
}
