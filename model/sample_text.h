/* Stored samples as JSON. cJSON would take a microsecond for each, so they are printed straight to text,
 * which the caller frees. */
#pragma once

#include <cjson/cJSON.h>

#include "storage/overview.h"

/* Up to `limit` rows. The time of the row after them, if there is one, is the cursor. */
char *sample_text_page(const struct stream_desc *desc, const struct rows *page, size_t limit);
char *sample_text_overview(const struct stream_desc *desc, const struct overview *overview);
cJSON *sample_text_statistics(enum channel_type type, const struct extent *extent);
