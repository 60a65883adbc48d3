/* Checks on a request's text that cJSON leaves out: its encoding, and the size of the tree it would make. */
#pragma once

#include <stddef.h>

/* NULL, or a sentence on why this text is not handed to the parser. */
const char *json_refusal(const char *text, size_t length);
