/* Keeps users from changing the scale of an input while an examination reads it. */
#pragma once

#include "daemon/exams/internal.h"

/* The hub's `check_change`. Its context is the `struct exams`. */
bool scale_guard_check(void *context, const struct device *device, const cJSON *values,
                       struct problem *problem);
