#include "model/field.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/rule.h"
#include "model/curve_json.h"

static const char *const type_names[] = {
    [FIELD_BOOLEAN] = "boolean", [FIELD_INTEGER] = "integer", [FIELD_NUMBER] = "number",
    [FIELD_CHOICE] = "choice",   [FIELD_ACTION] = "action",   [FIELD_CURVE] = "curve",
};

const struct field *field_find(const struct field *table, const char *name)
{
    for (; table && table->name; table++) {
        if (strcmp(table->name, name) == 0)
            return table;
    }
    return NULL;
}

void field_list_names(const struct field *table, char *list, size_t size)
{
    for (; table && table->name; table++)
        choice_append(list, size, table->name);
}

static bool check_number(const struct field *field, const cJSON *value, struct problem *problem)
{
    bool whole = field->type == FIELD_INTEGER;
    struct rule rule = rule_between(whole ? VALUE_INTEGER : VALUE_NUMBER, field->min, field->max);
    if (rule_allows(&rule, value))
        return true;
    return problem_invalid(problem, field->name, "%s must be a %s from %.10g to %.10g%s%s", field->name,
                           whole ? "whole number" : "number", field->min, field->max, field->unit ? " " : "",
                           field->unit ? field->unit : "");
}

static bool check_choice(const struct field *field, const cJSON *value, struct problem *problem)
{
    const struct rule rule = {.type = VALUE_STRING, .choices = field->choices};
    if (rule_allows(&rule, value))
        return true;
    char list[256] = "";
    choice_append_all(list, sizeof list, field->choices);
    return problem_invalid(problem, field->name, "%s must be one of these words: %s", field->name, list);
}

static bool check_curve(const struct field *field, const cJSON *value, struct problem *problem)
{
    struct spo2_curve curve;
    const char *fault = curve_from_json(value, &curve);
    return !fault || problem_invalid(problem, field->name, "%s: %s", field->name, fault);
}

bool field_check(const struct field *field, const cJSON *value, struct problem *problem)
{
    switch (field->type) {
    case FIELD_BOOLEAN:
        return cJSON_IsBool(value) ||
               problem_invalid(problem, field->name, "%s must be true or false", field->name);
    case FIELD_ACTION:
        return cJSON_IsTrue(value) ||
               problem_invalid(problem, field->name, "%s takes only true", field->name);
    case FIELD_CHOICE:
        return check_choice(field, value, problem);
    case FIELD_CURVE:
        return check_curve(field, value, problem);
    default:
        return check_number(field, value, problem);
    }
}

static cJSON *parse_flag(const char *text)
{
    const char *const *words = CHOICES("false", "true", "no", "yes", "off", "on", "0", "1");
    for (int i = 0; words[i]; i++) {
        if (strcasecmp(words[i], text) == 0)
            return cJSON_CreateBool(i % 2);
    }
    return cJSON_CreateNull();
}

static cJSON *parse_number(const char *text)
{
    char *end;
    double number = strtod(text, &end);
    return end != text && !*end && isfinite(number) ? cJSON_CreateNumber(number) : cJSON_CreateNull();
}

static cJSON *parse_choice(const struct field *field, const char *text)
{
    for (const char *const *choice = field->choices; *choice; choice++) {
        if (strcasecmp(*choice, text) == 0)
            return cJSON_CreateString(*choice);
    }
    return cJSON_CreateNull();
}

static cJSON *parse_unchecked(const struct field *field, const char *text)
{
    switch (field->type) {
    case FIELD_BOOLEAN:
    case FIELD_ACTION:
        return parse_flag(text);
    case FIELD_CHOICE:
        return parse_choice(field, text);
    case FIELD_CURVE:
        return cJSON_Parse(text);
    default:
        return parse_number(text);
    }
}

cJSON *field_parse(const struct field *field, const char *text, struct problem *problem)
{
    cJSON *value = parse_unchecked(field, text);
    if (field_check(field, value, problem))
        return value;
    cJSON_Delete(value);
    return NULL;
}

static cJSON *describe(const struct field *field)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddStringToObject(json, "name", field->name);
    cJSON_AddStringToObject(json, "label", field->label ? field->label : field->name);
    cJSON_AddStringToObject(json, "type", type_names[field->type]);
    cJSON_AddStringToObject(json, "unit", field->unit ? field->unit : "");
    if (field->type == FIELD_INTEGER || field->type == FIELD_NUMBER) {
        cJSON_AddNumberToObject(json, "min", field->min);
        cJSON_AddNumberToObject(json, "max", field->max);
    }
    cJSON *choices = field->choices ? cJSON_AddArrayToObject(json, "choices") : NULL;
    for (size_t i = 0; choices && field->choices[i]; i++)
        cJSON_AddItemToArray(choices, cJSON_CreateString(field->choices[i]));
    if (field->fallback)
        cJSON_AddItemToObject(json, "default", parse_unchecked(field, field->fallback));
    if (field->group)
        cJSON_AddStringToObject(json, "group", field->group);
    if (field->measurable)
        cJSON_AddTrueToObject(json, "measurable");
    return json;
}

void field_describe_all(const struct field *table, cJSON *array)
{
    for (; table && table->name; table++)
        cJSON_AddItemToArray(array, describe(table));
}
