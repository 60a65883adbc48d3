#include "core/signal/pulse_search.h"

#include <math.h>

static const float SHORTEST_PERIOD = POINTS(60 / 315.0f), LONGEST_PERIOD = POINTS(60 / 27.0f);
static const float TREMOR_PERIOD = POINTS(1 / 3.6f), BRISK_PERIOD = POINTS(60 / 85.0f);
static const float SURVEY = POINTS(7.5f); /* long enough for a slow pulse to show beneath another rhythm */

/* Added to a rhythm's margin: it takes less to go on believing in a pulse than to begin. */
static const float CREDIT_LOCKED = 0.1f, CREDIT_USUAL = 0.04f, CREDIT_STRANGE = -0.02f;
static const float SAFE_MARGIN = 0.04f; /* smoothing further would gain nothing */

enum source { WAVE, COLOUR_DIFFERENCE };

static bool periods_agree(float a, float b)
{
    return fabsf(a - b) < 0.05f * b;
}

/* Of the colour that pulses more, less the other. */
static void take_difference(const struct pulse_search *search, struct slope *difference)
{
    struct light_slopes light;
    float sign = search->usual->ratio > 1.1f ? -search->sign : search->sign;
    oximetry_align(&light, search->trace);
    difference->count = light.red.count - 1;
    for (int i = 0; i < difference->count; i++)
        difference->values[i] = sign * (light.infrared.values[i] - light.red.values[i]);
}

/* Returns the credit of what it found: positive for a pulse.  */
static float look(struct pulse_search *search, const struct slope *slope, enum slope_detail detail)
{
    const struct rhythm *rhythm = &search->rhythm;
    rhythm_find(&search->rhythm, search->trace, slope, detail, search->usual->period);
    if (!(rhythm->period > SHORTEST_PERIOD && rhythm->period < LONGEST_PERIOD))
        return -1;
    /* Smoothed noise keeps a rate near the usual one by chance, so a pulse that was clean gets no credit
     * there. */
    if (detail == SLOPE_COARSE && rhythm->likeness < search->usual->likeness - 0.07f)
        return rhythm->margin - SAFE_MARGIN;
    if (usual_pulse_expects(search->usual, rhythm->period))
        return rhythm->margin + (search->usual->locked ? CREDIT_LOCKED : CREDIT_USUAL);
    /* When a fast pulse is lost for a moment, smoothing finds the breath. */
    if (!rhythm_is_clean(rhythm) && rhythm->period > 2.2f * search->usual->period)
        return -1;
    return rhythm->margin + (isnan(search->usual->period) ? 0 : CREDIT_STRANGE);
}

static bool look_at_each_detail(struct pulse_search *search, const struct slope *slope)
{
    enum slope_detail best = search->finest;
    float best_credit = -1;
    for (enum slope_detail detail = search->finest; detail <= SLOPE_COARSE; detail++) {
        float credit = look(search, slope, detail);
        if (credit > 0 && search->rhythm.margin > SAFE_MARGIN)
            return true;
        if (credit > best_credit) {
            best = detail;
            best_credit = credit;
        }
    }
    if (best != SLOPE_COARSE)
        look(search, slope, best);
    return best_credit > 0;
}

/* A child's fast, deep breathing can hide every few beats, or pass for the pulse itself. */
static bool look_above_breath(struct pulse_search *search, const struct slope *slope, bool found)
{
    const struct rhythm *rhythm = &search->rhythm;
    const enum slope_detail detail = rhythm->detail;
    const float period = rhythm->period;
    const bool regular = rhythm->regular, flawless = found && regular && rhythm_is_clean(rhythm);
    bool too_early = isnan(period) && search->trace->count < SURVEY;
    if (search->finest != SLOPE_FINE || too_early ||
        (flawless && period < (search->usual->locked ? POINTS(1.1f) : BRISK_PERIOD)))
        return found;
    bool brisk = look(search, slope, SLOPE_BRISK) > 0 && rhythm->regular && rhythm->likeness > 0.92f;
    bool dicrotic = regular && periods_agree(2 * rhythm->period, period);
    if (brisk && !dicrotic && rhythm->period > TREMOR_PERIOD && rhythm->period < BRISK_PERIOD)
        return true;
    look(search, slope, detail);
    return found;
}

static float look_without(struct pulse_search *search, const struct slope *slope, struct tone tone)
{
    struct slope calm = *slope;
    slope_cancel(&calm, tone);
    return look(search, &calm, SLOPE_COARSE);
}

/* What the first look found, before the tone was cancelled. */
struct surface {
    enum slope_detail detail;
    float period, strength;
    bool found, distinct, clean;
    bool racing; /* fast enough to be the tremor itself */
};

static bool is_like_breath(const struct rhythm *slow, const struct surface *surface)
{
    return slow->period > POINTS(surface->racing ? 1.6f : 1.1f);
}

/* Slow sampling folds a fast pulse's harmonics down, where they look like a weak slow one. */
static bool has_substance(const struct pulse_search *search, const struct surface *surface, float share)
{
    return search->rhythm.strength > (search->trace->sample_points > 1 ? 0.06f : share) * surface->strength;
}

static bool displaces_surface(const struct pulse_search *search, const struct surface *surface)
{
    const struct rhythm *slow = &search->rhythm;
    if (usual_pulse_expects(search->usual, slow->period))
        return !(surface->distinct && periods_agree(slow->period, surface->period));
    bool contested = surface->found && (surface->clean || surface->racing);
    return !contested && !is_like_breath(slow, surface) && slow->margin > 0.05f;
}

static bool casts_doubt(const struct pulse_search *search, const struct surface *surface, bool slow_found)
{
    const struct rhythm *slow = &search->rhythm;
    if (isnan(search->usual->period) && search->trace->count < SURVEY && (surface->racing || !surface->clean))
        return true;
    bool hinted = surface->racing && slow->likeness > 0.7f && has_substance(search, surface, 0.03f);
    bool explained =
        periods_agree(slow->period, surface->period) || (surface->clean && is_like_breath(slow, surface));
    return (slow_found || hinted) && !explained;
}

/* A tone of 4 to 6 Hz is tremor on a slower pulse, or a fast heart on its breathing. The usual rate decides;
 * without one, two rhythms that could both be the heart's give no pulse. */
static enum pulse_finding look_beneath(struct pulse_search *search, const struct slope *slope,
                                       struct tone tone, bool found)
{
    const struct rhythm *rhythm = &search->rhythm;
    const struct surface surface = {
        .detail = rhythm->detail,
        .period = rhythm->period,
        .strength = rhythm->strength,
        .found = found,
        .distinct = found && rhythm->likeness > 0.88f,
        .clean = rhythm_is_clean(rhythm),
        .racing = rhythm->period < TREMOR_PERIOD,
    };
    bool slow_found = look_without(search, slope, tone) > 0 && has_substance(search, &surface, 0.01f);
    if (slow_found && displaces_surface(search, &surface))
        return PULSE_CLEAR;
    bool doubt =
        !usual_pulse_expects(search->usual, surface.period) && casts_doubt(search, &surface, slow_found);
    look(search, slope, surface.detail);
    if (!found)
        return PULSE_NONE;
    return doubt ? PULSE_AMBIGUOUS : PULSE_CLEAR;
}

/* When a heart changes its rate, the old rhythm stops. When rhythmic movement sets in, it goes on beneath. */
static bool hides_usual_pulse(const struct pulse_search *search, const struct slope *slope)
{
    float change = search->rhythm.period / search->usual->period;
    bool harmonic = fabsf(change - 2) < 0.15f;
    return fabsf(change - 1) > 0.2f && !harmonic &&
           slope_swing_at(slope, search->usual->period) > 0.45f * search->usual->amplitude;
}

/* Slow sampling folds a racing pulse's harmonics down, and smoothing finds a rhythm in them. With no usual
 * rate to go by, that cannot be told from a pulse beneath tremor. */
static bool may_be_folded(const struct pulse_search *search, struct tone tone)
{
    return search->trace->sample_points > 1 && isnan(search->usual->period) && tone.share > 0.3f &&
           search->rhythm.detail != SLOPE_FINE && search->rhythm.period > TREMOR_PERIOD;
}

static enum pulse_finding look_in(struct pulse_search *search, enum source source)
{
    struct slope slope;
    if (source == WAVE)
        slope_of_wave(&slope, search->trace, search->sign);
    else
        take_difference(search, &slope);
    bool found = look_above_breath(search, &slope, look_at_each_detail(search, &slope));
    struct tone tone = slope_find_tremor(&slope);
    /* Slight tremor matters most while there is no usual rate to go by. */
    if (tone.share > (isnan(search->usual->period) ? 0.15f : 0.25f) ||
        search->rhythm.period < TREMOR_PERIOD) {
        enum pulse_finding finding = look_beneath(search, &slope, tone, found);
        return finding == PULSE_CLEAR && may_be_folded(search, tone) ? PULSE_AMBIGUOUS : finding;
    }
    if (!found)
        return PULSE_NONE;
    return source == WAVE && hides_usual_pulse(search, &slope) ? PULSE_AMBIGUOUS : PULSE_CLEAR;
}

static struct oximetry recent_light(const struct pulse_search *search)
{
    struct light_slopes light;
    oximetry_prepare(&light, search->trace, &search->rhythm);
    return oximetry_measure(&light, TRACE_POINTS, POINTS(4));
}

/* Some movement makes the colours disagree. Much of it makes them agree again, on a ratio of 1, which is also
 * that of blood near 85 %; but blood gets there gradually. */
static bool may_be_movement(const struct pulse_search *search, struct oximetry light)
{
    bool as_usual = fabsf(light.ratio - search->usual->ratio) < 0.1f &&
                    usual_pulse_expects(search->usual, search->rhythm.period);
    return fabsf(light.ratio - 1) < 0.15f && !as_usual;
}

/* The colours always differ a little, if only by their rounding, and that too can have a rhythm. */
static float least_difference(const struct pulse_search *search)
{
    const struct trace_channel *infrared = &search->trace->channels[TRACE_MAIN],
                               *red = &search->trace->channels[TRACE_RED];
    int last = search->trace->count - 1;
    float strength = search->rhythm.strength / infrared->points[last];
    float rounding = infrared->quantum / infrared->points[last] + red->quantum / red->points[last];
    return fmaxf(0.008f * strength, fminf(2 * rounding, 0.2f * strength));
}

/* Movement changes both colours alike, and so is absent from their difference. True where that shows a pulse
 * which the wave does not, or a cleaner one. */
static bool difference_is_better(struct pulse_search *search, bool wave_is_clear, bool disagree)
{
    const struct rhythm *rhythm = &search->rhythm;
    const float period = rhythm->period, likeness = rhythm->likeness, least = least_difference(search);
    if (look_in(search, COLOUR_DIFFERENCE) != PULSE_CLEAR || rhythm->strength < least)
        return false;
    /* Movement that is not quite alike in both colours is left in their difference too. */
    if (!isnan(search->usual->ratio) && fabsf(rhythm->period / search->usual->period - 1) > 0.2f &&
        !rhythm_is_clean(rhythm))
        return false;
    if (!wave_is_clear)
        return true;
    /* Tremor has a ratio near 1. Beside a racing heart, it is the sampling that sets the colours apart. */
    if (period < TREMOR_PERIOD)
        return rhythm->period > 1.3f * period && fabsf(search->light.ratio - 1) < 0.2f;
    bool same =
        periods_agree(rhythm->period, period) || (!disagree && periods_agree(2 * rhythm->period, period));
    return !same || rhythm->likeness > likeness + 0.005f;
}

enum pulse_finding pulse_search_run(struct pulse_search *search)
{
    enum pulse_finding finding = look_in(search, WAVE);
    if (!search->trace->has_red)
        return finding;
    search->light = recent_light(search);
    bool disagree = search->light.doubt > 0.06f;
    if (isnan(search->light.ratio) ||
        (finding == PULSE_CLEAR && !disagree && !may_be_movement(search, search->light)))
        return finding;
    if (search->trace->count < SURVEY && isnan(search->usual->ratio))
        return finding == PULSE_NONE ? PULSE_NONE : PULSE_AMBIGUOUS;
    return difference_is_better(search, finding == PULSE_CLEAR, disagree) ? PULSE_UNDER_MOVEMENT
                                                                          : look_in(search, WAVE);
}
