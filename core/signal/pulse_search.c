#include "core/signal/pulse_search.h"

#include "core/signal/oximetry.h"

#include <math.h>

static const float SHORTEST_PERIOD = POINTS(60 / 315.0f), LONGEST_PERIOD = POINTS(60 / 27.0f);
static const float TREMOR_PERIOD = POINTS(1 / 3.6f);
static const float SURVEY = POINTS(7.5f); /* long enough for a slow pulse to show beneath another rhythm */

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

/* Returns the credit of what it found: positive for a pulse. It takes less to go on believing than to begin.
 */
static float look(struct pulse_search *search, const struct slope *slope, enum slope_detail detail)
{
    const struct rhythm *rhythm = &search->rhythm;
    rhythm_find(&search->rhythm, slope, detail);
    if (!(rhythm->period > SHORTEST_PERIOD && rhythm->period < LONGEST_PERIOD))
        return -1;
    if (usual_pulse_expects(search->usual, rhythm->period))
        return rhythm->margin + (search->usual->locked ? 0.1f : 0.04f);
    /* When a fast pulse is lost for a moment, smoothing finds the breath. */
    if (detail != SLOPE_FINE && rhythm->period > 2.2f * search->usual->period)
        return -1;
    return rhythm->margin - (isnan(search->usual->period) ? 0 : 0.02f);
}

static bool look_at_each_detail(struct pulse_search *search, const struct slope *slope)
{
    enum slope_detail best = search->finest;
    float best_credit = -1;
    for (enum slope_detail detail = search->finest; detail <= SLOPE_COARSE; detail++) {
        float credit = look(search, slope, detail);
        if (credit > 0 && search->rhythm.margin > 0.04f)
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

static float look_without(struct pulse_search *search, const struct slope *slope, struct tone tone)
{
    struct slope calm = *slope;
    slope_cancel(&calm, tone);
    return look(search, &calm, SLOPE_COARSE);
}

/* A tone of 4 to 6 Hz is tremor on a slower pulse, or a fast heart on its breathing. The usual rate decides;
 * without one, a rhythm slow enough for a breath is taken for one only beneath very clean beats. */
static enum pulse_finding look_beneath(struct pulse_search *search, const struct slope *slope,
                                       struct tone tone, bool found)
{
    const struct rhythm *rhythm = &search->rhythm;
    const enum slope_detail detail = rhythm->detail;
    const float period = rhythm->period, strength = rhythm->strength;
    const bool racing = period<TREMOR_PERIOD, clean = rhythm->likeness> 0.96f;

    bool slow = look_without(search, slope, tone) > 0 && rhythm->strength > 0.003f * strength;
    bool hint = racing && rhythm->likeness > 0.7f && rhythm->strength > 0.03f * strength;
    bool breath = rhythm->period > POINTS(racing ? 1.6f : 1.1f);
    if (slow &&
        (usual_pulse_expects(search->usual, rhythm->period) ? !clean || !periods_agree(rhythm->period, period)
                                                            : !found && !breath))
        return PULSE_CLEAR;
    bool rival = (slow || hint) && !periods_agree(rhythm->period, period) && !(breath && clean);
    bool too_early = (racing || !clean) && isnan(search->usual->period) && search->trace->count < SURVEY;
    look(search, slope, detail);
    if (!found)
        return PULSE_NONE;
    return (rival || too_early) && !usual_pulse_expects(search->usual, period) ? PULSE_AMBIGUOUS
                                                                               : PULSE_CLEAR;
}

static enum pulse_finding look_in(struct pulse_search *search, enum source source)
{
    struct slope slope;
    if (source == WAVE)
        slope_of_wave(&slope, search->trace, search->sign);
    else
        take_difference(search, &slope);
    bool found = look_at_each_detail(search, &slope);
    struct tone tone = slope_find_tremor(&slope);
    if (tone.share > 0.25f || search->rhythm.period < TREMOR_PERIOD)
        return look_beneath(search, &slope, tone, found && search->rhythm.detail != SLOPE_COARSE);
    return found ? PULSE_CLEAR : PULSE_NONE;
}

static struct oximetry recent_light(const struct pulse_search *search)
{
    struct light_slopes light;
    oximetry_prepare(&light, search->trace, SLOPE_MEDIUM);
    return oximetry_measure(&light, TRACE_POINTS, POINTS(4));
}

/* Movement changes both colours alike, and so is absent from their difference. Some of it makes the colours
 * disagree; much of it makes them agree again, on a ratio of 1. */
enum pulse_finding pulse_search_run(struct pulse_search *search)
{
    enum pulse_finding finding = look_in(search, WAVE);
    if (!search->trace->has_red)
        return finding;
    struct oximetry light = recent_light(search);
    bool disagree = light.doubt > 0.06f && !isnan(light.ratio);
    if (finding == PULSE_CLEAR && !disagree && !(fabsf(light.ratio - 1) < 0.15f))
        return finding;
    if (search->trace->count < SURVEY && isnan(search->usual->ratio))
        return PULSE_AMBIGUOUS;
    float period = search->rhythm.period;
    bool found = look_in(search, COLOUR_DIFFERENCE) == PULSE_CLEAR;
    bool cleaner = disagree && search->rhythm.likeness > 0.95f;
    if (found && (finding != PULSE_CLEAR || cleaner || !periods_agree(search->rhythm.period, period)))
        return PULSE_UNDER_MOVEMENT;
    return look_in(search, WAVE);
}
