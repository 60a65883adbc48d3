#include "model/exam/outcome_json.h"

#include "base/json.h"
#include "base/memory.h"
#include "protocol/stream.h"

void fault_put_validity(cJSON *json, const struct fault *fault)
{
    cJSON_AddBoolToObject(json, "valid", fault == NULL);
    json_set_text(json, "reason", fault ? fault->reason : NULL);
    json_set_text(json, "message", fault ? fault->message : NULL);
}

void result_append_json(cJSON *list, const char *name, const char *label, const struct result *result,
                        const char *signal_unit)
{
    char unit[2 * STREAM_UNIT_SIZE];
    quantity_unit(result->quantity, signal_unit, unit, sizeof unit);

    cJSON *json = json_append_object(list);
    json_set_text(json, "name", name);
    json_set_text(json, "part", result->part);
    json_set_text(json, "label", label);
    json_set_value(json, "value", result->value);
    cJSON_AddStringToObject(json, "unit", unit);
    json_set_text(json, "definition", result->quantity->definition);
    json_set_text(json, "grade", result->grade);
    if (result->quantity->is_typed)
        cJSON_AddTrueToObject(json, "typed");
    fault_put_validity(json, result->fault);
}

cJSON *outcome_warnings_to_json(const struct outcome *outcome)
{
    cJSON *warnings = allocated(cJSON_CreateArray());
    for (size_t i = 0; i < outcome->warning_count; i++) {
        cJSON *json = json_append_object(warnings);
        json_set_text(json, "reason", outcome->warnings[i]->reason);
        json_set_text(json, "message", outcome->warnings[i]->message);
    }
    return warnings;
}

cJSON *outcome_dips_to_json(const struct outcome *outcome, double origin)
{
    cJSON *dips = allocated(cJSON_CreateArray());
    for (size_t i = 0; i < outcome->dip_count; i++) {
        const struct dip *dip = &outcome->dips[i];
        cJSON *json = json_append_object(dips);
        json_set_seconds(json, "from", origin + dip->from);
        json_set_seconds(json, "to", origin + dip->to);
        json_set_seconds(json, "lowest_t", origin + dip->lowest_t);
        json_set_value(json, "level_pct", dip->level_pct);
        json_set_value(json, "lowest_pct", dip->lowest_pct);
        json_set_value(json, "depth_pct", dip->level_pct - dip->lowest_pct);
        json_set_value(json, "area_pct_s", dip->area_pct_s);
    }
    return dips;
}
