/* The settings by section and key, for the file and the flags alike. */
#pragma once

#include "daemon/config/settings.h"

bool setting_assign(struct settings *settings, const char *section, const char *key, const char *value,
                    struct problem *problem);
bool setting_section_exists(const char *section);

/* A device's spec grows a key at a time, and is checked when it is whole. */
cJSON *setting_new_device(const char *origin);
bool setting_assign_device(cJSON *spec, const char *key, const char *value, struct problem *problem);
/* Takes the spec. */
bool setting_add_device(struct settings *settings, cJSON *spec, struct problem *problem);

/* file.c. The message starts with the path, and with the line where there is one. */
bool settings_read_file(struct settings *settings, const char *path, struct problem *problem);
bool settings_read_text(struct settings *settings, const char *path, const char *bytes, size_t size,
                        struct problem *problem);
