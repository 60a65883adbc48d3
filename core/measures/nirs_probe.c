#include "core/measures/nirs_probe.h"

#include <math.h>

/* An LED's signal is poor under 10 times the noise, and absent under twice the noise. Both are choices. */
static const double POOR_SNR_DB = 20;
static const double DARK_SNR_DB = 6;

/* The ratio is judged in means of this length, a choice that passes over a single dark sample. */
static const double LIGHT_MEAN_S = 3;

/* A slip of the probe is a step: a change within 2 s that neither the 2 s before nor those after it share.
 * Blood changes as fast when a cuff is released, by 9 uM in a second, but keeps on changing. The limit is
 * empirical: the start of hard cycling gave steps of up to 11 uM, and halving the light gives over 20. */
static const double STEP_S = 2;
static const double MAX_STEP_UM = 14;

const struct fault fault_poor_signal = {
    .reason = "poor_signal",
    .message = "The signal-to-noise ratio fell under 20 dB. Place the probe again and shield it from light.",
};
static const struct fault led_fault = {
    .reason = "led_fault",
    .message = "An LED gave no light. Check the probe and its cable, then repeat.",
};

const struct fault *nirs_check_light(const struct nirs_probe *probe, double from, double to)
{
    double first = tracing_extreme(&probe->snr[0], from, to, LIGHT_MEAN_S, SIDE_BELOW).value;
    double second = tracing_extreme(&probe->snr[1], from, to, LIGHT_MEAN_S, SIDE_BELOW).value;
    double worse = fmin(first, second);
    double better = fmax(first, second);

    /* A probe that has come off dims both LEDs, so one dark LED beside a good one has failed. */
    if (worse < DARK_SNR_DB && better >= POOR_SNR_DB)
        return &led_fault;
    if (worse < POOR_SNR_DB)
        return &fault_poor_signal;
    return NULL;
}

/* From the second that ends at `t` to the one that ends 2 s later. */
static double change_from(const struct tracing *tracing, double t)
{
    return tracing_around(tracing, t + STEP_S - 0.5, 1) - tracing_around(tracing, t - 0.5, 1);
}

static bool is_step(double before, double change, double after)
{
    double direction = change < 0 ? -1 : 1;
    double shared = fmax(0, fmax(direction * before, direction * after));
    return fabs(change) - shared > MAX_STEP_UM;
}

/* The next at which either haemoglobin may have a change. A slow instrument's means are a period wide. */
static int64_t next_second(const struct nirs_probe *probe, double from, int64_t second)
{
    int64_t of_o2hb = tracing_next_step(&probe->o2hb, from, 1, second, STEP_S + probe->o2hb.period);
    int64_t of_hhb = tracing_next_step(&probe->hhb, from, 1, second, STEP_S + probe->hhb.period);
    return of_o2hb < of_hhb ? of_o2hb : of_hhb;
}

/* A slip moves both haemoglobins the same way, so it shows best in their total. */
const struct fault *nirs_check_slip(const struct nirs_probe *probe, double from, double to)
{
    for (int64_t second = 1; from + (double)second + STEP_S <= to;
         second = next_second(probe, from, second)) {
        double o2hb[3];
        double hhb[3];
        for (int i = 0; i < 3; i++) {
            double t = from + (double)second + (i - 1) * STEP_S;
            o2hb[i] = change_from(&probe->o2hb, t);
            hhb[i] = change_from(&probe->hhb, t);
        }

        if (is_step(o2hb[0], o2hb[1], o2hb[2]) || is_step(hhb[0], hhb[1], hhb[2]) ||
            is_step(o2hb[0] + hhb[0], o2hb[1] + hhb[1], o2hb[2] + hhb[2]))
            return &fault_sensor_slipped;
    }
    return NULL;
}

const struct fault *nirs_check_gaps(const struct tracing *tracing, double from, double to, double limit_s)
{
    const struct fault *fault = fault_of_gaps(tracing, from, to, limit_s);
    return fault == &fault_sensor_off ? &fault_poor_signal : fault;
}
