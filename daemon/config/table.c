#include "daemon/config/table.h"

#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "daemon/config/device_spec.h"
#include "daemon/ports/address.h"
#include "daemon/support/log.h"
#include "model/field.h"

enum setting_kind { TEXT, FLAG, NUMBER };

struct setting {
    const char *section, *key;
    enum setting_kind kind;
    size_t offset, size;
    bool reloadable;
    double min, max;
};

#define MEMBER(name) offsetof(struct settings, name), sizeof((struct settings *)NULL)->name

static const struct setting table[] = {
    {"server", "listen", TEXT, MEMBER(listen)},
    {"server", "token_file", TEXT, MEMBER(token_file)},
    {"server", "tls_certificate", TEXT, MEMBER(tls_certificate)},
    {"server", "tls_key", TEXT, MEMBER(tls_key)},
    {"server", "allow_insecure", FLAG, MEMBER(allow_insecure)},
    {"server", "allowed_hosts", TEXT, MEMBER(allowed_hosts), true},
    {"server", "allowed_origins", TEXT, MEMBER(allowed_origins), true},
    {"server", "web_root", TEXT, MEMBER(web_root)},
    {"storage", "database", TEXT, MEMBER(database)},
    {"storage", "backup_dir", TEXT, MEMBER(backup_dir), true},
    {"storage", "disk_warning_mb", NUMBER, MEMBER(disk_warning_mb), true, 0, 1e9},
    {"lasers", "limit_s", NUMBER, MEMBER(laser_limit_s), true, 1, 86400},
    {"alarms", "program", TEXT, MEMBER(alarm_program), true},
    {"alarms", "arguments", TEXT, MEMBER(alarm_arguments), true},
    {"alarms", "program_limit_s", NUMBER, MEMBER(alarm_program_limit_s), true, 0.1, 600},
    {"ports", "allowed_tcp_hosts", TEXT, MEMBER(allowed_tcp_hosts), true},
    {0},
};

bool setting_section_exists(const char *section)
{
    const struct setting *setting = table;
    while (setting->key && strcmp(setting->section, section) != 0)
        setting++;
    return setting->key != NULL;
}

static bool refuse_key(const char *section, const char *key, struct problem *problem)
{
    char keys[300] = "";
    for (const struct setting *setting = table; setting->key; setting++) {
        if (strcmp(setting->key, key) == 0)
            return problem_invalid(problem, key, "%s belongs under [%s]", key, setting->section);
        if (strcmp(setting->section, section) == 0)
            field_list_names((struct field[]){{.name = setting->key}, {0}}, keys, sizeof keys);
    }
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

static bool assign_typed(const struct setting *setting, void *target, const char *value,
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
    const struct setting *setting = table;
    while (setting->key && (strcmp(setting->section, section) != 0 || strcmp(setting->key, key) != 0))
        setting++;
    if (!setting->key)
        return refuse_key(section, key, problem);
    char *target = (char *)settings + setting->offset;
    if (target == settings->listen &&
        !split_host_port(value, settings->listen_host, sizeof settings->listen_host, &settings->listen_port))
        return problem_invalid(problem, key,
                               "listen must be HOST:PORT, such as 127.0.0.1:8470, not \"%.60s\"", value);
    return setting->kind == TEXT ? assign_text(setting, target, value, problem)
                                 : assign_typed(setting, target, value, problem);
}

cJSON *setting_new_device(const char *origin)
{
    cJSON *spec = cJSON_CreateObject();
    cJSON_AddStringToObject(spec, "origin", origin);
    cJSON_AddObjectToObject(spec, "settings");
    return spec;
}

bool setting_assign_device(cJSON *spec, const char *key, const char *value, struct problem *problem)
{
    bool is_own = choice_index(CHOICES("name", "driver", "port"), key) >= 0;
    cJSON *object = is_own ? spec : json_member(spec, "settings");
    if (json_member(object, key))
        return problem_invalid(problem, key, "%.40s is given twice", key);
    cJSON_AddStringToObject(object, key, value);
    return true;
}

static bool check_name_is_free(const cJSON *devices, const char *name, struct problem *problem)
{
    const cJSON *other;
    cJSON_ArrayForEach (other, devices) {
        if (json_text_is(other, "name", name))
            return problem_invalid(problem, "name", "two devices are named %s: rename one", name);
    }
    return true;
}

bool setting_add_device(struct settings *settings, cJSON *spec, struct problem *problem)
{
    if (device_spec_check(spec, problem) &&
        check_name_is_free(settings->devices, json_text(spec, "name"), problem))
        return cJSON_AddItemToArray(settings->devices, spec);
    cJSON_Delete(spec);
    return false;
}

void settings_adopt(struct settings *settings, struct settings *fresh)
{
    for (const struct setting *setting = table; setting->key; setting++) {
        char *present = (char *)settings + setting->offset, *wanted = (char *)fresh + setting->offset;
        bool same =
            (setting->kind == TEXT ? strcmp(present, wanted) : memcmp(present, wanted, setting->size)) == 0;
        if (setting->reloadable)
            memcpy(present, wanted, setting->size);
        else if (!same)
            log_warning("[%s] %s has changed, which takes a restart", setting->section, setting->key);
    }
    cJSON_Delete(settings->devices);
    settings->devices = fresh->devices;
    fresh->devices = NULL;
}

static void print_device(const cJSON *spec)
{
    printf("\n[device %s]\ndriver = %s\nport = %s\n", json_text(spec, "name"), json_text(spec, "driver"),
           json_text(spec, "port"));
    const cJSON *value;
    cJSON_ArrayForEach (value, json_member(spec, "settings")) {
        char *text = cJSON_PrintUnformatted(value);
        printf("%s = %s\n", value->string, text);
        cJSON_free(text);
    }
}

void settings_print(const struct settings *settings)
{
    for (const struct setting *setting = table; setting->key; setting++) {
        const void *value = (const char *)settings + setting->offset;
        if (setting == table || strcmp(setting->section, setting[-1].section) != 0)
            printf("%s[%s]\n", setting == table ? "" : "\n", setting->section);
        if (setting->kind == NUMBER)
            printf("%s = %.10g\n", setting->key, *(const double *)value);
        else
            printf("%s = %s\n", setting->key,
                   setting->kind == TEXT  ? (const char *)value
                   : *(const bool *)value ? "true"
                                          : "false");
    }
    const cJSON *spec;
    cJSON_ArrayForEach (spec, settings->devices)
        print_device(spec);
}
