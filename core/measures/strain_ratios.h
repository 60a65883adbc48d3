/* What the pulse wave tells about a Valsalva strain. Each ratio is judged by the beats that it rests on. */
#pragma once

#include "core/measures/outcome.h"

/* Rest and recovery are taken over this long on either side of the strain. The first is a choice, and the
 * second is the custom of autonomic laboratories. */
enum { STRAIN_REST_S = 15, STRAIN_RECOVERY_S = 30 };

/* A longer span is no strain, and its beats would not fit. */
enum { STRAIN_MAX_S = 60 };

struct strain {
    double start, end;
};

struct strain_ratio {
    double value;
    const struct fault *fault;
};

struct strain_ratios {
    struct strain_ratio silber; /* the other two have no value if this one has a fault */
    struct strain_ratio mcintyre, heart_rate;
    double shape_noise; /* how unlike the beats of strain are, as a share of the pulse at rest */
};

/* With less shape noise than this, simulated movement seldom changes a ratio by over 0.05. */
#define STRAIN_CLEAN_SHAPE_NOISE 0.04

struct strain_ratios strain_find_ratios(const struct tracing *pulse, struct strain strain);
