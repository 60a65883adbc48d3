#include "daemon/exams/methods.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/text.h"
#include "daemon/exams/cuff.h"
#include "daemon/exams/lab_protocols.h"
#include "daemon/exams/presets.h"
#include "daemon/exams/queries.h"
#include "daemon/exams/recompute.h"
#include "daemon/exams/steps.h"
#include "daemon/recording/query.h"
#include "model/lab_protocol/definition.h"
#include "model/lab_protocol/kind.h"
#include "model/subject.h"

extern const char exams_schema_json[];

/* exam.start either guides an examination on a device or applies one to a stored session, and each of the two
 * has parameters of its own. */
static bool check_device_or_session(const struct rpc_call *call, struct problem *problem)
{
    static const char *const only_with_device[] = {"subject", "note", NULL};
    static const char *const only_with_session[] = {"from", "to", "points", "parts", NULL};
    bool has_session = rpc_param(call, "session") != NULL;

    const char *const *misplaced = has_session ? only_with_device : only_with_session;
    for (; *misplaced; misplaced++) {
        if (rpc_param(call, *misplaced))
            return problem_invalid(problem, *misplaced, "%s goes only %s session", *misplaced,
                                   has_session ? "without" : "with");
    }

    if (!has_session && !rpc_param(call, "device") && !rpc_param(call, "devices"))
        return problem_invalid(problem, "device", "give a device to examine with, or a stored session");
    return true;
}

static bool check_devices(const struct exam_kind *kind, const struct rpc_call *call, struct problem *problem)
{
    const cJSON *devices = rpc_param(call, "devices");
    const cJSON *first = rpc_param(call, "device");
    if (devices && first && !cJSON_Compare(first, devices->child, true))
        return problem_invalid(problem, "devices", "device must be the first of devices, or be left out");
    if ((size_t)cJSON_GetArraySize(devices) > kind->max_further_devices + 1)
        return problem_invalid(problem, "devices", "devices has too many entries: %s takes at most %zu",
                               kind->name, kind->max_further_devices + 1);

    const cJSON *device;
    cJSON_ArrayForEach (device, devices) {
        if (!*device->valuestring || strlen(device->valuestring) >= EXAM_TEXT_SIZE)
            return problem_invalid(problem, "devices", "each of devices must be a device's name");
        for (const cJSON *later = device->next; later; later = later->next) {
            if (cJSON_Compare(device, later, true))
                return problem_invalid(problem, "devices", "devices names %s twice", device->valuestring);
        }
    }
    return true;
}

static void take_devices(const struct rpc_call *call, struct exam *exam)
{
    const cJSON *first = cJSON_GetArrayItem(rpc_param(call, "devices"), 0);
    if (!first) {
        snprintf(exam->device, sizeof exam->device, "%s", rpc_string(call, "device", ""));
        return;
    }

    snprintf(exam->device, sizeof exam->device, "%s", first->valuestring);
    for (const cJSON *further = first->next; further; further = further->next)
        course_add_device(&exam->course, further->valuestring);
}

static bool check_channels(const struct exam_kind *kind, const cJSON *channels, struct problem *problem)
{
    if (cJSON_GetArraySize(channels) > EXAM_MAX_INPUTS)
        return problem_invalid(problem, "channels", "channels has more than %d entries", EXAM_MAX_INPUTS);

    const cJSON *chosen;
    cJSON_ArrayForEach (chosen, channels) {
        /* A protocol's inputs are what the user calls them. */
        bool is_protocol = kind == &lab_protocol_exam;
        if (is_protocol && !lab_protocol_is_name(chosen->string, STREAM_NAME_SIZE - 1))
            return problem_invalid(problem, "channels",
                                   "each key of channels must be a name such as flow, of up to %d small "
                                   "letters, digits and underscores",
                                   STREAM_NAME_SIZE - 1);
        if (!is_protocol && !exam_input_find(kind, chosen->string))
            return problem_invalid(problem, "channels",
                                   "%s has no input \"%.40s\"; exam.list shows its inputs", kind->name,
                                   chosen->string);

        const char *channel = cJSON_GetStringValue(chosen);
        if (!channel || !*channel || strlen(channel) >= EXAM_TEXT_SIZE)
            return problem_invalid(problem, "channels",
                                   "channels.%s must name a channel: [[DEVICE/]STREAM/]CHANNEL",
                                   chosen->string);
    }
    return true;
}

/* NULL with a problem. */
static const struct exam_kind *find_kind(const struct rpc_call *call, struct problem *problem)
{
    bool names_protocol = rpc_param(call, "protocol") != NULL;
    const struct exam_kind *kind = exam_kind_find(rpc_string(call, "kind", names_protocol ? "protocol" : ""));

    if (!kind)
        problem_invalid(problem, "kind", "exam.start needs \"kind\", or the name of a protocol");
    else if (names_protocol && kind != &lab_protocol_exam)
        problem_invalid(problem, "protocol", "protocol does not go with the kind %s", kind->name);
    else if (!names_protocol && kind == &lab_protocol_exam)
        problem_invalid(problem, "protocol", "name the protocol; protocol.list shows them");
    else if (!names_protocol || cJSON_GetArraySize(rpc_param(call, "params")) == 0)
        return kind;
    else
        problem_invalid(problem, "params", "a protocol has no params; change its steps with protocol.save");
    return NULL;
}

/* The call's own values go over the preset's, and those over the defaults. */
static bool read_params(const struct exams *exams, const struct rpc_call *call, const struct exam_kind *kind,
                        struct exam_params *params, struct problem *problem)
{
    if (rpc_param(call, "session"))
        *params = exam_params_defaults(kind->params);
    else
        *params = exams_guided_defaults(exams, kind);

    const char *preset = rpc_string(call, "preset", NULL);
    if (preset && !preset_apply(exams, kind, preset, params, problem))
        return false;
    return exam_kind_take_params(kind, rpc_param(call, "params"), params, problem);
}

/* Makes the examination that a call of exam.start asks for. After a failure there is nothing to free. */
static bool read_start_request(const struct exams *exams, const struct rpc_call *call, struct exam *exam,
                               struct problem *problem)
{
    const struct exam_kind *kind = find_kind(call, problem);
    const cJSON *channels = rpc_param(call, "channels");
    if (!kind || !check_device_or_session(call, problem) || !check_devices(kind, call, problem) ||
        !check_channels(kind, channels, problem))
        return false;

    struct exam_params params;
    if (!read_params(exams, call, kind, &params, problem))
        return false;

    *exam = (struct exam){.kind = kind, .state = EXAM_RUNNING, .end_us = TIME_NONE, .course.params = params};
    if (kind == &lab_protocol_exam) {
        bool is_guided = !rpc_param(call, "session");
        exam->course.protocol =
            lab_protocols_copy(exams, rpc_string(call, "protocol", ""), is_guided, problem);
        if (!exam->course.protocol)
            return false;
    }
    take_devices(call, exam);
    snprintf(exam->site, sizeof exam->site, "%s", rpc_string(call, "site", ""));
    snprintf(exam->side, sizeof exam->side, "%s", rpc_string(call, "side", ""));
    snprintf(exam->actor, sizeof exam->actor, "%s", rpc_caller(call)->name);
    snprintf(exam->examiner, sizeof exam->examiner, "%s", rpc_string(call, "examiner", ""));
    exam->comment = text_copy(rpc_string(call, "comment", NULL));

    const cJSON *chosen;
    cJSON_ArrayForEach (chosen, channels)
        course_choose_channel(&exam->course, chosen->string, chosen->valuestring);

    if (exam_settle_side(exam, problem))
        return true;
    exam_free(exam);
    return false;
}

static void start_exam(struct rpc_call *call, void *context)
{
    struct exams *exams = context;
    struct exam exam;
    struct problem problem = {0};

    bool is_valid = subject_check_code(rpc_string(call, "subject", NULL), &problem) &&
                    read_start_request(exams, call, &exam, &problem);
    if (!is_valid)
        rpc_fail_problem(call, &problem);
    else if (rpc_param(call, "session"))
        exams_apply_to_session(exams, &exam, call);
    else
        run_open(exams, &exam, call);
}

/* The examination that the call names, if it is going through its steps. Otherwise this fails the call. */
static struct run *find_run_or_fail(struct exams *exams, struct rpc_call *call)
{
    int64_t id = rpc_integer(call, "id", 0);
    struct run *run = run_find(exams, id);
    if (run && run_is_in_steps(run))
        return run;

    rpc_fail(call, "exam_not_running", "examination %lld is not running; exam.get shows how it ended",
             (long long)id);
    return NULL;
}

static void next_step(struct rpc_call *call, void *context)
{
    struct run *run = find_run_or_fail(context, call);
    if (!run)
        return;

    struct problem problem = {0};
    int64_t present_number = (int64_t)run->step_index + 1;
    int64_t meant_number = rpc_integer(call, "step", present_number);

    if (meant_number != present_number)
        rpc_fail(call, "step_changed", "the examination is at step %lld by now", (long long)present_number);
    else if (run->stage == RUN_SETTING)
        rpc_fail(call, "exam_busy", "the board is being set for this step; wait a moment");
    else if (rpc_boolean(call, "again", false))
        run_repeat_part(run, call);
    else if (!run_check_laser_is_on(run, run->step_index + 1, &problem))
        rpc_fail_problem(call, &problem);
    else
        run_next_step(run, call);
}

static void adjust_exam(struct rpc_call *call, void *context)
{
    if (rpc_param(call, "points") || rpc_param(call, "params"))
        exams_adjust(call, context);
    else
        rpc_fail_param(call, "points", "give points to move, or params to correct");
}

static void abort_exam(struct rpc_call *call, void *context)
{
    struct run *run = find_run_or_fail(context, call);
    if (!run)
        return;

    char message[CALLER_NAME_SIZE + 48];
    snprintf(message, sizeof message, "The examination was aborted by the user \"%s\".",
             rpc_caller(call)->name);
    struct fault cause = {.reason = "aborted", .message = message};
    run_interrupt(run, EXAM_ABORTED, &cause, call);
}

/* The names of `exam_kinds` and of `lab_protocol_exam`, which a const table cannot take from there. */
static const char *const kind_names[] = {
    "hyperaemia", "systolic_pressure",  "ankle_toe_index",   "venous_occlusion",
    "valsalva",   "tissue_oxygenation", "cerebral_response", "nirs_occlusion",
    "flowmotion", "overnight_oximetry", "protocol",          NULL,
};

#define ID_PARAM                                                                                             \
    .name = "id", .type = VALUE_INTEGER, .summary = "The examination.", .required = true, .min = 1,          \
    .max = INFINITY

/* Seconds since the Unix epoch, some 3000 years. In microseconds it is still far within 64 bits. */
#define LATEST_TIME 1e11

static const struct rpc_method methods[] = {
    {
        .name = "exam.list",
        .summary = "Lists the kinds of examination, and the examinations done or under way, newest first.",
        .role = ROLE_VIEWER,
        .handler = exams_list,
        .params = RPC_PARAMS(
            {.name = "subject", .type = VALUE_STRING, .summary = "Only those of the subject with this code."},
            {.name = "search",
             .type = VALUE_STRING,
             .summary = "Only those with this text in the subject's code or name, in any letter case."},
            {.name = "session",
             .type = VALUE_INTEGER,
             .summary = "Only those in this session.",
             .min = 1,
             .max = INFINITY},
            {.name = "kind",
             .type = VALUE_STRING,
             .summary = "Only those of this kind.",
             .choices = kind_names},
            {.name = "state",
             .type = VALUE_STRING,
             .summary = "Only those in this state.",
             .choices = exam_state_names},
            TIME_PARAM("from", "Only those that start at this time or later."),
            TIME_PARAM("to", "Only those that start before this time."),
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
             .summary = "Which examination. It is needed unless `protocol` is given.",
             .choices = kind_names},
            {.name = "protocol",
             .type = VALUE_STRING,
             .summary = "The name of a protocol to follow, which `protocol.list` shows.",
             .min = 1,
             .max = LAB_PROTOCOL_MAX_NAME},
            {.name = "preset",
             .type = VALUE_STRING,
             .summary = "The name of a preset of this kind, for the values that `params` leaves out.",
             .min = 1,
             .max = EXAM_MAX_NAME},
            {.name = "device",
             .type = VALUE_STRING,
             .summary = "The device. With `session`, needed only where several suit.",
             .min = 1,
             .max = 64},
            {.name = "devices",
             .type = VALUE_STRINGS,
             .summary = "In place of `device`: up to the kind's `max_devices`. The first one's samples time "
                        "the steps.",
             .min = 1,
             .max = EXAM_MAX_DEVICES},
            {.name = "subject",
             .type = VALUE_STRING,
             .summary = "The subject's code, for the session that is started if the device has none.",
             .min = 1,
             .max = SUBJECT_MAX_CODE},
            {.name = "note", .type = VALUE_STRING, .summary = "A note for that session.", .max = 10000},
            {.name = "site", .type = VALUE_STRING, .summary = "The body site, such as `forearm`.", .max = 64},
            {.name = "side",
             .type = VALUE_STRING,
             .summary = "The body's side.",
             .choices = CHOICES("left", "right", "both")},
            {.name = "examiner", .type = VALUE_STRING, .summary = "Who examines.", .max = EXAM_MAX_NAME},
            {.name = "comment",
             .type = VALUE_STRING,
             .summary = "Free text for its report.",
             .max = EXAM_MAX_COMMENT},
            {.name = "params",
             .type = VALUE_OBJECT,
             .summary = "Values for the kind's parameters, which `exam.list` describes."},
            {.name = "channels",
             .type = VALUE_OBJECT,
             .summary = "For any of the kind's inputs, the channel to use: `[[DEVICE/]STREAM/]CHANNEL`."},
            {.name = "session",
             .type = VALUE_INTEGER,
             .summary = "A stored session to compute the examination from.",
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
        .params = RPC_PARAMS(
            {ID_PARAM},
            {.name = "step",
             .type = VALUE_INTEGER,
             .summary = "The number of the step to end; the call fails if another has begun.",
             .min = 1,
             .max = EXAM_MAX_STEPS},
            {.name = "again",
             .type = VALUE_BOOLEAN,
             .summary = "Repeat this limb or task instead; at a limb's first step, the one before. "
                        "A task is repeated after its rest."}),
    },
    {
        .name = "exam.abort",
        .summary = "Ends an examination without results, stops its lasers and restores the board's settings.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = abort_exam,
        .params = RPC_PARAMS({ID_PARAM}),
    },
    {
        .name = "exam.cuffs",
        .summary = "Lists the examinations that ended with a cuff that may still be inflated, until that is "
                   "confirmed.",
        .role = ROLE_VIEWER,
        .handler = cuff_list_warnings,
    },
    {
        .name = "exam.confirm",
        .summary = "Confirms that an examination's cuff has been released, which ends its warning.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = cuff_confirm_release,
        .params = RPC_PARAMS({ID_PARAM}),
    },
    {
        .name = "exam.get",
        .summary = "An examination with its present step, or with every version of its results.",
        .role = ROLE_VIEWER,
        .handler = exams_get,
        .params = RPC_PARAMS({ID_PARAM}),
    },
    {
        .name = "exam.adjust",
        .summary = "Moves points of an ended examination, or corrects what was typed in, and computes a new "
                   "version. Earlier ones are kept.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = adjust_exam,
        .params =
            RPC_PARAMS({ID_PARAM},
                       {.name = "points",
                        .type = VALUE_OBJECT,
                        .summary = "Times by the point's name; null has one detected again."},
                       {.name = "params",
                        .type = VALUE_OBJECT,
                        .summary = "New values for its `correctable` parameters; null takes one away."}),
    },
    {
        .name = "exam.recompute",
        .summary = "Computes a new version with the present method. Earlier ones and moved points are kept.",
        .role = ROLE_OPERATOR,
        .flags = RPC_AUDITED,
        .handler = exams_adjust,
        .params = RPC_PARAMS({ID_PARAM}),
    },
    {
        .name = "exam.trend",
        .summary =
            "A subject's valid results over time, from the latest version of each complete examination.",
        .role = ROLE_VIEWER,
        .handler = exams_trend,
        .params = RPC_PARAMS(
            {.name = "subject", .type = VALUE_STRING, .summary = "The subject's code.", .required = true},
            {.name = "kind", .type = VALUE_STRING, .summary = "Only this kind.", .choices = kind_names}),
    },
    {0},
};

void exams_register_methods(struct exams *exams)
{
    rpc_register(server_rpc(exams->daemon->server), methods, exams_schema_json, exams);
}
