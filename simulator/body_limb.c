#include "simulator/body_limb.h"

#include <math.h>

#include "simulator/body.h"

#define VENOUS_MMHG 10
#define USUAL_CUFF_MMHG 55
#define STRAIGHT_SHARE 0.7 /* of the veins' capacity, which fills before any blood slips under the cuff */
#define EMPTYING_S 1.5
#define JOLT_S 0.15
#define PULSE_PCT 0.02 /* all three of the circumference */
#define BREATH_PCT 0.003
#define MOTION_PCT 1.0 /* for a motion of 1, which is far beyond any real one */

static struct {
    double circumference_cm, inflow, capacity_pct, jolt_pct;
} keys;

static double pooled_pct; /* of the limb's volume */
static double jolt_pct;

const struct sim_key limb_keys[] = {
    {.name = "circumference_cm",
     .help = "of the limb at rest",
     .value = &keys.circumference_cm,
     .initial = 30.9,
     .min = 2,
     .max = 100},
    {.name = "inflow",
     .help = "arterial inflow, in ml/min/100 ml",
     .value = &keys.inflow,
     .initial = 3,
     .min = 0,
     .max = 100},
    {.name = "venous_capacity_pct",
     .help = "volume gained under a cuff of 55 mmHg, at the plateau",
     .value = &keys.capacity_pct,
     .initial = 5,
     .min = 0.1,
     .max = 20},
    {.name = "jolt_pct",
     .help = "elongation from such a cuff's own squeeze",
     .value = &keys.jolt_pct,
     .initial = 0.2,
     .min = -2,
     .max = 2},
    {.name = NULL},
};

/* The arteries stay open for the whole beat up to the diastolic pressure. */
static double arterial_share(void)
{
    double pulse_pressure = fmax(body.systolic_mmhg - body.diastolic_mmhg, 10);
    return fmin(fmax((body.systolic_mmhg - body.cuff_mmhg) / pulse_pressure, 0), 1);
}

void limb_start(void)
{
    pooled_pct = jolt_pct = 0;
}

void limb_step(void)
{
    double held = fmax(body.cuff_mmhg - VENOUS_MMHG, 0) / (USUAL_CUFF_MMHG - VENOUS_MMHG);
    double capacity_pct = keys.capacity_pct * held, room_pct = capacity_pct - pooled_pct;
    if (room_pct > 0) {
        double kept_share = fmin(room_pct / ((1 - STRAIGHT_SHARE) * capacity_pct), 1);
        pooled_pct += keys.inflow / 60 * (1 + body.hyperaemia) * arterial_share() * kept_share * BODY_STEP_S;
    } else if (room_pct < -1e-9) {
        pooled_pct += room_pct * BODY_STEP_S / EMPTYING_S;
    }
    double jolt_left_pct = keys.jolt_pct * tanh(body.cuff_mmhg / USUAL_CUFF_MMHG) / tanh(1) - jolt_pct;
    if (fabs(jolt_left_pct) > 1e-9)
        jolt_pct += jolt_left_pct * BODY_STEP_S / JOLT_S;
}

double limb_elongation_pct(void)
{
    return pooled_pct / 2 + jolt_pct + PULSE_PCT * body.wave + BREATH_PCT * body.breath +
           MOTION_PCT * body.motion;
}

double limb_circumference_cm(void)
{
    return keys.circumference_cm * (1 + limb_elongation_pct() / 100);
}
