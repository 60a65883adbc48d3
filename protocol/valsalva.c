#include "protocol/valsalva.h"

#include "protocol/bytes.h"

enum { END_MARK = '$', QUERY_LETTER = 'Q', CONTROL_LETTER = 'B' };

/* Stands in the first reading's place, and is too large for one: the bytes spell "ST". */
#define STATUS_MARK 0x5453U

/* A status is as long as a set of readings. These are its words. */
enum { WORD_MARK, WORD_ENABLED, WORD_RED_TARGET, WORD_IR_TARGET, WORD_RED_DRIVE, WORD_IR_DRIVE };

/* The arguments of the control command. */
enum { ARGUMENT_ENABLED, ARGUMENT_RED_TARGET, ARGUMENT_IR_TARGET };

enum { WORD_SIZE = 2, END_MARK_AT = VALSALVA_CHANNELS * WORD_SIZE };

/* A frame that ended at a '$' among the data would have the true end mark as a high byte, which makes that
 * reading too large. Only where an end mark was lost does it take the next frame to show the mistake. */
enum { FRAMES_TO_LOCK = 2 };

static bool is_target(uint16_t target)
{
    return target >= VALSALVA_MIN_TARGET && target <= VALSALVA_MAX_TARGET;
}

bool valsalva_control_valid(const struct valsalva_control *control)
{
    return is_target(control->targets[VALSALVA_RED]) && is_target(control->targets[VALSALVA_IR]);
}

bool valsalva_control_equal(const struct valsalva_control *a, const struct valsalva_control *b)
{
    return a->enabled == b->enabled && a->targets[VALSALVA_RED] == b->targets[VALSALVA_RED] &&
           a->targets[VALSALVA_IR] == b->targets[VALSALVA_IR];
}

static uint16_t get_word(const uint8_t *frame, int index)
{
    return get_le16(frame + index * WORD_SIZE);
}

static bool is_status(const uint8_t *frame)
{
    return get_word(frame, WORD_MARK) == STATUS_MARK;
}

static int measure(const uint8_t *bytes, size_t count)
{
    if (count < VALSALVA_FRAME_SIZE)
        return FRAME_INCOMPLETE;
    if (bytes[END_MARK_AT] != END_MARK)
        return FRAME_INVALID;

    /* Every word but a status's mark has 12 bits. */
    int first = 0;
    if (is_status(bytes))
        first = WORD_MARK + 1;
    for (int i = first; i < VALSALVA_CHANNELS; i++) {
        if (get_word(bytes, i) > VALSALVA_MAX_COUNT)
            return FRAME_INVALID;
    }
    return VALSALVA_FRAME_SIZE;
}

void valsalva_decoder_init(struct valsalva_decoder *decoder)
{
    static const struct frame_format format = {.measure = measure, .run = FRAMES_TO_LOCK};
    frame_lock_init(&decoder->lock, &format);
}

void valsalva_push(struct valsalva_decoder *decoder, uint8_t byte)
{
    frame_lock_push(&decoder->lock, byte);
}

static void parse_status(const uint8_t *frame, struct valsalva_status *status)
{
    status->control.enabled = get_word(frame, WORD_ENABLED) != 0;
    status->control.targets[VALSALVA_RED] = get_word(frame, WORD_RED_TARGET);
    status->control.targets[VALSALVA_IR] = get_word(frame, WORD_IR_TARGET);
    status->drives[VALSALVA_RED] = get_word(frame, WORD_RED_DRIVE);
    status->drives[VALSALVA_IR] = get_word(frame, WORD_IR_DRIVE);
}

bool valsalva_next(struct valsalva_decoder *decoder, struct valsalva_message *message)
{
    const uint8_t *frame = frame_lock_next(&decoder->lock);
    if (!frame)
        return false;

    *message = (struct valsalva_message){.is_status = is_status(frame)};
    if (message->is_status) {
        parse_status(frame, &message->status);
    } else {
        for (int i = 0; i < VALSALVA_CHANNELS; i++)
            message->readings[i] = get_word(frame, i);
    }
    return true;
}

static void encode_words(const uint16_t words[VALSALVA_CHANNELS], uint8_t out[VALSALVA_FRAME_SIZE])
{
    for (int i = 0; i < VALSALVA_CHANNELS; i++)
        put_le16(out + i * WORD_SIZE, words[i]);
    out[END_MARK_AT] = END_MARK;
}

void valsalva_encode_readings(const uint16_t readings[VALSALVA_CHANNELS], uint8_t out[VALSALVA_FRAME_SIZE])
{
    encode_words(readings, out);
}

void valsalva_encode_status(const struct valsalva_status *status, uint8_t out[VALSALVA_FRAME_SIZE])
{
    const uint16_t words[VALSALVA_CHANNELS] = {
        [WORD_MARK] = STATUS_MARK,
        [WORD_ENABLED] = status->control.enabled,
        [WORD_RED_TARGET] = status->control.targets[VALSALVA_RED],
        [WORD_IR_TARGET] = status->control.targets[VALSALVA_IR],
        [WORD_RED_DRIVE] = status->drives[VALSALVA_RED],
        [WORD_IR_DRIVE] = status->drives[VALSALVA_IR],
    };
    encode_words(words, out);
}

struct text_command valsalva_query_command(void)
{
    return (struct text_command){.letter = QUERY_LETTER};
}

struct text_command valsalva_control_command(const struct valsalva_control *control)
{
    struct text_command command = {.letter = CONTROL_LETTER};
    command.arguments[ARGUMENT_ENABLED] = control->enabled;
    command.arguments[ARGUMENT_RED_TARGET] = control->targets[VALSALVA_RED];
    command.arguments[ARGUMENT_IR_TARGET] = control->targets[VALSALVA_IR];
    return command;
}

bool valsalva_parse_control_command(const struct text_command *command, struct valsalva_control *control)
{
    control->enabled = command->arguments[ARGUMENT_ENABLED] != 0;
    control->targets[VALSALVA_RED] = command->arguments[ARGUMENT_RED_TARGET];
    control->targets[VALSALVA_IR] = command->arguments[ARGUMENT_IR_TARGET];
    return command->letter == CONTROL_LETTER;
}
