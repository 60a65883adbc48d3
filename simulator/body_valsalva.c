#include "simulator/body_valsalva.h"

#include <math.h>

#include "simulator/body.h"

static const double STRAINING_MMHG = 10, MOUTH_LAG_S = 0.1;
/* The first beats of a strain keep their size. From FALL_END_S on the amplitude is exactly the ratio set. */
static const double FALL_START_S = 3.5, FALL_END_S = 7.5;
static const double OVERSHOOT_PEAK_S = 4, OVERSHOOT_SHARE = 0.5, REFILL_S = 1;
static const double RATE_REFLEX = 0.4; /* the heart speeds up by this share of the amplitude's fall */
static const double POOLING_PER_MMHG = 0.0007, POOLING_LAG_S = 5;

static struct {
    double target_mmhg, ratio, wobble_mmhg;
    struct strain now;
    double strained_s, released_s;
    double fall; /* of the amplitude, when the strain was last on */
} model;

const struct sim_key strain_keys[] = {
    {.name = "mouth_mmhg",
     .help = "the pressure that the subject blows; 0 is rest",
     .value = &model.target_mmhg,
     .initial = 0,
     .min = 0,
     .max = 120},
    {.name = "mouth_wobble_mmhg",
     .help = "how unsteadily they hold it",
     .value = &model.wobble_mmhg,
     .initial = 0.3,
     .min = 0,
     .max = 20},
    {.name = "valsalva_ratio",
     .help = "pulse amplitude late in a strain over rest; 1 is a square-wave response",
     .value = &model.ratio,
     .initial = 0.55,
     .min = 0.1,
     .max = 1.5},
    {0},
};

static double smooth_step(double share)
{
    return (1 - cos(M_PI * fmin(fmax(share, 0), 1))) / 2;
}

static double amplitude_in_strain(void)
{
    model.strained_s += BODY_STEP_S;
    model.released_s = 0;
    model.fall =
        (1 - model.ratio) * smooth_step((model.strained_s - FALL_START_S) / (FALL_END_S - FALL_START_S));
    return 1 - model.fall;
}

/* The heart refills, and overshoots the more, the more it had emptied. */
static double amplitude_after_release(void)
{
    model.strained_s = 0;
    model.released_s += BODY_STEP_S;
    double peaks = model.released_s / OVERSHOOT_PEAK_S;
    double overshoot = OVERSHOOT_SHARE * peaks * peaks * exp(2 * (1 - peaks));
    return 1 + model.fall * (overshoot - exp(-model.released_s / REFILL_S));
}

struct strain strain_step(void)
{
    struct strain *now = &model.now;
    double wobble_mmhg = model.wobble_mmhg * (sin(4.1 * body.t_s) + sin(9.7 * body.t_s)) / 2;
    double blown_mmhg = model.target_mmhg > 0 ? model.target_mmhg + wobble_mmhg : 0;
    now->mouth_mmhg += (blown_mmhg - now->mouth_mmhg) * BODY_STEP_S / MOUTH_LAG_S;
    now->pooling += (POOLING_PER_MMHG * now->mouth_mmhg - now->pooling) * BODY_STEP_S / POOLING_LAG_S;
    body.amplitude_factor =
        now->mouth_mmhg > STRAINING_MMHG ? amplitude_in_strain() : amplitude_after_release();
    body.rate_factor = 1 + RATE_REFLEX * (1 - body.amplitude_factor);
    /* Nobody breathes while they strain. */
    body.breathing_factor = 1 - smooth_step(now->mouth_mmhg / STRAINING_MMHG);
    return *now;
}
