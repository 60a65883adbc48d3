#include "core/signal/pulse_search.h"

#include "core/signal/oximetry.h"

#include <math.h>

static const float SHORTEST_PERIOD = POINTS(60 / 315.0f), LONGEST_PERIOD = POINTS(60 / 27.0f);
static const float TREMOR_PERIOD = POINTS(1 / 3.6f);

enum source { WAVE, COLOUR_DIFFERENCE };

static bool periods_agree(float a, float b)
{
    return fabsf(a - b) < 0.05f * b;
}

static void take_slope(const struct pulse_search *search, enum source source, struct slope *slope)
{
    float infrared = search->usual->ratio > 1.1f ? -search->sign : search->sign;
    if (source == COLOUR_DIFFERENCE)
        slope_of_light(slope, search->trace, infrared, -infrared);
    else
        slope_of_wave(slope, search->trace, search->sign);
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

/* A tone of 4 to 6 Hz is tremor on a slower pulse, or a fast heart on its breathing. */
static enum pulse_finding look_beneath_tremor(struct pulse_search *search, const struct slope *slope,
                                              bool found)
{
    const struct rhythm *rhythm = &search->rhythm;
    const enum slope_detail detail = rhythm->detail;
    const float period = rhythm->period, strength = rhythm->strength, likeness = rhythm->likeness;
    bool slow_found = look(search, slope, SLOPE_COARSE) > 0;
    bool beneath = rhythm->strength > (slow_found ? 0.005f : 0.03f) * strength && rhythm->likeness > 0.7f &&
                   !periods_agree(rhythm->period, period);
    if (slow_found && beneath && (!found || usual_pulse_expects(search->usual, rhythm->period)))
        return PULSE_CLEAR;
    bool could_be_breath = rhythm->period > POINTS(period < TREMOR_PERIOD ? 1.6f : 1.1f) && likeness > 0.95f;
    bool too_early = isnan(search->usual->period) && search->trace->count < POINTS(7.5f);
    look(search, slope, detail);
    if (!found)
        return PULSE_NONE;
    if (usual_pulse_expects(search->usual, period))
        return PULSE_CLEAR;
    return too_early || (beneath && !could_be_breath) ? PULSE_AMBIGUOUS : PULSE_CLEAR;
}

static enum pulse_finding look_in(struct pulse_search *search, enum source source)
{
    struct slope slope;
    take_slope(search, source, &slope);
    bool found = look_at_each_detail(search, &slope);
    if (search->rhythm.detail != SLOPE_COARSE &&
        (search->rhythm.period < TREMOR_PERIOD || slope_tremor_share(&slope) > 0.25f))
        return look_beneath_tremor(search, &slope, found);
    return found ? PULSE_CLEAR : PULSE_NONE;
}

static struct oximetry recent_light(const struct pulse_search *search)
{
    struct light_slopes light;
    oximetry_prepare(&light, search->trace, SLOPE_MEDIUM, 0);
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
    float period = search->rhythm.period;
    bool moved = finding != PULSE_CLEAR || disagree || fabsf(search->usual->ratio - 1) > 0.2f;
    if (look_in(search, COLOUR_DIFFERENCE) == PULSE_CLEAR &&
        (finding != PULSE_CLEAR || !periods_agree(search->rhythm.period, period) ||
         (moved && search->rhythm.likeness > 0.95f && disagree)))
        return PULSE_UNDER_MOVEMENT;
    return look_in(search, WAVE);
}
