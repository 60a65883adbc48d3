/* Systolic pressure, and the ankle and toe index that is made of several, with a photocell and a cuff. */
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "model/exam/kind.h"

enum { PULSE, CUFF };
static const double GONE = 0.25, BACK = 0.5; /* of the pulse at rest */
static const double INFLATED_MMHG = 50, EMPTY_MMHG = 10, DEFLATING_MMHG = 10;

static double cuff_pressure(const struct live_reading *inputs)
{
    return inputs[CUFF].level;
}

static double deflation_rate(const struct live_reading *inputs)
{
    return -inputs[CUFF].slope;
}

/* Or the user, who may see better, has begun to deflate. */
static bool pulse_is_gone(const struct live_reading *inputs, const cJSON *params)
{
    (void)params;
    bool gone = inputs[PULSE].swing < GONE * inputs[PULSE].rest_swing;
    return inputs[CUFF].highest > INFLATED_MMHG &&
           (gone || inputs[CUFF].level < inputs[CUFF].highest - DEFLATING_MMHG);
}

static bool cuff_is_empty(const struct live_reading *inputs, const cJSON *params)
{
    (void)params;
    return inputs[CUFF].level < EMPTY_MMHG;
}

static bool pulse_is_back(const struct live_reading *inputs, const cJSON *params)
{
    return inputs[PULSE].swing > BACK * inputs[PULSE].rest_swing || cuff_is_empty(inputs, params);
}

static const struct exam_gauge pressure = {
    .label = "Cuff",
    .unit = "mmHg",
    .read = cuff_pressure,
    .most = "250",
};
static const struct exam_gauge deflation = {
    .label = "Deflation",
    .unit = "mmHg/s",
    .read = deflation_rate,
    .low = "2",
    .high = "3",
    .most = "6",
};

#define PLACE(instruction, body_line)                                                                        \
    {                                                                                                        \
        {"prepare", "Prepare", instruction, .next_label = "Begin", .body = (body_line)},                     \
        {                                                                                                    \
            0                                                                                                \
        }                                                                                                    \
    }

static const struct exam_step reading[] = {
    {
        .name = "rest",
        .title = "Rest",
        .instruction = "Keep the limb still.",
        .seconds = "{rest_s}",
        .is_rest = true,
    },
    {
        .name = "inflate",
        .title = "Inflate",
        .instruction = "Inflate the cuff until the pulse is gone, and 20 mmHg further.",
        .seconds = "60",
        .until = pulse_is_gone,
        .hold_s = 2,
        .body = "cuff_inflate_mmhg_s=60 cuff_mmhg=145",
        .gauge = &pressure,
    },
    {
        .name = "deflate",
        .title = "Deflate",
        .instruction = "Let the cuff down at 2 to 3 mmHg a second, until well after the pulse is back.",
        .until = pulse_is_back,
        .hold_s = 5,
        .body = "cuff_deflate_mmhg_s=2.5 cuff_mmhg=0",
        .gauge = &deflation,
    },
    {
        .name = "release",
        .title = "Release",
        .instruction = "Release the cuff fully.",
        .seconds = "30",
        .until = cuff_is_empty,
        .hold_s = 1,
        .body = "cuff_deflate_mmhg_s=400",
        .gauge = &pressure,
    },
    {0},
};

static const struct exam_step place[] =
    PLACE("Put the cuff on the limb, empty, and the photocell on a finger or toe beyond it.", NULL);
static const struct exam_step place_on_arm[] = PLACE(
    "Put the cuff on the {part}, empty, and the photocell on a finger of that hand.", "systolic_mmhg=120");
static const struct exam_step place_on_ankle[] =
    PLACE("Put the cuff on the {part}, empty, and the sensor on that foot.", "systolic_mmhg=126");
static const struct exam_step place_on_toe[] =
    PLACE("Put the small cuff on the {part}, empty, and the photocell on its tip.", "systolic_mmhg=105");
static const struct exam_step exercise[] = {
    {
        .name = "exercise",
        .title = "Exercise",
        .instruction = "Let the subject walk or do heel raises, then lie down again.",
        .next_label = "The exercise is done",
    },
    {0},
};

static bool plan_systolic(struct plan *plan, const cJSON *params, bool demo, struct problem *problem)
{
    (void)params, (void)demo, (void)problem;
    plan_add(plan, place, "");
    plan_add(plan, reading, "");
    return true;
}

/* A part is named [exercise_]SIDE_LIMB[_2]; the last is a second reading of the same limb. */
static void plan_limb(struct plan *plan, const struct exam_step *placing, const char *prefix,
                      const char *limb, const char *sides, int readings)
{
    const char *const both[] = {"right", "left"};
    for (size_t side = 0; side < 2; side++) {
        bool wanted = strcmp(sides, "both") == 0 || strcmp(sides, both[side]) == 0;
        for (int i = 0; wanted && i < readings; i++) {
            char part[OUTCOME_PART_SIZE];
            snprintf(part, sizeof part, "%s%s_%s%s", prefix, both[side], limb, i ? "_2" : "");
            plan_add(plan, placing, part);
            plan_add(plan, reading, part);
        }
    }
}

static void plan_legs(struct plan *plan, const cJSON *params, const char *prefix, int ankle_readings)
{
    const char *legs = json_text_or_null(params, "legs");
    if (!exam_param_is(params, "level", "toe"))
        plan_limb(plan, place_on_ankle, prefix, "ankle", legs, ankle_readings);
    if (!exam_param_is(params, "level", "ankle"))
        plan_limb(plan, place_on_toe, prefix, "toe", legs, 1);
}

static bool plan_index(struct plan *plan, const cJSON *params, bool demo, struct problem *problem)
{
    (void)demo, (void)problem;
    const char *arms = json_text_or_null(params, "arms");
    plan_limb(plan, place_on_arm, "", "arm", arms, 1);
    plan_legs(plan, params, "", (int)exam_param(params, "ankle_readings"));
    if (exam_param(params, "after_exercise")) {
        plan_add(plan, exercise, "");
        /* Legs first: their pressure recovers within minutes. */
        plan_legs(plan, params, "exercise_", 1);
        plan_limb(plan, place_on_arm, "exercise_", "arm", arms, 1);
    }
    return true;
}

static bool skip(const char **text, const char *word)
{
    bool found = strncmp(*text, word, strlen(word)) == 0;
    *text += found ? strlen(word) : 0;
    return found;
}

static bool parse_part(const char *name, struct index_reading *parsed)
{
    parsed->part = name;
    parsed->after_exercise = skip(&name, "exercise_");
    parsed->left = skip(&name, "left_");
    if (!parsed->left && !skip(&name, "right_"))
        return false;
    parsed->limb = skip(&name, "ankle") ? LIMB_ANKLE : skip(&name, "toe") ? LIMB_TOE : LIMB_ARM;
    if (parsed->limb == LIMB_ARM && !skip(&name, "arm"))
        return false;
    skip(&name, "_2");
    return *name == '\0';
}

static bool check_part(const char *name, struct problem *problem)
{
    return parse_part(name, &(struct index_reading){0}) ||
           problem_invalid(
               problem, "parts",
               "a part of an index is named like right_arm, left_ankle, left_ankle_2 or exercise_right_toe");
}

static void measure_one(const struct exam_data *data, struct outcome *outcome)
{
    measure_systolic(&(struct systolic_input){.pulse = data->inputs[PULSE], .cuff = data->inputs[CUFF]},
                     outcome);
}

static void measure_all(const struct exam_data *data, struct outcome *outcome)
{
    struct index_reading readings[EXAM_MAX_PARTS];
    for (size_t i = 0; i < data->part_count; i++) {
        readings[i] = (struct index_reading){.from = data->parts[i].from, .to = data->parts[i].to};
        parse_part(data->parts[i].name, &readings[i]);
    }
    measure_index(&(struct systolic_input){.pulse = data->inputs[PULSE], .cuff = data->inputs[CUFF]},
                  readings, data->part_count, outcome);
}

#define REST_PARAM                                                                                           \
    {                                                                                                        \
        "rest_s", "Rest before the cuff", FIELD_NUMBER, "s", 5, 600, .fallback = "10"                        \
    }
#define SIDES CHOICES("both", "right", "left")
#define PULSE_AND_CUFF                                                                                       \
    .drivers = CHOICES("plethysmograph"), .period_s = 0.01, .demo_params = "{\"rest_s\": 6}",                \
    .demo_rest = "cuff_inflate_mmhg_s=200 cuff_deflate_mmhg_s=400 cuff_mmhg=0 systolic_mmhg=120",            \
    .inputs = {                                                                                              \
        [PULSE] = {"pulse", "Pulse", CHOICES("ch1_photocell_v", "ch2_photocell_v", "pleth"),                 \
                   INPUT_NEEDED | INPUT_DRAWN},                                                              \
        [CUFF] = {"cuff", "Cuff", CHOICES("cuff_mmhg"), INPUT_NEEDED | INPUT_DRAWN},                         \
    }

const struct exam_kind systolic_exam = {
    .name = "systolic_pressure",
    .title = "Systolic pressure",
    .summary = "The cuff's pressure at which the pulse returns to a finger or toe.",
    .site = "arm",
    .params = (const struct field[]){REST_PARAM, {0}},
    .plan = plan_systolic,
    .measure = measure_one,
    PULSE_AND_CUFF,
};

const struct exam_kind index_exam = {
    .name = "ankle_toe_index",
    .title = "Ankle and toe index",
    .summary = "Each leg's systolic pressure over the higher arm's.",
    .site = "leg",
    .params =
        (const struct field[]){
            {.name = "level",
             .label = "Measure at",
             .type = FIELD_CHOICE,
             .choices = CHOICES("ankle", "toe", "both"),
             .fallback = "ankle"},
            {.name = "arms", .label = "Arms", .type = FIELD_CHOICE, .choices = SIDES, .fallback = "both"},
            {.name = "legs", .label = "Legs", .type = FIELD_CHOICE, .choices = SIDES, .fallback = "both"},
            {.name = "ankle_readings",
             .label = "Readings at each ankle",
             .type = FIELD_INTEGER,
             .unit = "",
             .min = 1,
             .max = 2,
             .fallback = "1"},
            {.name = "after_exercise",
             .label = "Again after exercise",
             .type = FIELD_BOOLEAN,
             .fallback = "false"},
            REST_PARAM,
            {0},
        },
    .plan = plan_index,
    .check_part = check_part,
    .measure = measure_all,
    PULSE_AND_CUFF,
};
