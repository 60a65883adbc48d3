/* `devices` with its subcommands, `ports` and `drivers`. */
#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"

static void print_problem(const cJSON *device)
{
    const char *message = json_text(cJSON_GetObjectItem(device, "problem"), "message");
    if (!*message)
        return;
    putchar('\n');
    print_text(stdout, json_text(device, "name"));
    fputs(": ", stdout);
    print_text(stdout, message);
    putchar('\n');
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
        text_table_add(&table, "%s", json_text(device, "name"));
        text_table_add(&table, "%s", json_text(device, "driver"));
        text_table_add(&table, "%s", json_text(device, "link"));
        text_table_add_names(&table, cJSON_GetObjectItem(device, "streams"));
        text_table_add_json(&table, cJSON_GetObjectItem(device, "status"));
    }
    text_table_print(&table);
    cJSON_ArrayForEach (device, devices)
        print_problem(device);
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
}

/* Takes `params`. The driver's description says which settings are text. */
static int send_with_settings(const struct invocation *invocation, const char *method, cJSON *params,
                              int first)
{
    cJSON *drivers = NULL;
    int code = EXIT_OK;
    if (invocation->argc > first) {
        code = client_call(invocation->client, "driver.list", NULL, &drivers);
        const cJSON *fields =
            cJSON_GetObjectItem(json_find_named(drivers, json_text(params, "driver")), "settings");
        if (code == EXIT_OK)
            code = add_assignments(invocation, first, fields, cJSON_AddObjectToObject(params, "settings"));
        cJSON_Delete(drivers);
    }
    if (code == EXIT_OK)
        return client_show(invocation, method, params, print_link);
    cJSON_Delete(params);
    return code;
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
    if (invocation->argc == 1 && !option_given(invocation, "driver") && !option_given(invocation, "port"))
        return command_usage(invocation, "say what to change: --driver, --port or KEY=VALUE");
    cJSON *params = json_object_with("name", invocation->argv[0]);
    add_option(invocation, "driver", params, "driver");
    add_option(invocation, "port", params, "port");
    return send_with_settings(invocation, "device.update", params, 1);
}

static int remove_device(struct invocation *invocation)
{
    return client_show(invocation, "device.remove", json_object_with("name", invocation->argv[0]), NULL);
}

static void print_ports(const cJSON *ports)
{
    if (cJSON_GetArraySize(ports) == 0)
        puts("The daemon's machine has no serial or USB port with anything on it.");
    else
        print_rows(ports, "PORT\tUSED BY\tDESCRIPTION",
                   (const char *const[]){"port", "device", "description"});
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
        text_table_add(&table, "%s", json_text(driver, "name"));
        text_table_add(&table, "%s", json_text(driver, "summary"));
        text_table_add_names(&table, cJSON_GetObjectItem(driver, "settings"));
    }
    text_table_print(&table);
}

static int list_drivers(struct invocation *invocation)
{
    return client_show(invocation, "driver.list", NULL, print_drivers);
}

const struct command devices_command = {
    .name = "devices",
    .arguments = "",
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
        "this machine's. \"perfusionctl drivers\" lists the drivers and their keys.\n\n"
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
    .arguments = "",
    .summary = "List the machine's serial and USB ports",
    .run = list_ports,
};
const struct command drivers_command = {
    .name = "drivers",
    .arguments = "",
    .summary = "List the drivers and their settings",
    .run = list_drivers,
};
