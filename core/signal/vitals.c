#include "core/signal/vitals.h"

#include <errno.h>
#include <math.h>

#include "core/signal/vitals_update.h"

static const float LARGEST_INPUT = 1e15f; /* its square still fits a float */
static const float BRIDGE_S = 0.3f;

/* How long a value outlasts its last evidence. Two colours tell movement from a lost pulse, so through
 * movement they may hold it for longer. */
static const float SILENCE_S = 2, PULSE_HOLD_S = 3, MOVEMENT_HOLD_S = 8, RATIO_HOLD_S = 10;
static const float LARGEST_SPREAD = 0.09f; /* of the beats' ratios */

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
    vitals->bridge_us = (int32_t)(1e6f * fmaxf(BRIDGE_S, 2.5f / config->rate_hz));
    trace_init(&vitals->trace, config->rate_hz);
    forget(vitals);
    return vitals_set_curve(vitals, config->curve);
}

void vitals_flush(struct vitals *vitals)
{
    if (!vitals->trace.started)
        return;
    trace_finish(&vitals->trace);
    vitals_update(vitals, true);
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
        vitals->at_ease = false;
    }
    while (trace_extend(trace, t_us, values))
        vitals_update(vitals, false);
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
    *beat = (struct beat){
        .t_us = beat_log_time_us(&vitals->log, index),
        .interval_s = beat_log_interval_s(&vitals->log, index),
        .amplitude = vitals->log.beats[index].amplitude,
    };
    return true;
}

static float seconds(int64_t from_us, int64_t to_us)
{
    return (float)(to_us - from_us) / 1e6f;
}

static enum vitals_reason pulse_reason(const struct vitals *vitals, int64_t now_us)
{
    if (seconds(vitals->trace.input_us, now_us) > SILENCE_S)
        return VITALS_NO_SIGNAL;
    if (vitals->reason == VITALS_NO_SIGNAL || vitals->reason == VITALS_CLIPPED)
        return vitals->reason;
    float hold_s = vitals->trace.has_red && vitals->reason != VITALS_NOISY ? MOVEMENT_HOLD_S : PULSE_HOLD_S;
    if (seconds(vitals->pulse_us, now_us) < hold_s + 60 / vitals->pulse_bpm)
        return VITALS_OK;
    return vitals->reason == VITALS_OK ? VITALS_SEARCHING : vitals->reason;
}

static void read_light(const struct vitals *vitals, int64_t now_us, struct vitals_reading *reading)
{
    struct light_summary light = beat_log_light(&vitals->log);
    bool steady = light.spread < LARGEST_SPREAD * fmaxf(1, light.ratio);
    if (!steady || seconds(light.newest_us, now_us) > RATIO_HOLD_S) {
        reading->spo2_reason = vitals->light_reason;
        return;
    }
    reading->ratio = light.ratio;
    reading->spo2_pct = spo2_from_ratio(&vitals->curve, light.ratio);
    reading->perfusion_index_pct = light.perfusion_pct;
}

struct vitals_reading vitals_read(const struct vitals *vitals, int64_t now_us)
{
    enum vitals_reason reason = pulse_reason(vitals, now_us);
    struct vitals_reading reading = {
        .pulse_bpm = NAN,
        .spo2_pct = NAN,
        .ratio = NAN,
        .perfusion_index_pct = NAN,
        .quality = 0,
        .pulse_reason = reason,
        .spo2_reason = reason,
    };
    if (reason != VITALS_OK)
        return reading;
    reading.pulse_bpm = vitals->pulse_bpm;
    reading.quality = vitals->quality;
    if (vitals->trace.has_red)
        read_light(vitals, now_us, &reading);
    else
        reading.spo2_reason = VITALS_NO_LIGHT;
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
