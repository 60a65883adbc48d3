#include "model/exam/params.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"

static size_t position_of(const struct exam_params *params, const struct field *param)
{
    size_t position = (size_t)(param - params->fields);
    assert(position < EXAM_MAX_PARAMS);
    return position;
}

/* NaN for anything that is not of the parameter's type. */
static double value_from_json(const struct field *param, const cJSON *json)
{
    if (param->type == FIELD_BOOLEAN) {
        if (!cJSON_IsBool(json))
            return NAN;
        return cJSON_IsTrue(json) ? 1 : 0;
    }
    if (param->type == FIELD_CHOICE) {
        int choice = choice_index(param->choices, cJSON_GetStringValue(json));
        return choice < 0 ? NAN : (double)choice;
    }
    return cJSON_GetNumberValue(json);
}

static cJSON *value_to_json(const struct field *param, double value)
{
    if (param->type == FIELD_BOOLEAN)
        return cJSON_CreateBool(value != 0);
    if (param->type == FIELD_CHOICE)
        return cJSON_CreateString(param->choices[(size_t)value]);
    return cJSON_CreateNumber(value);
}

struct exam_params exam_params_empty(const struct field *fields)
{
    struct exam_params params = {.fields = fields};
    for (size_t i = 0; i < EXAM_MAX_PARAMS; i++)
        params.values[i] = NAN;
    return params;
}

struct exam_params exam_params_defaults(const struct field *fields)
{
    struct exam_params params = exam_params_empty(fields);
    for (const struct field *param = fields; param->name; param++) {
        if (!param->fallback)
            continue;
        cJSON *fallback = field_parse(param, param->fallback, &(struct problem){0});
        params.values[position_of(&params, param)] = value_from_json(param, fallback);
        cJSON_Delete(fallback);
    }
    return params;
}

double exam_param_number(const struct exam_params *params, const struct field *param)
{
    assert(param->type == FIELD_NUMBER || param->type == FIELD_INTEGER);
    return params->values[position_of(params, param)];
}

bool exam_param_flag(const struct exam_params *params, const struct field *param)
{
    assert(param->type == FIELD_BOOLEAN);
    return params->values[position_of(params, param)] == 1;
}

int exam_param_choice(const struct exam_params *params, const struct field *param)
{
    assert(param->type == FIELD_CHOICE);
    double value = params->values[position_of(params, param)];
    return isnan(value) ? -1 : (int)value;
}

void exam_param_set_number(struct exam_params *params, const struct field *param, double number)
{
    assert(param->type == FIELD_NUMBER || param->type == FIELD_INTEGER);
    params->values[position_of(params, param)] = number;
}

void exam_params_take_json(struct exam_params *params, const cJSON *object)
{
    for (const struct field *param = params->fields; param->name; param++) {
        double value = value_from_json(param, json_member(object, param->name));
        if (!isnan(value))
            params->values[position_of(params, param)] = value;
    }
}

cJSON *exam_params_to_json(const struct exam_params *params)
{
    cJSON *object = allocated(cJSON_CreateObject());
    for (const struct field *param = params->fields; param->name; param++) {
        double value = params->values[position_of(params, param)];
        if (!isnan(value))
            cJSON_AddItemToObject(object, param->name, value_to_json(param, value));
    }
    return object;
}

double exam_number_value(const struct exam_number *number, const struct exam_params *params)
{
    switch (number->source) {
    case EXAM_NUMBER_CONSTANT:
        return number_round_as_shown(number->constant);
    case EXAM_NUMBER_PARAM:
        return number_round_as_shown(exam_param_number(params, number->param));
    default:
        return NAN;
    }
}
