/* A stream's description as the API shows it, for a live device and a stored session alike. */
#pragma once

#include <cjson/cJSON.h>

#include "protocol/stream.h"

/* What people call a channel, or NULL for a name that is not a known one. */
const char *channel_label(const char *name);
/* Adds `rate_hz` and `channels` to `json`. A channel has a `label` where its name is a known one. */
void stream_describe_channels(const struct stream_desc *desc, cJSON *json);
