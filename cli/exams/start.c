/* `exam start` and `exam apply`: a new examination, on a device or over a stored session. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/exams/exam_text.h"
#include "cli/exams/guide.h"
#include "cli/params.h"

enum { NAME_SIZE = 64 }; /* of the part of an option's value before its '=' */

/* Without --device, adds the only device that suits. An unknown kind is left to the daemon to refuse. */
static int choose_device(const struct invocation *invocation, const cJSON *kind, cJSON *request)
{
    if (option_given(invocation, "device") || !kind)
        return EXIT_OK;

    const cJSON *suited = json_member(kind, "devices");
    if (cJSON_GetArraySize(suited) == 0)
        return command_fail(EXIT_DEVICE, "no connected device suits %s; `perfusionctl devices` shows them",
                            json_text(kind, "name"));
    if (cJSON_GetArraySize(suited) > 1)
        return command_usage(invocation, "several devices suit; choose one with --device");

    cJSON_AddItemToObject(request, "device", cJSON_Duplicate(suited->child, false));
    return EXIT_OK;
}

/* A name that is no built-in kind's may be a protocol's. One that is both is written protocol:NAME. Gives
 * the protocol as it is listed, or NULL. The caller deletes it. */
static int name_protocol(struct invocation *invocation, cJSON *request, cJSON **protocol)
{
    const char *name = invocation->argv[0];
    bool is_meant = text_skip_prefix(&name, "protocol:");

    int exit_code =
        client_try(invocation->client, "protocol.get", json_object_with("protocol", name), protocol);
    if (exit_code != EXIT_OK) {
        *protocol = NULL;
        return is_meant ? client_report(invocation->client) : EXIT_OK;
    }

    json_set_text(request, "kind", "protocol");
    json_set_text(request, "protocol", name);
    return EXIT_OK;
}

/* Adds the kind, the options that are plain text, and the kind's parameters. */
static int add_kind(struct invocation *invocation, int first_assignment, bool is_live, cJSON *request)
{
    static const char *const text_options[] = {"preset", "subject",  "note",   "site",
                                               "side",   "examiner", "comment"};

    const char *kind_name = invocation->argv[0];
    cJSON_AddStringToObject(request, "kind", kind_name);
    for (size_t i = 0; i < COUNT_OF(text_options); i++)
        params_add_option(request, invocation, text_options[i]);
    params_add_option_names(request, "devices", invocation, "device");

    cJSON *listing;
    int exit_code = client_call(invocation->client, "exam.list", NULL, &listing);
    if (exit_code != EXIT_OK)
        return exit_code;

    const cJSON *kind = json_find_named(json_member(listing, "kinds"), kind_name);
    cJSON *protocol = NULL;
    if (!kind) {
        exit_code = name_protocol(invocation, request, &protocol);
        kind = protocol;
    }

    cJSON *params = cJSON_AddObjectToObject(request, "params");
    if (exit_code == EXIT_OK)
        exit_code = params_add_assignments(params, invocation, first_assignment, json_member(kind, "params"));
    if (exit_code == EXIT_OK && is_live)
        exit_code = choose_device(invocation, kind, request);

    cJSON_Delete(protocol);
    cJSON_Delete(listing);
    return exit_code;
}

/* The request's member of this name, which `add` makes at its first use. */
static cJSON *member_or_new(cJSON *request, const char *key, cJSON *(*add)(cJSON *object, const char *key))
{
    cJSON *member = json_member(request, key);
    if (!member)
        member = add(request, key);
    return member;
}

/* Copies what comes before the '='. Returns what follows it, or NULL if there is none. */
static const char *split(const char *text, char head[NAME_SIZE])
{
    const char *at = strchr(text, '=');
    if (!at)
        return NULL;

    snprintf(head, NAME_SIZE, "%.*s", (int)(at - text), text);
    return at + 1;
}

/* INPUT=CHANNEL */
static bool add_channel(const char *text, cJSON *request)
{
    char input[NAME_SIZE];
    const char *channel = split(text, input);
    if (!channel)
        return false;

    cJSON *channels = member_or_new(request, "channels", cJSON_AddObjectToObject);
    cJSON_AddStringToObject(channels, input, channel);
    return true;
}

/* NAME=SECONDS */
static bool add_point(const char *text, double origin, cJSON *request)
{
    char name[NAME_SIZE];
    const char *time_text = split(text, name);
    double elapsed_s;
    if (!time_text || !number_parse(time_text, &elapsed_s))
        return false;

    cJSON *points = member_or_new(request, "points", cJSON_AddObjectToObject);
    cJSON_AddNumberToObject(points, name, origin + elapsed_s);
    return true;
}

/* NAME=FROM,TO */
static bool add_part(const char *text, double origin, cJSON *request)
{
    char name[NAME_SIZE];
    const char *times = split(text, name);
    if (!times)
        return false;

    double from_s, to_s;
    if (!number_parse_pair(times, &from_s, &to_s))
        return false;

    cJSON *part = json_append_object(member_or_new(request, "parts", cJSON_AddArrayToObject));
    cJSON_AddStringToObject(part, "name", name);
    cJSON_AddNumberToObject(part, "from", origin + from_s);
    cJSON_AddNumberToObject(part, "to", origin + to_s);
    return true;
}

/* Adds each --channel, --point and --part. Their times count from `origin`. */
static int add_repeated_options(const struct invocation *invocation, double origin, cJSON *request)
{
    for (size_t i = 0; i < invocation->option_count; i++) {
        const struct given_option *option = &invocation->options[i];
        bool is_well_formed = true;
        if (strcmp(option->name, "channel") == 0)
            is_well_formed = add_channel(option->value, request);
        else if (strcmp(option->name, "point") == 0)
            is_well_formed = add_point(option->value, origin, request);
        else if (strcmp(option->name, "part") == 0)
            is_well_formed = add_part(option->value, origin, request);

        if (!is_well_formed)
            return command_usage(invocation, "--%s %s is not of the form that --help shows", option->name,
                                 option->value);
    }
    return EXIT_OK;
}

/* Takes `request`. */
static int start_and_print(struct invocation *invocation, cJSON *request)
{
    cJSON *exam;
    int exit_code = client_call(invocation->client, "exam.start", request, &exam);
    if (exit_code != EXIT_OK)
        return exit_code;

    exit_code = exam_print(invocation, exam);
    cJSON_Delete(exam);
    return exit_code;
}

/* Takes `request`. */
static int start_and_guide(struct invocation *invocation, cJSON *request)
{
    /* Listening comes first, so that no step is missed. */
    int exit_code = client_listen(invocation->client, NULL);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(request);
        return exit_code;
    }

    cJSON *exam;
    exit_code = client_call(invocation->client, "exam.start", request, &exam);
    if (exit_code != EXIT_OK)
        return exit_code;
    return exam_guide(invocation, exam);
}

static int run_start(struct invocation *invocation)
{
    cJSON *request = cJSON_CreateObject();
    int exit_code = add_repeated_options(invocation, 0, request);
    if (exit_code == EXIT_OK)
        exit_code = add_kind(invocation, 1, true, request);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(request);
        return exit_code;
    }

    if (option_given(invocation, "detach"))
        return start_and_print(invocation, request);
    return start_and_guide(invocation, request);
}

/* The command line's times count from the session's start. */
static int add_session(struct invocation *invocation, cJSON *request)
{
    double id;
    if (!number_parse(invocation->argv[1], &id))
        return command_usage(invocation, "\"%s\" is no session's id", invocation->argv[1]);

    double from_s = NAN;
    double to_s = NAN;
    if (!option_number(invocation, "from", &from_s))
        return EXIT_USAGE;
    if (!option_number(invocation, "to", &to_s))
        return EXIT_USAGE;

    cJSON *session;
    int exit_code = client_call(invocation->client, "session.get", params_with_id(id), &session);
    if (exit_code != EXIT_OK)
        return exit_code;
    double origin = json_number(session, "start");
    cJSON_Delete(session);

    cJSON_AddNumberToObject(request, "session", id);
    if (!isnan(from_s))
        cJSON_AddNumberToObject(request, "from", origin + from_s);
    if (!isnan(to_s))
        cJSON_AddNumberToObject(request, "to", origin + to_s);
    return add_repeated_options(invocation, origin, request);
}

static int run_apply(struct invocation *invocation)
{
    cJSON *request = cJSON_CreateObject();
    int exit_code = add_session(invocation, request);
    if (exit_code == EXIT_OK)
        exit_code = add_kind(invocation, 2, false, request);
    if (exit_code != EXIT_OK) {
        cJSON_Delete(request);
        return exit_code;
    }
    return start_and_print(invocation, request);
}

/* clang-format off */
#define START_AND_APPLY_OPTIONS                                                    \
    {.name = "device", .value = "NAME[,NAME...]", .help = "the devices, where several suit"}, \
    {.name = "preset", .value = "NAME", .help = "saved values for the parameters"}, \
    {.name = "site", .value = "TEXT", .help = "the body site"},                    \
    {.name = "side", .value = "SIDE", .help = "left, right or both"},              \
    {.name = "examiner", .value = "NAME", .help = "who examines"},                 \
    {.name = "comment", .value = "TEXT", .help = "a comment for the report"},      \
    {.name = "channel", .value = "INPUT=CHANNEL", .help = "another channel for an input; may be repeated"}
/* clang-format on */

static const struct command_option start_options[] = {
    {.name = "subject", .value = "CODE", .help = "the subject"},
    {.name = "note", .value = "TEXT", .help = "a note for the session that it starts"},
    START_AND_APPLY_OPTIONS,
    {.name = "detach", .help = "return at once; go on with `exam next` or `exam follow`"},
    {0},
};

static const struct command_option apply_options[] = {
    START_AND_APPLY_OPTIONS,
    {.name = "from", .value = "SECONDS", .help = "where it starts"},
    {.name = "to", .value = "SECONDS", .help = "where it ends"},
    {.name = "point", .value = "NAME=SECONDS", .help = "in place of a detected point; may be repeated"},
    {.name = "part", .value = "NAME=FROM,TO", .help = "a limb or task; may be repeated"},
    {0},
};

const struct command exam_start_command = {
    .name = "exam start",
    .arguments = "KIND [PARAMETER=VALUE...]",
    .summary = "Start an examination, and be guided through it",
    .run = run_start,
    .may_add_subject = true,
    .may_end_exam = true,
    .min_args = 1,
    .max_args = ARGS_UNLIMITED,
    .options = start_options,
    .details =
        "`exam kinds` lists the kinds and their parameters. KIND may also be a name that `protocols` lists,\n"
        "or protocol:NAME. An invalid result exits with 1.\n\n"
        "  perfusionctl exam start hyperaemia --subject P017 --site forearm --side left occlusion_s=300\n",
};

const struct command exam_apply_command = {
    .name = "exam apply",
    .arguments = "KIND SESSION [PARAMETER=VALUE...]",
    .summary = "Compute an examination from a stored session",
    .run = run_apply,
    .min_args = 2,
    .max_args = ARGS_UNLIMITED,
    .options = apply_options,
    .details =
        "Seconds count from the session's start. KIND may be a protocol, whose steps follow each other from\n"
        "--from on; --point STEP_start=SECONDS places one.\n\n"
        "  perfusionctl exam apply hyperaemia 12 --point cuff_on=300 --point cuff_off=480\n",
};
