/* Small steps on cJSON trees. A missing member reads as nothing, and what is not known is written as null. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stdint.h>

/* A member of an object: NULL, "", NaN or false where it is missing or of another type. */
cJSON *json_member(const cJSON *object, const char *key);
const char *json_text(const cJSON *object, const char *key);
const char *json_text_or_null(const cJSON *object, const char *key);
double json_number(const cJSON *object, const char *key);
bool json_is_true(const cJSON *object, const char *key);
bool json_text_is(const cJSON *object, const char *key, const char *text);

/* The first object of `list` with this "name", or NULL. */
const cJSON *json_find_named(const cJSON *list, const char *name);

/* A new object with one member. */
cJSON *json_object_with(const char *key, const char *text);
/* Appends an empty object to an array, and returns it. */
cJSON *json_append_object(cJSON *array);

/* Each of these adds a member that the object does not have yet. */

/* NULL becomes null. */
void json_add_text(cJSON *object, const char *key, const char *text);
/* A row's id; 0 becomes null. */
void json_add_id(cJSON *object, const char *key, int64_t id);
/* These two add ready-made text, which json_number() cannot read back. A time is in seconds with six
 * decimals, and null for TIME_NONE. A float has the digits of a float32, and is null for NaN. */
void json_add_time(cJSON *object, const char *key, int64_t t_us);
void json_add_float(cJSON *object, const char *key, double value);

/* Each of these replaces a member of that name, and writes null for NULL, "" and NaN. */

/* Takes `item`. */
void json_set(cJSON *object, const char *key, cJSON *item);
void json_set_text(cJSON *object, const char *key, const char *text);
/* Rounded to the millisecond. */
void json_set_seconds(cJSON *object, const char *key, double seconds);
/* Rounded to six significant digits. */
void json_set_value(cJSON *object, const char *key, double value);
