/* Turns words of the command line into a call's parameters. */
#pragma once

#include "cli/command.h"

/* A new object {"id": ID}. */
cJSON *params_with_id(double id);

/* Adds the option's text under the option's name, if it was given. */
void params_add_option(cJSON *params, const struct invocation *invocation, const char *name);
/* For a parameter that null clears: an empty text becomes null, and NULL adds nothing. */
void params_add_clearable(cJSON *params, const char *key, const char *text);
/* Adds nothing for NaN, which stands for an option that was left out. */
void params_add_number(cJSON *params, const char *key, double value);
/* Adds the names in a text such as "a,b" to `list`. */
void params_add_names(cJSON *list, const char *text);
/* Adds those of an option that may be repeated, as a list under `key`, if it was given. */
void params_add_option_names(cJSON *params, const char *key, const struct invocation *invocation,
                             const char *name);

/* Adds each KEY=VALUE among the arguments from `first_argument` on. `fields` is a list of {name, type}, or of
 * OpenRPC's {name, schema}, and may be NULL; a key that it lacks gets the type that its value looks like. An
 * action needs no value. Returns an exit code. */
int params_add_assignments(cJSON *params, const struct invocation *invocation, int first_argument,
                           const cJSON *fields);

/* Whether the text is a whole number from 1 up, as the ids of sessions and examinations are. */
bool parse_id(const char *text, double *id);
/* Reads 90, 90s, 5m or 1.5h. False for a date, also for one in seconds since 1970. */
bool parse_time_since_start(const char *text, double *seconds);
