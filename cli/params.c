#include "cli/params.h"

#include <stdlib.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "cli/output.h"

void add_option(const struct invocation *invocation, const char *name, cJSON *object, const char *key)
{
    if (option_given(invocation, name))
        cJSON_AddStringToObject(object, key, option_text(invocation, name));
}

void add_names(cJSON *list, const char *text)
{
    char *copy = allocated(strdup(text)), *rest;
    for (const char *name = strtok_r(copy, ",", &rest); name; name = strtok_r(NULL, ",", &rest))
        cJSON_AddItemToArray(list, cJSON_CreateString(name));
    free(copy);
}

static bool is_one_of(const char *text, const char *a, const char *b)
{
    return strcasecmp(text, a) == 0 || strcasecmp(text, b) == 0;
}

/* What fits no type stays text, and the daemon explains what it expected. */
static cJSON *typed_value(const char *text, const cJSON *field)
{
    const cJSON *schema = cJSON_GetObjectItem(field, "schema");
    const cJSON *types = cJSON_GetObjectItem(schema ? schema : field, "type");
    const char *type = cJSON_GetStringValue(cJSON_IsArray(types) ? types->child : types);
    type = type ? type : "";
    if (is_one_of(type, "string", "choice") && !(cJSON_IsArray(types) && strcmp(text, "null") == 0))
        return cJSON_CreateString(text);
    if (strcmp(type, "boolean") == 0 && (is_one_of(text, "on", "yes") || is_one_of(text, "off", "no")))
        return cJSON_CreateBool(is_one_of(text, "on", "yes"));
    if (strcmp(type, "array") == 0 && *text != '[') {
        cJSON *list = cJSON_CreateArray();
        add_names(list, text);
        return list;
    }
    cJSON *json = cJSON_ParseWithOpts(text, NULL, true);
    return json ? json : cJSON_CreateString(text);
}

/* A word such as "play" is most likely the value of a choice whose key was forgotten. */
static int refuse_bare_word(const struct invocation *invocation, const cJSON *fields, const char *word)
{
    const cJSON *field, *choice;
    cJSON_ArrayForEach (field, fields) {
        cJSON_ArrayForEach (choice, json_member(field, "choices")) {
            if (cJSON_IsString(choice) && strcmp(choice->valuestring, word) == 0)
                return command_usage(invocation, "\"%s\" should be KEY=VALUE, such as %s=%s", word,
                                     json_text(field, "name"), word);
        }
    }
    return command_usage(invocation, "\"%s\" should be KEY=VALUE", word);
}

int add_assignments(const struct invocation *invocation, int first_argument, const cJSON *fields,
                    cJSON *object)
{
    for (int i = first_argument; i < invocation->argc; i++) {
        const char *word = invocation->argv[i], *equals = strchr(word, '=');
        if (strcmp(json_text(json_find_named(fields, word), "type"), "action") == 0) {
            cJSON_AddTrueToObject(object, word);
            continue;
        }
        if (!equals || equals == word)
            return refuse_bare_word(invocation, fields, word);
        char *key = allocated(strndup(word, (size_t)(equals - word)));
        cJSON_AddItemToObject(object, key, typed_value(equals + 1, json_find_named(fields, key)));
        free(key);
    }
    return EXIT_OK;
}
