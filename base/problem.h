/* Why something failed: a stable word for scripts, and a sentence with the cause and the remedy. */
#pragma once

#include <stdbool.h>

struct problem {
    const char *reason; /* static; NULL while there is no problem */
    char key[48];       /* the parameter or setting at fault, if one is */
    char message[400];
};

/* Both return false, so that a check can end with `return problem_set(...)`. */
__attribute__((format(printf, 3, 4))) bool problem_set(struct problem *problem, const char *reason,
                                                       const char *format, ...);
__attribute__((format(printf, 3, 4))) bool problem_invalid(struct problem *problem, const char *key,
                                                           const char *format, ...);
