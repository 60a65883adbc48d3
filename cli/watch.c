/* `watch`: live samples and events. */
#include <math.h>
#include <string.h>
#include <time.h>

#include "base/clock.h"
#include "base/json.h"
#include "cli/client.h"
#include "cli/command_table.h"
#include "cli/output.h"
#include "cli/params.h"

enum { WAIT_MS = 200 };

struct watch {
    const struct invocation *invocation;
    double interval_s, samples_left;
    cJSON *due;     /* for each "DEVICE STREAM", the time from which it is printed again */
    cJSON *devices; /* as they were last heard of */
    cJSON *names;   /* of those that are watched; empty for all */
};

static void print_label(double t, const char *label)
{
    char text[TIME_TEXT_SIZE];
    const char *clock = strchr(format_time(t, text), ' ');
    printf("%s.%03d  ", clock ? clock + 1 : text, (int)(fmod(t, 1) * 1000));
    print_text(stdout, label);
}

static void print_sample(const char *label, double t, const cJSON *values, int row)
{
    print_label(t, label);
    const cJSON *channel;
    cJSON_ArrayForEach (channel, values) {
        double value = cJSON_GetNumberValue(cJSON_GetArrayItem(channel, row));
        fputs("  ", stdout);
        print_text(stdout, channel->string);
        if (isnan(value))
            fputs("=-", stdout);
        else
            printf("=%.*g", value == floor(value) ? 10 : 5, value);
    }
    putchar('\n');
}

static void print_samples(struct watch *watch, const cJSON *params)
{
    char label[256];
    snprintf(label, sizeof label, "%s %s", json_text(params, "device"), json_text(params, "stream"));
    cJSON *due = json_member(watch->due, label);
    due = due ? due : cJSON_AddNumberToObject(watch->due, label, 0);
    const cJSON *t, *times = cJSON_GetObjectItem(params, "t");
    int row = 0;
    cJSON_ArrayForEach (t, times) {
        /* A time far before the due one means that the clock was set back. */
        bool is_due =
            t->valuedouble >= due->valuedouble || t->valuedouble < due->valuedouble - watch->interval_s - 1;
        if (is_due && watch->samples_left > 0) {
            print_sample(label, t->valuedouble, cJSON_GetObjectItem(params, "values"), row);
            cJSON_SetNumberHelper(due, t->valuedouble + watch->interval_s * 0.99);
            watch->samples_left--;
        }
        row++;
    }
}

/* Only the members that fit on a line. */
static void print_event(const char *method, const cJSON *params)
{
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    print_label((double)now.tv_sec + (double)now.tv_nsec / 1e9, method);
    cJSON *brief = cJSON_CreateObject();
    const cJSON *member;
    cJSON_ArrayForEach (member, params) {
        if (member->string && !member->child && !cJSON_IsNull(member) && !cJSON_IsArray(member))
            cJSON_AddItemToObject(brief, member->string, cJSON_Duplicate(member, true));
    }
    struct text_table line = {.columns = 1};
    text_table_add_json(&line, brief);
    fputs(": ", stdout);
    text_table_print(&line);
    cJSON_Delete(brief);
}

static bool is_watched(const struct watch *watch, const char *device)
{
    const cJSON *name;
    cJSON_ArrayForEach (name, watch->names) {
        if (strcmp(name->valuestring, device) == 0)
            return true;
    }
    return !watch->names->child;
}

/* The time that has elapsed changes each second, and is no news. */
static void add_changes(cJSON *changes, const cJSON *before, const cJSON *after)
{
    const cJSON *member;
    cJSON_ArrayForEach (member, after) {
        if (!member->child && !cJSON_IsArray(member) && strcmp(member->string, "elapsed_s") != 0 &&
            !cJSON_Compare(member, json_member(before, member->string), true))
            cJSON_AddItemToObject(changes, member->string, cJSON_Duplicate(member, true));
    }
}

/* A notification repeats the whole device, which would drown the samples. */
static void print_device_changes(struct watch *watch, const cJSON *device)
{
    const char *name = json_text(device, "name");
    if (!is_watched(watch, name))
        return;
    cJSON *before = (cJSON *)json_find_named(watch->devices, name), *changes = cJSON_CreateObject();
    add_changes(changes, before, device);
    add_changes(changes, json_member(before, "status"), json_member(device, "status"));
    add_changes(changes, json_member(before, "problem"), json_member(device, "problem"));
    if (changes->child)
        print_event(name, changes);
    cJSON_Delete(changes);
    cJSON_Delete(cJSON_DetachItemViaPointer(watch->devices, before));
    cJSON_AddItemToArray(watch->devices, cJSON_Duplicate(device, true));
}

static void show(struct watch *watch, const cJSON *notification)
{
    const char *method = json_text(notification, "method");
    const cJSON *params = cJSON_GetObjectItem(notification, "params");
    bool is_samples = strcmp(method, "samples") == 0;
    if (watch->invocation->json) {
        print_json(notification);
        watch->samples_left -= is_samples;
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
            command_fail(EXIT_OK, "no device is named \"%s\" yet; waiting for it", name->valuestring);
    }
}

static void warn_of_unknown_streams(const struct watch *watch, const cJSON *streams)
{
    const cJSON *stream, *device;
    cJSON_ArrayForEach (stream, streams) {
        bool is_known = false;
        cJSON_ArrayForEach (device, watch->devices)
            is_known |= is_watched(watch, json_text(device, "name")) &&
                        json_find_named(json_member(device, "streams"), stream->valuestring);
        if (!is_known)
            command_fail(EXIT_OK, "no stream is named \"%s\" yet; waiting for it", stream->valuestring);
    }
}

static int subscribe(struct watch *watch)
{
    const struct invocation *invocation = watch->invocation;
    int code = client_call(invocation->client, "device.list", NULL, &watch->devices);
    if (code != EXIT_OK)
        return code;
    cJSON *subscription = cJSON_CreateObject(), *streams = NULL;
    for (int i = 0; i < invocation->argc; i++)
        add_names(watch->names, invocation->argv[i]);
    if (invocation->argc > 0)
        cJSON_AddItemToObject(subscription, "devices", cJSON_Duplicate(watch->names, true));
    for (size_t i = 0; i < invocation->option_count; i++) {
        if (strcmp(invocation->options[i].name, "stream") == 0) {
            streams = streams ? streams : cJSON_AddArrayToObject(subscription, "streams");
            add_names(streams, invocation->options[i].value);
        }
    }
    warn_of_unknown_devices(watch);
    warn_of_unknown_streams(watch, streams);
    return client_listen(invocation->client, subscription);
}

static int watch_samples(struct invocation *invocation)
{
    struct watch watch = {
        .invocation = invocation,
        .interval_s = option_given(invocation, "all") ? 0 : 0.5,
        .samples_left = INFINITY,
    };
    double duration_s = INFINITY;
    if (!option_duration(invocation, "duration", &duration_s) ||
        !option_duration(invocation, "interval", &watch.interval_s) ||
        !option_number(invocation, "count", &watch.samples_left))
        return EXIT_USAGE;
    watch.names = cJSON_CreateArray();
    int code = subscribe(&watch);
    command_catch_interrupt();
    watch.due = cJSON_CreateObject();
    double end_ms = (double)monotonic_ms() + 1000 * duration_s;
    while (code == EXIT_OK && watch.samples_left > 0 && (double)monotonic_ms() < end_ms &&
           !command_interrupted() && !ferror(stdout)) {
        cJSON *notification;
        code = client_next(invocation->client, WAIT_MS, &notification);
        if (notification)
            show(&watch, notification);
        cJSON_Delete(notification);
    }
    cJSON_Delete(watch.due);
    cJSON_Delete(watch.devices);
    cJSON_Delete(watch.names);
    return code;
}

const struct command watch_command = {
    .name = "watch",
    .arguments = "[DEVICE...]",
    .summary = "Show live samples and events",
    .run = watch_samples,
    .min_args = 0,
    .max_args = ARGS_UNLIMITED,
    .options = COMMAND_OPTIONS(
        {.name = "stream", .value = "NAME[,NAME]", .help = "only these streams"},
        {.name = "interval", .value = "TIME", .help = "between two lines of a stream (default 0.5s)"},
        {.name = "all", .value = NULL, .help = "print every sample"},
        {.name = "duration", .value = "TIME", .help = "stop after this long"},
        {.name = "count", .value = "COUNT", .help = "stop after this many lines of samples"}),
    .details = "With --json, every notification is printed as one line. Ctrl-C ends it.\n\n"
               "  perfusionctl watch ldf --stream flow,vitals\n",
};
