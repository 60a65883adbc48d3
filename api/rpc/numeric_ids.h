/* A client matches replies to requests by their ids, so a number must come back as it was written. cJSON
 * keeps only a double of it, and so the ids are taken from the request's text. */
#pragma once

#include <cjson/cJSON.h>
#include <stddef.h>

/* Like cJSON_ParseWithLengthOpts(), but the `id` of a request, or of each in a batch, is raw text if it is a
 * number. `end` is set to the offset at which parsing stopped. */
cJSON *parse_keeping_ids(const char *text, size_t length, size_t *end);
