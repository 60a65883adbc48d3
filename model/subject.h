/* What a subject's code and particulars must be. */
#pragma once

#include <stdint.h>

#include "base/problem.h"

/* For a code that is about to be stored, under the parameter `subject`. NULL and "" mean no subject. */
bool subject_check_code(const char *code, struct problem *problem);
/* NULL and "" mean that none is known. */
bool subject_check_birth_date(const char *text, int64_t now_us, struct problem *problem);
