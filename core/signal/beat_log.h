/* The latest beats, and the pulse and the ratio that they give together. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { BEAT_LOG_SIZE = 48 }; /* a whole trace at 300 bpm */

struct logged_beat {
    uint32_t t_us; /* the clock's low bits: beats are forgotten long before these wrap */
    float amplitude;
    float ratio;         /* NaN where it is not to be trusted */
    float perfusion_pct; /* NaN without light */
    bool follows;        /* the beat before it is the one before it in the log */
    bool counts;         /* the interval from that one is fit for the pulse rate */
};

struct beat_log {
    struct logged_beat beats[BEAT_LOG_SIZE]; /* newest first */
    int64_t newest_us;
    uint8_t count, untaken;
    bool unbroken; /* no gap since the newest */
};

void beat_log_add(struct beat_log *log, int64_t t_us, struct logged_beat beat);
int64_t beat_log_time_us(const struct beat_log *log, int index);
/* From the beat before; NaN where that was not seen. */
float beat_log_interval_s(const struct beat_log *log, int index);

/* NaN for too few beats. */
float beat_log_pulse_bpm(const struct beat_log *log);

struct light_summary {
    float ratio, perfusion_pct;
    float spread;      /* the ratios' median distance from their median */
    int64_t newest_us; /* of the beats that count */
};

struct light_summary beat_log_light(const struct beat_log *log);
