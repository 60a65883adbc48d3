/* `watch`: live samples and events. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"
#include "cli/text_table.h"

enum { WAIT_MS = 200 }; /* for a notification, before looking whether the time is up */

#define DEFAULT_INTERVAL_S 0.5 /* about as fast as one can read */

/* A stream is due again slightly early, so that jitter does not skip a sample that comes right on time. */
#define DUE_SHARE 0.99
/* A sample this much older than the last one printed means that the clock was set back. */
#define CLOCK_SET_BACK_S 1

/* Significant digits: enough for any 32-bit count, and for a measured value as many as one reads. */
enum { WHOLE_DIGITS = 10, MEASURED_DIGITS = 5 };

struct watch {
    const struct invocation *invocation;
    double interval_s;
    double samples_left; /* INFINITY without --count */
    cJSON *due;          /* for each "DEVICE STREAM", the time from which it is printed again */
    cJSON *devices;      /* as the daemon last described them */
    cJSON *names;        /* of those that are watched; empty for all */
};

/* Starts a line, like "14:05:09.250  LABEL". */
static void print_label(double t, const char *label)
{
    char date_and_time[TIME_TEXT_SIZE];
    format_time(t, date_and_time);
    const char *space = strchr(date_and_time, ' ');
    const char *time_of_day = space ? space + 1 : date_and_time;

    int ms = (int)(fmod(t, 1) * MS_PER_S);
    printf("%s.%03d  ", time_of_day, ms);
    print_text(stdout, label);
}

static void print_value(double value)
{
    if (isnan(value))
        putchar('-');
    else if (value == floor(value))
        printf("%.*g", WHOLE_DIGITS, value);
    else
        printf("%.*g", MEASURED_DIGITS, value);
}

static void print_sample(const char *label, double t, const cJSON *values, int row)
{
    print_label(t, label);
    const cJSON *channel;
    cJSON_ArrayForEach (channel, values) {
        fputs("  ", stdout);
        print_text(stdout, channel->string);
        putchar('=');
        print_value(cJSON_GetNumberValue(cJSON_GetArrayItem(channel, row)));
    }
    putchar('\n');
}

static bool is_due(const struct watch *watch, double t, double due_t)
{
    bool clock_was_set_back = t < due_t - watch->interval_s - CLOCK_SET_BACK_S;
    return t >= due_t || clock_was_set_back;
}

static void print_samples(struct watch *watch, const cJSON *params)
{
    char label[256];
    snprintf(label, sizeof label, "%s %s", json_text(params, "device"), json_text(params, "stream"));

    cJSON *due = json_member(watch->due, label);
    if (!due)
        due = cJSON_AddNumberToObject(watch->due, label, 0);

    const cJSON *values = json_member(params, "values");
    int row = 0;
    const cJSON *sample_time;
    cJSON_ArrayForEach (sample_time, json_member(params, "t")) {
        double t = sample_time->valuedouble;
        if (watch->samples_left > 0 && is_due(watch, t, due->valuedouble)) {
            print_sample(label, t, values, row);
            cJSON_SetNumberHelper(due, t + watch->interval_s * DUE_SHARE);
            watch->samples_left--;
        }
        row++;
    }
}

/* Lists, and objects with members, would not fit on a line. */
static bool is_short(const cJSON *value)
{
    return !value->child && !cJSON_IsArray(value);
}

static void copy_member(cJSON *object, const cJSON *member)
{
    cJSON_AddItemToObject(object, member->string, cJSON_Duplicate(member, true));
}

static void print_event(const char *label, const cJSON *params)
{
    print_label(seconds_from_us(clock_read_us(CLOCK_REALTIME)), label);
    fputs(": ", stdout);

    cJSON *brief = cJSON_CreateObject();
    const cJSON *member;
    cJSON_ArrayForEach (member, params) {
        if (member->string && is_short(member) && !cJSON_IsNull(member))
            copy_member(brief, member);
    }

    struct text_table line = {.columns = 1};
    text_table_add_json(&line, brief);
    text_table_print(&line);
    cJSON_Delete(brief);
}

static bool is_watched(const struct watch *watch, const char *device)
{
    if (cJSON_GetArraySize(watch->names) == 0)
        return true;

    const cJSON *name;
    cJSON_ArrayForEach (name, watch->names) {
        if (strcmp(name->valuestring, device) == 0)
            return true;
    }
    return false;
}

static void add_changes(cJSON *changes, const cJSON *before, const cJSON *after)
{
    const cJSON *member;
    cJSON_ArrayForEach (member, after) {
        /* The elapsed time changes each second, and is not worth a line. */
        if (!is_short(member) || strcmp(member->string, "elapsed_s") == 0)
            continue;

        bool is_unchanged = cJSON_Compare(member, json_member(before, member->string), true);
        if (!is_unchanged)
            copy_member(changes, member);
    }
}

/* A notification repeats the whole device, which would drown the samples. */
static void print_device_changes(struct watch *watch, const cJSON *device)
{
    const char *name = json_text(device, "name");
    if (!is_watched(watch, name))
        return;

    cJSON *before = (cJSON *)json_find_named(watch->devices, name);
    cJSON *changes = cJSON_CreateObject();
    add_changes(changes, before, device);
    add_changes(changes, json_member(before, "status"), json_member(device, "status"));
    add_changes(changes, json_member(before, "problem"), json_member(device, "problem"));
    if (changes->child)
        print_event(name, changes);
    cJSON_Delete(changes);

    cJSON_Delete(cJSON_DetachItemViaPointer(watch->devices, before));
    cJSON_AddItemToArray(watch->devices, cJSON_Duplicate(device, true));
}

static void print_notification(struct watch *watch, const cJSON *notification)
{
    const char *method = json_text(notification, "method");
    const cJSON *params = json_member(notification, "params");
    bool is_samples = strcmp(method, "samples") == 0;

    if (watch->invocation->json) {
        print_json(notification);
        if (is_samples)
            watch->samples_left--;
    } else if (is_samples) {
        print_samples(watch, params);
    } else if (strcmp(method, "device") == 0) {
        print_device_changes(watch, params);
    } else {
        print_event(method, params);
    }
    fflush(stdout);
}

/* A misspelt name would show nothing, for ever. One that may yet appear is only worth a warning. */
static void warn_of_unknown_devices(const struct watch *watch)
{
    const cJSON *name;
    cJSON_ArrayForEach (name, watch->names) {
        if (!json_find_named(watch->devices, name->valuestring))
            command_warn("no device is named \"%s\" yet; waiting for it", name->valuestring);
    }
}

static bool watched_device_has_stream(const struct watch *watch, const char *stream)
{
    const cJSON *device;
    cJSON_ArrayForEach (device, watch->devices) {
        if (!is_watched(watch, json_text(device, "name")))
            continue;
        if (json_find_named(json_member(device, "streams"), stream))
            return true;
    }
    return false;
}

static void warn_of_unknown_streams(const struct watch *watch, const cJSON *streams)
{
    const cJSON *stream;
    cJSON_ArrayForEach (stream, streams) {
        if (!watched_device_has_stream(watch, stream->valuestring))
            command_warn("no stream is named \"%s\" yet; waiting for it", stream->valuestring);
    }
}

static int subscribe(struct watch *watch)
{
    const struct invocation *invocation = watch->invocation;
    int exit_code = client_call(invocation->client, "device.list", NULL, &watch->devices);
    if (exit_code != EXIT_OK)
        return exit_code;

    for (int i = 0; i < invocation->argc; i++)
        params_add_names(watch->names, invocation->argv[i]);

    cJSON *subscription = cJSON_CreateObject();
    if (invocation->argc > 0)
        cJSON_AddItemToObject(subscription, "devices", cJSON_Duplicate(watch->names, true));
    params_add_option_names(subscription, "streams", invocation, "stream");

    warn_of_unknown_devices(watch);
    warn_of_unknown_streams(watch, json_member(subscription, "streams"));
    return client_listen(invocation->client, subscription);
}

/* Output fails once the reader of a pipe has gone. */
static bool is_over(const struct watch *watch, double end_ms)
{
    bool reached_limit = watch->samples_left <= 0 || (double)monotonic_ms() >= end_ms;
    return reached_limit || command_interrupted() || ferror(stdout);
}

static int print_notifications(struct watch *watch, double duration_s)
{
    double end_ms = (double)monotonic_ms() + MS_PER_S * duration_s;
    while (!is_over(watch, end_ms)) {
        cJSON *notification;
        int exit_code = client_next(watch->invocation->client, WAIT_MS, &notification);
        if (exit_code != EXIT_OK)
            return exit_code;

        if (notification)
            print_notification(watch, notification);
        cJSON_Delete(notification);
    }
    return EXIT_OK;
}

static int watch_samples(struct invocation *invocation)
{
    struct watch watch = {
        .invocation = invocation,
        .interval_s = option_given(invocation, "all") ? 0 : DEFAULT_INTERVAL_S,
        .samples_left = INFINITY,
    };
    double duration_s = INFINITY;
    if (!option_duration(invocation, "duration", &duration_s))
        return EXIT_USAGE;
    if (!option_duration(invocation, "interval", &watch.interval_s))
        return EXIT_USAGE;
    if (!option_number(invocation, "count", &watch.samples_left))
        return EXIT_USAGE;

    watch.names = cJSON_CreateArray();
    watch.due = cJSON_CreateObject();

    int exit_code = subscribe(&watch);
    command_catch_interrupt();
    if (exit_code == EXIT_OK)
        exit_code = print_notifications(&watch, duration_s);

    cJSON_Delete(watch.due);
    cJSON_Delete(watch.devices);
    cJSON_Delete(watch.names);
    return exit_code;
}

const struct command watch_command = {
    .name = "watch",
    .arguments = "[DEVICE...]",
    .summary = "Show live samples and events",
    .run = watch_samples,
    .max_args = ARGS_UNLIMITED,
    .options = COMMAND_OPTIONS(
        {.name = "stream", .value = "NAME[,NAME]", .help = "only these streams"},
        {.name = "interval", .value = "TIME", .help = "between two lines of a stream (default 0.5s)"},
        {.name = "all", .help = "print every sample"},
        {.name = "duration", .value = "TIME", .help = "stop after this long"},
        {.name = "count", .value = "COUNT", .help = "stop after this many lines of samples"}),
    .details = "With --json, every notification is printed as one line. Ctrl-C ends it.\n\n"
               "  perfusionctl watch ldf --stream flow,vitals\n",
};
