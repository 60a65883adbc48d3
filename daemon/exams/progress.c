/* What a guided screen needs: the examinations on offer, and the present step of one. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "api/server/server.h"
#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "core/derive/derive.h"
#include "daemon/devices/device.h"
#include "daemon/exams/run.h"

enum { INSTRUCTION_SIZE = 320 };

double run_number(const struct run *run, const char *text)
{
    char digits[32];
    if (!text)
        return NAN;
    exam_expand(text, run->words, digits, sizeof digits);
    return strtod(digits, NULL);
}

static struct source find_source(const struct exam *exam, const struct exam_input *input,
                                 const struct device *device)
{
    struct source source = {.rank = SOURCE_NONE};
    for (size_t i = 0; i < device->stream_count; i++)
        source_consider(&source, exam, input, device->name, &device->streams[i]->desc, 0);
    return source;
}

void run_find_sources(struct run *run)
{
    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++) {
        const struct exam_input *input = &run->exam.kind->inputs[i];
        run->sources[i] = find_source(&run->exam, input, run->device);
        if (!(input->flags & INPUT_SENSOR) || run->sources[i].rank == SOURCE_NONE)
            continue;
        char socket[STREAM_NAME_SIZE];
        const char *channel = run->sources[i].channel.name;
        snprintf(socket, sizeof socket, "%.*s", (int)strcspn(channel, "_"), channel);
        json_set_text(run->words, "socket", socket);
    }
}

/* `vitals` always has the channel, also where the daemon derives it from a single wave. */
static bool never_has_saturation(const struct device *device)
{
    const struct pulse_source *source = device->derive ? &device->derive->source : NULL;
    return source && *source->wave && !source->beats_only && !device->driver->spo2_curve;
}

bool exam_suits(const struct exam *exam, const struct device *device, struct problem *problem)
{
    const struct exam_kind *kind = exam->kind;
    if (kind->drivers && choice_index(kind->drivers, device->driver->name) < 0)
        return problem_set(problem, "device_unsuited", "%s needs a device with the driver %s, and %s has %s",
                           kind->name, kind->drivers[0], device->name, device->driver->name);
    if (device->link != LINK_CONNECTED)
        return problem_set(problem, "device_absent", "%s is not connected; device.list says why",
                           device->name);
    if (kind->needs_saturation && never_has_saturation(device))
        return problem_set(problem, "device_unsuited", "%s measures no saturation; use an oximeter",
                           device->name);
    for (const struct exam_input *input = kind->inputs; input < kind->inputs + exam_input_count(kind);
         input++) {
        const char *chosen = json_text(exam_course(exam, "channels"), input->name);
        bool elsewhere = strchr(chosen, '/') != strrchr(chosen, '/');
        bool needed = (input->flags & (INPUT_NEEDED | INPUT_SENSOR)) || (*chosen && !elsewhere);
        if (needed && find_source(exam, input, device).rank == SOURCE_NONE)
            return source_explain_missing(exam, input, problem);
    }
    return true;
}

static cJSON *describe_gauge(const struct run *run, const struct exam_gauge *gauge)
{
    cJSON *json = cJSON_CreateObject();
    double value = round(gauge->read(run->readings) * 10) / 10;
    double low = run_number(run, gauge->low), high = run_number(run, gauge->high);
    json_set_text(json, "label", gauge->label);
    json_set_text(json, "unit", gauge->unit);
    json_set_value(json, "value", value + 0.0); /* never -0 */
    json_set_value(json, "low", low);
    json_set_value(json, "high", high);
    json_set_value(json, "min", 0);
    json_set_value(json, "max", run_number(run, gauge->most));
    json_set(json, "on_target",
             isfinite(value) && gauge->low ? cJSON_CreateBool(value >= low && !(value > high)) : NULL);
    return json;
}

static cJSON *describe_step(const struct run *run)
{
    static const struct exam_step computing = {
        .name = "compute",
        .title = "Results",
        .instruction = "The results are being computed.",
    };
    const struct planned_step *planned = &run->plan.steps[run->at];
    const struct exam_step *step = run->stage == RUN_CLOSING ? &computing : planned->step;
    bool busy = run->stage != RUN_STEPPING;
    double duration_s = step->seconds && !step->until ? run->step_s : NAN;
    double elapsed_s = busy ? 0 : seconds_from_us(run->now_us - run->step_from_us);
    char instruction[INSTRUCTION_SIZE];
    exam_expand(step->instruction, run->words, instruction, sizeof instruction);

    cJSON *json = allocated(cJSON_CreateObject());
    json_set_value(json, "number", (double)run->at + 1);
    json_set_value(json, "count", (double)run->plan.count);
    json_set_text(json, "name", step->name);
    json_set_text(json, "title", step->title);
    json_set_text(json, "part", planned->part);
    json_set_text(json, "instruction", instruction);
    cJSON_AddBoolToObject(json, "busy", busy);
    cJSON_AddBoolToObject(json, "waiting", !busy && step->next_label);
    cJSON_AddBoolToObject(json, "can_repeat", run_can_repeat(run));
    json_set_text(json, "next_label", step->next_label);
    json_set_value(json, "duration_s", duration_s);
    json_set_value(json, "remaining_s", ceil(duration_s - fmin(elapsed_s, duration_s)));
    json_set(json, "feedback", step->gauge ? describe_gauge(run, step->gauge) : NULL);
    json_set_text(json, "warning", run->warning);
    return json;
}

static cJSON *describe_plan(const struct plan *plan)
{
    cJSON *steps = cJSON_CreateArray();
    for (size_t i = 0; i < plan->count; i++) {
        cJSON *step = json_append_object(steps);
        json_set_text(step, "title", plan->steps[i].step->title);
        json_set_text(step, "part", plan->steps[i].part);
    }
    return steps;
}

void run_describe_live(const struct run *run, cJSON *json)
{
    cJSON *traces = cJSON_CreateArray();
    for (size_t i = 0; i < exam_input_count(run->exam.kind); i++)
        source_describe(&run->sources[i], &run->exam.kind->inputs[i], traces);
    json_set(json, "traces", traces);
    json_set(json, "steps", cJSON_Duplicate(exam_course(&run->exam, "steps"), true));
    json_set(json, "plan", describe_plan(&run->plan));
    json_set(json, "step", describe_step(run));
}

cJSON *run_describe(const struct run *run)
{
    cJSON *json = allocated(cJSON_Duplicate(run->description, true));
    run_describe_live(run, json);
    return json;
}

void run_notify(struct run *run)
{
    if (run->stage == RUN_OPENING)
        return;
    cJSON *step = describe_step(run);
    if (!cJSON_Compare(step, run->told, true))
        server_notify(run->exams->daemon->server, "exam", run_describe(run));
    cJSON_Delete(run->told);
    run->told = step;
}

static void describe_params(const struct exam_kind *kind, bool demo, cJSON *params)
{
    cJSON *shortened = demo ? cJSON_Parse(kind->demo_params) : NULL, *param;
    field_describe_all(kind->params, params);
    cJSON_ArrayForEach (param, params) {
        const cJSON *value = json_member(shortened, json_text(param, "name"));
        if (value)
            json_set(param, "default", cJSON_Duplicate(value, false));
    }
    cJSON_Delete(shortened);
}

/* A form offers the first, so those with lasers come last. */
static void list_suited(struct hub *hub, const struct exam_kind *kind, cJSON *names)
{
    const struct device *device;
    int without_lasers = 0;
    TAILQ_FOREACH (device, &hub->devices, entry) {
        struct exam trial = {.kind = kind};
        snprintf(trial.device, sizeof trial.device, "%s", device->name);
        if (!exam_suits(&trial, device, &(struct problem){0}))
            continue;
        int place = device->driver->has_lasers ? cJSON_GetArraySize(names) : without_lasers++;
        cJSON_InsertItemInArray(names, place, cJSON_CreateString(device->name));
    }
}

cJSON *exam_describe_kinds(struct exams *exams)
{
    cJSON *kinds = allocated(cJSON_CreateArray());
    for (const struct exam_kind *const *entry = exam_kinds; *entry; entry++) {
        const struct exam_kind *kind = *entry;
        cJSON *json = json_append_object(kinds), *inputs = cJSON_CreateArray();
        json_set_text(json, "name", kind->name);
        json_set_text(json, "title", kind->title);
        json_set_text(json, "summary", kind->summary);
        json_set_text(json, "site", kind->site);
        json_set_text(json, "driver", kind->drivers ? kind->drivers[0] : NULL);
        cJSON_AddBoolToObject(json, "has_parts", kind->check_part != NULL);
        cJSON_AddBoolToObject(json, "shortened", exams->daemon->demo != NULL);
        describe_params(kind, exams->daemon->demo != NULL, cJSON_AddArrayToObject(json, "params"));
        list_suited(&exams->daemon->hub, kind, cJSON_AddArrayToObject(json, "devices"));
        for (size_t i = 0; i < exam_input_count(kind); i++)
            cJSON_AddItemToArray(inputs, cJSON_CreateString(kind->inputs[i].name));
        json_set(json, "inputs", inputs);
    }
    return kinds;
}
