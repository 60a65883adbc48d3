/* Turns words of the command line into a call's parameters. */
#pragma once

#include "cli/command.h"

/* Adds each KEY=VALUE to `object`. `fields` is a list of {name, type}, or of OpenRPC's {name, schema}, and
 * may be NULL; a key that it lacks gets the type that its value looks like. An action needs no value. Returns
 * an exit code. */
int add_assignments(const struct invocation *invocation, int first_argument, const cJSON *fields,
                    cJSON *object);

/* Adds the option's text under `key`, if it was given. */
void add_option(const struct invocation *invocation, const char *name, cJSON *object, const char *key);
/* Adds the names in a text such as "a,b" to `list`. */
void add_names(cJSON *list, const char *text);
