#include "model/field.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/rule.h"
#include "model/curve_json.h"

/* In characters. A choice. */
enum { LONGEST_TEXT = 400 };

static const char *const type_names[] = {
    [FIELD_BOOLEAN] = "boolean", [FIELD_INTEGER] = "integer", [FIELD_NUMBER] = "number",
    [FIELD_CHOICE] = "choice",   [FIELD_ACTION] = "action",   [FIELD_CURVE] = "curve",
    [FIELD_TEXT] = "text",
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

static const char *copy_text(const char *text)
{
    return text ? allocated(strdup(text)) : NULL;
}

static const char *const *copy_choices(const char *const *choices)
{
    if (!choices)
        return NULL;

    size_t count = 0;
    while (choices[count])
        count++;
    const char **copy = (const char **)allocated(calloc(count + 1, sizeof *copy));
    for (size_t i = 0; i < count; i++)
        copy[i] = copy_text(choices[i]);
    return copy;
}

struct field *field_copy_table(const struct field *table)
{
    size_t count = 0;
    while (table[count].name)
        count++;

    struct field *copy = allocated(calloc(count + 1, sizeof *copy));
    for (size_t i = 0; i < count; i++) {
        copy[i] = table[i];
        copy[i].name = copy_text(table[i].name);
        copy[i].label = copy_text(table[i].label);
        copy[i].unit = copy_text(table[i].unit);
        copy[i].choices = copy_choices(table[i].choices);
        copy[i].fallback = copy_text(table[i].fallback);
        copy[i].group = copy_text(table[i].group);
    }
    return copy;
}

void field_free_table(struct field *table)
{
    for (struct field *field = table; field && field->name; field++) {
        for (const char *const *choice = field->choices; choice && *choice; choice++)
            free((void *)*choice);
        free((void *)field->choices);
        free((void *)field->name);
        free((void *)field->label);
        free((void *)field->unit);
        free((void *)field->fallback);
        free((void *)field->group);
    }
    free(table);
}

static bool check_number(const struct field *field, const cJSON *value, struct problem *problem)
{
    bool is_whole = field->type == FIELD_INTEGER;
    struct rule rule = rule_between(is_whole ? VALUE_INTEGER : VALUE_NUMBER, field->min, field->max);
    if (rule_allows(&rule, value))
        return true;

    const char *noun = is_whole ? "whole number" : "number";
    const char *space = field->unit ? " " : "";
    const char *unit = field->unit ? field->unit : "";
    return problem_invalid(problem, field->name, "%s must be a %s from %.10g to %.10g%s%s", field->name, noun,
                           field->min, field->max, space, unit);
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
    if (fault)
        return problem_invalid(problem, field->name, "%s: %s", field->name, fault);
    return true;
}

bool field_check(const struct field *field, const cJSON *value, struct problem *problem)
{
    switch (field->type) {
    case FIELD_BOOLEAN: {
        const struct rule rule = {.type = VALUE_BOOLEAN};
        if (!rule_allows(&rule, value))
            return problem_invalid(problem, field->name, "%s must be true or false", field->name);
        return true;
    }
    case FIELD_ACTION:
        if (!cJSON_IsTrue(value))
            return problem_invalid(problem, field->name, "%s takes only true", field->name);
        return true;
    case FIELD_CHOICE:
        return check_choice(field, value, problem);
    case FIELD_CURVE:
        return check_curve(field, value, problem);
    case FIELD_TEXT: {
        const struct rule rule = rule_between(VALUE_STRING, 0, LONGEST_TEXT);
        return rule_check(&rule, field->name, value, problem);
    }
    default:
        return check_number(field, value, problem);
    }
}

/* Each parser gives null for text that it cannot read, which field_check() then refuses. */
static cJSON *parse_flag(const char *text)
{
    static const struct {
        const char *off, *on;
    } words[] = {{"false", "true"}, {"no", "yes"}, {"off", "on"}, {"0", "1"}};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (strcasecmp(words[i].off, text) == 0)
            return cJSON_CreateFalse();
        if (strcasecmp(words[i].on, text) == 0)
            return cJSON_CreateTrue();
    }
    return cJSON_CreateNull();
}

static cJSON *parse_number(const char *text)
{
    char *end;
    double number = strtod(text, &end);
    bool is_all_read = end != text && *end == '\0';
    if (!is_all_read || !isfinite(number))
        return cJSON_CreateNull();
    return cJSON_CreateNumber(number);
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
    case FIELD_TEXT:
        return cJSON_CreateString(text);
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
