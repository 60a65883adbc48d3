/* Names a file that is in none of the formats that are read. */
#pragma once

#include <stddef.h>

/* By its first bytes: a constant sentence on what it is and what to do, or NULL if it is not recognised. */
const char *other_format_describe(const char *head, size_t length);
