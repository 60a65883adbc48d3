#include "daemon/exams/methods.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/json.h"
#include "base/memory.h"
#include "daemon/exams/stored.h"

extern const char exams_schema_json[];

static bool check_channels(const struct exam_kind *kind, const cJSON *channels, struct problem *problem)
{
    const cJSON *chosen;
    cJSON_ArrayForEach (chosen, channels) {
        size_t i = 0, count = exam_input_count(kind);
        while (i < count && strcmp(kind->inputs[i].name, chosen->string) != 0)
            i++;
        if (i == count)
            return problem_invalid(problem, "channels",
                                   "%s has no input \"%.40s\"; exam.list shows its inputs", kind->name,
                                   chosen->string);
        if (!cJSON_IsString(chosen) || !*chosen->valuestring || strlen(chosen->valuestring) >= EXAM_TEXT_SIZE)
            return problem_invalid(problem, "channels",
                                   "channels.%s must name a channel: [[DEVICE/]STREAM/]CHANNEL",
                                   chosen->string);
    }
    return true;
}

static bool check_purpose(const struct rpc_call *call, struct problem *problem)
{
    bool stored = rpc_param(call, "session") != NULL;
    const char *const *misplaced =
        stored ? CHOICES("subject", "note") : CHOICES("from", "to", "points", "parts");
    for (; *misplaced; misplaced++) {
        if (rpc_param(call, *misplaced))
            return problem_invalid(problem, *misplaced, "%s goes only %s session", *misplaced,
                                   stored ? "without" : "with");
    }
    return stored || rpc_param(call, "device") ||
           problem_invalid(problem, "device", "give a device to examine with, or a stored session");
}

static bool read_request(const struct exams *exams, const struct rpc_call *call, struct exam *exam,
                         struct problem *problem)
{
    const cJSON *channels = rpc_param(call, "channels");
    *exam = (struct exam){
        .kind = exam_kind_find(rpc_string(call, "kind", "")), .state = "running", .end_us = TIME_NONE};
    if (!check_purpose(call, problem) || !check_channels(exam->kind, channels, problem))
        return false;
    bool shortened = exams->daemon->demo && !rpc_param(call, "session");
    cJSON *params = exam_params_resolve(exam->kind, rpc_param(call, "params"), shortened, problem);
    if (!params)
        return false;
    snprintf(exam->device, sizeof exam->device, "%s", rpc_string(call, "device", ""));
    snprintf(exam->site, sizeof exam->site, "%s", rpc_string(call, "site", ""));
    snprintf(exam->side, sizeof exam->side, "%s", rpc_string(call, "side", ""));
    snprintf(exam->actor, sizeof exam->actor, "%s", rpc_caller(call)->name);
    exam->course = allocated(cJSON_CreateObject());
    json_set(exam->course, "params", params);
    json_set(exam->course, "channels", channels ? cJSON_Duplicate(channels, true) : cJSON_CreateObject());
    cJSON_AddArrayToObject(exam->course, "steps");
    cJSON_AddArrayToObject(exam->course, "parts");
    return true;
}

static void start_exam(struct rpc_call *call, void *context)
{
    struct exam exam;
    struct problem problem = {0};
    if (!read_request(context, call, &exam, &problem))
        rpc_fail_problem(call, &problem);
    else if (rpc_param(call, "session"))
        exams_lay_over(context, &exam, call);
    else
        run_open(context, &exam, call);
}

static struct run *find_running(struct exams *exams, struct rpc_call *call)
{
    int64_t id = rpc_integer(call, "id", 0);
    struct run *run = run_find(exams, id);
    if (run && (run->stage == RUN_SETTING || run->stage == RUN_STEPPING))
        return run;
    rpc_fail(call, "exam_not_running", "examination %lld is not running; exam.get shows how it ended",
             (long long)id);
    return NULL;
}

static void next_step(struct rpc_call *call, void *context)
{
    struct run *run = find_running(context, call);
    if (!run)
        return;
    int64_t number = (int64_t)run->at + 1;
    if (rpc_integer(call, "step", number) != number)
        rpc_fail(call, "step_changed", "the examination is at step %lld by now", (long long)number);
    else if (run->stage == RUN_SETTING)
        rpc_fail(call, "exam_busy", "the board is being set for this step; wait a moment");
    else if (rpc_boolean(call, "again", false))
        run_again(run, call);
    else
        run_next(run, call);
}

static void abort_exam(struct rpc_call *call, void *context)
{
    struct run *run = find_running(context, call);
    if (!run)
        return;
    char message[CALLER_NAME_SIZE + 40];
    snprintf(message, sizeof message, "The examination was aborted by %s.", rpc_caller(call)->name);
    run_interrupt(run, "aborted", &(struct fault){.reason = "aborted", .message = message}, call);
}

#define ID_PARAM                                                                                             \
    {                                                                                                        \
        "id", VALUE_INTEGER, "The examination.", .required = true, .min = 1, .max = INFINITY                 \
    }
#define KINDS                                                                                                \
    CHOICES("hyperaemia", "systolic_pressure", "ankle_toe_index", "venous_occlusion", "valsalva",            \
            "tissue_oxygenation", "overnight_oximetry")
#define LATEST_TIME 1e11

static const struct rpc_method methods[] = {
    {
        .name = "exam.list",
        .summary = "Lists the kinds of examination, and the examinations done or under way, newest first.",
        .role = ROLE_VIEWER,
        .flags = 0,
        .handler = exams_list,
        .params = RPC_PARAMS(
            {.name = "subject", .type = VALUE_STRING, .summary = "Only those of the subject with this code."},
            {.name = "session",
             .type = VALUE_INTEGER,
             .summary = "Only those in this session.",
             .min = 1,
             .max = INFINITY},
            {.name = "kind", .type = VALUE_STRING, .summary = "Only those of this kind.", .choices = KINDS},
            {.name = "state",
             .type = VALUE_STRING,
             .summary = "Only those in this state.",
             .choices = CHOICES("running", "complete", "aborted")},
            {.name = "cursor",
             .type = VALUE_INTEGER,
             .summary = "The `next` of the page before.",
             .min = 1,
             .max = INFINITY}),
    },
    {
        .name = "exam.start",
        .summary = "Starts a guided examination on a device, or computes one from a stored session.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = start_exam,
        .params = RPC_PARAMS(
            {.name = "kind",
             .type = VALUE_STRING,
             .summary = "Which examination.",
             .required = true,
             .choices = KINDS},
            {.name = "device",
             .type = VALUE_STRING,
             .summary = "The device. With `session`, needed only where several suit.",
             .min = 1,
             .max = 64},
            {.name = "subject",
             .type = VALUE_STRING,
             .summary = "The subject's code, for the session that is started if the device has none.",
             .min = 1,
             .max = 128},
            {.name = "note", .type = VALUE_STRING, .summary = "A note for that session.", .max = 10000},
            {.name = "site", .type = VALUE_STRING, .summary = "The body site, such as `forearm`.", .max = 64},
            {.name = "side",
             .type = VALUE_STRING,
             .summary = "The body's side.",
             .choices = CHOICES("left", "right", "both")},
            {.name = "params",
             .type = VALUE_OBJECT,
             .summary = "Values for the kind's parameters, which `exam.list` describes."},
            {.name = "channels",
             .type = VALUE_OBJECT,
             .summary = "For any of the kind's inputs, the channel to use: `[[DEVICE/]STREAM/]CHANNEL`."},
            {.name = "session",
             .type = VALUE_INTEGER,
             .summary = "A stored session to lay the examination over.",
             .min = 1,
             .max = INFINITY},
            {.name = "from",
             .type = VALUE_NUMBER,
             .summary = "With `session`: where the examination starts.",
             .min = -LATEST_TIME,
             .max = LATEST_TIME},
            {.name = "to",
             .type = VALUE_NUMBER,
             .summary = "With `session`: where it ends.",
             .min = -LATEST_TIME,
             .max = LATEST_TIME},
            {.name = "points",
             .type = VALUE_OBJECT,
             .summary = "With `session`: times by the point's name, in place of the detected ones."},
            {.name = "parts",
             .type = VALUE_ARRAY,
             .summary = "With `session`: `{name, from, to}` for each limb or task.",
             .min = 1,
             .max = EXAM_MAX_PARTS}),
    },
    {
        .name = "exam.next",
        .summary = "Ends the present step. Where its `next_label` says so, this lights a laser.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = next_step,
        .params =
            RPC_PARAMS(ID_PARAM,
                       {.name = "step",
                        .type = VALUE_INTEGER,
                        .summary = "The number of the step to end; the call fails if another has begun.",
                        .min = 1,
                        .max = EXAM_MAX_STEPS},
                       {.name = "again",
                        .type = VALUE_BOOLEAN,
                        .summary = "Repeat this limb or task instead; at its first step, the one before."}),
    },
    {
        .name = "exam.abort",
        .summary = "Ends an examination without results, stops its lasers and restores the board's settings.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = abort_exam,
        .params = RPC_PARAMS(ID_PARAM),
    },
    {
        .name = "exam.get",
        .summary = "An examination with its present step, or with every version of its results.",
        .role = ROLE_VIEWER,
        .flags = 0,
        .handler = exams_get,
        .params = RPC_PARAMS(ID_PARAM),
    },
    {
        .name = "exam.adjust",
        .summary = "Moves points of an ended examination and computes a new version. Earlier ones are kept.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = exams_adjust,
        .params = RPC_PARAMS(ID_PARAM, {.name = "points",
                                        .type = VALUE_OBJECT,
                                        .summary = "Times by the point's name; null has one detected again.",
                                        .required = true}),
    },
    {
        .name = "exam.trend",
        .summary =
            "A subject's valid results over time, from the latest version of each complete examination.",
        .role = ROLE_VIEWER,
        .flags = 0,
        .handler = exams_trend,
        .params = RPC_PARAMS(
            {.name = "subject", .type = VALUE_STRING, .summary = "The subject's code.", .required = true},
            {.name = "kind", .type = VALUE_STRING, .summary = "Only this kind.", .choices = KINDS}),
    },
    {0},
};

void exams_register_methods(struct exams *exams)
{
    rpc_register(server_rpc(exams->daemon->server), methods, exams_schema_json, exams);
}
