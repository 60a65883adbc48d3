/* Systolic pressure, and the ankle and toe index that is made of several, with a photocell and a cuff. */
#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "model/exam/kind.h"

/* The inputs. */
enum { PULSE, CUFF };

/* The choices of the parameters, in the order of their words. */
enum level { AT_ANKLE, AT_TOE, AT_BOTH };
enum sides { BOTH_SIDES, RIGHT_SIDE, LEFT_SIDE, NO_SIDE };
static const char *const level_names[] = {"ankle", "toe", "both", NULL};
static const char *const side_names[] = {"both", "right", "left", NULL};
static const char *const arm_names[] = {"both", "right", "left", "none", NULL};

/* The ranges take in every living subject: a pressure in shock or in crisis, and a standing person's toe. */
#define REST_PARAM                                                                                           \
    .name = "rest_s", .label = "Rest before the cuff", .type = FIELD_NUMBER, .unit = "s", .min = 5,          \
    .max = 600, .fallback = "10"
#define DRAINED_PARAM .name = "drained", .label = "Drain the finger or toe first", .type = FIELD_BOOLEAN
#define HEIGHT_PARAM .type = FIELD_NUMBER, .unit = "cm", .min = -160, .max = 100
#define TYPED_PARAM .type = FIELD_NUMBER, .unit = "mmHg", .min = 40, .max = 320

static const struct field systolic_params[] = {
    {REST_PARAM},
    {DRAINED_PARAM},
    {.name = "height_cm", .label = "Cuff above the heart", HEIGHT_PARAM},
    {0},
};

enum { LEVEL, ARMS, LEGS, ANKLE_READINGS, AFTER_EXERCISE };
static const struct field index_params[] = {
    [LEVEL] = {.name = "level",
               .label = "Measure at",
               .type = FIELD_CHOICE,
               .choices = level_names,
               .fallback = "ankle"},
    [ARMS] =
        {.name = "arms", .label = "Arms", .type = FIELD_CHOICE, .choices = arm_names, .fallback = "both"},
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
    {REST_PARAM},
    {DRAINED_PARAM},
    {.name = "ankle_height_cm", .label = "Ankle cuff above the heart", HEIGHT_PARAM},
    {.name = "right_arm_mmhg", .label = "Right arm, typed in", TYPED_PARAM},
    {.name = "left_arm_mmhg", .label = "Left arm, typed in", TYPED_PARAM},
    {.name = "exercise_right_arm_mmhg", .label = "Right arm after exercise, typed in", TYPED_PARAM},
    {.name = "exercise_left_arm_mmhg", .label = "Left arm after exercise, typed in", TYPED_PARAM},
    {.name = "toe_height_cm", .label = "Toe cuff above the heart", HEIGHT_PARAM},
    {0},
};

static bool is_drained(const struct exam_params *values)
{
    return exam_param_flag(values, field_find(values->fields, "drained"));
}

/* 0 where the parameter has no value. */
static double number_or_zero(const struct exam_params *values, const char *name)
{
    double number = exam_param_number(values, field_find(values->fields, name));
    return isnan(number) ? 0 : number;
}

/* 0 where it was not typed in. */
static double typed_arm_mmhg(const struct exam_params *values, bool left, bool after_exercise)
{
    if (after_exercise)
        return number_or_zero(values, left ? "exercise_left_arm_mmhg" : "exercise_right_arm_mmhg");
    return number_or_zero(values, left ? "left_arm_mmhg" : "right_arm_mmhg");
}

/* The shares of its swing at rest under which the pulse is gone, and over which it is back. They are chosen
 * well apart, and only move the guide on: the measure finds the pulse's return by itself. */
static const double PULSE_GONE_SHARE = 0.25;
static const double PULSE_BACK_SHARE = 0.5;

/* Where there was no pulse at rest, noise alone would pass for its return. So the swing must also have grown
 * by this factor during the deflation. It is the ratio of the two shares above. */
static const double PULSE_BACK_GROWTH = 2;

/* The pressures from which the measure takes a cuff for inflated, and under which it takes it for empty. */
static const double INFLATED_MMHG = 50;
static const double EMPTY_MMHG = 10;

/* A fall from the highest pressure that is taken for deflation. It is chosen larger than a hand pump's
 * unevenness. */
static const double DEFLATING_MMHG = 10;

/* A drained finger has no pulse at rest to go by. Its inflation is over when the pressure rises more slowly
 * than this, and its pulse is back at this many times the swing under the closed cuff. Both are choices. */
static const double PUMPING_MMHG_PER_S = 1;
static const double DRAINED_PULSE_BACK_FACTOR = 8;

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
    bool is_near_rest = inputs[PULSE].swing > PULSE_BACK_SHARE * inputs[PULSE].rest_swing;
    bool has_grown = inputs[PULSE].swing > PULSE_BACK_GROWTH * inputs[PULSE].least_swing;
    return (is_near_rest && has_grown) || cuff_is_empty(inputs, values);
}

static bool pumping_is_over(const struct live_reading *inputs, const struct exam_params *values)
{
    (void)values;
    return inputs[CUFF].level > INFLATED_MMHG && inputs[CUFF].slope < PUMPING_MMHG_PER_S;
}

static bool drained_pulse_is_back(const struct live_reading *inputs, const struct exam_params *values)
{
    bool is_back = inputs[PULSE].swing > DRAINED_PULSE_BACK_FACTOR * inputs[PULSE].rest_swing;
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

static const char DEFLATE[] =
    "Let the cuff down at 2 to 3 mmHg a second, until well after the pulse is back.";

/* Between the rest and the release. */
static const struct exam_step usual_reading[] = {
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
        .instruction = DEFLATE,
        .until = pulse_is_back,
        .hold_s = 5,
        .cuff_is_on = true,
        .gauge = &deflation,
    },
    {0},
};

/* Between the preparation and the release. An empty finger takes up more blood with each of its first beats.
 */
static const struct exam_step drained_reading[] = {
    {
        .name = "drain",
        .title = "Drain",
        .instruction = "Raise the limb, and squeeze the blood out of the finger or toe.",
        .duration_s = EXAM_CONSTANT(10),
    },
    {
        .name = "inflate",
        .title = "Inflate",
        .instruction = "Keep squeezing, and inflate the cuff quickly to 30 mmHg above the expected pressure.",
        .duration_s = EXAM_CONSTANT(60),
        .until = pumping_is_over,
        .hold_s = 2,
        .cuff_is_on = true,
        .gauge = &pressure,
    },
    {
        .name = "attach",
        .title = "Attach",
        .instruction =
            "Hold the cuff's pressure. Let go, lower the limb, and only then attach the photocell.",
        .next_label = "The photocell is on",
        .cuff_is_on = true,
        .gauge = &pressure,
    },
    {
        .name = "settle",
        .title = "Settle",
        .instruction = "Hold the cuff's pressure, and keep the limb still.",
        .duration_s = EXAM_CONSTANT(4),
        .is_rest = true,
        .cuff_is_on = true,
        .gauge = &pressure,
    },
    {
        .name = "deflate",
        .title = "Deflate",
        .instruction = DEFLATE,
        .until = drained_pulse_is_back,
        .hold_s = 8,
        .cuff_is_on = true,
        .gauge = &deflation,
    },
    {0},
};

static const struct exam_step release = {
    .name = "release",
    .title = "Release",
    .instruction = "Release the cuff fully.",
    .duration_s = EXAM_CONSTANT(30),
    .until = cuff_is_empty,
    .hold_s = 1,
    .gauge = &pressure,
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

static void plan_reading(struct plan *plan, const struct exam_params *values, const char *placing,
                         const char *part)
{
    struct exam_step prepare = {
        .name = "prepare",
        .title = "Prepare",
        .instruction = placing,
        .next_label = "Begin",
    };
    struct exam_step rest = {
        .name = "rest",
        .title = "Rest",
        .instruction = "Keep the limb still.",
        .duration_s = EXAM_PARAM(*field_find(values->fields, "rest_s")),
        .is_rest = true,
    };

    plan_add_step(plan, &prepare, part);
    if (is_drained(values)) {
        plan_add_steps(plan, drained_reading, part);
    } else {
        plan_add_step(plan, &rest, part);
        plan_add_steps(plan, usual_reading, part);
    }
    plan_add_step(plan, &release, part);
}

static bool plan_systolic(struct plan *plan, const struct exam_params *values, struct problem *problem)
{
    (void)problem;
    const char *placing = "Put the cuff on the limb, empty, and the photocell on a finger or toe beyond it.";
    if (is_drained(values))
        placing = "Put the cuff on the limb, empty. Leave the photocell off.";
    plan_reading(plan, values, placing, "");
    return true;
}

/* A part is named [exercise_]SIDE_LIMB[_2]; the last is a second reading of the same limb. */
static void plan_limb(struct plan *plan, const struct exam_params *values, const char *prefix, enum limb limb,
                      enum sides sides, int readings)
{
    const char *placing = limbs[limb].placing;
    if (is_drained(values))
        placing = "Put the cuff on the {part}, empty. Leave the photocell off.";

    for (enum sides side = RIGHT_SIDE; side <= LEFT_SIDE; side++) {
        if (sides != BOTH_SIDES && sides != side)
            continue;
        for (int i = 0; i < readings; i++) {
            const char *suffix = i > 0 ? "_2" : "";
            char part[OUTCOME_PART_SIZE];
            snprintf(part, sizeof part, "%s%s_%s%s", prefix, side_names[side], limbs[limb].name, suffix);
            plan_reading(plan, values, placing, part);
        }
    }
}

static void plan_legs(struct plan *plan, const struct exam_params *values, const char *prefix,
                      int ankle_readings)
{
    enum level level = exam_param_choice(values, &index_params[LEVEL]);
    enum sides legs = exam_param_choice(values, &index_params[LEGS]);

    if (level != AT_TOE)
        plan_limb(plan, values, prefix, LIMB_ANKLE, legs, ankle_readings);
    if (level != AT_ANKLE)
        plan_limb(plan, values, prefix, LIMB_TOE, legs, 1);
}

/* An arm that is typed in at rest is taken by the same means after exercise, so that the two compare. */
static void plan_arms(struct plan *plan, const struct exam_params *values, const char *prefix)
{
    enum sides arms = exam_param_choice(values, &index_params[ARMS]);
    for (enum sides side = RIGHT_SIDE; side <= LEFT_SIDE; side++) {
        bool is_chosen = arms == BOTH_SIDES || arms == side;
        bool is_typed = typed_arm_mmhg(values, side == LEFT_SIDE, false) > 0;
        if (is_chosen && !is_typed)
            plan_limb(plan, values, prefix, LIMB_ARM, side, 1);
    }
}

static bool plan_index(struct plan *plan, const struct exam_params *values, struct problem *problem)
{
    (void)problem;
    int ankle_readings = (int)exam_param_number(values, &index_params[ANKLE_READINGS]);

    plan_arms(plan, values, "");
    plan_legs(plan, values, "", ankle_readings);

    if (exam_param_flag(values, &index_params[AFTER_EXERCISE])) {
        plan_add_step(plan, &exercise, "");
        /* The legs come first, since their pressure recovers within minutes. */
        plan_legs(plan, values, "exercise_", 1);
        plan_arms(plan, values, "exercise_");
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

static struct systolic_input take_input(const struct exam_data *data)
{
    return (struct systolic_input){
        .pulse = data->inputs[PULSE],
        .cuff = data->inputs[CUFF],
        .is_drained = is_drained(data->params),
    };
}

static void measure_one(const struct exam_data *data, struct outcome *outcome)
{
    struct systolic_input input = take_input(data);
    input.height_cm = number_or_zero(data->params, "height_cm");
    measure_systolic(&input, outcome);
}

static struct index_reading take_reading(const struct exam_params *values, const struct exam_span *part)
{
    struct index_reading reading = {.from = part->from, .to = part->to};
    parse_part(part->name, &reading);

    if (reading.limb == LIMB_ARM)
        reading.typed_mmhg = typed_arm_mmhg(values, reading.left, reading.after_exercise);
    else
        reading.height_cm =
            number_or_zero(values, reading.limb == LIMB_TOE ? "toe_height_cm" : "ankle_height_cm");
    return reading;
}

static void measure_all(const struct exam_data *data, struct outcome *outcome)
{
    static const char *const arms[] = {"right_arm", "left_arm", "exercise_right_arm", "exercise_left_arm"};
    static_assert(COUNT_OF(arms) + EXAM_MAX_PARTS <= INDEX_MAX_READINGS, "every reading must fit");
    struct index_reading readings[INDEX_MAX_READINGS];
    size_t count = 0;

    for (size_t i = 0; i < COUNT_OF(arms); i++) {
        struct index_reading arm = take_reading(data->params, &(struct exam_span){.name = arms[i]});
        if (arm.typed_mmhg > 0 && !exam_data_find_part(data, arms[i]))
            readings[count++] = arm;
    }
    for (size_t i = 0; i < data->part_count; i++)
        readings[count++] = take_reading(data->params, &data->parts[i]);

    struct systolic_input input = take_input(data);
    measure_index(&input, readings, count, outcome);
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
    .params = systolic_params,
    .correctable_params = CHOICES("height_cm"),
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
    .params = index_params,
    .correctable_params = CHOICES("right_arm_mmhg", "left_arm_mmhg", "exercise_right_arm_mmhg",
                                  "exercise_left_arm_mmhg", "ankle_height_cm", "toe_height_cm"),
    /* These only add results, or leave some out. */
    .incidental_params = CHOICES("level", "legs", "after_exercise"),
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
