/* `devices` with its subcommands, `ports` and `drivers`. */
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"

/* `key` names a member that may have a message. */
static void print_trouble(const cJSON *device, const char *key, const char *separator)
{
    const char *message = json_text(json_member(device, key), "message");
    if (!*message)
        return;

    putchar('\n');
    print_text(stdout, json_text(device, "name"));
    fputs(separator, stdout);
    print_line(stdout, message);
}

static void print_devices(const cJSON *devices)
{
    if (cJSON_GetArraySize(devices) == 0) {
        puts("There is no device yet. See \"perfusionctl ports\" and \"perfusionctl devices add --help\".");
        return;
    }

    struct text_table table;
    text_table_init(&table, "NAME\tDRIVER\tLINK\tSTREAMS\tSTATUS");
    const cJSON *device;
    cJSON_ArrayForEach (device, devices) {
        text_table_add_text(&table, device, "name");
        text_table_add_text(&table, device, "driver");
        text_table_add_text(&table, device, "link");
        text_table_add_names(&table, json_member(device, "streams"));
        text_table_add_member(&table, device, "status");
    }
    text_table_print(&table);

    cJSON_ArrayForEach (device, devices) {
        print_trouble(device, "problem", ": ");
        print_trouble(device, "standstill", " is not measuring: ");
    }
}

static int list_devices(struct invocation *invocation)
{
    return client_show(invocation, "device.list", NULL, print_devices);
}

static void print_link(const cJSON *device)
{
    print_text(stdout, json_text(device, "name"));
    fputs(" is ", stdout);
    print_text(stdout, json_text(device, "link"));
    puts("; \"perfusionctl devices\" shows how it goes on.");

    const char *cause = json_text(json_member(device, "problem"), "message");
    if (*cause)
        command_warn("%s", cause);
}

/* Null restores a default, also that of a setting that is text. */
static void take_null_as_default(cJSON *settings)
{
    for (cJSON *setting = settings->child, *next; setting; setting = next) {
        next = setting->next;
        if (cJSON_IsString(setting) && strcmp(setting->valuestring, "null") == 0)
            cJSON_ReplaceItemInObjectCaseSensitive(settings, setting->string, cJSON_CreateNull());
    }
}

/* The driver's description says which settings are text. */
static int add_typed_settings(const struct invocation *invocation, int first_argument,
                              const char *driver_name, cJSON *params)
{
    cJSON *drivers;
    int exit_code = client_call(invocation->client, "driver.list", NULL, &drivers);
    if (exit_code != EXIT_OK)
        return exit_code;

    const cJSON *fields = json_member(json_find_named(drivers, driver_name), "settings");
    cJSON *settings = cJSON_AddObjectToObject(params, "settings");
    exit_code = params_add_assignments(settings, invocation, first_argument, fields);
    take_null_as_default(settings);
    cJSON_Delete(drivers);
    return exit_code;
}

static int add_settings(const struct invocation *invocation, int first_argument, cJSON *params)
{
    if (invocation->argc <= first_argument)
        return EXIT_OK;
    if (json_member(params, "driver"))
        return add_typed_settings(invocation, first_argument, json_text(params, "driver"), params);

    /* The device keeps its driver. An unknown device is left to the daemon to refuse. */
    cJSON *devices;
    int exit_code = client_call(invocation->client, "device.list", NULL, &devices);
    if (exit_code != EXIT_OK)
        return exit_code;

    const cJSON *device = json_find_named(devices, json_text(params, "name"));
    exit_code = add_typed_settings(invocation, first_argument, json_text(device, "driver"), params);
    cJSON_Delete(devices);
    return exit_code;
}

/* Takes `params`. The settings are the arguments from `first_argument` on. */
static int send_with_settings(const struct invocation *invocation, const char *method, cJSON *params,
                              int first_argument)
{
    int exit_code = add_settings(invocation, first_argument, params);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(params);
        return exit_code;
    }
    return client_show(invocation, method, params, print_link);
}

static int add_device(struct invocation *invocation)
{
    cJSON *params = json_object_with("name", invocation->argv[0]);
    cJSON_AddStringToObject(params, "driver", invocation->argv[1]);
    cJSON_AddStringToObject(params, "port", invocation->argv[2]);
    return send_with_settings(invocation, "device.add", params, 3);
}

static int change_device(struct invocation *invocation)
{
    bool has_settings = invocation->argc > 1;
    bool has_options = option_given(invocation, "driver") || option_given(invocation, "port");
    if (!has_settings && !has_options)
        return command_usage(invocation, "say what to change: --driver, --port or KEY=VALUE");

    cJSON *params = json_object_with("name", invocation->argv[0]);
    params_add_option(params, invocation, "driver");
    params_add_option(params, invocation, "port");
    return send_with_settings(invocation, "device.update", params, 1);
}

static int remove_device(struct invocation *invocation)
{
    return client_show(invocation, "device.remove", json_object_with("name", invocation->argv[0]), NULL);
}

static void print_ports(const cJSON *ports)
{
    static const char *const keys[] = {"port", "device", "description", "socket", "driver"};
    if (cJSON_GetArraySize(ports) == 0) {
        puts("The daemon's machine has no serial or USB port with anything on it.");
        return;
    }
    print_rows(ports, "PORT\tUSED BY\tDESCRIPTION\tSOCKET\tDRIVER", keys);

    const cJSON *port;
    cJSON_ArrayForEach (port, ports) {
        if (json_text_is(port, "known_by", "socket")) {
            puts("\nA port that is named by its socket has no serial number of its own: keep it in that "
                 "socket.");
            break;
        }
    }
}

static int list_ports(struct invocation *invocation)
{
    return client_show(invocation, "port.list", NULL, print_ports);
}

static void print_drivers(const cJSON *drivers)
{
    struct text_table table;
    text_table_init(&table, "DRIVER\tDEVICE\tSETTINGS");
    const cJSON *driver;
    cJSON_ArrayForEach (driver, drivers) {
        text_table_add_text(&table, driver, "name");
        text_table_add_text(&table, driver, "summary");
        text_table_add_names(&table, json_member(driver, "settings"));
    }
    text_table_print(&table);
}

static int list_drivers(struct invocation *invocation)
{
    return client_show(invocation, "driver.list", NULL, print_drivers);
}

const struct command devices_command = {
    .name = "devices",
    .summary = "List the devices and their state",
    .run = list_devices,
};

const struct command devices_add_command = {
    .name = "devices add",
    .arguments = "NAME DRIVER PORT [KEY=VALUE...]",
    .summary = "Add a device, kept across restarts",
    .run = add_device,
    .min_args = 3,
    .max_args = ARGS_UNLIMITED,
    .details =
        "PORT is a terminal's path, usb:VID:PID[:SERIAL] or tcp:HOST:PORT; \"perfusionctl ports\" lists\n"
        "this machine's, by names that tell equal adapters apart. \"perfusionctl drivers\" lists the\n"
        "drivers and their keys.\n\n"
        "  perfusionctl devices add finger nonin /dev/ttyUSB0\n",
};

const struct command devices_change_command = {
    .name = "devices change",
    .arguments = "NAME [KEY=VALUE...]",
    .summary = "Change a device's driver, port or settings",
    .run = change_device,
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .options = COMMAND_OPTIONS({.name = "driver", .value = "DRIVER", .help = "another driver"},
                               {.name = "port", .value = "PORT", .help = "another port"}),
};

const struct command devices_remove_command = {
    .name = "devices remove",
    .arguments = "NAME",
    .summary = "Remove a device; its recordings stay",
    .run = remove_device,
    .min_args = 1,
    .max_args = 1,
};

const struct command ports_command = {
    .name = "ports",
    .summary = "List the machine's serial and USB ports",
    .run = list_ports,
};

const struct command drivers_command = {
    .name = "drivers",
    .summary = "List the drivers and their settings",
    .run = list_drivers,
};
