/* Any bytes as the settings file: it is read, or refused with a message that names it. */
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/config/table.h"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t size)
{
    static struct settings settings;
    struct problem problem;
    settings.devices = cJSON_CreateArray();
    if (!settings_read_text(&settings, "file", (const char *)bytes, size, &problem) &&
        strncmp(problem.message, "file", 4) != 0)
        abort();
    settings_free(&settings);
    return 0;
}
