/* `exam start` and `exam apply`: a new examination, on a device or over a stored session. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/exams/guide.h"
#include "cli/output.h"
#include "cli/params.h"

enum { NAME_SIZE = 64 };

/* The device that was named, or else the only one that suits. */
static int add_device(const struct invocation *invocation, const cJSON *kind, cJSON *request)
{
    const cJSON *suited = cJSON_GetObjectItem(kind, "devices");
    if (option_given(invocation, "device") || !kind)
        return EXIT_OK;
    if (cJSON_GetArraySize(suited) == 0)
        return command_fail(EXIT_DEVICE, "no connected device suits %s; `perfusionctl devices` shows them",
                            json_text(kind, "name"));
    if (cJSON_GetArraySize(suited) > 1)
        return command_usage(invocation, "several devices suit; choose one with --device");
    cJSON_AddItemToObject(request, "device", cJSON_Duplicate(suited->child, false));
    return EXIT_OK;
}

static int add_common(struct invocation *invocation, int first_assignment, bool live, cJSON *request)
{
    static const char *const texts[] = {"device", "subject", "note", "site", "side"};
    cJSON *listing = NULL;
    cJSON_AddStringToObject(request, "kind", invocation->argv[0]);
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++)
        add_option(invocation, texts[i], request, texts[i]);
    int exit_code = client_call(invocation->client, "exam.list", NULL, &listing);
    const cJSON *kind = json_find_named(cJSON_GetObjectItem(listing, "kinds"), invocation->argv[0]);
    if (exit_code == EXIT_OK)
        exit_code = add_assignments(invocation, first_assignment, cJSON_GetObjectItem(kind, "params"),
                                    cJSON_AddObjectToObject(request, "params"));
    if (exit_code == EXIT_OK && live)
        exit_code = add_device(invocation, kind, request);
    cJSON_Delete(listing);
    return exit_code;
}

static cJSON *member(cJSON *request, const char *key, cJSON *(*add)(cJSON *, const char *))
{
    cJSON *found = cJSON_GetObjectItem(request, key);
    return found ? found : add(request, key);
}

/* One of --channel INPUT=CHANNEL, --point NAME=SECONDS and --part NAME=FROM,TO. False if it is malformed. */
static bool add_named(const struct given_option *option, double origin, cJSON *request)
{
    char name[NAME_SIZE], first[NAME_SIZE];
    const char *value = strchr(option->value, '='), *comma = value ? strchr(value, ',') : NULL;
    double from, to;
    if (!value++)
        return false;
    snprintf(name, sizeof name, "%.*s", (int)strcspn(option->value, "="), option->value);
    snprintf(first, sizeof first, "%.*s", (int)strcspn(value, ","), value);
    if (strcmp(option->name, "channel") == 0)
        return cJSON_AddStringToObject(member(request, "channels", cJSON_AddObjectToObject), name, value);
    if (strcmp(option->name, "point") == 0)
        return parse_number(value, &from) &&
               cJSON_AddNumberToObject(member(request, "points", cJSON_AddObjectToObject), name,
                                       origin + from);
    if (!comma || !parse_number(first, &from) || !parse_number(comma + 1, &to))
        return false;
    cJSON *part = json_object_with("name", name);
    cJSON_AddNumberToObject(part, "from", origin + from);
    cJSON_AddNumberToObject(part, "to", origin + to);
    return cJSON_AddItemToArray(member(request, "parts", cJSON_AddArrayToObject), part);
}

static int add_all_named(const struct invocation *invocation, double origin, cJSON *request)
{
    for (size_t i = 0; i < invocation->option_count; i++) {
        const struct given_option *option = &invocation->options[i];
        bool named = strcmp(option->name, "channel") == 0 || strcmp(option->name, "point") == 0 ||
                     strcmp(option->name, "part") == 0;
        if (named && !add_named(option, origin, request))
            return command_usage(invocation, "--%s %s is not of the form that --help shows", option->name,
                                 option->value);
    }
    return EXIT_OK;
}

/* Takes `request`. */
static int send_request(struct invocation *invocation, int exit_code, cJSON *request, bool guided)
{
    cJSON *exam = NULL;
    if (exit_code == EXIT_OK && guided)
        exit_code = client_listen(invocation->client, NULL);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(request);
        return exit_code;
    }
    exit_code = client_call(invocation->client, "exam.start", request, &exam);
    if (exit_code == EXIT_OK && guided)
        return exam_guide(invocation, exam);
    exit_code = exit_code ? exit_code : exam_print(invocation, exam);
    cJSON_Delete(exam);
    return exit_code;
}

static int run_start(struct invocation *invocation)
{
    cJSON *request = cJSON_CreateObject();
    int exit_code = add_all_named(invocation, 0, request);
    if (exit_code == EXIT_OK)
        exit_code = add_common(invocation, 1, true, request);
    return send_request(invocation, exit_code, request, !option_given(invocation, "detach"));
}

/* The command line's times count from the session's start. */
static int add_session(struct invocation *invocation, cJSON *request)
{
    double id, from = NAN, to = NAN;
    if (!parse_number(invocation->argv[1], &id))
        return command_usage(invocation, "\"%s\" is no session's id", invocation->argv[1]);
    if (!option_number(invocation, "from", &from) || !option_number(invocation, "to", &to))
        return EXIT_USAGE;
    cJSON *params = cJSON_CreateObject(), *session = NULL;
    cJSON_AddNumberToObject(params, "id", id);
    int exit_code = client_call(invocation->client, "session.get", params, &session);
    double origin = json_number(session, "start");
    cJSON_Delete(session);
    cJSON_AddNumberToObject(request, "session", id);
    if (!isnan(from))
        cJSON_AddNumberToObject(request, "from", origin + from);
    if (!isnan(to))
        cJSON_AddNumberToObject(request, "to", origin + to);
    return exit_code ? exit_code : add_all_named(invocation, origin, request);
}

static int run_apply(struct invocation *invocation)
{
    cJSON *request = cJSON_CreateObject();
    int exit_code = add_session(invocation, request);
    if (exit_code == EXIT_OK)
        exit_code = add_common(invocation, 2, false, request);
    return send_request(invocation, exit_code, request, false);
}

#define COMMON_OPTIONS                                                                                       \
    {"device", "NAME", "the device, where several suit"}, {"site", "TEXT", "the body site"},                 \
        {"side", "SIDE", "left, right or both"},                                                             \
    {                                                                                                        \
        "channel", "INPUT=CHANNEL", "another channel for an input; may be repeated"                          \
    }

const struct command exam_start_command = {
    .name = "exam start",
    .arguments = "KIND [PARAMETER=VALUE...]",
    .summary = "Start an examination, and be guided through it",
    .run = run_start,
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .options = COMMAND_OPTIONS(
        {.name = "subject", .value = "CODE", .help = "the subject"},
        {.name = "note", .value = "TEXT", .help = "a note for the session that it starts"}, COMMON_OPTIONS,
        {.name = "detach", .value = NULL, .help = "return at once; go on with `exam next` or `exam follow`"}),
    .details =
        "`exam kinds` lists the kinds and their parameters. An invalid result exits with 1.\n\n"
        "  perfusionctl exam start hyperaemia --subject P017 --site forearm --side left occlusion_s=300\n",
};

const struct command exam_apply_command = {
    .name = "exam apply",
    .arguments = "KIND SESSION [PARAMETER=VALUE...]",
    .summary = "Lay an examination over a stored session",
    .run = run_apply,
    .min_args = 2,
    .max_args = ARGS_UNLIMITED,
    .options = COMMAND_OPTIONS(
        COMMON_OPTIONS, {.name = "from", .value = "SECONDS", .help = "where it starts"},
        {.name = "to", .value = "SECONDS", .help = "where it ends"},
        {.name = "point", .value = "NAME=SECONDS", .help = "in place of a detected point; may be repeated"},
        {.name = "part", .value = "NAME=FROM,TO", .help = "a limb or task; may be repeated"}),
    .details = "Seconds count from the session's start.\n\n"
               "  perfusionctl exam apply hyperaemia 12 --point cuff_on=300 --point cuff_off=480\n",
};
