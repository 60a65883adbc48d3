/* An SpO2 curve as users and sessions hold it: [[ratio, SpO2], ...]. */
#pragma once

#include <cjson/cJSON.h>

#include "core/signal/spo2_curve.h"

/* NULL for a usable curve, else a sentence that says what to change. */
const char *curve_from_json(const cJSON *json, struct spo2_curve *curve);
cJSON *curve_to_json(const struct spo2_curve *curve);
