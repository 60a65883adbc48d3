/* A made-up finger for the tests of the vitals core, and what the core makes of it. */
#pragma once

#include "core/signal/vitals.h"
#include "tests/support/unit.h"

enum { TAKE_MAX_S = 130, TAKE_MAX_BEATS = 700 };
#define PEAK_PHASE 0.25

struct finger {
    double rate_hz, bpm;
    double dicrotic; /* its height, as a share of the systolic wave's */
    double ratio;    /* 0 for a single rising wave */
    /* Gives the wave in place of the pulse from `from_s` to `to_s`; with light, what both colours share. */
    double (*disturb)(struct finger *finger, double t, double pulse);
    double from_s, to_s, size, frequency_hz;
    double red_delay_s;
    bool whole_counts;
    int64_t origin_us;
    uint64_t seed;
    double state[2]; /* the disturbance's own */
};

struct take {
    struct vitals_reading readings[TAKE_MAX_S];
    struct beat beats[TAKE_MAX_BEATS];
    double longest_delay_s; /* from a peak to its beat, once under way */
    int beat_count;
};

/* From 0 at the foot to 1 at the peak. */
static inline double finger_pulse(const struct finger *finger, double t)
{
    double phase = fmod(t * finger->bpm / 60, 1);
    return exp(-pow((phase - PEAK_PHASE) / 0.12, 2)) + finger->dicrotic * exp(-pow((phase - 0.57) / 0.12, 2));
}

static inline void finger_push(struct finger *finger, struct vitals *vitals, double t)
{
    int64_t t_us = finger->origin_us + llround(t * 1e6);
    double pulse = finger_pulse(finger, t);
    bool disturbed = finger->disturb && t >= finger->from_s && t < finger->to_s;
    if (finger->ratio == 0) {
        vitals_push(vitals, t_us, (float)(disturbed ? finger->disturb(finger, t, pulse) : pulse));
        return;
    }
    double movement = 1 + (disturbed ? 0.02 * finger->disturb(finger, t, 0) : 0);
    double red = 3000 * movement * (1 - 0.02 * finger->ratio * finger_pulse(finger, t + finger->red_delay_s));
    double infrared = 5000 * movement * (1 - 0.02 * pulse);
    if (finger->whole_counts)
        vitals_push_light(vitals, t_us, (float)round(red), (float)round(infrared));
    else
        vitals_push_light(vitals, t_us, (float)red, (float)infrared);
}

static inline void take_beats(struct take *take, struct vitals *vitals, double t, int64_t origin_us)
{
    while (vitals_next_beat(vitals, &take->beats[take->beat_count])) {
        take->beats[take->beat_count].t_us -= origin_us;
        if (t > 10)
            take->longest_delay_s =
                fmax(take->longest_delay_s, t - (double)take->beats[take->beat_count].t_us / 1e6);
        assert_true(++take->beat_count < TAKE_MAX_BEATS);
    }
}

/* Valid until the next call. */
static inline const struct take *measure(struct finger finger, double seconds)
{
    static struct take take;
    struct vitals vitals;
    enum vitals_wave wave = finger.ratio > 0 ? VITALS_WAVE_FALLING : VITALS_WAVE_RISING;
    assert_int_equal(vitals_init(&vitals, &(struct vitals_config){(float)finger.rate_hz, wave}), 0);
    take = (struct take){0};
    for (int i = 0, second = 0; i <= seconds * finger.rate_hz; i++) {
        double t = i / finger.rate_hz;
        for (; second <= t; second++)
            take.readings[second] = vitals_read(&vitals, finger.origin_us + second * INT64_C(1000000));
        finger_push(&finger, &vitals, t);
        take_beats(&take, &vitals, t, finger.origin_us);
    }
    vitals_flush(&vitals);
    take_beats(&take, &vitals, 0, finger.origin_us);
    return &take;
}

static inline void assert_pulse(const struct take *take, int from_s, int to_s, double bpm, double tolerance)
{
    for (int second = from_s; second < to_s; second++)
        if (!(fabs(take->readings[second].pulse_bpm - bpm) <= tolerance))
            fail_msg("at %d s the pulse is %g, not %g", second, take->readings[second].pulse_bpm, bpm);
}

static inline void assert_pulse_right_or_null(const struct take *take, int to_s, double bpm)
{
    for (int second = 0; second < to_s; second++)
        if (!isnan(take->readings[second].pulse_bpm))
            assert_pulse(take, second, second + 1, bpm, 5);
}

static inline double tremor(struct finger *finger, double t, double pulse)
{
    return pulse + finger->size / 2 * sin(2 * M_PI * finger->frequency_hz * t);
}

/* Noise of about 0.3 to 3 Hz, with a deviation near a third of `size`, at 100 samples a second. */
static inline double movement(struct finger *finger, double t __attribute__((unused)), double pulse)
{
    finger->state[0] += 0.15 * (random_gauss(&finger->seed) - finger->state[0]);
    finger->state[1] += 0.02 * (finger->state[0] - finger->state[1]);
    return pulse + 1.3 * finger->size * (finger->state[0] - finger->state[1]);
}
