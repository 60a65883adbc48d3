/* Checks on text that cJSON leaves out: its encoding, and the size of the tree it would make. */
#pragma once

#include <stddef.h>

/* The bytes of the well-formed UTF-8 character that starts `text`, or 0. */
size_t utf8_length(const char *text, size_t available);
size_t utf8_count(const char *text);
/* Turns each stray byte into '?'. A WebSocket client hangs up on a message that has one. */
void utf8_repair(char *text, size_t length);

/* NULL, or a sentence on why this text is not handed to the parser. */
const char *json_refusal(const char *text, size_t length);
