/* What the names that people give to columns and units mean. */
#pragma once

#include "formats/table.h"

/* `words` ends with NULL. Case does not matter. */
bool name_is_one_of(const char *name, const char *const *words);
/* The name in lower case, with nothing but its letters and digits. */
void name_key(char key[TABLE_NAME_SIZE], const char *name);
/* The length of the name without a unit in brackets, which is copied to `unit`. */
size_t name_split_unit(const char *name, char unit[TABLE_NAME_SIZE]);
void name_without_unit(char base[TABLE_NAME_SIZE], const char *name);
bool name_is_unit(const char *text);
enum table_role name_role(const char *name, const char *unit);
/* Seconds in the unit of time that the name ends with, as in "Time [ms]" or "ms"; else 0. */
double name_time_unit_s(const char *name);
/* The unit that a name like "speed_hz" ends with, as it is usually written; else an empty string. */
const char *name_suffix_unit(const char *name);
