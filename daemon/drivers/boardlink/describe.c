#include "daemon/drivers/boardlink/describe.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/number.h"
#include "base/text.h"

struct choice_list {
    char names[BOARDLINK_LABEL_SIZE];
    const char *choices[BOARDLINK_MAX_CHOICES + 1];
};

/* The number that the board's maker wrote: 26.7, not the 26.700000763 that its float holds. */
static double as_written(float value)
{
    char text[NUMBER_SIZE + 1];
    char *end = number_print_float(text, value);
    *end = '\0';

    double number;
    if (!number_parse(text, &number))
        return NAN;
    return number;
}

/* Turns "a|b|c" into the list. */
static void split_choices(const char *choices, struct choice_list *list)
{
    snprintf(list->names, sizeof list->names, "%s", choices);

    char *rest = list->names;
    size_t count = boardlink_choice_count(choices);
    for (size_t i = 0; i < count; i++)
        list->choices[i] = strsep(&rest, "|");
    list->choices[count] = NULL;
}

static enum field_type field_type_of(const struct boardlink_control *control)
{
    static const enum field_type types[] = {
        [BOARDLINK_BOOLEAN] = FIELD_BOOLEAN,
        [BOARDLINK_INTEGER] = FIELD_INTEGER,
        [BOARDLINK_NUMBER] = FIELD_NUMBER,
        [BOARDLINK_CHOICE] = FIELD_CHOICE,
    };
    bool is_button = control->access == BOARDLINK_ACTION && control->kind == BOARDLINK_BOOLEAN;
    return is_button ? FIELD_ACTION : types[control->kind];
}

/* The field points into `control` and `list`. */
static struct field make_field(const struct boardlink_control *control, struct choice_list *list)
{
    const char *label = control->label[0] ? control->label : control->key;
    struct field field = {
        .name = control->key,
        .label = label,
        .type = field_type_of(control),
        .min = as_written(control->min),
        .max = as_written(control->max),
        .calibrates = control->access == BOARDLINK_ACTION && text_starts_with(label, "Calibrate"),
    };
    if (control->unit[0])
        field.unit = control->unit;
    if (control->group[0])
        field.group = control->group;
    if (control->kind == BOARDLINK_CHOICE) {
        split_choices(control->choices, list);
        field.choices = list->choices;
    }
    return field;
}

void boardlink_declare_controls(struct device *device, const struct boardlink_description *description)
{
    struct field table[BOARDLINK_MAX_CONTROLS + 1] = {0};
    struct choice_list lists[BOARDLINK_MAX_CONTROLS];

    size_t count = 0;
    for (size_t i = 0; i < description->control_count; i++) {
        const struct boardlink_control *control = &description->controls[i];
        if (control->access != BOARDLINK_READING)
            table[count++] = make_field(control, &lists[i]);
    }
    device_set_controls(device, table);
}

/* Returns whether the stream has one. */
static bool derive_from_first_pulse_wave(struct device *device, const struct boardlink_stream *stream)
{
    for (size_t i = 0; i < stream->channel_count; i++) {
        const struct boardlink_channel *channel = &stream->channels[i];
        if (channel->role == BOARDLINK_PLAIN)
            continue;

        struct pulse_source source = {.falls = channel->role == BOARDLINK_PULSE_FALLING};
        snprintf(source.stream, sizeof source.stream, "%s", stream->name);
        snprintf(source.wave, sizeof source.wave, "%s", channel->name);
        device_derive(device, &source);
        return true;
    }

    device_derive(device, NULL);
    return false;
}

bool boardlink_declare_stream(struct device *device, const struct boardlink_stream *stream)
{
    struct stream_desc desc = {
        .rate_hz = as_written(stream->rate_hz),
        .channel_count = stream->channel_count,
    };
    snprintf(desc.name, sizeof desc.name, "%s", stream->name);

    for (size_t i = 0; i < stream->channel_count; i++) {
        const struct boardlink_channel *sent = &stream->channels[i];
        struct channel *channel = &desc.channels[i];

        /* Counts that are scaled to a unit are no longer whole numbers. */
        bool is_scaled = sent->zero != 0 || sent->counts_per_unit != 1;
        channel->type = is_scaled ? CHANNEL_F32 : sent->type;
        snprintf(channel->name, sizeof channel->name, "%s", sent->name);
        snprintf(channel->unit, sizeof channel->unit, "%s", sent->unit);
    }

    device_declare(device, &desc);
    return derive_from_first_pulse_wave(device, stream);
}

/* The value is NaN, or one that its control allows. */
static void publish_value(struct device *device, const struct boardlink_control *control, float value)
{
    bool is_number = control->kind == BOARDLINK_INTEGER || control->kind == BOARDLINK_NUMBER;
    if (is_number || isnan(value)) {
        device_set_number(device, control->key, as_written(value));
    } else if (control->kind == BOARDLINK_BOOLEAN) {
        device_set_flag(device, control->key, value != 0);
    } else {
        struct choice_list list;
        split_choices(control->choices, &list);
        device_set_text(device, control->key, list.choices[(size_t)value]);
    }
}

void boardlink_publish_state(struct device *device, const struct boardlink_host *host)
{
    for (size_t i = 0; i < host->description.control_count; i++) {
        const struct boardlink_control *control = &host->description.controls[i];
        if (control->access != BOARDLINK_ACTION)
            publish_value(device, control, host->values[i]);
    }
}

static float wire_value(const struct boardlink_control *control, const cJSON *value)
{
    if (control->kind == BOARDLINK_BOOLEAN)
        return cJSON_IsTrue(value) ? 1 : 0;

    if (control->kind == BOARDLINK_CHOICE) {
        struct choice_list list;
        split_choices(control->choices, &list);
        return (float)choice_index(list.choices, value->valuestring);
    }
    return (float)value->valuedouble;
}

void boardlink_command_from_request(const struct boardlink_description *description, const cJSON *request,
                                    struct boardlink_command *command)
{
    command->count = 0;
    for (uint8_t i = 0; i < description->control_count; i++) {
        const struct boardlink_control *control = &description->controls[i];
        const cJSON *value = json_member(request, control->key);
        if (!value)
            continue;

        struct boardlink_change change = {.control = i, .value = wire_value(control, value)};
        command->changes[command->count++] = change;
    }
}
