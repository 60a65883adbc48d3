#include "core/signal/vitals.h"

#include "core/signal/beat_shape.h"
#include "core/signal/oximetry.h"
#include "core/signal/pulse_search.h"

#include <errno.h>
#include <math.h>
#include <stddef.h>

static const float LONGEST_INTERVAL_S = 3;
static const float PRIOR_S = 45; /* how long the last pulse says something about the next */
static const float LARGEST_INPUT = 1e15f;

int vitals_set_curve(struct vitals *vitals, const struct spo2_curve *curve)
{
    if (curve && spo2_curve_check(curve))
        return -EDOM;
    vitals->curve = curve ? *curve : spo2_curve_generic;
    return 0;
}

int vitals_init(struct vitals *vitals, const struct vitals_config *config)
{
    if (!(config->rate_hz >= VITALS_MIN_RATE_HZ && config->rate_hz <= VITALS_MAX_RATE_HZ))
        return -EDOM;
    *vitals = (struct vitals){.wave = config->wave, .reason = VITALS_NO_SIGNAL, .pulse_bpm = NAN};
    vitals->bridge_us = (int32_t)(1e6f * fmaxf(0.25f, 2.5f / config->rate_hz));
    trace_init(&vitals->trace, config->rate_hz);
    return vitals_set_curve(vitals, config->curve);
}

static float sign(const struct vitals *vitals)
{
    return vitals->wave == VITALS_WAVE_FALLING ? -1 : 1;
}

static float seconds_since_beat(const struct vitals *vitals, int64_t now_us)
{
    return vitals->log.count > 0 ? (float)(now_us - vitals->log.newest_us) / 1e6f : INFINITY;
}

static struct pulse_prior recall(const struct vitals *vitals)
{
    float since_s = seconds_since_beat(vitals, vitals->trace.input_us);
    if (since_s > PRIOR_S)
        return (struct pulse_prior){NAN, NAN, false};
    return (struct pulse_prior){
        .period = POINTS(60 / vitals->pulse_bpm),
        .ratio = vitals->trace.has_red ? beat_log_light(&vitals->log).ratio : NAN,
        .locked = since_s < 2 + 60 / vitals->pulse_bpm,
    };
}

static struct beat_shape shape_of(const struct vitals *vitals, const struct rhythm *rhythm, int index)
{
    return beat_shape_measure(&vitals->trace, sign(vitals), &rhythm->beats.list[index], rhythm->period);
}

static void measure_light(const struct vitals *vitals, const struct rhythm *rhythm, int index,
                          struct logged_beat *beat)
{
    const struct upstroke *upstroke = &rhythm->beats.list[index];
    struct oximetry light = oximetry_measure(&vitals->trace, upstroke->top + 1, rhythm->period);
    beat->perfusion_pct =
        100 * beat->amplitude / vitals->trace.channels[TRACE_MAIN].points[(int)upstroke->at];
    struct light_summary usual = beat_log_light(&vitals->log);
    bool swollen = beat->perfusion_pct > 1.5f * usual.perfusion_pct &&
                   fabsf(light.ratio - 1) < fabsf(usual.ratio - 1) - 0.05f &&
                   vitals->trace.input_us - usual.newest_us < (int64_t)(PRIOR_S * 1e6f);
    if (light.agreement > 0.93f && upstroke->likeness > 0.85f && !swollen)
        beat->ratio = light.ratio;
}

static bool is_sound(const struct vitals *vitals, const struct rhythm *rhythm, int index)
{
    struct beat_shape shape = shape_of(vitals, rhythm, index);
    return rhythm_beat_is_typical(rhythm, index) && !shape.clipped && !shape.buried;
}

/* Logs the beats that are new and have been confirmed: an odd one only once a typical one has followed. */
static void log_beats(struct vitals *vitals, const struct rhythm *rhythm, bool moving, bool ending)
{
    const struct upstrokes *beats = &rhythm->beats;
    float newest = vitals->log.count ? trace_position(&vitals->trace, vitals->log.newest_us) : -INFINITY;
    float settled = (float)vitals->trace.count - (ending ? 0 : fminf(0.6f * rhythm->period, POINTS(0.6f)));
    int end = beats->count, first;
    while (end > 0 && (beats->list[end - 1].at > settled || !is_sound(vitals, rhythm, end - 1)))
        end--;
    int doubtful = 0;
    for (first = end; first > 0 && beats->list[first - 1].at > newest + 1 && doubtful <= 3; first--)
        doubtful = is_sound(vitals, rhythm, first - 1) ? 0 : doubtful + 1;
    bool follows = vitals->unbroken && doubtful <= 3;
    if (!follows)
        first += doubtful;
    for (int i = first; i < end; i++) {
        struct beat_shape shape = shape_of(vitals, rhythm, i);
        int64_t t_us = trace_time_us(&vitals->trace, shape.peak);
        float interval_s = seconds_since_beat(vitals, t_us);
        if (shape.buried || interval_s < 0.35f * rhythm->period * TRACE_STEP_S ||
            shape.peak > (float)vitals->trace.count - 2)
            continue;
        struct logged_beat beat = {
            .amplitude = moving ? NAN : shape.amplitude,
            .ratio = NAN,
            .perfusion_pct = NAN,
            .follows = follows && interval_s < LONGEST_INTERVAL_S,
            .typical = rhythm_beat_is_typical(rhythm, i),
        };
        if (vitals->trace.has_red && !moving && !shape.clipped)
            measure_light(vitals, rhythm, i, &beat);
        beat_log_add(&vitals->log, t_us, beat);
        vitals->untaken++;
        follows = vitals->unbroken = true;
    }
    vitals->pulse_bpm = beat_log_pulse_bpm(&vitals->log);
}

static bool is_flat(const struct trace *trace)
{
    for (int i = trace->count - 1; i >= 0 && i > trace->count - (int)POINTS(2.2f); i--)
        if (!trace_is_held(&trace->channels[TRACE_MAIN], i))
            return false;
    return true;
}

static enum vitals_reason judge(const struct vitals *vitals, const struct rhythm *rhythm,
                                enum pulse_finding finding, const struct pulse_prior *prior)
{
    int count = rhythm->beats.count, clipped = 0, buried = 0, swollen = 0;
    if (is_flat(&vitals->trace))
        return VITALS_NO_SIGNAL;
    if (isnan(rhythm->period))
        return vitals->trace.count < TRACE_POINTS ? VITALS_SEARCHING : VITALS_NOISY;
    float usual = beat_log_amplitude(&vitals->log);
    for (int i = count - 3; i < count; i++) {
        struct beat_shape shape = shape_of(vitals, rhythm, i);
        clipped += shape.clipped;
        buried += shape.buried;
        swollen += shape.amplitude > 2 * usual;
    }
    if (clipped >= 2)
        return VITALS_CLIPPED;
    if (buried >= 2)
        return VITALS_NOISY;
    if (finding == PULSE_UNDER_MOVEMENT)
        return VITALS_OK;
    bool known = !isnan(prior->period);
    if (finding == PULSE_AMBIGUOUS ||
        (known && swollen >= 2 &&
         (finding == PULSE_NONE || !pulse_periods_agree(rhythm->period, prior->period))))
        return VITALS_MOVEMENT;
    return finding == PULSE_NONE ? VITALS_NOISY : VITALS_OK;
}

static void search(struct vitals *vitals, bool ending)
{
    struct rhythm rhythm;
    struct pulse_prior prior = recall(vitals);
    enum slope_detail finest = vitals->wave == VITALS_WAVE_FLOW ? SLOPE_MEDIUM : SLOPE_FINE;
    enum pulse_finding finding = pulse_search(&rhythm, &vitals->trace, sign(vitals), finest, &prior);
    vitals->reason = judge(vitals, &rhythm, finding, &prior);
    vitals->quality = fmaxf(0, fminf(1, rhythm.likeness));
    if (vitals->reason == VITALS_OK)
        log_beats(vitals, &rhythm, finding == PULSE_UNDER_MOVEMENT, ending);
}

void vitals_flush(struct vitals *vitals)
{
    if (!vitals->trace.started)
        return;
    trace_finish(&vitals->trace);
    search(vitals, true);
    vitals->unbroken = false;
}

static void push(struct vitals *vitals, int64_t t_us, const float *values, bool has_red)
{
    struct trace *trace = &vitals->trace;
    if (!(fabsf(values[TRACE_MAIN]) < LARGEST_INPUT && fabsf(values[TRACE_RED]) < LARGEST_INPUT))
        return;
    int64_t step_us = t_us - trace->input_us;
    if (step_us < -vitals->bridge_us)
        vitals->log.count = vitals->untaken = trace->started = 0;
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
    if (vitals->untaken > vitals->log.count)
        vitals->untaken = vitals->log.count;
    if (vitals->untaken == 0)
        return false;
    int index = --vitals->untaken;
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
    if (seconds_since_beat(vitals, now_us) < hold_s)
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
    if (!(light.spread < 0.06f * fmaxf(1, light.ratio)) || now_us - light.newest_us > 10000000) {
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
