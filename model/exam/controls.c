#include "model/exam/controls.h"

#include <string.h>

#include "base/memory.h"

cJSON *control_value_to_json(const struct control_value *value)
{
    switch (value->type) {
    case CONTROL_FLAG:
        return cJSON_CreateBool(value->flag);
    case CONTROL_NUMBER:
        return cJSON_CreateNumber(value->number);
    default:
        return cJSON_CreateString(value->word);
    }
}

static void add_copy(struct control_list *list, struct control_value value)
{
    value.name = allocated(strdup(value.name));
    if (value.type == CONTROL_WORD)
        value.word = allocated(strdup(value.word));

    list->values = allocated(realloc(list->values, (list->count + 1) * sizeof *list->values));
    list->values[list->count++] = value;
}

void control_list_add_member(struct control_list *list, const cJSON *member)
{
    struct control_value value = {.name = member->string};

    if (cJSON_IsBool(member)) {
        value.type = CONTROL_FLAG;
        value.flag = cJSON_IsTrue(member);
    } else if (cJSON_IsNumber(member)) {
        value.type = CONTROL_NUMBER;
        value.number = member->valuedouble;
    } else if (cJSON_IsString(member)) {
        value.type = CONTROL_WORD;
        value.word = member->valuestring;
    } else {
        return;
    }
    add_copy(list, value);
}

bool control_list_has(const struct control_list *list, const char *name)
{
    for (size_t i = 0; i < list->count; i++) {
        if (strcmp(list->values[i].name, name) == 0)
            return true;
    }
    return false;
}

cJSON *control_list_to_json(const struct control_list *list)
{
    cJSON *object = allocated(cJSON_CreateObject());
    for (size_t i = 0; i < list->count; i++)
        cJSON_AddItemToObject(object, list->values[i].name, control_value_to_json(&list->values[i]));
    return object;
}

struct control_list control_list_copy(const struct control_list *list)
{
    struct control_list copy = {0};
    for (size_t i = 0; i < list->count; i++)
        add_copy(&copy, list->values[i]);
    return copy;
}

void control_list_free(struct control_list *list)
{
    for (size_t i = 0; i < list->count; i++) {
        free((char *)list->values[i].name);
        if (list->values[i].type == CONTROL_WORD)
            free((char *)list->values[i].word);
    }
    free(list->values);
    *list = (struct control_list){0};
}
