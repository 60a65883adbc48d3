#include "cli/transfers/query.h"

#include <stdio.h>

#include "base/json.h"

enum { KEY_SIZE = 32 }; /* more than any option's name */

void query_set(cJSON *query, const char *key, const char *value)
{
    json_set(query, key, cJSON_CreateString(value));
}

static void key_of_option(const char *name, char key[KEY_SIZE])
{
    snprintf(key, KEY_SIZE, "%s", name);
    for (char *c = key; *c; c++) {
        if (*c == '-')
            *c = '_';
    }
}

cJSON *query_from_options(const struct invocation *invocation)
{
    cJSON *query = cJSON_CreateObject();
    for (const struct command_option *option = invocation->command->options; option->name; option++) {
        const char *text = option_text(invocation, option->name);
        if (!text)
            continue;

        char key[KEY_SIZE];
        key_of_option(option->name, key);
        bool is_switch = !option->value;
        query_set(query, key, is_switch ? "true" : text);
    }
    return query;
}
