#include "model/exam/kind.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"

const struct exam_kind *const exam_kinds[] = {
    &hyperaemia_exam, &systolic_exam, &index_exam,     &venous_exam,
    &valsalva_exam,   &tissue_exam,   &overnight_exam, NULL,
};

const struct exam_kind *exam_kind_find(const char *name)
{
    for (const struct exam_kind *const *kind = exam_kinds; *kind; kind++) {
        if (strcmp((*kind)->name, name) == 0)
            return *kind;
    }
    return NULL;
}

size_t exam_input_count(const struct exam_kind *kind)
{
    size_t count = 0;
    while (count < EXAM_MAX_INPUTS && kind->inputs[count].name)
        count++;
    return count;
}

static bool check_given(const struct exam_kind *kind, const cJSON *given, struct problem *problem)
{
    const cJSON *value;
    cJSON_ArrayForEach (value, given) {
        const struct field *field = field_find(kind->params, value->string);
        if (!field) {
            char names[300] = "";
            field_list_names(kind->params, names, sizeof names);
            return problem_invalid(problem, "params", "%s has no parameter \"%.40s\"; it has %s", kind->name,
                                   value->string, names);
        }
        if (!cJSON_IsNull(value) && !field_check(field, value, problem))
            return false;
    }
    return true;
}

cJSON *exam_params_resolve(const struct exam_kind *kind, const cJSON *given, bool demo,
                           struct problem *problem)
{
    if (!check_given(kind, given, problem))
        return NULL;
    cJSON *params = allocated(cJSON_CreateObject());
    cJSON *shortened = demo ? cJSON_Parse(kind->demo_params) : NULL;
    for (const struct field *field = kind->params; field->name; field++) {
        const cJSON *value = json_member(given, field->name);
        if (!value || cJSON_IsNull(value))
            value = json_member(shortened, field->name);
        if (value)
            cJSON_AddItemToObject(params, field->name, cJSON_Duplicate(value, false));
        else if (field->fallback)
            cJSON_AddItemToObject(params, field->name, field_parse(field, field->fallback, problem));
    }
    cJSON_Delete(shortened);
    if (!kind->check_params || kind->check_params(params, problem))
        return params;
    cJSON_Delete(params);
    return NULL;
}

double exam_param(const cJSON *params, const char *name)
{
    const cJSON *value = json_member(params, name);
    return cJSON_IsBool(value) ? cJSON_IsTrue(value) : cJSON_IsNumber(value) ? value->valuedouble : NAN;
}

bool exam_param_is(const cJSON *params, const char *name, const char *choice)
{
    const char *value = json_text_or_null(params, name);
    return value && strcmp(value, choice) == 0;
}

void plan_add(struct plan *plan, const struct exam_step *steps, const char *part)
{
    for (; steps->name; steps++) {
        assert(plan->count < EXAM_MAX_STEPS);
        struct planned_step *planned = &plan->steps[plan->count++];
        planned->step = steps;
        snprintf(planned->part, sizeof planned->part, "%s", part);
    }
}

bool plan_make(struct plan *plan, const struct exam_kind *kind, const cJSON *params, bool demo,
               struct problem *problem)
{
    plan->count = 0;
    if (kind->plan)
        return kind->plan(plan, params, demo, problem);
    plan_add(plan, kind->steps, "");
    return true;
}

void exam_part_label(const char *part, char label[OUTCOME_PART_SIZE])
{
    snprintf(label, OUTCOME_PART_SIZE, "%s", part);
    for (char *mark = strchr(label, '_'); mark; mark = strchr(mark, '_'))
        *mark = ' ';
}

/* The member that the text's leading {name} stands for, or NULL: JSON has braces of its own. */
static const cJSON *word_at(const char *text, const cJSON *words)
{
    const cJSON *word;
    cJSON_ArrayForEach (word, words) {
        size_t length = strlen(word->string);
        if (text[0] == '{' && strncmp(text + 1, word->string, length) == 0 && text[length + 1] == '}')
            return word;
    }
    return NULL;
}

void exam_expand(const char *text, const cJSON *words, char *expanded, size_t size)
{
    size_t used = 0;
    expanded[0] = '\0';
    while (*text && used + 1 < size) {
        const cJSON *word = word_at(text, words);
        if (cJSON_IsString(word))
            snprintf(expanded + used, size - used, "%s", word->valuestring);
        else if (word)
            snprintf(expanded + used, size - used, "%g", word->valuedouble);
        else
            snprintf(expanded + used, size - used, "%c", *text);
        used += strlen(expanded + used);
        text += word ? strlen(word->string) + 2 : 1;
    }
}
