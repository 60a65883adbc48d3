/* The table of the `exam.*` methods. */
#pragma once

#include "daemon/exams/internal.h"

void exams_register_methods(struct exams *exams);
