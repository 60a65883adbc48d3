#include "daemon/devices/settings.h"

#include <stdio.h>

#include "base/json.h"

const struct field device_common_settings[] = {
    {.name = "baud",
     .label = "Speed, if not the driver's",
     .type = FIELD_INTEGER,
     .unit = "baud",
     .min = 300,
     .max = 4000000,
     .group = "Port"},
    {.name = "rts_cts",
     .label = "Hardware flow control, if not the driver's",
     .type = FIELD_BOOLEAN,
     .group = "Port"},
    {.name = "clock",
     .label = "Times: fitted to the computer's clock, or from the board's counter alone",
     .type = FIELD_CHOICE,
     .choices = CHOICES("fit", "counter"),
     .fallback = "fit",
     .group = "Diagnosis"},
    {.name = "capture",
     .label = "Capture the raw bytes",
     .type = FIELD_BOOLEAN,
     .fallback = "false",
     .group = "Diagnosis"},
    {0},
};

static void add_defaults(cJSON *settings, const struct field *table)
{
    if (!table)
        return;

    for (const struct field *field = table; field->name; field++) {
        if (!field->fallback || json_member(settings, field->name))
            continue;
        struct problem unused;
        cJSON *value = field_parse(field, field->fallback, &unused);
        cJSON_AddItemToObject(settings, field->name, value);
    }
}

cJSON *device_complete_settings(const struct driver *driver, const cJSON *given)
{
    cJSON *settings;
    if (given)
        settings = cJSON_Duplicate(given, true);
    else
        settings = cJSON_CreateObject();

    add_defaults(settings, driver->settings);
    add_defaults(settings, device_common_settings);
    return settings;
}

struct line_settings device_line_settings(const struct driver *driver, const cJSON *settings)
{
    struct line_settings line = driver->line;

    const cJSON *baud = json_member(settings, "baud");
    if (baud)
        line.baud = baud->valueint;
    const cJSON *rts_cts = json_member(settings, "rts_cts");
    if (rts_cts)
        line.rts_cts = cJSON_IsTrue(rts_cts);
    return line;
}

void line_settings_describe(struct line_settings line, char *text, size_t size)
{
    static const char parity_letters[] = {[PARITY_NONE] = 'N', [PARITY_ODD] = 'O', [PARITY_EVEN] = 'E'};
    const char *flow_control = line.rts_cts ? ", RTS/CTS" : "";
    snprintf(text, size, "%d baud 8%c1%s", line.baud, parity_letters[line.parity], flow_control);
}
