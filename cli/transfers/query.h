/* The query of an import's or an export's URL, kept as a JSON object until it is sent. */
#pragma once

#include "cli/command.h"

/* Each of the command's own options that was given: --time-unit ms becomes time_unit=ms. */
cJSON *query_from_options(const struct invocation *invocation);
/* Replaces what the query has. An empty value stays empty text. */
void query_set(cJSON *query, const char *key, const char *value);
