/* Systolic pressure, and the ankle and toe index that is made of several, with a photocell and a cuff. */
#include <stdio.h>
#include <string.h>

#include "base/text.h"
#include "model/exam/kind.h"

/* The inputs. */
enum { PULSE, CUFF };

/* The choices of the parameters, in the order of their words. */
enum level { AT_ANKLE, AT_TOE, AT_BOTH };
enum sides { BOTH_SIDES, RIGHT_SIDE, LEFT_SIDE };
static const char *const level_names[] = {"ankle", "toe", "both", NULL};
static const char *const side_names[] = {"both", "right", "left", NULL};

/* The index has all of these. The single pressure has the table from REST_S on, so that the two can share
 * their steps. */
enum { LEVEL, ARMS, LEGS, ANKLE_READINGS, AFTER_EXERCISE, REST_S };
static const struct field params[] = {
    [LEVEL] = {.name = "level",
               .label = "Measure at",
               .type = FIELD_CHOICE,
               .choices = level_names,
               .fallback = "ankle"},
    [ARMS] =
        {.name = "arms", .label = "Arms", .type = FIELD_CHOICE, .choices = side_names, .fallback = "both"},
    [LEGS] =
        {.name = "legs", .label = "Legs", .type = FIELD_CHOICE, .choices = side_names, .fallback = "both"},
    [ANKLE_READINGS] = {.name = "ankle_readings",
                        .label = "Readings at each ankle",
                        .type = FIELD_INTEGER,
                        .unit = "",
                        .min = 1,
                        .max = 2,
                        .fallback = "1"},
    [AFTER_EXERCISE] = {.name = "after_exercise",
                        .label = "Again after exercise",
                        .type = FIELD_BOOLEAN,
                        .fallback = "false"},
    [REST_S] = {.name = "rest_s",
                .label = "Rest before the cuff",
                .type = FIELD_NUMBER,
                .unit = "s",
                .min = 5,
                .max = 600,
                .fallback = "10"},
    {0},
};

/* The shares of its swing at rest under which the pulse is gone, and over which it is back. They are chosen
 * well apart, and only move the guide on: the measure finds the pulse's return by itself. */
static const double PULSE_GONE_SHARE = 0.25;
static const double PULSE_BACK_SHARE = 0.5;

/* The pressures from which the measure takes a cuff for inflated, and under which it takes it for empty. */
static const double INFLATED_MMHG = 50;
static const double EMPTY_MMHG = 10;

/* A fall from the highest pressure that is taken for deflation. It is chosen larger than a hand pump's
 * unevenness. */
static const double DEFLATING_MMHG = 10;

static double cuff_pressure(const struct live_reading *inputs)
{
    return inputs[CUFF].level;
}

static double deflation_rate(const struct live_reading *inputs)
{
    return -inputs[CUFF].slope;
}

/* The user may see sooner that the pulse is gone, so the start of deflation counts too. */
static bool pulse_is_gone(const struct live_reading *inputs, const struct exam_params *values)
{
    (void)values;
    bool was_inflated = inputs[CUFF].highest > INFLATED_MMHG;
    bool is_gone = inputs[PULSE].swing < PULSE_GONE_SHARE * inputs[PULSE].rest_swing;
    bool is_deflating = inputs[CUFF].level < inputs[CUFF].highest - DEFLATING_MMHG;
    return was_inflated && (is_gone || is_deflating);
}

static bool cuff_is_empty(const struct live_reading *inputs, const struct exam_params *values)
{
    (void)values;
    return inputs[CUFF].level < EMPTY_MMHG;
}

static bool pulse_is_back(const struct live_reading *inputs, const struct exam_params *values)
{
    bool is_back = inputs[PULSE].swing > PULSE_BACK_SHARE * inputs[PULSE].rest_swing;
    return is_back || cuff_is_empty(inputs, values);
}

static const struct exam_gauge pressure = {
    .label = "Cuff",
    .unit = "mmHg",
    .read = cuff_pressure,
    .max = EXAM_CONSTANT(250),
};
static const struct exam_gauge deflation = {
    .label = "Deflation",
    .unit = "mmHg/s",
    .read = deflation_rate,
    .low = EXAM_CONSTANT(2),
    .high = EXAM_CONSTANT(3),
    .max = EXAM_CONSTANT(6),
};

/* One reading, once the cuff is in place. */
static const struct exam_step reading[] = {
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Keep the limb still.",
        .duration_s = EXAM_PARAM(params[REST_S]),
        .is_rest = true,
    },
    {
        .name = "inflate",
        .title = "Inflate",
        .instruction = "Inflate the cuff until the pulse is gone, and 20 mmHg further.",
        .duration_s = EXAM_CONSTANT(60),
        .until = pulse_is_gone,
        .hold_s = 2,
        .cuff_is_on = true,
        .gauge = &pressure,
    },
    {
        .name = "deflate",
        .title = "Deflate",
        .instruction = "Let the cuff down at 2 to 3 mmHg a second, until well after the pulse is back.",
        .until = pulse_is_back,
        .hold_s = 5,
        .cuff_is_on = true,
        .gauge = &deflation,
    },
    {
        .name = "release",
        .title = "Release",
        .instruction = "Release the cuff fully.",
        .duration_s = EXAM_CONSTANT(30),
        .until = cuff_is_empty,
        .hold_s = 1,
        .gauge = &pressure,
    },
    {0},
};

static const struct exam_step exercise = {
    .name = "exercise",
    .title = "Exercise",
    .instruction = "Let the subject walk or do heel raises, then lie down again.",
    .next_label = "The exercise is done",
};

static const struct {
    const char *name, *placing;
} limbs[] = {
    [LIMB_ARM] = {"arm", "Put the cuff on the {part}, empty, and the photocell on a finger of that hand."},
    [LIMB_ANKLE] = {"ankle", "Put the cuff on the {part}, empty, and the sensor on that foot."},
    [LIMB_TOE] = {"toe", "Put the small cuff on the {part}, empty, and the photocell on its tip."},
};

static void plan_reading(struct plan *plan, const char *placing, const char *part)
{
    struct exam_step prepare = {
        .name = "prepare",
        .title = "Prepare",
        .instruction = placing,
        .next_label = "Begin",
    };
    plan_add_step(plan, &prepare, part);
    plan_add_steps(plan, reading, part);
}

static bool plan_systolic(struct plan *plan, const struct exam_params *values, struct problem *problem)
{
    (void)values;
    (void)problem;
    plan_reading(plan, "Put the cuff on the limb, empty, and the photocell on a finger or toe beyond it.",
                 "");
    return true;
}

/* A part is named [exercise_]SIDE_LIMB[_2]; the last is a second reading of the same limb. */
static void plan_limb(struct plan *plan, const char *prefix, enum limb limb, enum sides sides, int readings)
{
    for (enum sides side = RIGHT_SIDE; side <= LEFT_SIDE; side++) {
        if (sides != BOTH_SIDES && sides != side)
            continue;
        for (int i = 0; i < readings; i++) {
            const char *suffix = i > 0 ? "_2" : "";
            char part[OUTCOME_PART_SIZE];
            snprintf(part, sizeof part, "%s%s_%s%s", prefix, side_names[side], limbs[limb].name, suffix);
            plan_reading(plan, limbs[limb].placing, part);
        }
    }
}

static void plan_legs(struct plan *plan, const struct exam_params *values, const char *prefix,
                      int ankle_readings)
{
    enum level level = exam_param_choice(values, &params[LEVEL]);
    enum sides legs = exam_param_choice(values, &params[LEGS]);

    if (level != AT_TOE)
        plan_limb(plan, prefix, LIMB_ANKLE, legs, ankle_readings);
    if (level != AT_ANKLE)
        plan_limb(plan, prefix, LIMB_TOE, legs, 1);
}

static bool plan_index(struct plan *plan, const struct exam_params *values, struct problem *problem)
{
    (void)problem;
    enum sides arms = exam_param_choice(values, &params[ARMS]);
    int ankle_readings = (int)exam_param_number(values, &params[ANKLE_READINGS]);

    plan_limb(plan, "", LIMB_ARM, arms, 1);
    plan_legs(plan, values, "", ankle_readings);

    if (exam_param_flag(values, &params[AFTER_EXERCISE])) {
        plan_add_step(plan, &exercise, "");
        /* The legs come first, since their pressure recovers within minutes. */
        plan_legs(plan, values, "exercise_", 1);
        plan_limb(plan, "exercise_", LIMB_ARM, arms, 1);
    }
    return true;
}

static bool parse_part(const char *name, struct index_reading *parsed)
{
    const char *rest = name;
    parsed->part = name;
    parsed->after_exercise = text_skip_prefix(&rest, "exercise_");

    if (text_skip_prefix(&rest, "left_"))
        parsed->left = true;
    else if (text_skip_prefix(&rest, "right_"))
        parsed->left = false;
    else
        return false;

    if (text_skip_prefix(&rest, "arm"))
        parsed->limb = LIMB_ARM;
    else if (text_skip_prefix(&rest, "ankle"))
        parsed->limb = LIMB_ANKLE;
    else if (text_skip_prefix(&rest, "toe"))
        parsed->limb = LIMB_TOE;
    else
        return false;

    text_skip_prefix(&rest, "_2");
    return *rest == '\0';
}

static bool check_part(const char *name, struct problem *problem)
{
    struct index_reading parsed;
    if (parse_part(name, &parsed))
        return true;
    return problem_invalid(
        problem, "parts",
        "a part of an index is named like right_arm, left_ankle, left_ankle_2 or exercise_right_toe");
}

static void measure_one(const struct exam_data *data, struct outcome *outcome)
{
    struct systolic_input input = {.pulse = data->inputs[PULSE], .cuff = data->inputs[CUFF]};
    measure_systolic(&input, outcome);
}

static void measure_all(const struct exam_data *data, struct outcome *outcome)
{
    struct systolic_input input = {.pulse = data->inputs[PULSE], .cuff = data->inputs[CUFF]};
    struct index_reading readings[EXAM_MAX_PARTS];

    for (size_t i = 0; i < data->part_count; i++) {
        readings[i] = (struct index_reading){.from = data->parts[i].from, .to = data->parts[i].to};
        parse_part(data->parts[i].name, &readings[i]);
    }
    measure_index(&input, readings, data->part_count, outcome);
}

static const char *const drivers[] = {"plethysmograph", NULL};
static const char *const pulse_channels[] = {"ch1_photocell_v", "ch2_photocell_v", "pleth", NULL};
static const char *const cuff_channels[] = {"cuff_mmhg", NULL};

const struct exam_kind systolic_exam = {
    .name = "systolic_pressure",
    .title = "Systolic pressure",
    .summary = "The cuff's pressure at which the pulse returns to a finger or toe.",
    .drivers = drivers,
    .site = "arm",
    .params = &params[REST_S],
    .inputs =
        {
            [PULSE] = {.name = "pulse",
                       .label = "Pulse",
                       .channels = pulse_channels,
                       .is_needed = true,
                       .is_drawn = true},
            [CUFF] = {.name = "cuff",
                      .label = "Cuff",
                      .channels = cuff_channels,
                      .is_needed = true,
                      .is_drawn = true},
        },
    .period_s = 0.01,
    .lead_s = 20,
    .plan = plan_systolic,
    .measure = measure_one,
    .method_version = SYSTOLIC_METHOD_VERSION,
};

const struct exam_kind index_exam = {
    .name = "ankle_toe_index",
    .title = "Ankle and toe index",
    .summary = "Each leg's systolic pressure over the higher arm's.",
    .drivers = drivers,
    .site = "leg",
    .params = params,
    .inputs =
        {
            [PULSE] = {.name = "pulse",
                       .label = "Pulse",
                       .channels = pulse_channels,
                       .is_needed = true,
                       .is_drawn = true},
            [CUFF] = {.name = "cuff",
                      .label = "Cuff",
                      .channels = cuff_channels,
                      .is_needed = true,
                      .is_drawn = true},
        },
    .period_s = 0.01,
    .plan = plan_index,
    .check_part = check_part,
    .measure = measure_all,
    .method_version = SYSTOLIC_METHOD_VERSION,
};
