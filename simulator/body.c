#include "simulator/body.h"

#include <math.h>
#include <string.h>

#include "simulator/noise.h"

#define SYSTOLIC_PHASE 0.18
#define FLOW_PULSATILITY 0.9 /* a beat's height over the mean flow */
#define VEINS_CLOSE_MMHG 20  /* a cuff hinders the flow from here on */
#define FIRST_PULSE 0.25     /* the size of the first beat that passes a cuff, over a free one */
#define DEBT_TIME_S 60       /* an occlusion of this length builds 63 % of the greatest oxygen debt */
#define GREATEST_HYPERAEMIA 5.5
#define MOVEMENT_HZ 2.0

struct body body;

static struct {
    double beat_factor; /* this beat's rate over the mean */
    double breath_phase, tremor_phase;
    double jolt, sway; /* two stages of filtered noise */
    double pulse_gain; /* of the cuff, for this beat */
    double debt;       /* of oxygen, 0 to 1 */
    double owed;       /* the debt when the cuff was last closed */
    double leaked_mmhg;
} inner;

static void pump_cuff(void)
{
    inner.leaked_mmhg = 0;
}

const struct sim_key body_keys[] = {
    {.name = "pulse_bpm",
     .help = "heart rate; 0 for no pulse",
     .value = &body.pulse_bpm,
     .initial = 72,
     .min = 0,
     .max = 350},
    {.name = "pulse_variation_pct",
     .help = "its change with breathing and by chance",
     .value = &body.pulse_variation_pct,
     .initial = 2,
     .min = 0,
     .max = 30},
    {.name = "dicrotic",
     .help = "height of the dicrotic wave over the beat's",
     .value = &body.dicrotic,
     .initial = 0.2,
     .min = 0,
     .max = 0.7},
    {.name = "breaths_per_min",
     .help = "breathing rate",
     .value = &body.breaths_per_min,
     .initial = 15,
     .min = 0,
     .max = 80},
    {.name = "breathing_depth",
     .help = "how much breathing shows; 0 holds the breath",
     .value = &body.breathing_depth,
     .initial = 1,
     .min = 0,
     .max = 5},
    {.name = "spo2_pct",
     .help = "arterial saturation",
     .value = &body.spo2_pct,
     .initial = 97,
     .min = 0,
     .max = 100},
    {.name = "perfusion_index_pct",
     .help = "a beat's share of the infrared light",
     .value = &body.perfusion_index_pct,
     .initial = 2,
     .min = 0,
     .max = 20},
    {.name = "perfusion",
     .help = "laser Doppler flow at rest; 80 with the arm raised",
     .value = &body.perfusion,
     .initial = 400,
     .min = 0,
     .max = 5000},
    {.name = "biological_zero",
     .help = "the share of that which a closed cuff leaves",
     .value = &body.biological_zero,
     .initial = 0.15,
     .min = 0,
     .max = 1},
    {.name = "movement",
     .help = "irregular movement; 1 changes the light by 2 %",
     .value = &body.movement,
     .initial = 0,
     .min = 0,
     .max = 10},
    {.name = "tremor",
     .help = "tremor; 1 changes the light by 1 % each way",
     .value = &body.tremor,
     .initial = 0,
     .min = 0,
     .max = 10},
    {.name = "tremor_hz",
     .help = "its frequency",
     .value = &body.tremor_hz,
     .initial = 5,
     .min = 0.1,
     .max = 20},
    {.name = "noise",
     .help = "electronic noise, over the board's usual",
     .value = &body.noise,
     .initial = 1,
     .min = 0,
     .max = 10000},
    {.name = "sensor_off",
     .help = "the sensor has come off",
     .value = &body.sensor_off,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "systolic_mmhg",
     .help = "above this cuff pressure no pulse passes",
     .value = &body.systolic_mmhg,
     .initial = 120,
     .min = 30,
     .max = 300},
    {.name = "diastolic_mmhg",
     .help = "below this the whole pulse passes",
     .value = &body.diastolic_mmhg,
     .initial = 80,
     .min = 10,
     .max = 200},
    {.name = "cuff_mmhg",
     .help = "the pressure that the cuff moves to",
     .value = &body.cuff_target_mmhg,
     .initial = 0,
     .min = 0,
     .max = 350,
     .changed = pump_cuff},
    {.name = "cuff_inflate_mmhg_s",
     .help = "how fast it rises",
     .value = &body.cuff_inflate_mmhg_s,
     .initial = 200,
     .min = 0.01,
     .max = 100000},
    {.name = "cuff_deflate_mmhg_s",
     .help = "how fast it falls",
     .value = &body.cuff_deflate_mmhg_s,
     .initial = 400,
     .min = 0.01,
     .max = 100000},
    {.name = "cuff_leak_mmhg_s",
     .help = "its loss, until cuff_mmhg is set again",
     .value = &body.cuff_leak_mmhg_s,
     .initial = 0,
     .min = 0,
     .max = 100},
    {.name = NULL},
};

static double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

static void approach(double *value, double target, double time_constant_s)
{
    *value += (target - *value) * (BODY_STEP_S / time_constant_s);
    if (fabs(*value) < 1e-12)
        *value = 0; /* subnormal numbers are slow */
}

static double next_sine(double *phase, double hz)
{
    *phase += hz * BODY_STEP_S;
    if (*phase >= 1)
        *phase -= 1;
    return sin(2 * M_PI * *phase);
}

static void step_cuff(void)
{
    if (body.cuff_mmhg > 0)
        inner.leaked_mmhg += body.cuff_leak_mmhg_s * BODY_STEP_S;
    double target = clamp(body.cuff_target_mmhg - inner.leaked_mmhg, 0, INFINITY);
    body.cuff_mmhg += clamp(target - body.cuff_mmhg, -body.cuff_deflate_mmhg_s * BODY_STEP_S,
                            body.cuff_inflate_mmhg_s * BODY_STEP_S);
    double open = (body.systolic_mmhg - body.cuff_mmhg) / (body.systolic_mmhg - VEINS_CLOSE_MMHG);
    approach(&body.inflow, clamp(open, 0, 1), 0.3);
}

/* The longer the occlusion, the higher, the later and the longer the hyperaemia. */
static void step_hyperaemia(void)
{
    if (body.cuff_mmhg >= body.systolic_mmhg) {
        approach(&inner.debt, 1, DEBT_TIME_S);
        inner.owed = inner.debt;
        approach(&body.hyperaemia, 0, 1);
    } else {
        approach(&inner.debt, 0, 3 + 20 * inner.owed);
        approach(&body.hyperaemia, GREATEST_HYPERAEMIA * sqrt(inner.debt) * body.inflow, 1 + 4 * inner.owed);
    }
}

static double cuff_pulse_gain(void)
{
    if (body.cuff_mmhg >= body.systolic_mmhg)
        return 0;
    double pulse_pressure = fmax(body.systolic_mmhg - body.diastolic_mmhg, 10);
    return fmin(FIRST_PULSE + (1 - FIRST_PULSE) * (body.systolic_mmhg - body.cuff_mmhg) / pulse_pressure, 1);
}

static double beat_shape(double phase)
{
    double rise = phase / SYSTOLIC_PHASE, echo = (phase - 0.55) / 0.11;
    return rise * rise * exp(2 * (1 - rise)) + body.dicrotic * exp(-echo * echo);
}

static double beat_mean(void)
{
    return body.pulse_bpm > 0 ? 0.332 + 0.195 * body.dicrotic : 0;
}

static void step_heart(void)
{
    body.phase += body.pulse_bpm / 60 * body.rate_factor * inner.beat_factor * BODY_STEP_S;
    if (body.phase >= 1) {
        body.phase -= 1;
        double variation = clamp(0.8 * body.breath + 0.4 * noise_gauss(), -2, 2);
        inner.beat_factor = 1 + body.pulse_variation_pct / 100 * variation;
        inner.pulse_gain = cuff_pulse_gain();
    }
    body.heart = body.pulse_bpm > 0 ? beat_shape(body.phase) : 0;
    body.wave = body.heart * inner.pulse_gain * body.amplitude_factor * (1 - 0.05 * body.breath);
}

static void step_motion(void)
{
    body.motion = 0;
    if (body.movement > 0) {
        double time_constant_s = 1 / (2 * M_PI * MOVEMENT_HZ);
        /* Scaled so that the second stage has a deviation of 1. */
        approach(&inner.jolt, 2 * sqrt(time_constant_s / BODY_STEP_S) * noise_gauss(), time_constant_s);
        approach(&inner.sway, inner.jolt, time_constant_s);
        body.motion += 0.02 * body.movement * inner.sway;
    }
    if (body.tremor > 0)
        body.motion += 0.01 * body.tremor * next_sine(&inner.tremor_phase, body.tremor_hz);
}

static double skin_flow(void)
{
    double pulse = body.wave - beat_mean() * inner.pulse_gain * body.amplitude_factor;
    double arterial = (1 - body.biological_zero + body.hyperaemia) * body.inflow;
    double pulsing = 1 + FLOW_PULSATILITY * pulse + 0.03 * body.breath;
    /* A moving probe shifts the light just as moving blood does. */
    return body.perfusion *
           (body.biological_zero + arterial * clamp(pulsing, 0, INFINITY) + 20 * fabs(body.motion));
}

void body_start(void)
{
    memset(&inner, 0, sizeof inner);
    body.t_s = body.phase = body.cuff_mmhg = body.hyperaemia = 0;
    body.rate_factor = body.amplitude_factor = body.breathing_factor = body.inflow = 1;
    inner.beat_factor = inner.pulse_gain = 1;
}

void body_step(void)
{
    body.t_s += BODY_STEP_S;
    body.breath = body.breathing_depth * body.breathing_factor *
                  next_sine(&inner.breath_phase, body.breaths_per_min / 60);
    step_cuff();
    step_hyperaemia();
    step_heart();
    step_motion();
    body.flow = skin_flow();
}

double body_light(double ratio)
{
    double blood = body.wave - beat_mean() * inner.pulse_gain + 0.1 * body.breath * body.inflow;
    return clamp((1 - ratio * body.perfusion_index_pct / 100 * blood) * (1 + body.motion), 0, INFINITY);
}
