/* Sessions as people read them, and as commands name them. */
#pragma once

#include <stdint.h>

#include "cli/command.h"
#include "cli/output.h"

/* "1:02:03". Returns `text`. */
const char *format_span(double seconds, char text[TIME_TEXT_SIZE]);
/* So far, for one that is recording. */
double session_length_s(const cJSON *session);
double session_sample_count(const cJSON *session);
int session_list_size(const cJSON *session, const char *list);
void print_session(const cJSON *session);

/* The parameters {"id": ID}. NULL, after saying so, if the text is no session's number. */
cJSON *session_params(const struct invocation *invocation, const char *text);
/* Copies an option into the parameter of the same name, if it was given. */
void forward_option(const struct invocation *invocation, const char *name, cJSON *params);
/* Calls a method and prints its result, as JSON or with `print`. Takes `params`; NULL is a usage error that
 * has been reported. */
int call_and_print(const struct invocation *invocation, const char *method, cJSON *params,
                   void (*print)(const cJSON *result));
