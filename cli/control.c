/* `control`, `resume`, `calibrate` and `lasers-off`. */
#include <stdio.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"

static void add_values_cell(struct text_table *table, const cJSON *control)
{
    const cJSON *choices = json_member(control, "choices");
    double min = json_number(control, "min");
    double max = json_number(control, "max");

    if (cJSON_GetArraySize(choices) > 0)
        text_table_add_json(table, choices);
    else if (min < max)
        text_table_add(table, "%g to %g", min, max);
    else
        text_table_add_text(table, control, "type");
}

static void print_keys(const cJSON *fields, const cJSON *values, const char *none)
{
    if (cJSON_GetArraySize(fields) == 0) {
        puts(none);
        return;
    }

    struct text_table table;
    text_table_init(&table, "KEY\tNOW\tVALUES\tMEANING");
    const cJSON *field;
    cJSON_ArrayForEach (field, fields) {
        const char *key = json_text(field, "name");
        text_table_add(&table, "%s", key);
        text_table_add_member(&table, values, key);
        add_values_cell(&table, field);
        text_table_add_text(&table, field, "label");
    }
    text_table_print(&table);
}

static void print_controls(const cJSON *device)
{
    print_keys(json_member(device, "controls"), json_member(device, "status"),
               "This device has no controls.");
}

static void print_calibration(const cJSON *device)
{
    print_keys(json_member(device, "calibration_fields"), json_member(device, "calibration"),
               "This device has no calibration values.");

    const cJSON *made;
    cJSON_ArrayForEach (made, json_member(device, "calibration_made")) {
        char time[TIME_TEXT_SIZE];
        printf("%s was last changed at %s by %s.\n", made->string, format_time(json_number(made, "t"), time),
               json_text(made, "by"));
    }

    const char *problem = json_text(device, "calibration_problem");
    if (*problem)
        printf("Warning: %s.\n", problem);
}

/* `fields_key` names the member of the device that --json prints. */
static int list_keys(const struct invocation *invocation, const char *fields_key,
                     void (*print)(const cJSON *device))
{
    cJSON *devices;
    int exit_code = client_call(invocation->client, "device.list", NULL, &devices);
    if (exit_code != EXIT_OK)
        return exit_code;

    const char *name = invocation->argv[0];
    const cJSON *device = json_find_named(devices, name);
    if (!device)
        exit_code = command_fail(EXIT_NOT_FOUND,
                                 "no device is named \"%s\"; \"perfusionctl devices\" lists them", name);
    else if (invocation->json)
        print_json(json_member(device, fields_key));
    else
        print(device);

    cJSON_Delete(devices);
    return exit_code;
}

static int send_keys(const struct invocation *invocation, const char *method, const cJSON *fields)
{
    cJSON *params = json_object_with("device", invocation->argv[0]);
    int exit_code = params_add_assignments(params, invocation, 1, fields);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(params);
        return exit_code;
    }
    return client_show(invocation, method, params, print_fields);
}

static int control(struct invocation *invocation)
{
    if (invocation->argc == 1)
        return list_keys(invocation, "controls", print_controls);

    cJSON *devices;
    int exit_code = client_call(invocation->client, "device.list", NULL, &devices);
    if (exit_code != EXIT_OK)
        return exit_code;

    /* The controls give the values their types. An unknown device is left to the daemon to refuse. */
    const cJSON *device = json_find_named(devices, invocation->argv[0]);
    exit_code = send_keys(invocation, "device.control", json_member(device, "controls"));
    cJSON_Delete(devices);
    return exit_code;
}

static int resume(struct invocation *invocation)
{
    return client_show(invocation, "device.resume", json_object_with("device", invocation->argv[0]),
                       print_fields);
}

static int calibrate(struct invocation *invocation)
{
    if (invocation->argc == 1 && !invocation->json)
        return list_keys(invocation, "calibration_fields", print_calibration);
    return send_keys(invocation, "device.calibrate", NULL);
}

static void print_lasers_off(const cJSON *result)
{
    (void)result;
    puts("The lasers are off.");
}

static int lasers_off(struct invocation *invocation)
{
    return client_show(invocation, "lasers.off", NULL, print_lasers_off);
}

const struct command control_command = {
    .name = "control",
    .arguments = "DEVICE [KEY=VALUE...]",
    .summary = "Set a device's controls, or list them",
    .run = control,
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .details = "Returns once the board is in the state asked for. What is left out stays as it is.\n"
               "A control whose VALUES are \"action\" needs no value.\n\n"
               "  perfusionctl control ldf\n"
               "  perfusionctl control ldf mode=flow action=play\n"
               "  perfusionctl control nirs zero\n",
};

const struct command resume_command = {
    .name = "resume",
    .arguments = "DEVICE",
    .summary = "Start a measurement again that stopped unasked",
    .run = resume,
    .min_args = 1,
    .max_args = 1,
    .details = "Lights the device's lasers, in the mode and with the powers that the measurement had.\n",
};

const struct command calibrate_command = {
    .name = "calibrate",
    .arguments = "DEVICE [KEY=VALUE...]",
    .summary = "Set a device's calibration values, or list them",
    .run = calibrate,
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .details = "Values are kept across restarts. "
               "\"now\" measures one that can be measured, and \"null\" forgets one.\n\n"
               "  perfusionctl calibrate ldf\n"
               "  perfusionctl calibrate ldf flow_zero=now\n",
};

const struct command lasers_off_command = {
    .name = "lasers-off",
    .summary = "Stop every laser",
    .run = lasers_off,
};
