#include "protocol/boardlink_description.h"

#include <math.h>
#include <string.h>

#define BAD_TEXT "is cut short, or has a text that is too long or not printable ASCII"
#define NAME_RULE "is a lower-case letter, then lower-case letters, digits and underscores"

/* Copies the next text to `*store`, which has room for `size`, and moves the store past it. */
static const char *keep_text(struct boardlink_cursor *cursor, size_t size, char **store)
{
    const char *text = boardlink_get_text(cursor, size);
    size_t used = strlen(text) + 1;
    const char *kept = memcpy(*store, text, used);
    *store += used;
    return kept;
}

static bool is_name(const char *text)
{
    return text[0] >= 'a' && text[0] <= 'z' &&
           text[strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789_")] == 0;
}

/* What the host's own streams, time column, parameters and status are called. */
static const char *const reserved_streams[] = {"beats", "vitals", NULL};
static const char *const reserved_channels[] = {"t", NULL};
static const char *const reserved_keys[] = {"device", "model", "firmware", "signal", NULL};

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(name, *names) != 0)
        names++;
    return *names != NULL;
}

const char *boardlink_read_board(struct boardlink_description *description, struct boardlink_cursor *cursor)
{
    description->has_board = false;
    if (boardlink_get_u8(cursor) != BOARDLINK_VERSION)
        return "the board speaks another version of Boardlink than 1";
    uint8_t count = boardlink_get_u8(cursor);
    keep_text(cursor, sizeof description->model, &(char *){description->model});
    keep_text(cursor, sizeof description->firmware, &(char *){description->firmware});
    if (cursor->failed)
        return "the board's BOARD message " BAD_TEXT;
    if (count > BOARDLINK_MAX_CONTROLS)
        return "the board has more than 48 controls";
    description->control_count = count;
    description->has_board = true;
    return NULL;
}

static const char *read_channel(struct boardlink_cursor *cursor, struct boardlink_channel *channel,
                                char **store)
{
    uint8_t type = boardlink_get_u8(cursor), role = boardlink_get_u8(cursor);
    channel->zero = boardlink_get_f32(cursor);
    channel->counts_per_unit = boardlink_get_f32(cursor);
    channel->name = keep_text(cursor, STREAM_NAME_SIZE, store);
    channel->unit = keep_text(cursor, STREAM_UNIT_SIZE, store);
    if (cursor->failed)
        return "the board's STREAM message " BAD_TEXT;
    if (type > CHANNEL_U32)
        return "a channel of the board has a type that is not 0 to 3";
    channel->type = (enum channel_type)type;
    /* A role that a later version adds costs only what the host would have derived from it. */
    channel->role = role <= BOARDLINK_PULSE_FALLING ? (enum boardlink_role)role : BOARDLINK_PLAIN;
    if (!isfinite(channel->zero) || !isfinite(channel->counts_per_unit) || channel->counts_per_unit == 0)
        return "a channel of the board needs a finite zero, and finite counts per unit other than 0";
    return is_name(channel->name) ? NULL : "a channel's name " NAME_RULE;
}

static bool stream_names_clash(const struct boardlink_stream *stream)
{
    for (size_t i = 0; i < stream->channel_count; i++) {
        if (is_among(stream->channels[i].name, reserved_channels))
            return true;
        for (size_t earlier = 0; earlier < i; earlier++) {
            if (strcmp(stream->channels[earlier].name, stream->channels[i].name) == 0)
                return true;
        }
    }
    return is_among(stream->name, reserved_streams);
}

const char *boardlink_read_stream(struct boardlink_description *description, struct boardlink_cursor *cursor)
{
    struct boardlink_stream *stream = &description->stream;
    char *store = description->stream_text;
    description->has_stream = false;
    description->layout = boardlink_get_u8(cursor);
    stream->rate_hz = boardlink_get_f32(cursor);
    stream->name = keep_text(cursor, STREAM_NAME_SIZE, &store);
    stream->channel_count = boardlink_get_u8(cursor);
    if (cursor->failed)
        return "the board's STREAM message " BAD_TEXT;
    if (!(stream->rate_hz >= 0.1f && stream->rate_hz <= BOARDLINK_MAX_RATE_HZ))
        return "the board's rate is not between 0.1 and 20000 Hz";
    if (stream->channel_count < 1 || stream->channel_count > BOARDLINK_MAX_CHANNELS)
        return "the board's stream does not have 1 to 16 channels";
    for (size_t i = 0; i < stream->channel_count; i++) {
        const char *fault = read_channel(cursor, &stream->channels[i], &store);
        if (fault)
            return fault;
    }
    if (stream_names_clash(stream))
        return "the board's stream or one of its channels has a name that is taken";
    description->has_stream = is_name(stream->name);
    return description->has_stream ? NULL : "a stream's name " NAME_RULE;
}

static bool choices_fit(const char *choices)
{
    size_t length = strlen(choices);
    return length > 0 && choices[0] != '|' && choices[length - 1] != '|' && !strstr(choices, "||") &&
           boardlink_choice_count(choices) <= BOARDLINK_MAX_CHOICES;
}

static bool key_taken(const struct boardlink_description *description, const char *key)
{
    for (size_t i = 0; i < BOARDLINK_MAX_CONTROLS; i++) {
        if (description->has_control[i] && strcmp(description->controls[i].key, key) == 0)
            return true;
    }
    return is_among(key, reserved_keys);
}

static const char *check_control(const struct boardlink_description *description,
                                 const struct boardlink_control *control)
{
    if (!is_name(control->key))
        return "a control's key " NAME_RULE;
    if (key_taken(description, control->key))
        return "a control of the board has a key that is taken";
    if (control->kind == BOARDLINK_CHOICE && !choices_fit(control->choices))
        return "a choice of the board needs 1 to 16 names between bars, none empty";
    if (!isfinite(control->min) || !isfinite(control->max) || control->min > control->max)
        return "a control of the board needs finite limits, the lower one first";
    return NULL;
}

const char *boardlink_read_control(struct boardlink_description *description, struct boardlink_cursor *cursor)
{
    uint8_t index = boardlink_get_u8(cursor), access = boardlink_get_u8(cursor),
            kind = boardlink_get_u8(cursor);
    if (index >= BOARDLINK_MAX_CONTROLS || access > BOARDLINK_ACTION || kind > BOARDLINK_CHOICE)
        return "a control of the board has an index, access or kind that is out of range";
    struct boardlink_control *control = &description->controls[index];
    char *store = description->control_text[index];
    description->has_control[index] = false;
    control->access = (enum boardlink_access)access;
    control->kind = (enum boardlink_kind)kind;
    control->min = boardlink_get_f32(cursor);
    control->max = boardlink_get_f32(cursor);
    control->key = keep_text(cursor, STREAM_NAME_SIZE, &store);
    control->unit = keep_text(cursor, STREAM_UNIT_SIZE, &store);
    control->choices = keep_text(cursor, BOARDLINK_LABEL_SIZE, &store);
    control->group = keep_text(cursor, STREAM_NAME_SIZE, &store);
    control->label = keep_text(cursor, BOARDLINK_LABEL_SIZE, &store);
    const char *fault =
        cursor->failed ? "the board's CONTROL message " BAD_TEXT : check_control(description, control);
    description->has_control[index] = !fault;
    return fault;
}

bool boardlink_description_whole(const struct boardlink_description *description)
{
    for (size_t i = 0; i < description->control_count; i++) {
        if (!description->has_control[i])
            return false;
    }
    return description->has_board && description->has_stream;
}
