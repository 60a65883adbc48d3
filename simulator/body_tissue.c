#include "simulator/body_tissue.h"

#include "simulator/body.h"

enum { APNOEA, HYPERVENTILATION, MUSCLE_WORK, TASKS };

/* Plausible in sign and size, and taken from no one's measurement. */
static const struct {
    double o2hb_um, hhb_um; /* where a long task ends up */
    double onset_s, recovery_s;
} responses[TASKS] = {
    [APNOEA] = {3, -1, 15, 8},            /* carbon dioxide widens the brain's vessels */
    [HYPERVENTILATION] = {-3, 1, 12, 12}, /* the lack of it narrows them */
    [MUSCLE_WORK] = {-8, 6, 8, 6},        /* the muscle takes more oxygen than arrives */
};
static const double PULSE_UM = 0.15, WAVE_MEAN = 0.4;

static struct {
    double o2hb_um, hhb_um;
    double doing[TASKS], effect[TASKS]; /* 0 to 1 */
} tissue;

const struct sim_key tissue_keys[] = {
    {"o2hb_um", "the tissue's oxygenated haemoglobin, as a change from rest", &tissue.o2hb_um, 0, -50, 50},
    {"hhb_um", "its deoxygenated haemoglobin, likewise", &tissue.hhb_um, 0, -50, 50},
    {"apnoea", "the subject holds their breath", &tissue.doing[APNOEA], 0, 0, 1},
    {"hyperventilation", "the subject breathes fast and deep", &tissue.doing[HYPERVENTILATION], 0, 0, 1},
    {"muscle_work", "the muscle under the probe works", &tissue.doing[MUSCLE_WORK], 0, 0, 1},
    {0},
};

struct haemoglobin tissue_step(void)
{
    double o2hb_um = tissue.o2hb_um + PULSE_UM * (body.wave - WAVE_MEAN);
    double hhb_um = tissue.hhb_um;
    for (int task = 0; task < TASKS; task++) {
        double to_go = tissue.doing[task] - tissue.effect[task];
        tissue.effect[task] +=
            to_go * BODY_STEP_S / (to_go > 0 ? responses[task].onset_s : responses[task].recovery_s);
        o2hb_um += tissue.effect[task] * responses[task].o2hb_um;
        hhb_um += tissue.effect[task] * responses[task].hhb_um;
    }
    return (struct haemoglobin){(float)o2hb_um, (float)hhb_um};
}
