/* Small steps on cJSON trees. A missing member reads as nothing, and what is not known is written as null. */
#pragma once

#include <cjson/cJSON.h>
#include <stdint.h>

/* A member of an object: NULL, "" or NaN where it is missing or of another type. */
cJSON *json_member(const cJSON *object, const char *key);
const char *json_text(const cJSON *object, const char *key);
double json_number(const cJSON *object, const char *key);

/* NULL becomes null. */
void json_add_text(cJSON *object, const char *key, const char *text);
/* Seconds with six decimals; TIME_NONE becomes null. */
void json_add_time(cJSON *object, const char *key, int64_t t_us);
/* Appends an empty object to an array, and returns it. */
cJSON *json_append_object(cJSON *array);
