#include "cli/params.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/choices.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"

bool parse_id(const char *text, double *id)
{
    if (!number_parse(text, id))
        return false;
    return *id >= 1 && *id == floor(*id);
}

cJSON *params_with_id(double id)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddNumberToObject(params, "id", id);
    return params;
}

void params_add_option(cJSON *params, const struct invocation *invocation, const char *name)
{
    const char *text = option_text(invocation, name);
    if (text)
        cJSON_AddStringToObject(params, name, text);
}

void params_add_clearable(cJSON *params, const char *key, const char *text)
{
    if (text)
        json_set_text(params, key, text);
}

void params_add_number(cJSON *params, const char *key, double value)
{
    if (!isnan(value))
        cJSON_AddNumberToObject(params, key, value);
}

void params_add_names(cJSON *list, const char *text)
{
    char *copy = allocated(strdup(text));
    char *rest;
    for (const char *name = strtok_r(copy, ",", &rest); name; name = strtok_r(NULL, ",", &rest))
        cJSON_AddItemToArray(list, cJSON_CreateString(name));
    free(copy);
}

void params_add_option_names(cJSON *params, const char *key, const struct invocation *invocation,
                             const char *name)
{
    if (!option_given(invocation, name))
        return;

    cJSON *list = cJSON_AddArrayToObject(params, key);
    for (size_t i = 0; i < invocation->option_count; i++) {
        if (strcmp(invocation->options[i].name, name) == 0)
            params_add_names(list, invocation->options[i].value);
    }
}

static bool is_either(const char *text, const char *one, const char *other)
{
    return strcasecmp(text, one) == 0 || strcasecmp(text, other) == 0;
}

/* The field's type, or "". A schema lists several where the value may be null, with the real one first. */
static const char *field_type(const cJSON *field, bool *is_nullable)
{
    const cJSON *schema = json_member(field, "schema");
    if (!schema)
        schema = field;

    const cJSON *type = json_member(schema, "type");
    *is_nullable = cJSON_IsArray(type);
    if (*is_nullable)
        type = type->child;

    if (!cJSON_IsString(type))
        return "";
    return type->valuestring;
}

/* What fits no type stays text, and the daemon explains what it expected. */
static cJSON *typed_value(const char *text, const cJSON *field)
{
    bool is_nullable;
    const char *type = field_type(field, &is_nullable);

    bool means_null = is_nullable && strcmp(text, "null") == 0;
    bool is_text = choice_index(CHOICES("string", "choice", "text"), type) >= 0;
    if (is_text && !means_null)
        return cJSON_CreateString(text);

    if (strcmp(type, "boolean") == 0) {
        if (is_either(text, "on", "yes"))
            return cJSON_CreateTrue();
        if (is_either(text, "off", "no"))
            return cJSON_CreateFalse();
    }

    if (strcmp(type, "array") == 0 && text[0] != '[') {
        cJSON *list = cJSON_CreateArray();
        params_add_names(list, text);
        return list;
    }

    cJSON *json = cJSON_ParseWithOpts(text, NULL, true);
    if (json)
        return json;
    return cJSON_CreateString(text);
}

/* A word such as "play" is most likely the value of a choice whose key was forgotten. */
static int refuse_bare_word(const struct invocation *invocation, const cJSON *fields, const char *word)
{
    const cJSON *field;
    cJSON_ArrayForEach (field, fields) {
        const cJSON *choice;
        cJSON_ArrayForEach (choice, json_member(field, "choices")) {
            if (cJSON_IsString(choice) && strcmp(choice->valuestring, word) == 0)
                return command_usage(invocation, "\"%s\" should be KEY=VALUE, such as %s=%s", word,
                                     json_text(field, "name"), word);
        }
    }
    return command_usage(invocation, "\"%s\" should be KEY=VALUE", word);
}

int params_add_assignments(cJSON *params, const struct invocation *invocation, int first_argument,
                           const cJSON *fields)
{
    for (int i = first_argument; i < invocation->argc; i++) {
        const char *word = invocation->argv[i];
        bool is_action = json_text_is(json_find_named(fields, word), "type", "action");
        if (is_action) {
            cJSON_AddTrueToObject(params, word);
            continue;
        }

        const char *equals = strchr(word, '=');
        if (!equals || equals == word)
            return refuse_bare_word(invocation, fields, word);

        char *key = allocated(strndup(word, (size_t)(equals - word)));
        const cJSON *field = json_find_named(fields, key);
        cJSON_AddItemToObject(params, key, typed_value(equals + 1, field));
        free(key);
    }
    return EXIT_OK;
}

bool parse_time_since_start(const char *text, double *seconds)
{
    /* Some three years: longer than any session, and as seconds since 1970 earlier than any. */
    static const double longest_s = 1e8;
    return elapsed_parse(text, seconds) && *seconds < longest_s;
}
