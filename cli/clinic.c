/* perfusionctl clinic: the name and the logo that head every report. */
#include "model/clinic.h"

#include "base/base64.h"
#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/params.h"

static void print_clinic(const cJSON *clinic)
{
    const char *name = json_text(clinic, "name");
    fputs("name  ", stdout);
    print_line(stdout, *name ? name : "-");
    printf("logo  %s\n", *json_text(clinic, "logo") ? "set" : "-");
}

static int run_clinic(struct invocation *invocation)
{
    return client_show(invocation, "clinic.get", NULL, print_clinic);
}

static int add_picture(cJSON *params, const uint8_t *bytes, size_t size)
{
    struct problem problem;
    const char *media_type = logo_media_type(bytes, size, &problem);
    if (!media_type)
        return command_fail(EXIT_FAILED, "%s", problem.message);

    struct buffer url = {0};
    buffer_printf(&url, "data:%s;base64,", media_type);
    base64_encode(&url, bytes, size);
    json_add_text(params, "logo", url.data);
    buffer_free(&url);
    return EXIT_OK;
}

static int add_logo(cJSON *params, const char *path)
{
    struct buffer picture = {0};
    int exit_code = input_read_file(path, LOGO_MAX_BYTES, &picture);
    if (exit_code == EXIT_OK)
        exit_code = add_picture(params, (const uint8_t *)picture.data, picture.length);
    buffer_free(&picture);
    return exit_code;
}

static int run_set(struct invocation *invocation)
{
    const char *path = option_text(invocation, "logo");
    if (!path && !option_given(invocation, "name"))
        return command_usage(invocation, "give --name, --logo or both");

    cJSON *params = cJSON_CreateObject();
    params_add_option(params, invocation, "name");
    int exit_code = EXIT_OK;
    if (path && *path)
        exit_code = add_logo(params, path);
    else if (path)
        json_add_text(params, "logo", NULL);

    if (exit_code == EXIT_OK)
        return client_show(invocation, "clinic.set", params, print_clinic);
    cJSON_Delete(params);
    return exit_code;
}

const struct command clinic_command = {
    .name = "clinic",
    .summary = "Show the clinic's name, and whether it has a logo",
    .run = run_clinic,
};

const struct command clinic_set_command = {
    .name = "clinic set",
    .summary = "Set the name and the logo that head every report",
    .run = run_set,
    .options = COMMAND_OPTIONS(
        {.name = "name", .value = "NAME", .help = "the clinic's name; an empty one clears it"},
        {.name = "logo", .value = "FILE", .help = "a PNG or JPEG picture of at most 256 KiB; '' removes it"}),
};
