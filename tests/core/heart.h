/* A second made-up finger, for rhythms and sensor noise. Unlike that of finger.h it takes any list of beats,
 * and each has an ejection of its own length and a diastolic decay, whatever the rate. */
#pragma once

#include "core/signal/vitals.h"
#include "tests/support/unit.h"

enum { HEART_SECONDS = 60, HEART_MAX_BEATS = 300 };

struct heart {
    double onsets_s[HEART_MAX_BEATS], sizes[HEART_MAX_BEATS];
    int count;
};

/* Returns false once the beats cover the recording. */
static inline bool heart_add(struct heart *heart, double interval_s, double size)
{
    assert_true(heart->count < HEART_MAX_BEATS);
    double onset_s = heart->count > 0 ? heart->onsets_s[heart->count - 1] + interval_s : -2;
    heart->onsets_s[heart->count] = onset_s;
    heart->sizes[heart->count++] = size;
    return onset_s < HEART_SECONDS;
}

static inline struct heart steady_heart(double bpm)
{
    struct heart heart = {0};
    while (heart_add(&heart, 60 / bpm, 1))
        continue;
    return heart;
}

/* A beat of size 1 rises by about 1. */
static inline double heart_wave(const struct heart *heart, double t)
{
    double wave = 0;
    for (int i = 0; i < heart->count && heart->onsets_s[i] < t; i++) {
        double age = t - heart->onsets_s[i];
        if (age > 2.5)
            continue;
        double ejected = 1 - exp(-age * age / (0.09 * 0.09));
        double dicrotic = 0.08 * exp(-(age - 0.36) * (age - 0.36) / (0.06 * 0.06));
        wave += 1.7 * heart->sizes[i] * (ejected * exp(-age / 0.3) + dicrotic);
    }
    return wave;
}

/* The mean rate of the beats in the 13 s up to a time. */
static inline double heart_bpm(const struct heart *heart, double t)
{
    int first = 0;
    while (heart->onsets_s[first] < t - 13)
        first++;
    int last = first;
    while (last + 1 < heart->count && heart->onsets_s[last + 1] < t)
        last++;
    return 60 * (last - first) / (heart->onsets_s[last] - heart->onsets_s[first]);
}

struct sensor {
    double rate_hz;
    double (*wave)(const struct sensor *sensor, double t); /* NULL for the heart's alone */
    const struct heart *heart;
    double size, frequency_hz; /* for `wave` and `shared` */

    /* With a depth there are two colours, and infrared falls by that share for a wave of 1. */
    double depth, ratio;
    double noise;                                            /* the deviation, as a share of the light */
    double (*shared)(const struct sensor *sensor, double t); /* what both colours gain, in depths */
    uint64_t seed;
};

/* One for each second. Valid until the next call. */
static inline const struct vitals_reading *sense(struct sensor sensor)
{
    static struct vitals_reading readings[HEART_SECONDS];
    struct vitals vitals;
    enum vitals_wave kind = sensor.depth > 0 ? VITALS_WAVE_FALLING : VITALS_WAVE_RISING;
    assert_int_equal(vitals_init(&vitals, &(struct vitals_config){(float)sensor.rate_hz, kind}), 0);

    for (int i = 0, second = 0; second < HEART_SECONDS; i++) {
        double t = i / sensor.rate_hz;
        int64_t t_us = llround(t * 1e6);
        if (t >= second)
            readings[second++] = vitals_read(&vitals, t_us);

        double wave = sensor.wave ? sensor.wave(&sensor, t) : heart_wave(sensor.heart, t);
        if (sensor.depth == 0) {
            vitals_push(&vitals, t_us, (float)wave);
            continue;
        }
        double gain = 1 + (sensor.shared ? sensor.depth * sensor.shared(&sensor, t) : 0);
        double red =
            gain * (1 - sensor.depth * sensor.ratio * wave) + sensor.noise * random_gauss(&sensor.seed);
        double infrared = gain * (1 - sensor.depth * wave) + sensor.noise * random_gauss(&sensor.seed);
        vitals_push_light(&vitals, t_us, (float)(8e4 * red), (float)(1e5 * infrared));
    }
    return readings;
}
