#include "base/problem.h"

#include <assert.h>
#include <stdio.h>

bool problem_vset(struct problem *problem, const char *reason, const char *format, va_list arguments)
{
    assert(reason);
    vsnprintf(problem->message, sizeof problem->message, format, arguments);
    problem->reason = reason;
    problem->key[0] = '\0';
    return false;
}

bool problem_set(struct problem *problem, const char *reason, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    problem_vset(problem, reason, format, arguments);
    va_end(arguments);
    return false;
}

bool problem_invalid(struct problem *problem, const char *key, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    problem_vset(problem, "invalid_params", format, arguments);
    va_end(arguments);
    snprintf(problem->key, sizeof problem->key, "%s", key);
    return false;
}
