/* `control`, `calibrate` and `lasers-off`. */

#include "cli/arguments.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "formats/json.h"

static void add_values_cell(struct text_table *table, const cJSON *control)
{
    const cJSON *choices = cJSON_GetObjectItem(control, "choices");
    double min = json_number(control, "min"), max = json_number(control, "max");
    if (cJSON_GetArraySize(choices) > 0)
        text_table_add_json(table, choices);
    else if (min < max)
        text_table_add(table, "%g to %g", min, max);
    else
        text_table_add(table, "%s", json_text(control, "type"));
}

static void print_controls(const cJSON *device)
{
    const cJSON *control, *controls = cJSON_GetObjectItem(device, "controls");
    if (cJSON_GetArraySize(controls) == 0) {
        puts("This device has no controls.");
        return;
    }
    struct text_table table;
    text_table_init(&table, "KEY\tNOW\tVALUES\tMEANING");
    cJSON_ArrayForEach (control, controls) {
        const char *key = json_text(control, "name");
        text_table_add(&table, "%s", key);
        text_table_add_json(&table, cJSON_GetObjectItem(cJSON_GetObjectItem(device, "status"), key));
        add_values_cell(&table, control);
        text_table_add(&table, "%s", json_text(control, "label"));
    }
    text_table_print(&table);
}

static int send_keys(const struct invocation *invocation, const char *method, const cJSON *fields)
{
    cJSON *params = object_with("device", invocation->argv[0]);
    int code = add_assignments(invocation, 1, fields, params);
    if (code == EXIT_OK)
        return client_show(invocation, method, params, print_fields);
    cJSON_Delete(params);
    return code;
}

static int control(struct invocation *invocation)
{
    cJSON *devices;
    int code = client_call(invocation->client, "device.list", NULL, &devices);
    if (code != EXIT_OK)
        return code;
    const cJSON *device = find_named(devices, invocation->argv[0]);
    if (invocation->argc > 1)
        code = send_keys(invocation, "device.control", cJSON_GetObjectItem(device, "controls"));
    else if (!device)
        code = command_fail(EXIT_NOT_FOUND, "no device is named \"%s\"; \"perfusionctl devices\" lists them",
                            invocation->argv[0]);
    else if (invocation->json)
        print_json(cJSON_GetObjectItem(device, "controls"));
    else
        print_controls(device);
    cJSON_Delete(devices);
    return code;
}

static int calibrate(struct invocation *invocation)
{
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
    "control",
    "DEVICE [KEY=VALUE...]",
    "Set a device's controls, or list them",
    control,
    1,
    ARGS_UNLIMITED,
    .details = "Returns once the board is in the state asked for. What is left out stays as it is.\n\n"
               "  perfusionctl control ldf\n"
               "  perfusionctl control ldf mode=flow action=play\n",
};

const struct command calibrate_command = {
    "calibrate",
    "DEVICE [KEY=VALUE...]",
    "Calibrate a device",
    calibrate,
    1,
    ARGS_UNLIMITED,
    .details = "The keys are those of the method device.calibrate.\n",
};

const struct command lasers_off_command = {"lasers-off", "", "Stop every laser", lasers_off};
