#include "daemon/exams/catalogue.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "core/derive/derive.h"
#include "daemon/devices/device.h"
#include "model/lab_protocol/channels.h"

struct source exam_find_source(const struct exam *exam, const struct exam_input *input,
                               const struct device *device)
{
    struct source source = {.rank = SOURCE_NONE};
    for (size_t i = 0; i < device->stream_count; i++)
        source_consider(&source, exam, input, device->name, &device->streams[i]->desc, 0);
    return source;
}

/* The channel alone does not tell: `vitals` always has it, also where it is derived from a single wave. */
static bool never_has_saturation(const struct device *device)
{
    if (!device->derive)
        return false;

    const struct pulse_source *source = &device->derive->source;
    bool derives_vitals = *source->wave && !source->beats_only && !source->has_own_spo2;
    bool may_switch_to_red = device->driver->spo2_curve && device->driver->controls;
    return derives_vitals && !may_switch_to_red;
}

static bool must_come_from_device(const struct exam *exam, const struct exam_input *input,
                                  const struct device *device)
{
    const char *own_device = exam_input_device(exam, input);
    if (!own_device || strcmp(own_device, device->name) != 0)
        return false;
    if (input->is_needed || input->is_sensor)
        return true;

    const char *chosen = course_chosen_channel(&exam->course, input->name);
    if (!chosen)
        return false;
    /* A choice with two slashes names its device, which may be another one of the session. */
    bool names_device = strchr(chosen, '/') != strrchr(chosen, '/');
    return !names_device;
}

bool exam_check_device_suits(const struct exam *exam, const struct device *device, struct problem *problem)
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

    for (size_t i = 0; i < exam_input_count(kind); i++) {
        const struct exam_input *input = &kind->inputs[i];
        struct source source = exam_find_source(exam, input, device);
        if (must_come_from_device(exam, input, device) && !source_is_found(&source))
            return source_explain_missing(exam, input, problem);
    }
    return true;
}

static cJSON *describe_params(const struct exams *exams, const struct exam_kind *kind)
{
    struct exam_params usual = exam_params_defaults(kind->params);
    struct exam_params guided = exams_guided_defaults(exams, kind);
    cJSON *params = cJSON_CreateArray();
    field_describe_all(kind->params, params);

    for (int i = 0; kind->params[i].name; i++) {
        bool is_shortened = !isnan(guided.values[i]) && guided.values[i] != usual.values[i];
        if (is_shortened)
            json_set(cJSON_GetArrayItem(params, i), "default", cJSON_CreateNumber(guided.values[i]));
    }
    return params;
}

static void append_suited_devices(struct hub *hub, const struct exam_kind *kind, bool with_lasers,
                                  cJSON *names)
{
    const struct device *device;
    TAILQ_FOREACH (device, &hub->devices, entry) {
        struct exam trial = {.kind = kind};
        snprintf(trial.device, sizeof trial.device, "%s", device->name);

        bool suits = exam_check_device_suits(&trial, device, &(struct problem){0});
        if (suits && device->driver->has_lasers == with_lasers)
            cJSON_AddItemToArray(names, cJSON_CreateString(device->name));
    }
}

/* A form offers the first, so those with lasers come last. */
static cJSON *list_suited_devices(struct hub *hub, const struct exam_kind *kind)
{
    cJSON *names = cJSON_CreateArray();
    append_suited_devices(hub, kind, false, names);
    append_suited_devices(hub, kind, true, names);
    return names;
}

static bool suits_protocol(const struct device *device, const cJSON *definition)
{
    for (size_t i = 0; device->link == LINK_CONNECTED && i < device->stream_count; i++) {
        if (lab_protocol_wants_stream(definition, &device->streams[i]->desc))
            return true;
    }
    return false;
}

cJSON *exams_list_devices_for_protocol(struct exams *exams, const cJSON *definition)
{
    cJSON *names = allocated(cJSON_CreateArray());
    const struct device *device;
    TAILQ_FOREACH (device, &exams->daemon->hub.devices, entry) {
        if (suits_protocol(device, definition))
            cJSON_AddItemToArray(names, cJSON_CreateString(device->name));
    }
    return names;
}

static cJSON *list_subject_params(const struct exam_kind *kind)
{
    cJSON *names = cJSON_CreateArray();
    for (const struct field *param = kind->params; param->name; param++) {
        if (exam_param_is_of_subject(kind, param))
            cJSON_AddItemToArray(names, cJSON_CreateString(param->name));
    }
    return names;
}

static cJSON *list_inputs(const struct exam_kind *kind)
{
    cJSON *names = cJSON_CreateArray();
    for (size_t i = 0; i < exam_input_count(kind); i++)
        cJSON_AddItemToArray(names, cJSON_CreateString(kind->inputs[i].name));
    return names;
}

static cJSON *describe_input_labels(const struct exam_kind *kind)
{
    cJSON *labels = cJSON_CreateObject();
    for (size_t i = 0; i < exam_input_count(kind); i++) {
        const struct exam_input *input = &kind->inputs[i];
        char label[EXAM_TEXT_SIZE];
        if (input->side)
            snprintf(label, sizeof label, "%s, %s", input->label, input->side);
        else
            snprintf(label, sizeof label, "%s", input->label);
        json_set_text(labels, input->name, label);
    }
    return labels;
}

static cJSON *describe_replaceable_input(const struct exam_kind *kind)
{
    for (size_t i = 0; i < exam_input_count(kind); i++) {
        const struct exam_input *input = &kind->inputs[i];
        if (!input->unless_points)
            continue;

        cJSON *json = json_object_with("input", input->name);
        json_set_text(json, "label", input->label);
        json_set_text(json, "from_point", input->unless_points[0]);
        json_set_text(json, "to_point", input->unless_points[1]);
        return json;
    }
    return NULL;
}

cJSON *exams_describe_kinds(struct exams *exams)
{
    cJSON *kinds = allocated(cJSON_CreateArray());
    for (size_t i = 0; exam_kinds[i]; i++) {
        const struct exam_kind *kind = exam_kinds[i];
        cJSON *json = json_append_object(kinds);
        json_set_text(json, "name", kind->name);
        json_set_text(json, "title", kind->title);
        json_set_text(json, "summary", kind->summary);
        json_set_text(json, "site", kind->site);
        json_set_text(json, "driver", kind->drivers ? kind->drivers[0] : NULL);
        json_set_value(json, "method_version", kind->method_version);
        json_set_value(json, "max_devices", (double)kind->max_further_devices + 1);
        cJSON_AddBoolToObject(json, "has_parts", kind->check_part != NULL);
        cJSON_AddBoolToObject(json, "shortened", exams->shortener != NULL);
        json_set(json, "params", describe_params(exams, kind));
        json_set(json, "subject_params", list_subject_params(kind));
        json_set(json, "devices", list_suited_devices(&exams->daemon->hub, kind));
        json_set(json, "inputs", list_inputs(kind));
        json_set(json, "input_labels", describe_input_labels(kind));
        json_set(json, "replaceable_input", describe_replaceable_input(kind));
    }
    return kinds;
}
