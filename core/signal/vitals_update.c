#include "core/signal/vitals_update.h"

#include <math.h>

#include "core/signal/beat_confirmation.h"
#include "core/signal/beat_shape.h"
#include "core/signal/clipping.h"
#include "core/signal/median.h"

/* Shares of the time on a rail. The ratio suffers first; where only the tips are cut off, the beats' times
 * are still good. */
static const float CLIPPED_FOR_RATIO = 0.05f, CLIPPED_FOR_PULSE = 0.14f, CLIPPED_FOR_BEATS = 0.25f;
static const float SWOLLEN = 1.6f; /* times the usual amplitude: more than breathing does */

static bool is_flat(const struct trace *trace)
{
    for (int i = trace->count - 1; i >= 0 && i > trace->count - (int)POINTS(2.2f); i--)
        if (!trace_is_held(trace, TRACE_MAIN, i))
            return false;
    return true;
}

/* The amplitude of the last three beats, and whether a fair part of the recent ones is buried. */
static struct beat_shape latest_shape(const struct pulse_search *search)
{
    enum { LATEST = 3 };
    const struct rhythm *rhythm = &search->rhythm;
    float amplitudes[LATEST];
    int buried = 0;
    for (int age = 0; age < rhythm->recent; age++) {
        const struct upstroke *upstroke = &rhythm->beats.list[rhythm->beats.count - 1 - age];
        struct beat_shape shape = beat_shape_measure(search->trace, search->sign, upstroke, rhythm->period);
        if (age < LATEST)
            amplitudes[age] = shape.amplitude;
        buried += shape.buried;
    }
    return (struct beat_shape){.amplitude = median_of_few(amplitudes, LATEST),
                               .buried = 3 * buried > rhythm->recent};
}

static enum vitals_reason judge(const struct pulse_search *search, enum pulse_finding finding,
                                const struct beat_shape *shape)
{
    if (finding == PULSE_UNDER_MOVEMENT)
        return VITALS_OK;
    if (shape->buried)
        return VITALS_NOISY;
    bool swollen = shape->amplitude > SWOLLEN * search->usual->amplitude;
    /* A larger wave is still the heart's if it keeps the rate, or has a pulse's shape beyond doubt. */
    const struct rhythm *rhythm = &search->rhythm;
    bool expected = finding == PULSE_CLEAR && (usual_pulse_expects(search->usual, rhythm->period) ||
                                               (rhythm_is_clean(rhythm) && rhythm_is_steep(rhythm)));
    if (finding == PULSE_AMBIGUOUS || (swollen && !expected))
        return VITALS_MOVEMENT;
    return finding == PULSE_NONE ? VITALS_NOISY : VITALS_OK;
}

static void log_beats(struct vitals *vitals, const struct pulse_search *search, enum pulse_finding finding,
                      bool ending)
{
    const struct beat_log *log = &vitals->log;
    for (int i = beat_intake(&vitals->log, search, finding, ending) - 1; i >= 0; i--) {
        int64_t t_us = beat_log_time_us(log, i);
        if (log->beats[i].counts)
            vitals->pulse_us = t_us;
        if (!isnan(log->beats[i].ratio))
            usual_pulse_learn_light(&vitals->usual, t_us, log->beats[i].ratio, log->beats[i].perfusion_pct);
    }
    vitals->pulse_bpm = beat_log_pulse_bpm(log);
}

/* Why the saturation is missing, should it be. */
static enum vitals_reason light_trouble(const struct pulse_search *search)
{
    if (search->light_clipped)
        return VITALS_CLIPPED;
    if (isnan(search->light.ratio))
        return VITALS_NO_LIGHT;
    return search->trace->count < TRACE_POINTS ? VITALS_SEARCHING : VITALS_MOVEMENT;
}

static enum vitals_reason follow_pulse(struct vitals *vitals, struct pulse_search *search, bool ending)
{
    const struct rhythm *rhythm = &search->rhythm;
    enum pulse_finding finding = pulse_search_run(search);
    vitals->light_reason = light_trouble(search);
    vitals->quality = fmaxf(0, fminf(1, rhythm->likeness));
    if (rhythm->recent == 0)
        return vitals->trace.count < TRACE_POINTS ? VITALS_SEARCHING : VITALS_NOISY;
    struct beat_shape shape = latest_shape(search);
    enum vitals_reason reason = judge(search, finding, &shape);
    bool doubtful = reason == VITALS_OK && !rhythm_is_clean(rhythm);
    if (usual_pulse_hesitates(&vitals->usual, doubtful ? rhythm->period : NAN))
        return VITALS_SEARCHING;
    if (reason != VITALS_OK)
        return reason;
    log_beats(vitals, search, finding, ending);
    bool complete = !vitals->trace.has_red || (vitals->log.count > 0 && !isnan(vitals->log.beats[0].ratio));
    vitals->at_ease = complete && vitals->usual.locked && rhythm->regular && rhythm_is_clean(rhythm);
    usual_pulse_learn(&vitals->usual, vitals->trace.input_us, rhythm->period,
                      finding == PULSE_CLEAR ? shape.amplitude : NAN, rhythm->likeness);
    return VITALS_OK;
}

static enum vitals_reason examine(struct vitals *vitals, bool ending)
{
    const struct trace *trace = &vitals->trace;
    const float sign = vitals->wave == VITALS_WAVE_FALLING ? -1 : 1;
    const float clipped = clipping_share(trace, TRACE_MAIN, sign);
    if (is_flat(trace))
        return VITALS_NO_SIGNAL;
    if (clipped > CLIPPED_FOR_BEATS)
        return VITALS_CLIPPED;
    struct pulse_search search = {
        .trace = trace,
        .usual = &vitals->usual,
        .sign = sign,
        .finest = vitals->wave == VITALS_WAVE_FLOW ? SLOPE_MEDIUM : SLOPE_FINE,
        .light_clipped =
            trace->has_red && clipped + clipping_share(trace, TRACE_RED, sign) > CLIPPED_FOR_RATIO,
    };
    enum vitals_reason reason = follow_pulse(vitals, &search, ending);
    return clipped > CLIPPED_FOR_PULSE ? VITALS_CLIPPED : reason;
}

void vitals_update(struct vitals *vitals, bool ending)
{
    /* While the pulse is flawless every other search is saved, which halves the cost of a long recording. */
    bool saved = vitals->at_ease && !ending;
    vitals->at_ease = false;
    if (saved)
        return;
    usual_pulse_age(&vitals->usual, vitals->trace.input_us);
    vitals->reason = examine(vitals, ending);
    vitals->usual.locked = vitals->reason == VITALS_OK;
}
