/* Whether a name or a unit is a word of the field, and so cannot tell who was recorded. An imported file, and
 * a board that describes itself, may bring any text as one. */
#pragma once

#include <stdbool.h>

/* Of a stream or a channel. */
bool is_standard_name(const char *name);
bool is_standard_unit(const char *unit);
