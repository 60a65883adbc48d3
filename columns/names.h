/* What the names that people give to columns and units mean. */
#pragma once

#include "columns/column.h"

/* `words` ends with NULL. Case does not matter. */
bool name_is_one_of(const char *name, const char *const *words);
/* Whether they differ at most in case, spacing and punctuation. */
bool name_is_like(const char *name, const char *other);
/* In these three, the words have spaces between them and are spelled as name_key() does. */
bool name_is_listed(const char *text, const char *words);
bool name_has_word(const char *name, const char *words);
/* Whether the name has at least one of the stems, and otherwise only companions and digits. */
bool name_is_made_of(const char *name, const char *stems, const char *companions);
/* The name in lower case, with nothing but its letters and digits. */
void name_key(char key[COLUMN_NAME_SIZE], const char *name);
/* The length of the name without a unit in brackets, which is copied to `unit`. */
size_t name_split_unit(const char *name, char unit[COLUMN_NAME_SIZE]);
void name_without_unit(char base[COLUMN_NAME_SIZE], const char *name);
bool name_is_unit(const char *text);
/* Whether the unit is one of an amplifier's or a converter's output, such as mV or counts. */
bool name_is_signal_unit(const char *unit);
/* Whether it is one of the flow of a gas or through a vessel, such as L/s, which no laser Doppler measures.
 */
bool name_is_bulk_flow_unit(const char *unit);
bool name_is_micromolar(const char *unit);
/* From a name like "690nm" or just "690"; else 0. With `is_light`, "S1_D1 690" and "I690" count too. */
float name_wavelength_nm(const char *name, bool is_light);
enum column_role name_role(const char *name, const char *unit);
/* The same, but a pulse wave or an oximeter's reading may also be named by one of the parts between commas or
 * dashes. */
enum column_role name_role_of_any_part(const char *name, const char *unit);
/* Seconds in the unit of time that the name ends with, as in "Time [ms]" or "ms"; else 0. */
double name_time_unit_s(const char *name);
/* The unit that a name like "speed_hz" ends with, as it is usually written; else an empty string. */
const char *name_suffix_unit(const char *name);
