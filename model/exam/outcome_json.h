/* The parts of an outcome that the built-in examinations, a lab's protocols and `analyze` give alike. */
#pragma once

#include <cjson/cJSON.h>

#include "core/measures/outcome.h"

/* [{reason, message}] */
cJSON *outcome_warnings_to_json(const struct outcome *outcome);
/* [{from, to, lowest_t, level_pct, lowest_pct, depth_pct, area_pct_s}], with `origin` added to the times. */
cJSON *outcome_dips_to_json(const struct outcome *outcome, double origin);

/* Appends a result to a list. Its name and its label come beside it, since a protocol's are longer than a
 * `struct result` holds. `signal_unit` is for a quantity in the signal's own unit. */
void result_append_json(cJSON *list, const char *name, const char *label, const struct result *result,
                        const char *signal_unit);

/* Adds `valid`, `reason` and `message`. A `fault` of NULL is valid. */
void fault_put_validity(cJSON *json, const struct fault *fault);
