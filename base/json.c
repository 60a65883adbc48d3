#include "base/json.h"

#include <math.h>
#include <string.h>

#include "base/number.h"
#include "protocol/stream.h"

cJSON *json_member(const cJSON *object, const char *key)
{
    return cJSON_GetObjectItemCaseSensitive(object, key);
}

const char *json_text(const cJSON *object, const char *key)
{
    const char *text = json_text_or_null(object, key);
    return text ? text : "";
}

const char *json_text_or_null(const cJSON *object, const char *key)
{
    return cJSON_GetStringValue(json_member(object, key));
}

double json_number(const cJSON *object, const char *key)
{
    return cJSON_GetNumberValue(json_member(object, key));
}

bool json_is_true(const cJSON *object, const char *key)
{
    return cJSON_IsTrue(json_member(object, key));
}

bool json_text_is(const cJSON *object, const char *key, const char *text)
{
    return strcmp(json_text(object, key), text) == 0;
}

const cJSON *json_find_named(const cJSON *list, const char *name)
{
    const cJSON *item;
    cJSON_ArrayForEach (item, list) {
        if (json_text_is(item, "name", name))
            return item;
    }
    return NULL;
}

cJSON *json_object_with(const char *key, const char *text)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddStringToObject(object, key, text);
    return object;
}

cJSON *json_append_object(cJSON *array)
{
    cJSON *object = cJSON_CreateObject();
    cJSON_AddItemToArray(array, object);
    return object;
}

void json_add_text(cJSON *object, const char *key, const char *text)
{
    if (text)
        cJSON_AddStringToObject(object, key, text);
    else
        cJSON_AddNullToObject(object, key);
}

void json_add_id(cJSON *object, const char *key, int64_t id)
{
    if (id != 0)
        cJSON_AddNumberToObject(object, key, (double)id);
    else
        cJSON_AddNullToObject(object, key);
}

void json_add_time(cJSON *object, const char *key, int64_t t_us)
{
    char text[NUMBER_SIZE + 1] = "null";
    if (t_us != TIME_NONE)
        *number_print_seconds(text, t_us) = '\0';
    cJSON_AddRawToObject(object, key, text);
}

void json_add_float(cJSON *object, const char *key, double value)
{
    char text[NUMBER_SIZE + 1];
    *number_print_float(text, (float)value) = '\0';
    cJSON_AddRawToObject(object, key, text);
}

void json_set(cJSON *object, const char *key, cJSON *item)
{
    cJSON_DeleteItemFromObjectCaseSensitive(object, key);
    cJSON_AddItemToObject(object, key, item ? item : cJSON_CreateNull());
}

void json_set_text(cJSON *object, const char *key, const char *text)
{
    bool is_known = text && text[0];
    json_set(object, key, is_known ? cJSON_CreateString(text) : NULL);
}

static void set_number(cJSON *object, const char *key, double number)
{
    json_set(object, key, isfinite(number) ? cJSON_CreateNumber(number) : NULL);
}

void json_set_seconds(cJSON *object, const char *key, double seconds)
{
    set_number(object, key, number_round_to_ms(seconds));
}

void json_set_value(cJSON *object, const char *key, double value)
{
    set_number(object, key, number_round_as_shown(value));
}
