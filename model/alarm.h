/* Alarms and limits as the API shows and takes them. These run on any thread. */
#pragma once

#include <cjson/cJSON.h>

#include "base/problem.h"
#include "model/limit.h"
#include "storage/alarms.h"

/* "active", "no_value", "latched" or "ended". */
const char *alarm_state(const struct alarm *alarm);
/* Adds its members to `json`, and returns that. */
cJSON *alarm_describe(const struct alarm *alarm, cJSON *json);
/* Says in a sentence for people that it is over, and why. */
void alarm_word_end(const struct alarm *alarm, char text[ALARM_MESSAGE_SIZE]);

/* An object with a member for each kind of limit. */
cJSON *limits_describe(const struct limit limits[LIMIT_COUNT]);
void limits_set_standard(struct limit limits[LIMIT_COUNT]);
/* Takes any part of what limits_describe() gives. After a refusal the limits are half changed. */
bool limits_merge(struct limit limits[LIMIT_COUNT], const cJSON *changes, struct problem *problem);
