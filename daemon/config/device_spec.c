#include "daemon/config/device_spec.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "daemon/devices/settings.h"
#include "daemon/drivers/table.h"
#include "daemon/ports/address.h"

enum { MAX_NAME = 32 };

/* Names end up in file names, metrics and logs, and a dot marks a base station's sensor. */
static bool check_name(const char *name, struct problem *problem)
{
    size_t length = 0;
    while (isalnum((unsigned char)name[length]) ||
           (length > 0 && (name[length] == '-' || name[length] == '_')))
        length++;
    if (length > 0 && length <= MAX_NAME && !name[length])
        return true;
    return problem_invalid(problem, "name", "name must be 1 to %d letters, digits, '-' or '_', such as bed-1",
                           MAX_NAME);
}

static bool refuse_driver(const char *name, struct problem *problem)
{
    char names[256] = "";
    size_t used = 0;
    for (size_t i = 0; drivers[i] && used < sizeof names; i++)
        used += (size_t)snprintf(names + used, sizeof names - used, "%s%s", i ? ", " : "", drivers[i]->name);
    if (!name[0])
        return problem_invalid(problem, "driver", "the driver is missing; choose one of %s", names);
    return problem_invalid(problem, "driver", "driver \"%.40s\" is unknown; choose one of %s", name, names);
}

static const struct field *find_setting(const struct driver *driver, const char *key, struct problem *problem)
{
    const struct field *field = field_find(driver->settings, key);
    if (field || (field = field_find(device_common_settings, key)))
        return field;
    char names[300] = "";
    field_list_names(driver->settings, names, sizeof names);
    field_list_names(device_common_settings, names, sizeof names);
    problem_invalid(problem, key, "the %s driver has no setting \"%.40s\"; it has %s", driver->name, key,
                    names);
    return NULL;
}

static bool check_setting(const struct driver *driver, cJSON *settings, cJSON *value, struct problem *problem)
{
    const struct field *field = find_setting(driver, value->string, problem);
    if (!field || !cJSON_IsString(value))
        return field && field_check(field, value, problem);
    cJSON *parsed = field_parse(field, value->valuestring, problem);
    return parsed && cJSON_ReplaceItemInObjectCaseSensitive(settings, field->name, parsed);
}

static bool check_settings(const struct driver *driver, cJSON *settings, struct problem *problem)
{
    for (cJSON *value = settings ? settings->child : NULL, *next; value; value = next) {
        next = value->next;
        if (json_member(settings, value->string) != value)
            return problem_invalid(problem, value->string, "%.40s is given twice", value->string);
        if (!check_setting(driver, settings, value, problem))
            return false;
    }
    cJSON *complete = device_complete_settings(driver, settings);
    bool fit = !driver->check_settings || driver->check_settings(complete, problem);
    cJSON_Delete(complete);
    return fit;
}

bool device_spec_check(cJSON *spec, struct problem *problem)
{
    struct port_address address;
    const struct driver *driver = driver_find(json_text(spec, "driver"));
    if (!check_name(json_text(spec, "name"), problem))
        return false;
    if (!driver)
        return refuse_driver(json_text(spec, "driver"), problem);
    return port_address_parse(json_text(spec, "port"), &address, problem) &&
           check_settings(driver, json_member(spec, "settings"), problem);
}
