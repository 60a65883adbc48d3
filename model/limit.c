#include "model/limit.h"

#include <math.h>
#include <string.h>

enum {
    READING_US = 1000000,
    LONGEST_STEP_US = 1500000,  /* a longer step between readings holds time without one */
    LONGEST_HOLE_US = 10000000, /* readings further apart belong to different excursions */
    CLOCK_SLACK_US = 100000,    /* ten seconds of a board's crystal may be 9.999 of ours */
};

const char *const priority_names[] = {"low", "medium", "high", NULL};

#define SPO2 "spo2_pct", "SpO2", "%"
#define PULSE "pulse_bpm", "Pulse", "bpm"

const struct limit_kind limit_kinds[LIMIT_COUNT] = {
    {"spo2_low",
     "SpO2 low",
     SPO2,
     false,
     50,
     100,
     {
         .enabled = true,
         .threshold = 90,
         .delay_s = 10,
         .hysteresis = 1,
         .priority = PRIORITY_MEDIUM,
     }},
    {"spo2_very_low",
     "SpO2 very low",
     SPO2,
     false,
     50,
     100,
     {
         .enabled = true,
         .threshold = 85,
         .delay_s = 5,
         .hysteresis = 1,
         .priority = PRIORITY_HIGH,
     }},
    {"spo2_high",
     "SpO2 high",
     SPO2,
     true,
     70,
     100,
     {
         .enabled = false,
         .threshold = 99,
         .delay_s = 10,
         .hysteresis = 1,
         .priority = PRIORITY_MEDIUM,
     }},
    {"pulse_low",
     "Pulse low",
     PULSE,
     false,
     20,
     250,
     {
         .enabled = true,
         .threshold = 40,
         .delay_s = 10,
         .hysteresis = 3,
         .priority = PRIORITY_MEDIUM,
     }},
    {"pulse_high",
     "Pulse high",
     PULSE,
     true,
     30,
     300,
     {
         .enabled = true,
         .threshold = 140,
         .delay_s = 10,
         .hysteresis = 3,
         .priority = PRIORITY_MEDIUM,
     }},
};

const struct limit_kind *limit_kind_find(const char *name)
{
    for (const struct limit_kind *kind = limit_kinds; kind < limit_kinds + LIMIT_COUNT; kind++) {
        if (strcmp(kind->name, name) == 0)
            return kind;
    }
    return NULL;
}

double limit_worse(const struct limit_kind *kind, double a, double b)
{
    return kind->is_upper ? fmax(a, b) : fmin(a, b);
}

/* Time without a reading is not counted, but neither does a flickering signal put the alarm off for ever. */
static void extend(struct excursion *excursion, int64_t t_us, double value)
{
    int64_t step_us = t_us - excursion->last_us;
    if (!excursion->running || step_us < 0 || step_us > LONGEST_HOLE_US)
        *excursion = (struct excursion){.running = true, .onset_us = t_us, .extreme = value};
    else
        excursion->counted_us += step_us > LONGEST_STEP_US ? READING_US : step_us;
    excursion->last_us = t_us;
}

enum verdict limit_judge(const struct limit_kind *kind, const struct limit *limit,
                         struct excursion *excursion, bool raised, int64_t t_us, double value)
{
    if (isnan(value))
        return VERDICT_NONE;
    double beyond = kind->is_upper ? value - limit->threshold : limit->threshold - value;
    if (raised || beyond <= 0 || !limit->enabled) {
        excursion->running = false;
        return raised && beyond <= -limit->hysteresis ? VERDICT_CLEAR : VERDICT_NONE;
    }
    extend(excursion, t_us, value);
    excursion->extreme = limit_worse(kind, excursion->extreme, value);
    bool is_due = (double)(excursion->counted_us + CLOCK_SLACK_US) >= limit->delay_s * 1e6;
    return is_due ? VERDICT_RAISE : VERDICT_NONE;
}

struct excursion excursion_overdue(int64_t t_us)
{
    /* The next reading may have been taken just before now. */
    int64_t last_us = t_us - LONGEST_STEP_US;
    return (struct excursion){
        .running = true,
        .onset_us = last_us,
        .last_us = last_us,
        .counted_us = INT64_MAX / 2,
        .extreme = NAN,
    };
}

bool limit_same_alarm(const struct limit *a, const struct limit *b)
{
    return a->enabled == b->enabled && a->threshold == b->threshold && a->priority == b->priority;
}
