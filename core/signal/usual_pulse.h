/* What the pulse has lately been like. A heart changes gradually, so a rhythm that departs from this must
 * bring better evidence than one that continues it. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* Each value is NaN while unknown. */
struct usual_pulse {
    float period; /* in points of the trace */
    float amplitude, likeness;
    float ratio, perfusion_pct;
    int64_t pulse_us, light_us; /* when the first three and the last two were confirmed */
    int64_t since_us;           /* when the first three were first learnt */
    uint8_t strange_searches;   /* in a row, that found another rhythm while not locked */
    bool locked;                /* the last search found it */
};

void usual_pulse_init(struct usual_pulse *usual);

/* Forgets what has not been confirmed for too long, so that a true change is refused only for a while. */
void usual_pulse_age(struct usual_pulse *usual, int64_t now_us);

/* NaN leaves a value as it is. */
void usual_pulse_learn(struct usual_pulse *usual, int64_t now_us, float period, float amplitude,
                       float likeness);
void usual_pulse_learn_light(struct usual_pulse *usual, int64_t now_us, float ratio, float perfusion_pct);

/* After a disturbance, a doubtful rhythm at another rate must persist before it is taken up. Call this at
 * every search, with NaN where there is no such rhythm. */
bool usual_pulse_hesitates(struct usual_pulse *usual, float doubtful_period);

/* False while the period is unknown. */
bool usual_pulse_expects(const struct usual_pulse *usual, float period);
