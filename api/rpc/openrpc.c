/* Makes the OpenRPC document from the tables that dispatch and the modules' schema files. */
#include <math.h>

#include "api/rpc/dispatch.h"
#include "base/json.h"

static const struct {
    const char *type, *min_key, *max_key;
} json_types[] = {
    [VALUE_STRING] = {"string", "minLength", "maxLength"},
    [VALUE_INTEGER] = {"integer", "minimum", "maximum"},
    [VALUE_NUMBER] = {"number", "minimum", "maximum"},
    [VALUE_BOOLEAN] = {"boolean"},
    [VALUE_STRINGS] = {"array", "minItems", "maxItems"},
    [VALUE_OBJECT] = {"object", "minProperties", "maxProperties"},
    [VALUE_ARRAY] = {"array", "minItems", "maxItems"},
    [VALUE_ANY] = {0},
};

static void add_bounds(cJSON *schema, const struct rpc_param *param)
{
    if (!json_types[param->type].min_key || (param->min == 0 && param->max == 0))
        return;
    if (isfinite(param->min))
        cJSON_AddNumberToObject(schema, json_types[param->type].min_key, param->min);
    if (isfinite(param->max) && param->max >= param->min)
        cJSON_AddNumberToObject(schema, json_types[param->type].max_key, param->max);
}

static cJSON *param_schema(const struct rpc_param *param)
{
    cJSON *schema = cJSON_CreateObject(), *chosen = schema;
    const char *types[] = {json_types[param->type].type, "null"};
    if (types[0])
        cJSON_AddItemToObject(schema, "type",
                              param->nullable ? cJSON_CreateStringArray(types, 2)
                                              : cJSON_CreateString(types[0]));
    add_bounds(schema, param);
    if (param->type == VALUE_STRINGS) {
        chosen = cJSON_AddObjectToObject(schema, "items");
        cJSON_AddStringToObject(chosen, "type", "string");
    }
    if (param->choices) {
        cJSON *choices = cJSON_AddArrayToObject(chosen, "enum");
        for (const char *const *choice = param->choices; *choice; choice++)
            cJSON_AddItemToArray(choices, cJSON_CreateString(*choice));
        if (param->nullable && chosen == schema)
            cJSON_AddItemToArray(choices, cJSON_CreateNull());
    }
    return schema;
}

/* OpenRPC wants the required parameters first. */
static void add_params(cJSON *list, const struct rpc_method *method, bool required)
{
    for (const struct rpc_param *param = method->params; param && param->name; param++) {
        if (param->required != required)
            continue;
        cJSON *entry = cJSON_CreateObject();
        cJSON_AddStringToObject(entry, "name", param->name);
        cJSON_AddStringToObject(entry, "summary", param->summary ? param->summary : "");
        cJSON_AddBoolToObject(entry, "required", required);
        cJSON_AddItemToObject(entry, "schema", param_schema(param));
        cJSON_AddItemToArray(list, entry);
    }
}

static cJSON *describe_method(const struct rpc_method *method, cJSON *results)
{
    cJSON *entry = cJSON_CreateObject();
    cJSON_AddStringToObject(entry, "name", method->name);
    cJSON_AddStringToObject(entry, "summary", method->summary);
    cJSON_AddStringToObject(entry, "paramStructure", "by-name");
    cJSON *params = cJSON_AddArrayToObject(entry, "params");
    add_params(params, method, true);
    add_params(params, method, false);
    cJSON *result = cJSON_AddObjectToObject(entry, "result");
    cJSON *schema = cJSON_DetachItemFromObjectCaseSensitive(results, method->name);
    cJSON_AddStringToObject(result, "name", "result");
    cJSON_AddItemToObject(result, "schema", schema ? schema : cJSON_CreateObject());
    cJSON_AddStringToObject(entry, "x-role", role_name(method->role));
    cJSON_AddBoolToObject(entry, "x-audited", (method->flags & RPC_AUDITED) != 0);
    cJSON_AddBoolToObject(entry, "x-websocket-only", (method->flags & RPC_WEBSOCKET_ONLY) != 0);
    cJSON_AddBoolToObject(entry, "x-further-keys", (method->flags & RPC_FURTHER_KEYS) != 0);
    return entry;
}

/* Modules may share one schema file, so a name that is already there is left alone. */
static void merge(cJSON *into, const cJSON *from)
{
    const cJSON *member;
    cJSON_ArrayForEach (member, from) {
        if (!json_member(into, member->string))
            cJSON_AddItemToObject(into, member->string, cJSON_Duplicate(member, true));
    }
}

cJSON *openrpc_document(const struct rpc *rpc)
{
    cJSON *document = cJSON_CreateObject();
    cJSON_AddStringToObject(document, "openrpc", "1.3.2");
    cJSON *info = cJSON_AddObjectToObject(document, "info");
    cJSON_AddStringToObject(info, "title", "perfusiond");
    cJSON_AddStringToObject(info, "version", PERFUSION_VERSION);
    cJSON *methods = cJSON_AddArrayToObject(document, "methods");
    cJSON *notifications = cJSON_AddObjectToObject(document, "x-notifications");
    cJSON *schemas = cJSON_AddObjectToObject(cJSON_AddObjectToObject(document, "components"), "schemas");
    for (const struct rpc_module *module = rpc->modules; module; module = module->next) {
        cJSON *file = cJSON_Parse(module->schemas);
        for (const struct rpc_method *method = module->methods; method->name; method++)
            cJSON_AddItemToArray(methods, describe_method(method, cJSON_GetObjectItem(file, "results")));
        merge(notifications, cJSON_GetObjectItem(file, "notifications"));
        merge(schemas, cJSON_GetObjectItem(file, "schemas"));
        cJSON_Delete(file);
    }
    return document;
}
