#include "core/signal/pulse_search.h"

#include <math.h>

static const float SHORTEST_PERIOD = POINTS(60 / 315.0f), LONGEST_PERIOD = POINTS(60 / 27.0f);
static const float TREMOR_PERIOD = POINTS(1 / 3.6f);

struct search {
    const struct trace *trace;
    const struct pulse_prior *prior;
    struct rhythm *rhythm;
    float main, red; /* the colours' weights */
};

bool pulse_periods_agree(float a, float b)
{
    return fabsf(a - b) < 0.15f * b;
}

static void look(const struct search *search, enum slope_detail detail)
{
    struct slope slope;
    if (search->red != 0)
        slope_of_light(&slope, search->trace, search->main, search->red);
    else
        slope_of_wave(&slope, search->trace, search->main);
    rhythm_find(search->rhythm, &slope, detail);
}

/* Positive for a pulse. It takes less to go on believing in one than to begin. */
static float credit(const struct search *search)
{
    const struct rhythm *rhythm = search->rhythm;
    if (!(rhythm->period > SHORTEST_PERIOD && rhythm->period < LONGEST_PERIOD))
        return -1;
    bool expected = pulse_periods_agree(rhythm->period, search->prior->period);
    float trust = search->prior->locked ? 0.05f : 0;
    return rhythm->margin + trust + (expected ? 0.05f : 0);
}

static bool look_at_each_detail(const struct search *search, enum slope_detail finest)
{
    enum slope_detail best = finest;
    float best_credit = -1;
    for (enum slope_detail detail = finest; detail <= SLOPE_COARSE; detail++) {
        look(search, detail);
        float its_credit = credit(search);
        if (its_credit > 0.08f)
            return true;
        if (its_credit > best_credit) {
            best = detail;
            best_credit = its_credit;
        }
    }
    if (best != SLOPE_COARSE)
        look(search, best);
    return best_credit > 0;
}

/* A rhythm of 4 to 6 Hz is a racing heart only if no slower pulse lies beneath it. An infant's breathing can
 * look like one, so the rate before it began decides. */
static enum pulse_finding rule_out_tremor(const struct search *search)
{
    const struct rhythm *rhythm = search->rhythm;
    enum slope_detail detail = rhythm->detail;
    float fast_period = rhythm->period, fast_strength = rhythm->strength;
    look(search, SLOPE_COARSE);
    bool beneath = rhythm->period > 1.3f * fast_period && rhythm->strength > 0.03f * fast_strength;
    if (beneath && credit(search) > 0 && pulse_periods_agree(rhythm->period, search->prior->period))
        return PULSE_CLEAR;
    if (!pulse_periods_agree(fast_period, search->prior->period) && beneath &&
        rhythm->period < POINTS(1.6f) && rhythm->likeness > 0.7f)
        return PULSE_AMBIGUOUS;
    look(search, detail);
    return PULSE_CLEAR;
}

static enum pulse_finding search_wave(const struct search *search, enum slope_detail finest)
{
    if (!look_at_each_detail(search, finest))
        return PULSE_NONE;
    return search->rhythm->period < TREMOR_PERIOD ? rule_out_tremor(search) : PULSE_CLEAR;
}

enum pulse_finding pulse_search(struct rhythm *rhythm, const struct trace *trace, float sign,
                                enum slope_detail finest, const struct pulse_prior *prior)
{
    const struct search plain = {trace, prior, rhythm, sign, 0};
    enum pulse_finding finding = search_wave(&plain, finest);
    if (!trace->has_red)
        return finding;
    float period = rhythm->period;
    if (finding == PULSE_CLEAR && pulse_periods_agree(period, prior->period) && rhythm->likeness > 0.95f)
        return finding;

    /* Movement changes both colours alike, and so is absent from their difference. */
    float stronger = prior->ratio > 1 ? -sign : sign;
    const struct search difference = {trace, prior, rhythm, stronger, -stronger};
    if (search_wave(&difference, finest) == PULSE_CLEAR &&
        !(finding == PULSE_CLEAR && fabsf(rhythm->period - period) < 0.05f * period))
        return PULSE_UNDER_MOVEMENT;
    return search_wave(&plain, finest);
}
