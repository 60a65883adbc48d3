/* Prints a finished analysis on stdout. */
#pragma once

#include "cli/analyze/analysis.h"

/* {beats, series, summary}, written number by number: a night of them as cJSON would take many megabytes. */
void results_print_json(const struct analysis *analysis);
void results_print_summary(const struct analysis *analysis);
