/* Checks a request's text before it is parsed, for what cJSON leaves out: its encoding, and the size of the
 * tree that it would make. */
#pragma once

#include <stddef.h>

#include "base/problem.h"

/* False, with the reason "parse_error", for a text that must not go to the parser. */
bool prescan_request(const char *text, size_t length, struct problem *problem);
