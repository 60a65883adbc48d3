/* `call`: any method of the API. */
#include <string.h>

#include "base/buffer.h"
#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"

static void print_methods(const cJSON *document)
{
    print_rows(cJSON_GetObjectItem(document, "methods"), "METHOD\tROLE\tSUMMARY",
               (const char *const[]){"name", "x-role", "summary"});
}

static cJSON *parse_input(void)
{
    struct buffer text = {0};
    char bytes[4096];
    for (size_t length; (length = fread(bytes, 1, sizeof bytes, stdin)) > 0;)
        buffer_add(&text, bytes, length);
    cJSON *json = cJSON_ParseWithOpts(text.data, NULL, true);
    buffer_free(&text);
    return json;
}

static int params_from_assignments(const struct invocation *invocation, cJSON *params)
{
    cJSON *document;
    int code = client_call(invocation->client, "rpc.discover", NULL, &document);
    const cJSON *method = json_find_named(cJSON_GetObjectItem(document, "methods"), invocation->argv[0]);
    if (code == EXIT_OK)
        code = add_assignments(invocation, 1, cJSON_GetObjectItem(method, "params"), params);
    cJSON_Delete(document);
    return code;
}

static int read_params(const struct invocation *invocation, cJSON **params)
{
    const char *first = invocation->argv[1];
    bool from_input = strcmp(first, "-") == 0;
    if (invocation->argc > 2 || (!from_input && first[strspn(first, " \t\n")] != '{')) {
        *params = cJSON_CreateObject();
        return params_from_assignments(invocation, *params);
    }
    *params = from_input ? parse_input() : cJSON_ParseWithOpts(first, NULL, true);
    return *params ? EXIT_OK
                   : command_usage(invocation, "the parameters are not valid JSON; mind the quotes");
}

static int call(struct invocation *invocation)
{
    if (invocation->argc == 0)
        return client_show(invocation, "rpc.discover", NULL, print_methods);
    cJSON *params = NULL;
    int code = invocation->argc > 1 ? read_params(invocation, &params) : EXIT_OK;
    if (code == EXIT_OK)
        return client_show(invocation, invocation->argv[0], params, print_json);
    cJSON_Delete(params);
    return code;
}

const struct command call_command = {
    .name = "call",
    .arguments = "[METHOD [JSON | KEY=VALUE...]]",
    .summary = "Call any method of the API, or list them",
    .run = call,
    .min_args = 0,
    .max_args = ARGS_UNLIMITED,
    .details = "Prints the result as JSON. With \"-\" the parameters are read from standard input.\n\n"
               "  perfusionctl call session.get id=3\n"
               "  perfusionctl call session.start '{\"devices\": [\"ldf\"], \"duration_s\": 60}'\n",
};
