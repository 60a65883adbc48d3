#include "simulator/body_limb.h"

#include <math.h>

#include "protocol/time_units.h"
#include "simulator/body.h"
#include "simulator/clamp.h"

/* Each value below is chosen to look plausible, and is no one's measurement. */

#define VENOUS_MMHG 10     /* a cuff below the veins' own pressure holds nothing back */
#define USUAL_CUFF_MMHG 55 /* the pressure for which the keys give the capacity and the jolt */
#define STRAIGHT_SHARE 0.7 /* of the veins' capacity, which fills before any blood slips under the cuff */
#define EMPTYING_S 1.5     /* the time constant of the veins after a release */
#define JOLT_S 0.15        /* that of the cuff's own squeeze */

/* What a value of 1 in body.wave, body.breath and body.motion adds to the circumference. */
#define PULSE_PCT 0.02
#define BREATH_PCT 0.003
#define MOTION_PCT 1.0

/* A decay stops this close to its end, before the numbers become subnormal, which is slow. */
#define NEGLIGIBLE_PCT 1e-9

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
    {0},
};

/* The arteries stay open for the whole beat up to the diastolic pressure. */
static double arterial_share(void)
{
    return clamp((body.systolic_mmhg - body.cuff_mmhg) / body_pulse_pressure_mmhg(), 0, 1);
}

void limb_start(void)
{
    pooled_pct = 0;
    jolt_pct = 0;
}

static void step_veins(void)
{
    double congestion = fmax(body.cuff_mmhg - VENOUS_MMHG, 0) / (USUAL_CUFF_MMHG - VENOUS_MMHG);
    double capacity_pct = keys.capacity_pct * congestion;
    double room_pct = capacity_pct - pooled_pct;

    if (room_pct > 0) {
        /* An inflow in ml/min/100 ml is one in % of the volume a minute. */
        double inflow_pct_s = keys.inflow / S_PER_MINUTE * (1 + body.hyperaemia) * arterial_share();
        double kept_share = fmin(room_pct / ((1 - STRAIGHT_SHARE) * capacity_pct), 1);
        pooled_pct += inflow_pct_s * kept_share * BODY_STEP_S;
    } else if (room_pct < -NEGLIGIBLE_PCT) {
        pooled_pct += room_pct * BODY_STEP_S / EMPTYING_S;
    }
}

/* The squeeze is the key's value at the usual pressure, and levels off above it. */
static void step_jolt(void)
{
    double target_pct = keys.jolt_pct * tanh(body.cuff_mmhg / USUAL_CUFF_MMHG) / tanh(1);
    double to_go_pct = target_pct - jolt_pct;
    if (fabs(to_go_pct) > NEGLIGIBLE_PCT)
        jolt_pct += to_go_pct * BODY_STEP_S / JOLT_S;
}

void limb_step(void)
{
    step_veins();
    step_jolt();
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
