/* Stored sessions as the API shows them. These run wherever their connection does. */
#pragma once

#include <cjson/cJSON.h>

#include "storage/regions.h"
#include "storage/timeline.h"

/* In Unix time, the year 2286. An imported session that ends later has a wrong start or unit of time. */
#define SESSION_LATEST_END_S 1e10

/* Brief is for lists and notifications: no events or alarms, and a lower limit on gaps and markers. */
enum detail { DETAIL_BRIEF, DETAIL_FULL };

/* Adds the session's members to `json`, all from one moment. `spo2_drivers` names the drivers whose
 * devices have an SpO2 curve to calibrate, and ends with NULL. */
int describe_session(struct db *db, int64_t id, enum detail detail, const char *const *spo2_drivers,
                     cJSON *json);
void describe_marker(const struct marker *marker, cJSON *json);
/* As the schema Region or Artefact, by its kind. */
void describe_region(const struct region *region, cJSON *json);
