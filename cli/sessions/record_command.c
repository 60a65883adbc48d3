/* `perfusionctl record`: starts a session and its boards, shows progress, and stops both. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/params.h"
#include "cli/sessions/session_text.h"

enum { POLL_MS = 500, CONNECT_POLLS = 10 };

struct take {
    struct invocation *invocation;
    cJSON *devices; /* the chosen ones, as device.list gives them */
    int started;    /* so many of them were told to start */
    double id;
    cJSON *session; /* as last seen */
    char trouble[512];
};

static cJSON *find_device(const cJSON *devices, const char *name)
{
    cJSON *device;
    cJSON_ArrayForEach (device, devices) {
        if (json_text_is(device, "name", name))
            return device;
    }
    return NULL;
}

static cJSON *choose(const struct invocation *invocation, const cJSON *all)
{
    if (invocation->argc == 0)
        return cJSON_Duplicate(all, true);
    cJSON *chosen = cJSON_CreateArray();
    for (int i = 0; i < invocation->argc; i++) {
        /* One that is not listed may be a sensor that is still to come, which the daemon knows best. */
        cJSON *device = cJSON_Duplicate(find_device(all, invocation->argv[i]), true);
        if (!device)
            cJSON_AddStringToObject(device = cJSON_CreateObject(), "name", invocation->argv[i]);
        cJSON_AddItemToArray(chosen, device);
    }
    return chosen;
}

static bool one_is_awaited(const cJSON *devices)
{
    const cJSON *device;
    cJSON_ArrayForEach (device, devices) {
        if (cJSON_IsObject(cJSON_GetObjectItem(device, "start")) &&
            !json_text_is(device, "link", "connected"))
            return true;
    }
    return false;
}

/* A board that has just been plugged in gets a few seconds for its handshake. */
static int find_devices(struct take *take)
{
    for (int poll = 0;; poll++) {
        cJSON *all = NULL;
        int code = client_call(take->invocation->client, "device.list", NULL, &all);
        if (code != EXIT_OK)
            return code;
        cJSON_Delete(take->devices);
        take->devices = choose(take->invocation, all);
        cJSON_Delete(all);
        if (take->invocation->argc == 0 && cJSON_GetArraySize(take->devices) != 1)
            return command_usage(take->invocation,
                                 "name the devices to record; `perfusionctl devices` lists them");
        if (poll == CONNECT_POLLS || option_given(take->invocation, "no-start") ||
            !one_is_awaited(take->devices))
            return EXIT_OK;
        usleep(POLL_MS * 1000);
    }
}

static int start_session(struct take *take, double duration_s)
{
    cJSON *params = cJSON_CreateObject(), *names = cJSON_AddArrayToObject(params, "devices"), *result = NULL;
    const cJSON *device;
    cJSON_ArrayForEach (device, take->devices)
        cJSON_AddItemToArray(names, cJSON_CreateString(json_text(device, "name")));
    add_option(take->invocation, "subject", params, "subject");
    add_option(take->invocation, "note", params, "note");
    if (duration_s > 0)
        cJSON_AddNumberToObject(params, "duration_s", duration_s);
    int code = client_call(take->invocation->client, "session.start", params, &result);
    take->id = code == EXIT_OK ? json_number(result, "id") : 0;
    cJSON_Delete(result);
    return code;
}

/* Sends the device its own `start` or `stop` control, where it has one. */
static int control(const struct take *take, const cJSON *device, const char *which)
{
    const cJSON *request = cJSON_GetObjectItem(device, which);
    if (!cJSON_IsObject(request))
        return EXIT_OK;
    cJSON *params = cJSON_Duplicate(request, true);
    cJSON_AddStringToObject(params, "device", json_text(device, "name"));
    return client_call(take->invocation->client, "device.control", params, NULL);
}

static int start_boards(struct take *take)
{
    int code = EXIT_OK;
    for (const cJSON *device = take->devices->child; device && code == EXIT_OK && !command_interrupted();
         device = device->next) {
        code = control(take, device, "start");
        /* A board that did not answer may have started all the same. */
        take->started += code == EXIT_OK || strcmp(client_reason(take->invocation->client), "timeout") == 0;
    }
    return code;
}

static int stop_boards(const struct take *take)
{
    int failure = EXIT_OK;
    for (int i = 0; i < take->started; i++) {
        int code = control(take, cJSON_GetArrayItem(take->devices, i), "stop");
        failure = failure ? failure : code;
    }
    return failure;
}

static int call_on_session(struct take *take, const char *method)
{
    cJSON *params = cJSON_CreateObject(), *result = NULL;
    cJSON_AddNumberToObject(params, "id", take->id);
    int code = client_call(take->invocation->client, method, params, &result);
    if (code == EXIT_OK) {
        cJSON_Delete(take->session);
        take->session = result;
    }
    return code;
}

/* Says once, on a line of its own, what keeps samples from being recorded. */
static void report_trouble(struct take *take)
{
    char trouble[sizeof take->trouble] = "";
    const cJSON *gap, *gaps = cJSON_GetObjectItem(take->session, "gaps");
    cJSON_ArrayForEach (gap, gaps) {
        if (isnan(json_number(gap, "to")))
            snprintf(trouble, sizeof trouble, "no samples from %s: %s", json_text(gap, "device"),
                     json_text(gap, "cause"));
    }
    cJSON *storage = NULL;
    if (client_try(take->invocation->client, "storage.status", NULL, &storage) == EXIT_OK &&
        *json_text(storage, "message"))
        snprintf(trouble, sizeof trouble, "%s", json_text(storage, "message"));
    cJSON_Delete(storage);
    if (*trouble && strcmp(trouble, take->trouble) != 0)
        command_fail(EXIT_OK, "%s", trouble);
    memcpy(take->trouble, trouble, sizeof trouble);
}

static void show_progress(const cJSON *session)
{
    char elapsed[TIME_TEXT_SIZE], planned[TIME_TEXT_SIZE];
    double duration_s = json_number(session, "duration_s");
    fprintf(stderr, "%s%s%s, %.0f samples, %d gaps", format_span(session_length_s(session), elapsed),
            isnan(duration_s) ? "" : " of ", isnan(duration_s) ? "" : format_span(duration_s, planned),
            session_sample_count(session), session_list_size(session, "gaps"));
}

/* Until the session ends or the user interrupts. A terminal gets one line that is redrawn, and a log one
 * line every ten seconds. */
static int follow(struct take *take)
{
    bool terminal = isatty(STDERR_FILENO);
    fprintf(stderr, "Recording session %.0f; Ctrl-C stops it.\n", take->id);
    for (unsigned poll = 1; !command_interrupted(); poll++) {
        int code = call_on_session(take, "session.get");
        if (code != EXIT_OK || !json_text_is(take->session, "state", "recording"))
            return code;
        report_trouble(take);
        if (terminal || poll % (10000 / POLL_MS) == 0) {
            show_progress(take->session);
            fputs(terminal ? "" : "\n", stderr);
        }
        usleep(POLL_MS * 1000);
        fputs(terminal ? "\r\033[K" : "", stderr);
    }
    return EXIT_OK;
}

/* Takes the outcome so far, and returns the first failure. */
static int finish(struct take *take, int code, bool began)
{
    if (code == EXIT_UNREACHABLE)
        return command_fail(code,
                            "session %.0f goes on if the daemon is back within 5 minutes; end it with "
                            "`perfusionctl sessions stop %.0f`",
                            take->id, take->id);
    int boards = stop_boards(take), session = call_on_session(take, "session.stop");
    bool empty = session == EXIT_OK && session_sample_count(take->session) == 0;
    if (!began && empty)
        call_on_session(take, "session.delete");
    else if (session == EXIT_OK)
        (take->invocation->json ? print_json : print_session)(take->session);
    if (began && empty)
        session =
            command_fail(EXIT_DEVICE, "session %.0f holds no samples; see `perfusionctl devices`", take->id);
    return code ? code : session ? session : boards;
}

static int record(struct invocation *invocation)
{
    double duration_s = 0;
    if (!option_duration(invocation, "duration", &duration_s))
        return EXIT_USAGE;
    struct take take = {.invocation = invocation};
    int code = find_devices(&take);
    command_catch_interrupt();
    if (code == EXIT_OK)
        code = start_session(&take, duration_s);
    if (code == EXIT_OK) {
        code = option_given(invocation, "no-start") ? EXIT_OK : start_boards(&take);
        code = code == EXIT_OK ? finish(&take, follow(&take), true) : finish(&take, code, false);
    }
    cJSON_Delete(take.devices);
    cJSON_Delete(take.session);
    return code;
}

const struct command record_command = {
    .name = "record",
    .arguments = "[DEVICE...]",
    .summary = "Start devices and record them, until Ctrl-C or for a time",
    .run = record,
    .min_args = 0,
    .max_args = ARGS_UNLIMITED,
    .options =
        COMMAND_OPTIONS({.name = "duration",
                         .value = "TIME",
                         .help = "stop after this long: 90, 90s, 5m or 8h",
                         .letter = 'd'},
                        {.name = "subject", .value = "CODE", .help = "the subject's code", .letter = 's'},
                        {.name = "note", .value = "TEXT", .help = "a note on the session"},
                        {.name = "no-start", .value = NULL, .help = "neither start nor stop the devices"}),
    .details =
        "This lights the laser of a board that has one, in the mode that `perfusionctl control` last set.\n"
        "DEVICE may be left out where there is only one.\n\n"
        "Example:\n  perfusionctl record finger --subject P-0042 --duration 5m",
};
