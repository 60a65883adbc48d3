/* `watch`: live samples and events. */
#include <math.h>
#include <string.h>
#include <time.h>

#include "cli/arguments.h"
#include "cli/client.h"
#include "cli/commands.h"
#include "cli/output.h"
#include "formats/json.h"

enum { WAIT_MS = 200 };

struct watch {
    const struct invocation *invocation;
    double interval_s, samples_left;
    cJSON *due; /* for each "DEVICE STREAM", the time from which it is printed again */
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
        if (member->string && (!member->child || strcmp(member->string, "status") == 0) &&
            !cJSON_IsNull(member) && !cJSON_IsArray(member))
            cJSON_AddItemToObject(brief, member->string, cJSON_Duplicate(member, true));
    }
    struct text_table line = {.columns = 1};
    text_table_add_json(&line, brief);
    fputs(": ", stdout);
    text_table_print(&line);
    cJSON_Delete(brief);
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
    } else {
        print_event(method, params);
    }
    fflush(stdout);
}

/* A misspelt name would show nothing, for ever. One that may yet appear is only worth a warning. */
static int warn_of_unknown_devices(const struct invocation *invocation, const cJSON *names)
{
    cJSON *devices;
    int code = client_call(invocation->client, "device.list", NULL, &devices);
    const cJSON *name;
    cJSON_ArrayForEach (name, names) {
        if (code == EXIT_OK && !find_named(devices, name->valuestring))
            command_fail(EXIT_OK, "no device is named \"%s\" yet; waiting for it", name->valuestring);
    }
    cJSON_Delete(devices);
    return code;
}

static int subscribe(const struct invocation *invocation)
{
    cJSON *subscription = cJSON_CreateObject(), *streams = NULL;
    cJSON *devices = invocation->argc > 0 ? cJSON_AddArrayToObject(subscription, "devices") : NULL;
    for (int i = 0; i < invocation->argc; i++)
        add_names(devices, invocation->argv[i]);
    for (size_t i = 0; i < invocation->option_count; i++) {
        if (strcmp(invocation->options[i].name, "stream") == 0) {
            streams = streams ? streams : cJSON_AddArrayToObject(subscription, "streams");
            add_names(streams, invocation->options[i].value);
        }
    }
    int code = devices ? warn_of_unknown_devices(invocation, devices) : EXIT_OK;
    if (code == EXIT_OK)
        return client_listen(invocation->client, subscription);
    cJSON_Delete(subscription);
    return code;
}

static int watch_samples(struct invocation *invocation)
{
    struct watch watch = {invocation, option_given(invocation, "all") ? 0 : 0.5, INFINITY};
    double duration_s = INFINITY;
    if (!option_duration(invocation, "duration", &duration_s) ||
        !option_duration(invocation, "interval", &watch.interval_s) ||
        !option_number(invocation, "count", &watch.samples_left))
        return EXIT_USAGE;
    int code = subscribe(invocation);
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
    return code;
}

const struct command watch_command = {
    "watch",
    "[DEVICE...]",
    "Show live samples and events",
    watch_samples,
    0,
    ARGS_UNLIMITED,
    COMMAND_OPTIONS({"stream", "NAME[,NAME]", "only these streams"},
                    {"interval", "TIME", "between two lines of a stream (default 0.5s)"},
                    {"all", NULL, "print every sample"}, {"duration", "TIME", "stop after this long"},
                    {"count", "COUNT", "stop after this many lines of samples"}),
    "With --json, every notification is printed as one line. Ctrl-C ends it.\n\n"
    "  perfusionctl watch ldf --stream flow,vitals\n",
};
