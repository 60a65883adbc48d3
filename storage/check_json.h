/* A check's report as both the API and the command line show it. */
#pragma once

#include <cjson/cJSON.h>

#include "storage/check.h"

cJSON *check_report_to_json(const struct check_report *report);
