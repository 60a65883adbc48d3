/* Checks a call's parameters against its table, and reads them. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "api/rpc/bounds.h"
#include "api/rpc/dispatch.h"
#include "base/buffer.h"
#include "base/json.h"
#include "base/utf8.h"

static bool is_string_list(const cJSON *value)
{
    const cJSON *item;
    cJSON_ArrayForEach (item, value) {
        if (!cJSON_IsString(item))
            return false;
    }
    return cJSON_IsArray(value);
}

/* NULL, or what the value should have been. */
static const char *wrong_type(enum rpc_type type, const cJSON *value)
{
    double number = cJSON_GetNumberValue(value);
    switch (type) {
    case RPC_STRING:
        return cJSON_IsString(value) ? NULL : "a string";
    case RPC_INTEGER:
        return number == floor(number) && fabs(number) <= 0x1p53 ? NULL : "a whole number";
    case RPC_NUMBER:
        return isfinite(number) ? NULL : "a number";
    case RPC_BOOLEAN:
        return cJSON_IsBool(value) ? NULL : "true or false";
    case RPC_STRINGS:
        return is_string_list(value) ? NULL : "a list of strings";
    case RPC_OBJECT:
        return cJSON_IsObject(value) ? NULL : "an object";
    case RPC_ARRAY:
        return cJSON_IsArray(value) ? NULL : "a list";
    default:
        return NULL;
    }
}

static bool check_range(const struct rpc_param *param, const cJSON *value, char *why, size_t size)
{
    double measure = value->valuedouble;
    const char *verb = "be", *unit = "";
    if (!cJSON_IsNumber(value)) {
        measure = cJSON_IsString(value) ? (double)utf8_count(value->valuestring) : cJSON_GetArraySize(value);
        verb = "have";
        unit = cJSON_IsString(value) ? " character(s)" : " item(s)";
    }
    bool unbounded_above = isinf(param->max) || param->max < param->min;
    if ((param->min == 0 && param->max == 0) ||
        (measure >= param->min && (unbounded_above || measure <= param->max)))
        return true;
    if (unbounded_above)
        snprintf(why, size, "\"%s\" must %s at least %.15g%s.", param->name, verb, param->min, unit);
    else
        snprintf(why, size, "\"%s\" must %s from %.15g to %.15g%s.", param->name, verb, param->min,
                 param->max, unit);
    return false;
}

static bool check_choice(const struct rpc_param *param, const char *text, char *why, size_t size)
{
    for (const char *const *choice = param->choices; *choice; choice++) {
        if (strcmp(*choice, text) == 0)
            return true;
    }
    struct buffer list = {0};
    for (const char *const *choice = param->choices; *choice; choice++)
        buffer_printf(&list, "%s%s", list.length ? ", " : "", *choice);
    snprintf(why, size, "\"%s\" cannot be \"%.60s\"; choose from %s.", param->name, text,
             list.data ? list.data : "nothing");
    buffer_free(&list);
    return false;
}

bool rpc_check_value(const struct rpc_param *param, const cJSON *value, char *why, size_t size)
{
    if (param->nullable && cJSON_IsNull(value))
        return true;
    const char *expected = wrong_type(param->type, value);
    if (expected) {
        snprintf(why, size, "\"%s\" must be %s.", param->name, expected);
        return false;
    }
    if (param->choices && cJSON_IsString(value))
        return check_choice(param, value->valuestring, why, size);
    if (param->choices && param->type == RPC_STRINGS) {
        const cJSON *item;
        cJSON_ArrayForEach (item, value) {
            if (!check_choice(param, item->valuestring, why, size))
                return false;
        }
    }
    return check_range(param, value, why, size);
}

static const struct rpc_param *find_param(const struct rpc_method *method, const char *name)
{
    for (const struct rpc_param *param = method->params; param && param->name; param++) {
        if (strcmp(param->name, name) == 0)
            return param;
    }
    return NULL;
}

static void explain_unknown(const struct rpc_method *method, const char *name, char *why, size_t size)
{
    struct buffer list = {0};
    for (const struct rpc_param *param = method->params; param && param->name; param++)
        buffer_printf(&list, "%s%s", list.length ? ", " : "", param->name);
    snprintf(why, size, "%s has no parameter \"%.60s\"; it takes %s.", method->name, name,
             list.data ? list.data : "none");
    buffer_free(&list);
}

static const char *check_given(const struct rpc_method *method, cJSON *params, char *why, size_t size)
{
    for (cJSON *value = params->child, *next; value; value = next) {
        next = value->next;
        const struct rpc_param *param = find_param(method, value->string);
        if (json_member(params, value->string) != value) {
            snprintf(why, size, "\"%.60s\" is given twice; give it once.", value->string);
            return value->string;
        }
        if (!param && !(method->flags & RPC_FURTHER_KEYS)) {
            explain_unknown(method, value->string, why, size);
            return value->string;
        }
        if (param && cJSON_IsNull(value) && !param->nullable)
            cJSON_Delete(cJSON_DetachItemViaPointer(params, value));
        else if (param && !rpc_check_value(param, value, why, size))
            return param->name;
    }
    return NULL;
}

const char *rpc_check_params(const struct rpc_method *method, cJSON *params, char *why, size_t size)
{
    if (!cJSON_IsObject(params) || cJSON_GetArraySize(params) > MAX_PARAMS) {
        snprintf(why, size, "\"params\" must be an object of at most %d named parameters.", MAX_PARAMS);
        return "params";
    }
    const char *faulty = check_given(method, params, why, size);
    for (const struct rpc_param *param = method->params; !faulty && param && param->name; param++) {
        if (param->required && !json_member(params, param->name)) {
            snprintf(why, size, "%s needs the parameter \"%s\". %s", method->name, param->name,
                     param->summary ? param->summary : "");
            faulty = param->name;
        }
    }
    return faulty;
}

const cJSON *rpc_param(const struct rpc_call *call, const char *name)
{
    return json_member(rpc_params(call), name);
}

const char *rpc_string(const struct rpc_call *call, const char *name, const char *fallback)
{
    const cJSON *value = rpc_param(call, name);
    return cJSON_IsString(value) ? value->valuestring : fallback;
}

int64_t rpc_integer(const struct rpc_call *call, const char *name, int64_t fallback)
{
    const cJSON *value = rpc_param(call, name);
    return wrong_type(RPC_INTEGER, value) ? fallback : (int64_t)value->valuedouble;
}

double rpc_number(const struct rpc_call *call, const char *name, double fallback)
{
    const cJSON *value = rpc_param(call, name);
    return cJSON_IsNumber(value) ? value->valuedouble : fallback;
}

bool rpc_boolean(const struct rpc_call *call, const char *name, bool fallback)
{
    const cJSON *value = rpc_param(call, name);
    return cJSON_IsBool(value) ? cJSON_IsTrue(value) : fallback;
}
