/* What `exam` and `analyze` print alike for people. */
#pragma once

#include <cjson/cJSON.h>

void print_warnings(const cJSON *warnings);

/* A table, whose times are seconds from `origin`. Prints nothing where there is no dip. */
void print_dips(const cJSON *dips, double origin);
