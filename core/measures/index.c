#include <math.h>
#include <stdio.h>

#include "core/measures/measures.h"

enum { MOST_READINGS = 16 };
static const double ANKLE_LOW = 0.9, ANKLE_HIGH = 1.3, TOE_LOW = 0.7;

static const struct fault pressure_invalid = {
    .reason = "pressure_invalid",
    .message = "A pressure that the index needs is invalid or missing. Its own result says why.",
};

static const struct quantity quantities[] = {
    [LIMB_ANKLE] = {.name = "ankle_index",
                    .label = "Ankle-brachial index",
                    .unit = "",
                    .definition = "The leg's higher ankle pressure over the higher arm's. Under 0.9 is low; "
                                  "over 1.3 the arteries may be too stiff to close, so measure the toe."},
    [LIMB_TOE] = {.name = "toe_index",
                  .label = "Toe-brachial index",
                  .unit = "",
                  .definition = "The toe's pressure over the higher arm's. Under 0.7 is low."},
};

struct pressures {
    const struct index_reading *readings;
    double mmhg[MOST_READINGS]; /* NaN where invalid */
    size_t count;
};

/* -INFINITY if the limb was not measured. NaN if a reading is invalid, since it might be the higher one. */
static double highest(const struct pressures *pressures, enum limb limb, bool left, bool after_exercise)
{
    double best = -INFINITY;
    for (size_t i = 0; i < pressures->count; i++) {
        const struct index_reading *reading = &pressures->readings[i];
        if (reading->limb != limb || reading->after_exercise != after_exercise ||
            (limb != LIMB_ARM && reading->left != left))
            continue;
        if (isnan(pressures->mmhg[i]))
            return NAN;
        best = fmax(best, pressures->mmhg[i]);
    }
    return best;
}

/* Graded as it is shown, to two decimals, so that 0.90 is never called low. */
static const char *grade(enum limb limb, double index)
{
    double shown = round(index * 100) / 100;
    if (shown < (limb == LIMB_TOE ? TOE_LOW : ANKLE_LOW))
        return "low";
    return limb == LIMB_ANKLE && shown > ANKLE_HIGH ? "high" : "normal";
}

static void report_index(const struct pressures *pressures, enum limb limb, bool left, bool after_exercise,
                         struct outcome *outcome)
{
    double leg = highest(pressures, limb, left, after_exercise);
    double arm = highest(pressures, LIMB_ARM, left, after_exercise), index = leg / arm;
    if (leg == -INFINITY)
        return;
    char part[OUTCOME_PART_SIZE];
    snprintf(part, sizeof part, "%s%s", after_exercise ? "exercise_" : "", left ? "left" : "right");
    outcome_begin_part(outcome, part);
    bool valid = arm > 0 && !isnan(leg);
    outcome_report(outcome, &quantities[limb], &index, 1, valid ? NULL : &pressure_invalid);
    if (valid)
        outcome->results[outcome->result_count - 1].grade = grade(limb, index);
}

void measure_index(const struct systolic_input *input, const struct index_reading *readings, size_t count,
                   struct outcome *outcome)
{
    struct pressures pressures = {.readings = readings,
                                  .count = count < MOST_READINGS ? count : MOST_READINGS};
    for (size_t i = 0; i < pressures.count; i++) {
        const struct index_reading *reading = &readings[i];
        struct systolic_input one = {
            .pulse = tracing_slice(&input->pulse, reading->from, reading->to),
            .cuff = tracing_slice(&input->cuff, reading->from, reading->to),
        };
        const struct result *systolic = &outcome->results[outcome->result_count];
        outcome_begin_part(outcome, reading->part);
        measure_systolic(&one, outcome);
        pressures.mmhg[i] = systolic->value;
    }
    for (int after_exercise = 0; after_exercise < 2; after_exercise++) {
        for (enum limb limb = LIMB_ANKLE; limb <= LIMB_TOE; limb++) {
            report_index(&pressures, limb, false, after_exercise, outcome);
            report_index(&pressures, limb, true, after_exercise, outcome);
        }
    }
}
