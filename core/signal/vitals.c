#include "core/signal/vitals.h"

#include "core/signal/beat_intake.h"
#include "core/signal/beat_shape.h"
#include "core/signal/clipping.h"
#include "core/signal/median.h"

#include <errno.h>
#include <math.h>
#include <stddef.h>

static const float LARGEST_INPUT = 1e15f;

int vitals_set_curve(struct vitals *vitals, const struct spo2_curve *curve)
{
    if (curve && spo2_curve_check(curve))
        return -EDOM;
    vitals->curve = curve ? *curve : spo2_curve_generic;
    return 0;
}

static void forget(struct vitals *vitals)
{
    vitals->trace.started = false;
    vitals->log.count = vitals->log.untaken = 0;
    vitals->pulse_bpm = NAN;
    usual_pulse_init(&vitals->usual);
}

int vitals_init(struct vitals *vitals, const struct vitals_config *config)
{
    if (!(config->rate_hz >= VITALS_MIN_RATE_HZ && config->rate_hz <= VITALS_MAX_RATE_HZ))
        return -EDOM;
    *vitals = (struct vitals){.wave = config->wave, .reason = VITALS_NO_SIGNAL};
    vitals->bridge_us = (int32_t)(1e6f * fmaxf(0.25f, 2.5f / config->rate_hz));
    trace_init(&vitals->trace, config->rate_hz);
    forget(vitals);
    return vitals_set_curve(vitals, config->curve);
}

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
    const struct usual_pulse *usual = search->usual;
    if (finding == PULSE_UNDER_MOVEMENT)
        return VITALS_OK;
    if (shape->buried)
        return VITALS_NOISY;
    bool swollen = shape->amplitude > 1.6f * usual->amplitude;
    if (finding == PULSE_AMBIGUOUS ||
        (swollen && (finding == PULSE_NONE || !usual_pulse_expects(usual, search->rhythm.period))))
        return VITALS_MOVEMENT;
    return finding == PULSE_NONE ? VITALS_NOISY : VITALS_OK;
}

static void learn(struct vitals *vitals, int64_t logged_until_us)
{
    const struct beat_log *log = &vitals->log;
    for (int i = log->count - 1; i >= 0; i--) {
        int64_t t_us = beat_log_time_us(log, i);
        if (t_us > logged_until_us && log->beats[i].counts)
            vitals->pulse_us = t_us;
        if (t_us > logged_until_us && !isnan(log->beats[i].ratio))
            usual_pulse_learn_light(&vitals->usual, t_us, log->beats[i].ratio, log->beats[i].perfusion_pct);
    }
    vitals->pulse_bpm = beat_log_pulse_bpm(log);
}

static enum vitals_reason follow_pulse(struct vitals *vitals, bool ending)
{
    struct pulse_search search = {
        .trace = &vitals->trace,
        .usual = &vitals->usual,
        .sign = vitals->wave == VITALS_WAVE_FALLING ? -1 : 1,
        .finest = vitals->wave == VITALS_WAVE_FLOW ? SLOPE_MEDIUM : SLOPE_FINE,
    };
    float clipped = clipping_share(&vitals->trace, TRACE_MAIN, search.sign, (int)POINTS(5.5f));
    if (clipped > 0.25f)
        return VITALS_CLIPPED;
    enum pulse_finding finding = pulse_search_run(&search);
    if (isnan(search.rhythm.period))
        return vitals->trace.count < TRACE_POINTS ? VITALS_SEARCHING : VITALS_NOISY;
    struct beat_shape shape = latest_shape(&search);
    enum vitals_reason reason = judge(&search, finding, &shape);
    if (usual_pulse_hesitates(&vitals->usual, reason == VITALS_OK && !rhythm_is_clean(&search.rhythm)
                                                  ? search.rhythm.period
                                                  : NAN))
        reason = VITALS_SEARCHING;
    vitals->quality = fmaxf(0, fminf(1, search.rhythm.likeness));
    if (reason == VITALS_OK) {
        int64_t logged_until_us = vitals->log.count > 0 ? vitals->log.newest_us : INT64_MIN;
        beat_intake(&vitals->log, &search, finding, ending);
        learn(vitals, logged_until_us);
    }
    if (reason == VITALS_OK)
        usual_pulse_learn(&vitals->usual, vitals->trace.input_us, search.rhythm.period,
                          finding == PULSE_CLEAR ? shape.amplitude : NAN);
    /* Where only the tips are cut off, the beats' times are still good. */
    return clipped > 0.14f ? VITALS_CLIPPED : reason;
}

static void search(struct vitals *vitals, bool ending)
{
    usual_pulse_age(&vitals->usual, vitals->trace.input_us);
    vitals->reason = is_flat(&vitals->trace) ? VITALS_NO_SIGNAL : follow_pulse(vitals, ending);
    vitals->usual.locked = vitals->reason == VITALS_OK;
}

void vitals_flush(struct vitals *vitals)
{
    if (!vitals->trace.started)
        return;
    trace_finish(&vitals->trace);
    search(vitals, true);
    vitals->log.unbroken = false;
}

static void push(struct vitals *vitals, int64_t t_us, const float *values, bool has_red)
{
    struct trace *trace = &vitals->trace;
    if (!(fabsf(values[TRACE_MAIN]) < LARGEST_INPUT && fabsf(values[TRACE_RED]) < LARGEST_INPUT))
        return;
    int64_t step_us = t_us - trace->input_us;
    if (step_us < -vitals->bridge_us)
        forget(vitals);
    else if (step_us > vitals->bridge_us || has_red != trace->has_red)
        vitals_flush(vitals);
    if (!trace->started) {
        trace_start(trace, t_us, values, has_red);
        vitals->reason = VITALS_SEARCHING;
    }
    while (trace_extend(trace, t_us, values))
        search(vitals, false);
}

void vitals_push(struct vitals *vitals, int64_t t_us, float wave)
{
    push(vitals, t_us, (const float[TRACE_COLOURS]){[TRACE_MAIN] = wave}, false);
}

void vitals_push_light(struct vitals *vitals, int64_t t_us, float red, float infrared)
{
    push(vitals, t_us, (const float[TRACE_COLOURS]){[TRACE_MAIN] = infrared, [TRACE_RED] = red}, true);
}

bool vitals_next_beat(struct vitals *vitals, struct beat *beat)
{
    if (vitals->log.untaken == 0)
        return false;
    int index = --vitals->log.untaken;
    *beat = (struct beat){beat_log_time_us(&vitals->log, index), beat_log_interval_s(&vitals->log, index),
                          vitals->log.beats[index].amplitude};
    return true;
}

static enum vitals_reason pulse_reason(const struct vitals *vitals, int64_t now_us)
{
    if (now_us - vitals->trace.input_us > 2000000)
        return VITALS_NO_SIGNAL;
    if (vitals->reason == VITALS_NO_SIGNAL || vitals->reason == VITALS_CLIPPED)
        return vitals->reason;
    float hold_s = (vitals->trace.has_red && vitals->reason != VITALS_NOISY ? 8 : 3) + 60 / vitals->pulse_bpm;
    if ((float)(now_us - vitals->pulse_us) / 1e6f < hold_s)
        return VITALS_OK;
    return vitals->reason == VITALS_OK ? VITALS_SEARCHING : vitals->reason;
}

struct vitals_reading vitals_read(const struct vitals *vitals, int64_t now_us)
{
    enum vitals_reason reason = pulse_reason(vitals, now_us);
    struct vitals_reading reading = {NAN, NAN, NAN, NAN, 0, reason, reason};
    if (reason != VITALS_OK)
        return reading;
    reading.pulse_bpm = vitals->pulse_bpm;
    reading.quality = vitals->quality;
    reading.spo2_reason = VITALS_NO_LIGHT;
    if (!vitals->trace.has_red)
        return reading;
    struct light_summary light = beat_log_light(&vitals->log);
    if (!(light.spread < 0.09f * fmaxf(1, light.ratio)) || now_us - light.newest_us > 10000000) {
        reading.spo2_reason = VITALS_MOVEMENT;
        return reading;
    }
    reading.spo2_reason = VITALS_OK;
    reading.ratio = light.ratio;
    reading.spo2_pct = spo2_from_ratio(&vitals->curve, light.ratio);
    reading.perfusion_index_pct = light.perfusion_pct;
    return reading;
}

const char *vitals_reason_name(enum vitals_reason reason)
{
    static const char *const names[] = {
        [VITALS_OK] = "ok",
        [VITALS_NO_SIGNAL] = "no_signal",
        [VITALS_SEARCHING] = "searching",
        [VITALS_NOISY] = "noisy",
        [VITALS_CLIPPED] = "clipped",
        [VITALS_MOVEMENT] = "movement",
        [VITALS_NO_LIGHT] = "no_light",
    };
    return names[reason];
}
