#include "core/signal/usual_pulse.h"

#include <math.h>

static const int32_t MEMORY_US = 45000000;
static const int32_t GLIMPSE_US = 3000000; /* what was seen for no longer is not remembered for longer */

void usual_pulse_init(struct usual_pulse *usual)
{
    *usual = (struct usual_pulse){
        .period = NAN, .amplitude = NAN, .likeness = NAN, .ratio = NAN, .perfusion_pct = NAN};
}

void usual_pulse_age(struct usual_pulse *usual, int64_t now_us)
{
    bool glimpsed = usual->pulse_us - usual->since_us < GLIMPSE_US;
    if (now_us - usual->pulse_us > (glimpsed ? GLIMPSE_US : MEMORY_US))
        usual->period = usual->amplitude = usual->likeness = NAN;
    if (now_us - usual->light_us > MEMORY_US)
        usual->ratio = usual->perfusion_pct = NAN;
}

/* A share of the way, and of no more than a doubling, so that a burst of movement leaves little mark. */
static void approach(float *usual, float value, float share)
{
    if (value > 0)
        *usual = isnan(*usual) ? value : *usual + share * (fminf(value, 2 * *usual) - *usual);
}

void usual_pulse_learn(struct usual_pulse *usual, int64_t now_us, float period, float amplitude,
                       float likeness)
{
    if (isnan(usual->period))
        usual->since_us = now_us;
    approach(&usual->period, period, 0.15f);
    approach(&usual->amplitude, amplitude, 0.02f);
    approach(&usual->likeness, likeness, 0.03f);
    usual->pulse_us = now_us;
}

void usual_pulse_learn_light(struct usual_pulse *usual, int64_t now_us, float ratio, float perfusion_pct)
{
    approach(&usual->ratio, ratio, 0.1f);
    approach(&usual->perfusion_pct, perfusion_pct, 0.1f);
    usual->light_us = now_us;
}

bool usual_pulse_expects(const struct usual_pulse *usual, float period)
{
    return fabsf(period - usual->period) < 0.12f * usual->period;
}

bool usual_pulse_hesitates(struct usual_pulse *usual, float doubtful_period)
{
    enum { PATIENCE = 4 };
    bool strange = !usual->locked && !isnan(usual->period + doubtful_period) &&
                   !usual_pulse_expects(usual, doubtful_period);
    usual->strange_searches = strange ? usual->strange_searches + 1 : 0;
    return strange && usual->strange_searches <= PATIENCE;
}
