#include "simulator/body_tissue.h"

#include "simulator/body.h"

enum { APNOEA, HYPERVENTILATION, MUSCLE_WORK, TASKS };

/* Plausible in sign and size, and taken from no one's measurement. */
static const struct {
    double o2hb_um, hhb_um; /* where a long task ends up */
    double onset_s, recovery_s;
} responses[TASKS] = {
    [APNOEA] = {.o2hb_um = 3,
                .hhb_um = -1,
                .onset_s = 15,
                .recovery_s = 8}, /* carbon dioxide widens the brain's vessels */
    [HYPERVENTILATION] = {.o2hb_um = -3,
                          .hhb_um = 1,
                          .onset_s = 12,
                          .recovery_s = 12}, /* the lack of it narrows them */
    [MUSCLE_WORK] = {.o2hb_um = -8,
                     .hhb_um = 6,
                     .onset_s = 8,
                     .recovery_s = 6}, /* the muscle takes more oxygen than arrives */
};
static const double PULSE_UM = 0.15, WAVE_MEAN = 0.4;

static struct {
    double o2hb_um, hhb_um;
    double doing[TASKS], effect[TASKS]; /* 0 to 1 */
} tissue;

const struct sim_key tissue_keys[] = {
    {.name = "o2hb_um",
     .help = "the tissue's oxygenated haemoglobin, as a change from rest",
     .value = &tissue.o2hb_um,
     .initial = 0,
     .min = -50,
     .max = 50},
    {.name = "hhb_um",
     .help = "its deoxygenated haemoglobin, likewise",
     .value = &tissue.hhb_um,
     .initial = 0,
     .min = -50,
     .max = 50},
    {.name = "apnoea",
     .help = "the subject holds their breath",
     .value = &tissue.doing[APNOEA],
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "hyperventilation",
     .help = "the subject breathes fast and deep",
     .value = &tissue.doing[HYPERVENTILATION],
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "muscle_work",
     .help = "the muscle under the probe works",
     .value = &tissue.doing[MUSCLE_WORK],
     .initial = 0,
     .min = 0,
     .max = 1},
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
    return (struct haemoglobin){.o2hb_um = (float)o2hb_um, .hhb_um = (float)hhb_um};
}
