#include "simulator/body_valsalva.h"

#include <math.h>

#include "simulator/body.h"
#include "simulator/clamp.h"

/* Each value below is chosen to look plausible, and is no one's measurement. */

/* The mouth's pressure. */
#define STRAINING_MMHG 10.0 /* above this the subject strains */
#define MOUTH_LAG_S 0.1
/* It wobbles by two sines, whose frequencies have no simple ratio so that it looks irregular. */
#define SLOW_WOBBLE_RAD_S 4.1
#define FAST_WOBBLE_RAD_S 9.7

/* The first beats of a strain keep their size. From FALL_END_S on the amplitude is exactly the ratio set. */
#define FALL_START_S 3.5
#define FALL_END_S 7.5

/* After the release the amplitude returns, and overshoots by a share of its fall. */
#define REFILL_S 1.0
#define OVERSHOOT_PEAK_S 4.0
#define OVERSHOOT_SHARE 0.5

#define RATE_REFLEX 0.4 /* the heart speeds up by this share of the amplitude's fall */

/* The finger's veins fill, and take a share of its light. */
#define POOLING_PER_MMHG 0.0007
#define POOLING_LAG_S 5.0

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
     .max = 120},
    {.name = "mouth_wobble_mmhg",
     .help = "how unsteadily they hold it",
     .value = &model.wobble_mmhg,
     .initial = 0.3,
     .max = 20},
    {.name = "valsalva_ratio",
     .help = "pulse amplitude late in a strain over rest; 1 is a square-wave response",
     .value = &model.ratio,
     .initial = 0.55,
     .min = 0.1,
     .max = 1.5},
    {0},
};

/* From 0 to 1 along half a cosine, as `share` goes from 0 to 1. */
static double smooth_step(double share)
{
    return (1 - cos(M_PI * clamp(share, 0, 1))) / 2;
}

static double step_amplitude_in_strain(void)
{
    model.strained_s += BODY_STEP_S;
    model.released_s = 0;

    double progress = (model.strained_s - FALL_START_S) / (FALL_END_S - FALL_START_S);
    model.fall = (1 - model.ratio) * smooth_step(progress);
    return 1 - model.fall;
}

/* The further the amplitude fell, the higher it overshoots. */
static double step_amplitude_after_release(void)
{
    model.strained_s = 0;
    model.released_s += BODY_STEP_S;

    double rise = model.released_s / OVERSHOOT_PEAK_S;
    double overshoot = OVERSHOOT_SHARE * rise * rise * exp(2 * (1 - rise));
    double still_empty = exp(-model.released_s / REFILL_S);
    return 1 + model.fall * (overshoot - still_empty);
}

static double blown_mmhg(void)
{
    if (model.target_mmhg == 0)
        return 0;

    double sines = sin(SLOW_WOBBLE_RAD_S * body.t_s) + sin(FAST_WOBBLE_RAD_S * body.t_s);
    return model.target_mmhg + model.wobble_mmhg * sines / 2;
}

struct strain strain_step(void)
{
    struct strain *now = &model.now;
    now->mouth_mmhg += (blown_mmhg() - now->mouth_mmhg) * BODY_STEP_S / MOUTH_LAG_S;
    now->pooling += (POOLING_PER_MMHG * now->mouth_mmhg - now->pooling) * BODY_STEP_S / POOLING_LAG_S;

    if (now->mouth_mmhg > STRAINING_MMHG)
        body.amplitude_factor = step_amplitude_in_strain();
    else
        body.amplitude_factor = step_amplitude_after_release();
    body.rate_factor = 1 + RATE_REFLEX * (1 - body.amplitude_factor);

    /* Nobody breathes while they strain. */
    body.breathing_factor = 1 - smooth_step(now->mouth_mmhg / STRAINING_MMHG);
    return *now;
}
