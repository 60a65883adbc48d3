#include "model/exam/kind.h"

#include <string.h>

#include "model/lab_protocol/kind.h"

const struct exam_kind *const exam_kinds[] = {
    &hyperaemia_exam, &systolic_exam,       &index_exam,      &venous_exam,    &valsalva_exam, &tissue_exam,
    &cerebral_exam,   &nirs_occlusion_exam, &flowmotion_exam, &overnight_exam, NULL,
};

const struct exam_kind *exam_kind_find(const char *name)
{
    for (size_t i = 0; exam_kinds[i]; i++) {
        if (strcmp(exam_kinds[i]->name, name) == 0)
            return exam_kinds[i];
    }
    return strcmp(lab_protocol_exam.name, name) == 0 ? &lab_protocol_exam : NULL;
}

size_t exam_input_count(const struct exam_kind *kind)
{
    size_t count = 0;
    while (count < EXAM_MAX_INPUTS && kind->inputs[count].name)
        count++;
    return count;
}

const struct exam_input *exam_input_find(const struct exam_kind *kind, const char *name)
{
    for (size_t i = 0; i < exam_input_count(kind); i++) {
        if (strcmp(kind->inputs[i].name, name) == 0)
            return &kind->inputs[i];
    }
    return NULL;
}

const struct exam_span *exam_data_find_part(const struct exam_data *data, const char *name)
{
    for (size_t i = 0; i < data->part_count; i++) {
        if (strcmp(data->parts[i].name, name) == 0)
            return &data->parts[i];
    }
    return NULL;
}

static bool check_given_param(const struct exam_kind *kind, const cJSON *value, struct problem *problem)
{
    const struct field *param = field_find(kind->params, value->string);
    if (!param) {
        char names[300] = "";
        field_list_names(kind->params, names, sizeof names);
        return problem_invalid(problem, "params", "%s has no parameter \"%.40s\"; it has %s", kind->name,
                               value->string, names);
    }
    if (cJSON_IsNull(value))
        return true;
    return field_check(param, value, problem);
}

const struct exam_input *exam_cuff_input(const struct exam_kind *kind)
{
    const struct exam_input *input = exam_input_find(kind, "cuff");
    return input ? input : exam_input_find(kind, "cuff_mmhg");
}

bool exam_param_is_of_subject(const struct exam_kind *kind, const struct field *param)
{
    bool is_correctable =
        kind->correctable_params && choice_index(kind->correctable_params, param->name) >= 0;
    return is_correctable || !param->fallback;
}

bool exam_kind_take_params(const struct exam_kind *kind, const cJSON *given, struct exam_params *params,
                           struct problem *problem)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, given) {
        if (!check_given_param(kind, value, problem))
            return false;
    }

    exam_params_take_json(params, given);
    if (kind->check_params)
        return kind->check_params(params, problem);
    return true;
}

bool exam_kind_correct_params(const struct exam_kind *kind, const cJSON *given, struct exam_params *params,
                              struct problem *problem)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, given) {
        if (!check_given_param(kind, value, problem))
            return false;
        if (!kind->correctable_params || choice_index(kind->correctable_params, value->string) < 0)
            return problem_invalid(
                problem, "params",
                "%s cannot be changed afterwards; exam.get lists those that can as correctable",
                value->string);
        exam_param_set_number(params, field_find(kind->params, value->string), cJSON_GetNumberValue(value));
    }
    return true;
}

bool exam_kind_make_plan(const struct exam_kind *kind, const struct exam_params *params, struct plan *plan,
                         struct problem *problem)
{
    plan->count = 0;
    if (kind->plan)
        return kind->plan(plan, params, problem);

    plan_add_steps(plan, kind->steps, "");
    return true;
}
