/* What a value from a user must be. This is the one checker: a method's parameters, a driver's fields and
 * the query of an import or export are each put as a rule. */
#pragma once

#include <cjson/cJSON.h>
#include <stdbool.h>

#include "base/choices.h"
#include "base/problem.h"

enum value_type {
    VALUE_STRING,
    VALUE_INTEGER,
    VALUE_NUMBER,
    VALUE_BOOLEAN,
    VALUE_STRINGS, /* a list of strings */
    VALUE_OBJECT,
    VALUE_ARRAY,
    VALUE_ANY,
};

struct rule {
    enum value_type type;
    /* Inclusive bounds of a number, of a string's characters or of a list's length. INFINITY leaves a side
     * open. */
    bool is_bounded;
    double min, max;
    const char *const *choices; /* for a string, or for each of a list of them; or NULL */
};

struct rule rule_between(enum value_type type, double min, double max);

/* For a caller that words the refusal itself, with a unit or in the terms of its own interface. */
bool rule_allows(const struct rule *rule, const cJSON *value);
/* The same, with a sentence on what is wrong with the value of this name. */
bool rule_check(const struct rule *rule, const char *name, const cJSON *value, struct problem *problem);
