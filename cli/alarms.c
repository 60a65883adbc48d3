/* perfusionctl alarms: what is shown now, the history, acknowledging, pausing, and the limits. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"

static void print_alarms(const cJSON *alarms)
{
    struct text_table table;
    text_table_init(&table, "ID\tRAISED\tPRIORITY\tDEVICE\tSTATE\tLASTED\tWORST\tACKNOWLEDGED BY\tALARM");
    const cJSON *alarm;
    cJSON_ArrayForEach (alarm, alarms) {
        char time[TIME_TEXT_SIZE];
        double lasted_s = json_number(alarm, "cleared") - json_number(alarm, "raised");
        bool has_ended = json_text_is(alarm, "state", "ended");
        text_table_add_json(&table, json_member(alarm, "id"));
        text_table_add(&table, "%s", format_time(json_number(alarm, "raised"), time));
        text_table_add_json(&table, json_member(alarm, "priority"));
        text_table_add_json(&table, json_member(alarm, "device"));
        text_table_add_json(&table, json_member(alarm, has_ended ? "ending" : "state"));
        if (isnan(lasted_s))
            text_table_add_json(&table, NULL);
        else
            text_table_add(&table, "%.0f s", lasted_s);
        text_table_add_json(&table, json_member(alarm, "extreme"));
        text_table_add_json(&table, json_member(alarm, "acknowledged_by"));
        text_table_add_json(&table, json_member(alarm, "message"));
    }
    text_table_print(&table);
}

static void print_pause(const cJSON *pause)
{
    if (json_number(pause, "remaining_s") > 0)
        printf("The sound is paused for %.0f s.\n", ceil(json_number(pause, "remaining_s")));
    else
        puts("The sound is on.");
}

static void print_page(const cJSON *page)
{
    if (cJSON_GetArraySize(json_member(page, "alarms")) > 0)
        print_alarms(json_member(page, "alarms"));
    else
        puts("No alarms.");
    if (json_number(json_member(page, "pause"), "remaining_s") > 0)
        print_pause(json_member(page, "pause"));
    if (json_number(page, "next") > 0)
        printf("There are more: add --before %.0f\n", json_number(page, "next"));
}

static int list(struct invocation *invocation)
{
    return client_show(invocation, "alarm.list", NULL, print_page);
}

static int history(struct invocation *invocation)
{
    static const char *const numbers[][2] = {
        {"session", "session"}, {"limit", "limit"}, {"before", "cursor"}};
    cJSON *params = cJSON_CreateObject();
    if (option_given(invocation, "device"))
        cJSON_AddStringToObject(params, "device", option_text(invocation, "device"));
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        double value = NAN;
        if (!option_number(invocation, numbers[i][0], &value)) {
            cJSON_Delete(params);
            return EXIT_USAGE;
        }
        if (!isnan(value))
            cJSON_AddNumberToObject(params, numbers[i][1], value);
    }
    return client_show(invocation, "alarm.history", params, print_page);
}

static int acknowledge(struct invocation *invocation)
{
    double id = 0;
    bool all = strcmp(invocation->argv[0], "all") == 0;
    if (!all && !parse_number(invocation->argv[0], &id))
        return command_usage(invocation, "give an alarm's number, as `perfusionctl alarms` lists it, or all");
    cJSON *params = cJSON_CreateObject();
    cJSON_AddItemToObject(params, all ? "all" : "id", all ? cJSON_CreateTrue() : cJSON_CreateNumber(id));
    return client_show(invocation, "alarm.acknowledge", params, print_page);
}

static int pause_sound(struct invocation *invocation)
{
    double seconds = 0;
    if (invocation->argc > 0 && !parse_number(invocation->argv[0], &seconds))
        return command_usage(invocation, "SECONDS is a number from 0 to 120");
    cJSON *params = cJSON_CreateObject();
    if (invocation->argc > 0)
        cJSON_AddNumberToObject(params, "seconds", seconds);
    return client_show(invocation, "alarm.pause", params, print_pause);
}

static void print_limits(const cJSON *result)
{
    struct text_table table;
    text_table_init(&table, "NAME\tENABLED\tLIMIT\tDELAY\tHYSTERESIS\tPRIORITY");
    const cJSON *kind;
    cJSON_ArrayForEach (kind, json_member(result, "kinds")) {
        const cJSON *limit = json_member(json_member(result, "limits"), json_text(kind, "name"));
        text_table_add_json(&table, json_member(kind, "name"));
        text_table_add(&table, "%s", json_is_true(limit, "enabled") ? "on" : "off");
        text_table_add(&table, "%s %g %s", json_text(kind, "direction"), json_number(limit, "limit"),
                       json_text(kind, "unit"));
        text_table_add(&table, "%g s", json_number(limit, "delay_s"));
        text_table_add_json(&table, json_member(limit, "hysteresis"));
        text_table_add_json(&table, json_member(limit, "priority"));
    }
    text_table_print(&table);
}

static cJSON *parse_value(const char *text)
{
    double number;
    if (parse_number(text, &number))
        return cJSON_CreateNumber(number);
    if (strcmp(text, "on") == 0 || strcmp(text, "true") == 0)
        return cJSON_CreateTrue();
    if (strcmp(text, "off") == 0 || strcmp(text, "false") == 0)
        return cJSON_CreateFalse();
    return cJSON_CreateString(text);
}

/* NAME=88 sets the limit and turns it on, NAME=off turns it off, and NAME.KEY=VALUE sets anything else. */
static bool add_change(cJSON *limits, char *word)
{
    char *equals = strchr(word, '=');
    if (!equals)
        return false;
    *equals = '\0';
    char *dot = strchr(word, '.');
    if (dot)
        *dot = '\0';
    cJSON *limit = json_member(limits, word), *value = parse_value(equals + 1);
    limit = limit ? limit : cJSON_AddObjectToObject(limits, word);
    const char *key = dot ? dot + 1 : cJSON_IsBool(value) ? "enabled" : "limit";
    cJSON_DeleteItemFromObjectCaseSensitive(limit, key);
    cJSON_AddItemToObject(limit, key, value);
    if (!dot && !json_member(limit, "enabled"))
        cJSON_AddTrueToObject(limit, "enabled");
    return true;
}

static int limits(struct invocation *invocation)
{
    cJSON *params = cJSON_CreateObject();
    cJSON_AddStringToObject(params, "device", invocation->argv[0]);
    if (invocation->argc == 1 && !option_given(invocation, "reset"))
        return client_show(invocation, "alarm.limits", params, print_limits);
    cJSON_AddBoolToObject(params, "reset", option_given(invocation, "reset"));
    cJSON *changes = cJSON_AddObjectToObject(params, "limits");
    for (int i = 1; i < invocation->argc; i++) {
        if (!add_change(changes, invocation->argv[i])) {
            cJSON_Delete(params);
            return command_usage(invocation, "\"%s\" is not NAME=VALUE, such as spo2_low=88",
                                 invocation->argv[i]);
        }
    }
    return client_show(invocation, "alarm.set_limits", params, print_limits);
}

const struct command alarms_command = {
    .name = "alarms",
    .arguments = "",
    .summary = "List the alarms that are shown now",
    .run = list,
};

const struct command alarms_history_command = {
    .name = "alarms history",
    .arguments = "",
    .summary = "List stored alarms, newest first",
    .run = history,
    .options = COMMAND_OPTIONS({.name = "device", .value = "NAME", .help = "only this device's"},
                               {.name = "session", .value = "ID", .help = "only this session's"},
                               {.name = "limit", .value = "COUNT", .help = "at most so many (100)"},
                               {.name = "before", .value = "ID", .help = "only those before this alarm"}),
};

const struct command alarms_acknowledge_command = {
    .name = "alarms acknowledge",
    .arguments = "ID|all",
    .summary = "Silence an alarm, and end one that is over",
    .run = acknowledge,
    .min_args = 1,
    .max_args = 1,
};

const struct command alarms_pause_command = {
    .name = "alarms pause",
    .arguments = "[SECONDS]",
    .summary = "Pause the sound for up to 120 s; 0 ends a pause",
    .run = pause_sound,
    .min_args = 0,
    .max_args = 1,
};

const struct command alarms_limits_command = {
    .name = "alarms limits",
    .arguments = "DEVICE [NAME=VALUE...]",
    .summary = "Show or change a device's alarm limits",
    .run = limits,
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .options = COMMAND_OPTIONS({.name = "reset", .value = NULL, .help = "start from the defaults"}),
    .details = "  perfusionctl alarms limits finger spo2_low=88 pulse_high=off\n"
               "  perfusionctl alarms limits finger spo2_low.delay_s=20 spo2_low.hysteresis=2\n"
               "  perfusionctl alarms limits finger pulse_low.priority=high",
};
