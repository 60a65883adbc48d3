#include "base/rule.h"

#include <math.h>

#include "base/utf8.h"

/* Beyond this, a double no longer holds every whole number. */
static const double LARGEST_INTEGER = 0x1p53;

static const char *const type_phrases[] = {
    [VALUE_STRING] = "a string",
    [VALUE_INTEGER] = "a whole number",
    [VALUE_NUMBER] = "a number",
    [VALUE_BOOLEAN] = "true or false",
    [VALUE_STRINGS] = "a list of strings",
    [VALUE_OBJECT] = "an object",
    [VALUE_ARRAY] = "a list",
    [VALUE_ANY] = "any value",
};

struct rule rule_between(enum value_type type, double min, double max)
{
    return (struct rule){.type = type, .is_bounded = true, .min = min, .max = max};
}

static bool is_string_list(const cJSON *value)
{
    const cJSON *item;
    cJSON_ArrayForEach (item, value) {
        if (!cJSON_IsString(item))
            return false;
    }
    return cJSON_IsArray(value);
}

static bool has_type(enum value_type type, const cJSON *value)
{
    double number = cJSON_GetNumberValue(value);
    switch (type) {
    case VALUE_STRING:
        return cJSON_IsString(value);
    case VALUE_INTEGER:
        return number == floor(number) && fabs(number) <= LARGEST_INTEGER;
    case VALUE_NUMBER:
        return isfinite(number);
    case VALUE_BOOLEAN:
        return cJSON_IsBool(value);
    case VALUE_STRINGS:
        return is_string_list(value);
    case VALUE_OBJECT:
        return cJSON_IsObject(value);
    case VALUE_ARRAY:
        return cJSON_IsArray(value);
    case VALUE_ANY:
        break;
    }
    return true;
}

/* The first string that is none of the choices, or NULL. */
static const char *find_stray_choice(const struct rule *rule, const cJSON *value)
{
    if (!rule->choices)
        return NULL;
    if (cJSON_IsString(value) && choice_index(rule->choices, value->valuestring) < 0)
        return value->valuestring;
    if (rule->type != VALUE_STRINGS)
        return NULL;

    const cJSON *item;
    cJSON_ArrayForEach (item, value) {
        if (choice_index(rule->choices, item->valuestring) < 0)
            return item->valuestring;
    }
    return NULL;
}

/* What the bounds apply to. */
static double size_of(const cJSON *value)
{
    if (cJSON_IsNumber(value))
        return value->valuedouble;
    if (cJSON_IsString(value))
        return (double)utf8_count(value->valuestring);
    return cJSON_GetArraySize(value);
}

static bool is_within_bounds(const struct rule *rule, const cJSON *value)
{
    if (!rule->is_bounded)
        return true;
    double size = size_of(value);
    return size >= rule->min && size <= rule->max;
}

bool rule_allows(const struct rule *rule, const cJSON *value)
{
    return has_type(rule->type, value) && !find_stray_choice(rule, value) && is_within_bounds(rule, value);
}

static bool refuse_choice(const struct rule *rule, const char *name, const char *stray,
                          struct problem *problem)
{
    char list[PROBLEM_MESSAGE_SIZE] = "";
    choice_append_all(list, sizeof list, rule->choices);
    return problem_invalid(problem, name, "\"%s\" cannot be \"%.60s\"; choose from %s.", name, stray, list);
}

static bool refuse_size(const struct rule *rule, const char *name, const cJSON *value,
                        struct problem *problem)
{
    const char *verb = "be";
    const char *unit = "";
    if (!cJSON_IsNumber(value)) {
        verb = "have";
        unit = cJSON_IsString(value) ? " character(s)" : " item(s)";
    }
    if (isinf(rule->max))
        return problem_invalid(problem, name, "\"%s\" must %s at least %.15g%s.", name, verb, rule->min,
                               unit);
    return problem_invalid(problem, name, "\"%s\" must %s from %.15g to %.15g%s.", name, verb, rule->min,
                           rule->max, unit);
}

bool rule_check(const struct rule *rule, const char *name, const cJSON *value, struct problem *problem)
{
    if (rule_allows(rule, value))
        return true;
    if (!has_type(rule->type, value))
        return problem_invalid(problem, name, "\"%s\" must be %s.", name, type_phrases[rule->type]);

    const char *stray = find_stray_choice(rule, value);
    if (stray)
        return refuse_choice(rule, name, stray, problem);
    return refuse_size(rule, name, value, problem);
}
