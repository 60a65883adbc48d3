#include "protocol/boardlink_description.h"

#include <math.h>
#include <string.h>

#define BAD_TEXT "is cut short, or has a text that is too long or not printable ASCII"
#define NAME_RULE "is a lower-case letter, then lower-case letters, digits and underscores"

/* The lowest rate that the protocol allows, one row in ten seconds. */
#define MIN_RATE_HZ 0.1f

/* What the host's own streams, time column, parameters and status are called. */
static const char *const reserved_streams[] = {"beats", "vitals", NULL};
static const char *const reserved_channels[] = {"t", NULL};
static const char *const reserved_keys[] = {"device", "model", "firmware", "signal", NULL};

/* Copies the message's next text to `out`, which has room for `size`. Returns the bytes used. */
static size_t copy_text(struct boardlink_cursor *cursor, char *out, size_t size)
{
    const char *text = boardlink_get_text(cursor, size);
    size_t used = strlen(text) + 1;
    memcpy(out, text, used);
    return used;
}

/* Copies the next text to `*store`, moves the store past it, and returns the copy. */
static const char *keep_text(struct boardlink_cursor *cursor, size_t size, char **store)
{
    char *copy = *store;
    *store += copy_text(cursor, copy, size);
    return copy;
}

static bool is_name(const char *text)
{
    bool starts_with_letter = text[0] >= 'a' && text[0] <= 'z';
    size_t valid_length = strspn(text, "abcdefghijklmnopqrstuvwxyz0123456789_");
    return starts_with_letter && text[valid_length] == '\0';
}

static bool is_among(const char *name, const char *const *names)
{
    for (size_t i = 0; names[i]; i++) {
        if (strcmp(name, names[i]) == 0)
            return true;
    }
    return false;
}

const char *boardlink_read_board(struct boardlink_description *description, struct boardlink_cursor *cursor)
{
    description->has_board = false;
    if (boardlink_get_u8(cursor) != BOARDLINK_VERSION)
        return "the board speaks another version of Boardlink than 1";

    uint8_t count = boardlink_get_u8(cursor);
    copy_text(cursor, description->model, sizeof description->model);
    copy_text(cursor, description->firmware, sizeof description->firmware);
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
    uint8_t type = boardlink_get_u8(cursor);
    uint8_t role = boardlink_get_u8(cursor);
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
    if (role > BOARDLINK_PULSE_FALLING)
        role = BOARDLINK_PLAIN;
    channel->role = (enum boardlink_role)role;

    bool finite = isfinite(channel->zero) && isfinite(channel->counts_per_unit);
    if (!finite || channel->counts_per_unit == 0)
        return "a channel of the board needs a finite zero, and finite counts per unit other than 0";
    if (!is_name(channel->name))
        return "a channel's name " NAME_RULE;
    return NULL;
}

static bool stream_names_clash(const struct boardlink_stream *stream)
{
    for (size_t i = 0; i < stream->channel_count; i++) {
        const char *name = stream->channels[i].name;
        if (is_among(name, reserved_channels))
            return true;

        for (size_t earlier = 0; earlier < i; earlier++) {
            if (strcmp(stream->channels[earlier].name, name) == 0)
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

    bool rate_in_range = stream->rate_hz >= MIN_RATE_HZ && stream->rate_hz <= BOARDLINK_MAX_RATE_HZ;
    if (!rate_in_range)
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
    if (!is_name(stream->name))
        return "a stream's name " NAME_RULE;

    description->has_stream = true;
    return NULL;
}

static bool choices_valid(const char *choices)
{
    size_t length = strlen(choices);
    if (length == 0)
        return false;

    bool has_empty_name = choices[0] == '|' || choices[length - 1] == '|' || strstr(choices, "||") != NULL;
    return !has_empty_name && boardlink_choice_count(choices) <= BOARDLINK_MAX_CHOICES;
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
    if (control->kind == BOARDLINK_CHOICE && !choices_valid(control->choices))
        return "a choice of the board needs 1 to 16 names between bars, none empty";

    bool finite = isfinite(control->min) && isfinite(control->max);
    if (!finite || control->min > control->max)
        return "a control of the board needs finite limits, the lower one first";
    return NULL;
}

const char *boardlink_read_control(struct boardlink_description *description, struct boardlink_cursor *cursor)
{
    uint8_t index = boardlink_get_u8(cursor);
    uint8_t access = boardlink_get_u8(cursor);
    uint8_t kind = boardlink_get_u8(cursor);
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
    if (cursor->failed)
        return "the board's CONTROL message " BAD_TEXT;

    const char *fault = check_control(description, control);
    if (fault)
        return fault;

    description->has_control[index] = true;
    return NULL;
}

bool boardlink_description_complete(const struct boardlink_description *description)
{
    for (size_t i = 0; i < description->control_count; i++) {
        if (!description->has_control[i])
            return false;
    }
    return description->has_board && description->has_stream;
}
