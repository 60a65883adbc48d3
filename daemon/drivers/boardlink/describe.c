#include "daemon/drivers/boardlink/describe.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/number.h"

#define COPY_TEXT(array, text) (snprintf(array, sizeof(array), "%s", text), array)

/* The number that the board's maker wrote: 26.7, not the 26.700000763 that its float holds. */
static double as_written(float value)
{
    char text[NUMBER_SIZE + 1];
    double number;
    *number_print_float(text, value) = '\0';
    return number_parse(text, &number) ? number : NAN;
}

static void split_choices(const char *choices, struct boardlink_field_text *text)
{
    char *rest = COPY_TEXT(text->choice_names, choices);
    size_t count = boardlink_choice_count(choices);
    for (size_t i = 0; i < count; i++)
        text->choices[i] = strsep(&rest, "|");
    text->choices[count] = NULL;
}

static enum field_type field_type_of(const struct boardlink_control *control)
{
    static const enum field_type types[] = {
        [BOARDLINK_BOOLEAN] = FIELD_BOOLEAN,
        [BOARDLINK_INTEGER] = FIELD_INTEGER,
        [BOARDLINK_NUMBER] = FIELD_NUMBER,
        [BOARDLINK_CHOICE] = FIELD_CHOICE,
    };
    bool button = control->access == BOARDLINK_ACTION && control->kind == BOARDLINK_BOOLEAN;
    return button ? FIELD_ACTION : types[control->kind];
}

static struct field make_field(const struct boardlink_control *control, struct boardlink_field_text *text)
{
    if (control->kind == BOARDLINK_CHOICE)
        split_choices(control->choices, text);
    return (struct field){
        .name = COPY_TEXT(text->name, control->key),
        .label = COPY_TEXT(text->label, control->label[0] ? control->label : control->key),
        .type = field_type_of(control),
        .unit = control->unit[0] ? COPY_TEXT(text->unit, control->unit) : NULL,
        .min = as_written(control->min),
        .max = as_written(control->max),
        .choices = control->kind == BOARDLINK_CHOICE ? text->choices : NULL,
        .group = control->group[0] ? COPY_TEXT(text->group, control->group) : NULL,
    };
}

void boardlink_declare_controls(struct device *device, const struct boardlink_description *description,
                                struct boardlink_fields *fields)
{
    size_t count = 0;
    for (size_t i = 0; i < description->control_count; i++) {
        if (description->controls[i].access != BOARDLINK_READING)
            fields->table[count++] = make_field(&description->controls[i], &fields->texts[i]);
    }
    fields->table[count] = (struct field){0};
    device_set_controls(device, fields->table);
}

static bool follow_first_pulse_wave(struct device *device, const struct boardlink_stream *stream)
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
    struct stream_desc desc = {.rate_hz = as_written(stream->rate_hz),
                               .channel_count = stream->channel_count};
    snprintf(desc.name, sizeof desc.name, "%s", stream->name);
    for (size_t i = 0; i < stream->channel_count; i++) {
        const struct boardlink_channel *channel = &stream->channels[i];
        bool scaled = channel->zero != 0 || channel->counts_per_unit != 1;
        desc.channels[i].type = scaled ? CHANNEL_F32 : channel->type;
        snprintf(desc.channels[i].name, sizeof desc.channels[i].name, "%s", channel->name);
        snprintf(desc.channels[i].unit, sizeof desc.channels[i].unit, "%s", channel->unit);
    }
    device_declare(device, &desc);
    return follow_first_pulse_wave(device, stream);
}

static void show_value(struct device *device, const struct boardlink_control *control, float value)
{
    struct boardlink_field_text text;
    if (isnan(value) || control->kind == BOARDLINK_INTEGER || control->kind == BOARDLINK_NUMBER) {
        device_set_number(device, control->key, as_written(value));
    } else if (control->kind == BOARDLINK_BOOLEAN) {
        device_set_flag(device, control->key, value != 0);
    } else {
        split_choices(control->choices, &text);
        device_set_text(device, control->key, text.choices[(size_t)value]);
    }
}

void boardlink_show_state(struct device *device, const struct boardlink_host *host)
{
    for (size_t i = 0; i < host->description.control_count; i++) {
        if (host->description.controls[i].access != BOARDLINK_ACTION)
            show_value(device, &host->description.controls[i], host->values[i]);
    }
}

static float wire_value(const struct boardlink_control *control, const cJSON *value)
{
    if (control->kind == BOARDLINK_BOOLEAN)
        return cJSON_IsTrue(value) ? 1 : 0;
    if (control->kind != BOARDLINK_CHOICE)
        return (float)value->valuedouble;
    struct boardlink_field_text text;
    split_choices(control->choices, &text);
    return (float)choice_index(text.choices, value->valuestring);
}

void boardlink_command_from_request(const struct boardlink_description *description, const cJSON *request,
                                    struct boardlink_command *command)
{
    command->count = 0;
    for (uint8_t i = 0; i < description->control_count; i++) {
        const cJSON *value = json_member(request, description->controls[i].key);
        if (value)
            command->changes[command->count++] = (struct boardlink_change){
                .control = i,
                .value = wire_value(&description->controls[i], value),
            };
    }
}
