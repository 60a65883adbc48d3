/* A device's settings: its driver's own, and those that every driver has. */
#pragma once

#include "daemon/devices/driver.h"

/* The settings that every driver has. */
extern const struct field device_common_settings[];

/* A copy of the settings, with the defaults filled in. */
cJSON *device_complete_settings(const struct driver *driver, const cJSON *given);

/* The driver's, unless the settings `baud` or `rts_cts` override them. */
struct line_settings device_line_settings(const struct driver *driver, const cJSON *settings);

enum { LINE_TEXT_SIZE = 48 };
/* Writes them as in "57600 baud 8N1, RTS/CTS". */
void line_settings_describe(struct line_settings line, char *text, size_t size);
