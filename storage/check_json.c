#include "storage/check_json.h"

cJSON *check_report_to_json(const struct check_report *report)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddBoolToObject(json, "ok", report->problem_count == 0);
    cJSON_AddNumberToObject(json, "sessions", (double)report->sessions);
    cJSON_AddNumberToObject(json, "samples", (double)report->samples);

    cJSON *problems = cJSON_AddArrayToObject(json, "problems");
    for (size_t i = 0; i < report->problem_count; i++)
        cJSON_AddItemToArray(problems, cJSON_CreateString(report->problems[i]));
    return json;
}
