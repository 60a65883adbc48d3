#include "daemon/config/table.h"

#include <stdio.h>
#include <string.h>

#include "base/choices.h"
#include "base/json.h"
#include "daemon/config/device_spec.h"
#include "daemon/ports/address.h"
#include "daemon/support/log.h"
#include "model/field.h"
#include "protocol/time_units.h"

/* The member is an array of char, a bool or a double. */
enum setting_kind { TEXT, FLAG, NUMBER };

struct setting {
    const char *section;
    const char *key;
    enum setting_kind kind;
    size_t offset, size; /* of its member in struct settings */
    bool reloadable;     /* else a change takes a restart */
    double min, max;     /* of a number */
};

#define MEMBER(name) .offset = offsetof(struct settings, name), .size = sizeof((struct settings *)NULL)->name

/* A section's rows stand together. */
static const struct setting table[] = {
    {.section = "server", .key = "listen", .kind = TEXT, MEMBER(listen)},
    {.section = "server", .key = "token_file", .kind = TEXT, MEMBER(token_file)},
    {.section = "server", .key = "tls_certificate", .kind = TEXT, MEMBER(tls_certificate)},
    {.section = "server", .key = "tls_key", .kind = TEXT, MEMBER(tls_key)},
    {.section = "server", .key = "allow_insecure", .kind = FLAG, MEMBER(allow_insecure)},
    {.section = "server", .key = "allowed_hosts", .kind = TEXT, MEMBER(allowed_hosts), .reloadable = true},
    {.section = "server",
     .key = "allowed_origins",
     .kind = TEXT,
     MEMBER(allowed_origins),
     .reloadable = true},
    {.section = "server", .key = "web_root", .kind = TEXT, MEMBER(web_root)},

    {.section = "storage", .key = "database", .kind = TEXT, MEMBER(database)},
    {.section = "storage", .key = "backup_dir", .kind = TEXT, MEMBER(backup_dir), .reloadable = true},
    {.section = "storage",
     .key = "disk_warning_mb",
     .kind = NUMBER,
     MEMBER(disk_warning_mb),
     .reloadable = true,
     .min = 0,
     .max = 1e9},
    {.section = "storage",
     .key = "backup_warning_hours",
     .kind = NUMBER,
     MEMBER(backup_warning_hours),
     .reloadable = true,
     .min = 0,
     .max = 1e5},

    {.section = "lasers",
     .key = "limit_s",
     .kind = NUMBER,
     MEMBER(laser_limit_s),
     .reloadable = true,
     .min = 1,
     .max = S_PER_DAY},

    {.section = "alarms", .key = "program", .kind = TEXT, MEMBER(alarm_program), .reloadable = true},
    {.section = "alarms", .key = "arguments", .kind = TEXT, MEMBER(alarm_arguments), .reloadable = true},
    {.section = "alarms",
     .key = "program_limit_s",
     .kind = NUMBER,
     MEMBER(alarm_program_limit_s),
     .reloadable = true,
     .min = 0.1,
     .max = 600},

    {.section = "ports",
     .key = "allowed_tcp_hosts",
     .kind = TEXT,
     MEMBER(allowed_tcp_hosts),
     .reloadable = true},
    {0},
};

bool setting_section_exists(const char *section)
{
    for (const struct setting *setting = table; setting->key; setting++) {
        if (strcmp(setting->section, section) == 0)
            return true;
    }
    return false;
}

static const struct setting *find_setting(const char *section, const char *key)
{
    for (const struct setting *setting = table; setting->key; setting++) {
        if (strcmp(setting->section, section) == 0 && strcmp(setting->key, key) == 0)
            return setting;
    }
    return NULL;
}

static bool refuse_key(const char *section, const char *key, struct problem *problem)
{
    char keys[300] = "";
    for (const struct setting *setting = table; setting->key; setting++) {
        if (strcmp(setting->key, key) == 0)
            return problem_invalid(problem, key, "%s belongs under [%s]", key, setting->section);
        if (strcmp(setting->section, section) == 0)
            choice_append(keys, sizeof keys, setting->key);
    }

    /* An unknown section is refused at its heading, so no keys mean that there was no heading. */
    if (!keys[0])
        return problem_invalid(problem, key, "\"%.40s\" stands before any [section]", key);
    return problem_invalid(problem, key, "[%s] has no setting \"%.40s\"; it has %s", section, key, keys);
}

static bool assign_text(const struct setting *setting, char *target, const char *value,
                        struct problem *problem)
{
    if (strlen(value) >= setting->size)
        return problem_invalid(problem, setting->key, "%s is longer than %zu bytes", setting->key,
                               setting->size - 1);
    snprintf(target, setting->size, "%s", value);
    return true;
}

/* A flag or a number is read just as a driver's setting is. */
static bool assign_parsed(const struct setting *setting, void *target, const char *value,
                          struct problem *problem)
{
    struct field field = {
        .name = setting->key,
        .type = setting->kind == FLAG ? FIELD_BOOLEAN : FIELD_NUMBER,
        .min = setting->min,
        .max = setting->max,
    };
    cJSON *parsed = field_parse(&field, value, problem);
    if (!parsed)
        return false;

    if (setting->kind == FLAG)
        *(bool *)target = cJSON_IsTrue(parsed);
    else
        *(double *)target = parsed->valuedouble;
    cJSON_Delete(parsed);
    return true;
}

bool setting_assign(struct settings *settings, const char *section, const char *key, const char *value,
                    struct problem *problem)
{
    const struct setting *setting = find_setting(section, key);
    if (!setting)
        return refuse_key(section, key, problem);

    char *target = (char *)settings + setting->offset;
    /* The address is kept in its parts too. */
    if (target == settings->listen) {
        if (!split_host_port(value, settings->listen_host, sizeof settings->listen_host,
                             &settings->listen_port))
            return problem_invalid(problem, key,
                                   "listen must be HOST:PORT, such as 127.0.0.1:8470, not \"%.60s\"", value);
    }

    if (setting->kind == TEXT)
        return assign_text(setting, target, value, problem);
    return assign_parsed(setting, target, value, problem);
}

cJSON *setting_new_device(const char *origin)
{
    cJSON *spec = json_object_with("origin", origin);
    cJSON_AddObjectToObject(spec, "settings");
    return spec;
}

bool setting_assign_device(cJSON *spec, const char *key, const char *value, struct problem *problem)
{
    cJSON *object = spec;
    bool is_drivers_setting = choice_index(CHOICES("name", "driver", "port"), key) < 0;
    if (is_drivers_setting)
        object = json_member(spec, "settings");

    if (json_member(object, key))
        return problem_invalid(problem, key, "%.40s is given twice", key);
    cJSON_AddStringToObject(object, key, value);
    return true;
}

static bool check_new_device(const struct settings *settings, cJSON *spec, struct problem *problem)
{
    if (!device_spec_check(spec, problem))
        return false;

    const char *name = json_text(spec, "name");
    if (json_find_named(settings->devices, name))
        return problem_invalid(problem, "name", "two devices are named %s: rename one", name);
    return true;
}

bool setting_add_device(struct settings *settings, cJSON *spec, struct problem *problem)
{
    if (!check_new_device(settings, spec, problem)) {
        cJSON_Delete(spec);
        return false;
    }
    return cJSON_AddItemToArray(settings->devices, spec);
}

static bool same_value(const struct setting *setting, const char *a, const char *b)
{
    if (setting->kind == TEXT)
        return strcmp(a, b) == 0;
    return memcmp(a, b, setting->size) == 0;
}

void settings_adopt(struct settings *settings, struct settings *fresh)
{
    for (const struct setting *setting = table; setting->key; setting++) {
        char *present = (char *)settings + setting->offset;
        const char *wanted = (const char *)fresh + setting->offset;
        if (setting->reloadable)
            memcpy(present, wanted, setting->size);
        else if (!same_value(setting, present, wanted))
            log_warning("[%s] %s has changed, which takes a restart", setting->section, setting->key);
    }

    cJSON_Delete(settings->devices);
    settings->devices = fresh->devices;
    fresh->devices = NULL;
}

static void print_setting(const struct settings *settings, const struct setting *setting)
{
    const void *value = (const char *)settings + setting->offset;
    switch (setting->kind) {
    case TEXT:
        printf("%s = %s\n", setting->key, (const char *)value);
        break;
    case FLAG:
        printf("%s = %s\n", setting->key, *(const bool *)value ? "true" : "false");
        break;
    case NUMBER:
        printf("%s = %.10g\n", setting->key, *(const double *)value);
        break;
    }
}

static void print_device(const cJSON *spec)
{
    printf("\n[device %s]\n", json_text(spec, "name"));
    printf("driver = %s\n", json_text(spec, "driver"));
    printf("port = %s\n", json_text(spec, "port"));

    const cJSON *value;
    cJSON_ArrayForEach (value, json_member(spec, "settings")) {
        char *text = cJSON_PrintUnformatted(value);
        printf("%s = %s\n", value->string, text);
        cJSON_free(text);
    }
}

void settings_print(const struct settings *settings)
{
    const char *section = table[0].section;
    printf("[%s]\n", section);
    for (const struct setting *setting = table; setting->key; setting++) {
        if (strcmp(setting->section, section) != 0) {
            section = setting->section;
            printf("\n[%s]\n", section);
        }
        print_setting(settings, setting);
    }

    const cJSON *spec;
    cJSON_ArrayForEach (spec, settings->devices)
        print_device(spec);
}
