/* What it takes to make a device: {name, driver, port, settings}, from a flag, the settings file or the API.
 */
#pragma once

#include "daemon/devices/driver.h"

/* The settings that every driver has. */
extern const struct field spec_common_settings[];

/* Checks a spec, and turns settings that were given as text into their types. */
bool spec_check(cJSON *spec, struct problem *problem);
/* A copy of the settings, with the defaults filled in. */
cJSON *spec_complete_settings(const struct driver *driver, const cJSON *given);

struct line_settings spec_line(const struct driver *driver, const cJSON *settings);
/* "57600 baud 8N1, RTS/CTS" */
void spec_describe_line(struct line_settings line, char *text, size_t size);
