/* `call`: any method of the API. */
#include <stdint.h>
#include <string.h>

#include "base/buffer.h"
#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/input.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"

static void print_methods(const cJSON *document)
{
    static const char *const keys[] = {"name", "x-role", "summary"};
    print_rows(json_member(document, "methods"), "METHOD\tROLE\tSUMMARY", keys);
}

static cJSON *parse_standard_input(void)
{
    struct buffer text = {0};
    cJSON *json = NULL;
    if (input_read_file("-", SIZE_MAX, &text) == EXIT_OK)
        json = cJSON_ParseWithOpts(text.data, NULL, true);
    buffer_free(&text);
    return json;
}

/* The method's schema says which values are text. */
static int add_typed_assignments(const struct invocation *invocation, cJSON *params)
{
    cJSON *document;
    int exit_code = client_call(invocation->client, "rpc.discover", NULL, &document);
    if (exit_code != EXIT_OK)
        return exit_code;

    const cJSON *method = json_find_named(json_member(document, "methods"), invocation->argv[0]);
    exit_code = params_add_assignments(params, invocation, 1, json_member(method, "params"));
    cJSON_Delete(document);
    return exit_code;
}

/* The caller frees the parameters, also after a failure. */
static int read_params(const struct invocation *invocation, cJSON **params)
{
    const char *first = invocation->argv[1];
    bool is_alone = invocation->argc == 2;
    bool starts_with_brace = first[strspn(first, " \t\n")] == '{';

    if (is_alone && strcmp(first, "-") == 0) {
        *params = parse_standard_input();
    } else if (is_alone && starts_with_brace) {
        *params = cJSON_ParseWithOpts(first, NULL, true);
    } else {
        *params = cJSON_CreateObject();
        return add_typed_assignments(invocation, *params);
    }

    if (!*params)
        return command_usage(invocation, "the parameters are not valid JSON; mind the quotes");
    return EXIT_OK;
}

static int call(struct invocation *invocation)
{
    if (invocation->argc == 0)
        return client_show(invocation, "rpc.discover", NULL, print_methods);

    cJSON *params = NULL;
    if (invocation->argc > 1) {
        int exit_code = read_params(invocation, &params);
        if (exit_code != EXIT_OK) {
            cJSON_Delete(params);
            return exit_code;
        }
    }
    return client_show(invocation, invocation->argv[0], params, print_json);
}

const struct command call_command = {
    .name = "call",
    .arguments = "[METHOD [JSON | KEY=VALUE...]]",
    .summary = "Call any method of the API, or list them",
    .run = call,
    .max_args = ARGS_UNLIMITED,
    .details = "Prints the result as JSON. With \"-\" the parameters are read from standard input.\n\n"
               "  perfusionctl call session.get id=3\n"
               "  perfusionctl call session.start '{\"devices\": [\"ldf\"], \"duration_s\": 60}'\n",
};
