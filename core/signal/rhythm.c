#include "core/signal/rhythm.h"

#include <assert.h>
#include <math.h>

#include "core/signal/ejection.h"
#include "core/signal/hum.h"
#include "core/signal/median.h"

/* The last beat is given the usual period. */
static float interval_after(const struct rises *beats, int index)
{
    if (index + 1 < beats->count)
        return beats->list[index + 1].position - beats->list[index].position;
    return beats->period;
}

/* Two beats are compared over the shorter of their intervals, but not far into a pause. A share of that
 * length lies before the upstroke, so that the foot is included. Any two single ripples look alike, so a
 * comparison has a least length. All three are empirical. */
static const float MAX_COMPARED_PERIODS = 1.2f;
static const float COMPARED_LEAD_SHARE = 0.25f;
static const float MIN_COMPARED_LENGTH = POINTS(0.5f);

/* Breathing may take this share off a beat's strength; a greater difference counts against the pair. */
static const float BREATHING_LOSS_SHARE = 0.5f;

static float compare_beats(const struct rises *beats, const struct slope *slope, int a, int b)
{
    float length = fminf(interval_after(beats, a), interval_after(beats, b));
    length = fminf(length, MAX_COMPARED_PERIODS * beats->period);
    float lead = COMPARED_LEAD_SHARE * length;
    float correlation = slope_correlation(slope, beats->list[a].position - lead,
                                          beats->list[b].position - lead, fmaxf(length, MIN_COMPARED_LENGTH));

    float ratio = beats->list[a].strength / beats->list[b].strength;
    float weaker_over_stronger = fminf(ratio, 1 / ratio);
    return correlation * fminf(1, BREATHING_LOSS_SHARE + weaker_over_stronger);
}

/* A beat is compared with the next but one too, so that a premature beat does not spoil its neighbours. */
enum { COMPARED_NEIGHBOURS = 2 };

/* Two beats that are both this good are not compared further, which saves time. It is a choice above every
 * limit for one beat's similarity. */
static const float AMPLE_SIMILARITY = 0.98f;

static void measure_similarities(struct rises *beats, const struct slope *slope)
{
    for (int b = 0; b < beats->count; b++) {
        struct rise *later = &beats->list[b];
        later->similarity = 0;
        for (int a = b - 1; a >= 0 && a >= b - COMPARED_NEIGHBOURS; a--) {
            struct rise *earlier = &beats->list[a];
            if (earlier->similarity > AMPLE_SIMILARITY && later->similarity > AMPLE_SIMILARITY)
                break;
            float similarity = compare_beats(beats, slope, a, b);
            earlier->similarity = fmaxf(earlier->similarity, similarity);
            later->similarity = fmaxf(later->similarity, similarity);
        }
    }
}

/* The crests of hum are as alike as any beats, so their similarity must not count. */
static void reject_hum(struct rises *beats, const struct trace *trace, const struct slope *slope)
{
    for (int i = 0; i < beats->count; i++) {
        if (hum_explains_ripple(trace, slope, beats->list[i].position, interval_after(beats, i)))
            beats->list[i].similarity = 0;
    }
}

/* A beat alternates if both its neighbours are stronger than it by half, or both weaker by a third, which is
 * the same factor. It is empirical. */
static const float ALTERNATION_ABOVE = 1.5f;
static const float ALTERNATION_BELOW = 0.67f;

static bool alternates_in_strength(const struct rises *beats, int index)
{
    assert(index > 0 && index + 1 < beats->count);
    float before = beats->list[index - 1].strength / beats->list[index].strength;
    float after = beats->list[index + 1].strength / beats->list[index].strength;
    return fmaxf(before, after) < ALTERNATION_BELOW || fminf(before, after) > ALTERNATION_ABOVE;
}

/* The last two intervals are uneven if they differ by this share of the period. With this many beats, that is
 * accepted as the rhythm's own irregularity. Both are empirical. */
static const float UNEVEN_INTERVALS_SHARE = 0.25f;
enum { BEATS_TO_ACCEPT_UNEVEN = 7 };

/* Dicrotic waves that were taken for beats make the last beats alternate, in their intervals or in their
 * strength. */
static bool may_include_dicrotic_waves(const struct rises *beats)
{
    assert(beats->count >= RHYTHM_MIN_BEATS);
    int middle = beats->count - 2;
    const struct rise *list = beats->list;

    float change = list[middle + 1].position - 2 * list[middle].position + list[middle - 1].position;
    if (fabsf(change) > UNEVEN_INTERVALS_SHARE * beats->period && beats->count < BEATS_TO_ACCEPT_UNEVEN)
        return true;

    if (!alternates_in_strength(beats, middle))
        return false;
    return middle == 1 || alternates_in_strength(beats, middle - 1);
}

/* The recent beats are those within this span of the last one, and more where a slow pulse has fewer
 * intervals than this in it. They must cover a least span. These are empirical: shorter spans follow a change
 * sooner, and let more noise pass for a pulse. */
static const float RECENT_SPAN = POINTS(5.5f);
enum { RECENT_INTERVALS = 3 };
static const float MIN_RECENT_SPAN = POINTS(3.5f);

/* Until the trace is this long, which is four beats at 30 bpm, dicrotic.c may have too few beats to go by. */
static const float START_UP_LENGTH = POINTS(8);

/* How many of the last beats make the recent ones; 0 where there are too few to judge. */
static int count_recent(const struct rises *beats)
{
    int last = beats->count - 1;
    int first = last;
    while (first > 0) {
        bool within_span = beats->list[last].position - beats->list[first - 1].position < RECENT_SPAN;
        if (!within_span && last - first >= RECENT_INTERVALS)
            break;
        first--;
    }

    if (beats->list[last].position - beats->list[first].position < MIN_RECENT_SPAN)
        return 0;
    return beats->count - first;
}

/* In a regular rhythm every interval lies between these shares of the period. They are empirical. */
static const float REGULAR_MIN_PERIODS = 0.75f;
static const float REGULAR_MAX_PERIODS = 1.3f;

static void summarise_recent(struct rhythm *rhythm)
{
    int count = rhythm->recent_count;
    assert(count >= RHYTHM_MIN_BEATS && count <= rhythm->beats.count);
    const struct rise *beats = rhythm->beats.list + rhythm->beats.count - count;
    float values[RISES_MAX];

    for (int i = 0; i < count; i++)
        values[i] = beats[i].strength;
    rhythm->strength = median_of_few(values, count);

    /* A weak beat's shape is mostly that of the fall on which it sits, so it weighs by its size. In the other
     * bands a weak rise may be the filter's own, and must count against the rhythm in full. */
    float sum = 0;
    float weights = 0;
    for (int i = 0; i < count; i++) {
        float weight = rhythm->band == BAND_FULL ? fminf(1, beats[i].strength / rhythm->strength) : 1;
        sum += weight * beats[i].similarity;
        weights += weight;
    }
    rhythm->similarity = sum / weights;

    int intervals = count - 1;
    for (int i = 0; i < intervals; i++)
        values[i] = beats[i + 1].position - beats[i].position;
    rhythm->period = trimmed_mean_of_few(values, intervals);

    /* That has sorted them. */
    float shortest = values[0];
    float longest = values[intervals - 1];
    rhythm->regular =
        shortest > REGULAR_MIN_PERIODS * rhythm->period && longest < REGULAR_MAX_PERIODS * rhythm->period;
}

/* What noise achieves in each band. Each limit lies just above the most that hours of white and brown noise
 * reach. Smoothing makes noise look alike too, so the narrower the band, the higher the limits. */
struct noise_limits {
    float similarity; /* of the beats */
    float repetition; /* the correlation of a whole trace with itself, one period later */
};

static const struct noise_limits NOISE_LIMITS[] = {
    [BAND_FULL] = {.similarity = 0.86f, .repetition = 0.45f},
    [BAND_TO_4_HZ] = {.similarity = 0.92f, .repetition = 0.52f},
    [BAND_TO_2_HZ] = {.similarity = 1, .repetition = 0.70f},
    [BAND_ABOVE_BREATHING] = {.similarity = 0.88f, .repetition = 0.45f},
};

/* Chance correlation grows as the root of a trace's shortness. The limit is capped by choice, so that a good
 * pulse can still pass in a short trace. */
static const float MAX_REPETITION_LIMIT = 0.9f;

/* A pulse that has just ended still repeats over most of the trace. So the repetition counts only up to a
 * little more than that of the latest stretch. Both are empirical. */
static const float LATEST_LENGTH = POINTS(2);
static const float MAX_EXCESS_OVER_LATEST = 0.15f;

/* By how much a filtered slope repeats after one period more than noise in its band ever does. */
static float repetition_margin(const struct slope *filtered, enum band band, float period)
{
    float limit = NOISE_LIMITS[band].repetition * sqrtf(TRACE_POINTS / (float)filtered->count);
    limit = fminf(MAX_REPETITION_LIMIT, limit);

    float latest_start = (float)filtered->count - LATEST_LENGTH;
    float latest = slope_correlation(filtered, latest_start - period, latest_start, LATEST_LENGTH);
    float overall = slope_correlation(filtered, 0, period, TRACE_POINTS);
    return fminf(overall, latest + MAX_EXCESS_OVER_LATEST) - limit;
}

/* With this margin from the beats' similarity alone, the repetition is not computed. It is a choice. */
static const float AMPLE_MARGIN = 0.1f;

/* Beats that only smoothing to 2 Hz reveals may still repeat in the band to 4 Hz, where noise does so less.
 * That may raise the margin by this much, which is empirical. */
static const float MAX_GAIN_FROM_WIDER_BAND = 0.15f;

/* A wave that repeats is a pulse only if its beats are also fairly alike. Both values are empirical. */
static const float REPEATING_MIN_SIMILARITY = 0.86f;
static const float REPEATING_MIN_SIMILARITY_TO_2_HZ = 0.8f;

/* Either of two kinds of evidence suffices: beats that are very much alike, or a wave that repeats at a
 * steady period. Overwrites `filtered`, to spare the stack another slope. */
static float margin_over_noise(const struct rhythm *rhythm, struct slope *filtered,
                               const struct slope *unfiltered)
{
    float similarity_limit = NOISE_LIMITS[rhythm->band].similarity;
    float by_similarity = rhythm->similarity - similarity_limit;
    if (rhythm->similarity > similarity_limit + AMPLE_MARGIN)
        return by_similarity;

    float by_repetition = repetition_margin(filtered, rhythm->band, rhythm->beats.period);
    float min_similarity = REPEATING_MIN_SIMILARITY;
    if (rhythm->band == BAND_TO_2_HZ) {
        *filtered = *unfiltered;
        slope_filter(filtered, BAND_TO_4_HZ);
        float in_wider_band = repetition_margin(filtered, BAND_TO_4_HZ, rhythm->beats.period);
        by_repetition = fmaxf(by_repetition, fminf(in_wider_band, by_repetition + MAX_GAIN_FROM_WIDER_BAND));
        min_similarity = REPEATING_MIN_SIMILARITY_TO_2_HZ;
    }
    by_repetition = fminf(by_repetition, rhythm->similarity - min_similarity);

    return fmaxf(by_similarity, by_repetition);
}

/* This is empirical, and far above what noise reaches in the bands without smoothing. */
static const float CLEAN_SIMILARITY = 0.96f;

/* The very last one may be cut off by the end of the trace. */
static bool last_beats_are_alike(const struct rises *beats)
{
    const struct rise *last = &beats->list[beats->count - 1];
    return fminf(last[-1].similarity, last[-2].similarity) > CLEAN_SIMILARITY;
}

/* The margin of what is certainly no pulse. */
static const float NO_MARGIN = -1;

void rhythm_find(struct rhythm *rhythm, const struct trace *trace, const struct slope *slope, enum band band,
                 float usual_period)
{
    struct slope filtered = *slope;
    slope_filter(&filtered, band);

    struct rises *beats = &rhythm->beats;
    upstrokes_find(beats, &filtered, usual_period);
    bool last_still_rising = beats->count > 0 && isinf(beats->list[beats->count - 1].top);
    if (last_still_rising)
        beats->count--;
    measure_similarities(beats, &filtered);
    reject_hum(beats, trace, &filtered);

    rhythm->band = band;
    rhythm->period = NAN;
    rhythm->strength = NAN;
    rhythm->similarity = 0;
    rhythm->regular = false;
    rhythm->margin = NO_MARGIN;
    rhythm->recent_count = 0;
    rhythm->undecided = false;
    if (beats->count < RHYTHM_MIN_BEATS)
        return;
    if (filtered.count < START_UP_LENGTH && may_include_dicrotic_waves(beats)) {
        rhythm->undecided = last_beats_are_alike(beats);
        return;
    }
    rhythm->recent_count = count_recent(beats);
    if (rhythm->recent_count == 0)
        return;

    summarise_recent(rhythm);
    if (band != BAND_FULL && hum_explains_residue(slope, rhythm->strength))
        return;
    if (ejection_is_missing(rhythm, &filtered, usual_period, trace->has_red))
        return;
    rhythm->margin = margin_over_noise(rhythm, &filtered, slope);
}

/* A typical beat falls short of the rhythm's mean similarity by no more than this, so that a noisy pulse has
 * typical beats too. The similarity that this asks for is kept within bounds. All three are empirical. */
static const float TYPICAL_MAX_SHORTFALL = 0.06f;
static const float NEVER_TYPICAL_BELOW = 0.75f;
static const float ALWAYS_TYPICAL_FROM = 0.88f;

bool rhythm_beat_is_typical(const struct rhythm *rhythm, int index)
{
    assert(index >= 0 && index < rhythm->beats.count);
    float required = fmaxf(NEVER_TYPICAL_BELOW, rhythm->similarity - TYPICAL_MAX_SHORTFALL);
    required = fminf(ALWAYS_TYPICAL_FROM, required);
    return rhythm->beats.list[index].similarity >= required;
}

bool rhythm_is_clean(const struct rhythm *rhythm)
{
    bool unsmoothed = rhythm->band == BAND_FULL || rhythm->band == BAND_ABOVE_BREATHING;
    return unsmoothed && rhythm->similarity > CLEAN_SIMILARITY;
}

/* A sine rises for half of its period, and a pulse for less than this empirical share. */
static const float MAX_RISING_SHARE = 0.42f;

bool rhythm_has_pulse_shape(const struct rhythm *rhythm)
{
    if (!rhythm_is_clean(rhythm))
        return false;

    const struct rises *beats = &rhythm->beats;
    float rising_time = 0;
    for (int i = beats->count - rhythm->recent_count; i < beats->count; i++)
        rising_time += beats->list[i].top - (float)beats->list[i].foot;
    return rising_time < MAX_RISING_SHARE * rhythm->period * (float)rhythm->recent_count;
}
