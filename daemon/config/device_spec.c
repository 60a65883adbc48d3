#include "daemon/config/device_spec.h"

#include <ctype.h>
#include <string.h>

#include "base/choices.h"
#include "base/json.h"
#include "daemon/devices/settings.h"
#include "daemon/drivers/table.h"
#include "daemon/ports/address.h"

/* This leaves room in DEVICE_NAME_SIZE for a sensor's number. */
enum { MAX_NAME = 32 };

/* Names end up in file names, metrics and logs, and a dot marks a base station's sensor. */
static bool is_valid_name(const char *name)
{
    if (!isalnum((unsigned char)name[0]) || strlen(name) > MAX_NAME)
        return false;

    for (const char *c = name; *c; c++) {
        if (!isalnum((unsigned char)*c) && *c != '-' && *c != '_')
            return false;
    }
    return true;
}

static bool refuse_driver(const char *name, struct problem *problem)
{
    char names[256] = "";
    for (size_t i = 0; drivers[i]; i++)
        choice_append(names, sizeof names, drivers[i]->name);

    if (name[0] == '\0')
        return problem_invalid(problem, "driver", "the driver is missing; choose one of %s", names);
    return problem_invalid(problem, "driver", "driver \"%.40s\" is unknown; choose one of %s", name, names);
}

static const struct field *find_setting(const struct driver *driver, const char *key, struct problem *problem)
{
    const struct field *field = field_find(driver->settings, key);
    if (!field)
        field = field_find(device_common_settings, key);
    if (field)
        return field;

    char names[300] = "";
    field_list_names(driver->settings, names, sizeof names);
    field_list_names(device_common_settings, names, sizeof names);
    problem_invalid(problem, key, "the %s driver has no setting \"%.40s\"; it has %s", driver->name, key,
                    names);
    return NULL;
}

/* A value that was given as text is freed, and replaced in `settings` by one of its field's type. */
static bool check_setting(const struct driver *driver, cJSON *settings, cJSON *value, struct problem *problem)
{
    const struct field *field = find_setting(driver, value->string, problem);
    if (!field)
        return false;
    if (!cJSON_IsString(value))
        return field_check(field, value, problem);

    cJSON *parsed = field_parse(field, value->valuestring, problem);
    if (!parsed)
        return false;
    return cJSON_ReplaceItemInObjectCaseSensitive(settings, field->name, parsed);
}

/* `settings` may be NULL. */
static bool check_settings(const struct driver *driver, cJSON *settings, struct problem *problem)
{
    cJSON *value = settings ? settings->child : NULL;
    while (value) {
        cJSON *next = value->next;
        bool is_first_of_its_name = json_member(settings, value->string) == value;
        if (!is_first_of_its_name)
            return problem_invalid(problem, value->string, "%.40s is given twice", value->string);
        if (!check_setting(driver, settings, value, problem))
            return false;
        value = next;
    }

    if (!driver->check_settings)
        return true;
    cJSON *complete = device_complete_settings(driver, settings);
    bool fit_together = driver->check_settings(complete, problem);
    cJSON_Delete(complete);
    return fit_together;
}

bool device_spec_check(cJSON *spec, struct problem *problem)
{
    if (!is_valid_name(json_text(spec, "name")))
        return problem_invalid(problem, "name",
                               "name must be 1 to %d letters, digits, '-' or '_', such as bed-1", MAX_NAME);

    const char *driver_name = json_text(spec, "driver");
    const struct driver *driver = driver_find(driver_name);
    if (!driver)
        return refuse_driver(driver_name, problem);

    struct port_address address;
    if (!port_address_parse(json_text(spec, "port"), &address, problem))
        return false;

    return check_settings(driver, json_member(spec, "settings"), problem);
}
