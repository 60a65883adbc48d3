/* Why something failed: a stable word for scripts, and a sentence with the cause and the remedy. A failure
 * travels in it from a file's reader or the database up to the user. core/ lies beneath it, and so has
 * constant faults for its results (core/measures/outcome.h). */
#pragma once

#include <stdarg.h>
#include <stdbool.h>

/* A message may quote another one, and a path or two. */
enum { PROBLEM_KEY_SIZE = 96, PROBLEM_MESSAGE_SIZE = 1200 };

struct problem {
    const char *reason;         /* not copied, so usually a literal; NULL while there is no problem */
    char key[PROBLEM_KEY_SIZE]; /* the parameter or setting at fault, if one is */
    char message[PROBLEM_MESSAGE_SIZE];
};

/* Each returns false, so that a check can end with `return problem_set(...)`. */
__attribute__((format(printf, 3, 4))) bool problem_set(struct problem *problem, const char *reason,
                                                       const char *format, ...);
__attribute__((format(printf, 3, 0))) bool problem_vset(struct problem *problem, const char *reason,
                                                        const char *format, va_list arguments);
/* A bad parameter or setting, with the reason "invalid_params". */
__attribute__((format(printf, 3, 4))) bool problem_invalid(struct problem *problem, const char *key,
                                                           const char *format, ...);
