/* Text and JSON on their way out. Control characters in users' text never reach the terminal. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>
#include <stdio.h>

/* Takes a terminal's cursor to the start of its line and clears it, for a progress line that is redrawn. */
#define ERASE_LINE "\r\033[K"

void print_text(FILE *out, const char *text);
/* The same, and a line feed. */
void print_line(FILE *out, const char *text);
/* One line on stdout, flushed. */
void print_json(const cJSON *json);

/* Whether all that was printed on stdout so far has been written. */
bool flush_output(void);

enum { TIME_TEXT_SIZE = 32 };
/* Local time, "2026-03-01 14:05:09"; "-" for NaN. Returns `text`. */
const char *format_time(double epoch_s, char text[TIME_TEXT_SIZE]);
