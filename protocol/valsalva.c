#include "protocol/valsalva.h"

#include "protocol/bytes.h"

enum { END_MARK = '$', QUERY_LETTER = 'Q', CONTROL_LETTER = 'B' };

/* Stands in the first reading's place, and is too large for one: the bytes spell "ST". */
#define STATUS_MARK 0x5453U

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
    return get_le16(frame + 2 * index);
}

/* A frame that ended at a '$' among the data would have the true end mark as a high byte, where it is too
 * large. Only where an end mark was lost does it take the next frame to show that, hence a run of two. */
static int measure(const uint8_t *bytes, size_t count)
{
    if (count < VALSALVA_FRAME_SIZE)
        return FRAME_INCOMPLETE;
    for (int i = get_word(bytes, 0) == STATUS_MARK ? 1 : 0; i < VALSALVA_CHANNELS; i++) {
        if (get_word(bytes, i) > VALSALVA_MAX_COUNT)
            return FRAME_INVALID;
    }
    return bytes[VALSALVA_FRAME_SIZE - 1] == END_MARK ? VALSALVA_FRAME_SIZE : FRAME_INVALID;
}

void valsalva_decoder_init(struct valsalva_decoder *decoder)
{
    static const struct frame_format format = {.measure = measure, .run = 2};
    frame_lock_init(&decoder->lock, &format);
}

void valsalva_push(struct valsalva_decoder *decoder, uint8_t byte)
{
    frame_lock_push(&decoder->lock, byte);
}

bool valsalva_next(struct valsalva_decoder *decoder, struct valsalva_message *message)
{
    const uint8_t *frame = frame_lock_next(&decoder->lock);
    if (!frame)
        return false;
    *message = (struct valsalva_message){.is_status = get_word(frame, 0) == STATUS_MARK};
    if (message->is_status) {
        message->status = (struct valsalva_status){
            .control =
                {
                    .enabled = get_word(frame, 1) != 0,
                    .targets = {get_word(frame, 2), get_word(frame, 3)},
                },
            .drives = {get_word(frame, 4), get_word(frame, 5)},
        };
    } else {
        for (int i = 0; i < VALSALVA_CHANNELS; i++)
            message->readings[i] = get_word(frame, i);
    }
    return true;
}

void valsalva_encode_readings(const uint16_t readings[VALSALVA_CHANNELS], uint8_t out[VALSALVA_FRAME_SIZE])
{
    for (int i = 0; i < VALSALVA_CHANNELS; i++)
        put_le16(out + 2 * i, readings[i]);
    out[VALSALVA_FRAME_SIZE - 1] = END_MARK;
}

void valsalva_encode_status(const struct valsalva_status *status, uint8_t out[VALSALVA_FRAME_SIZE])
{
    const uint16_t words[VALSALVA_CHANNELS] = {
        STATUS_MARK,
        status->control.enabled,
        status->control.targets[VALSALVA_RED],
        status->control.targets[VALSALVA_IR],
        status->drives[VALSALVA_RED],
        status->drives[VALSALVA_IR],
    };
    valsalva_encode_readings(words, out);
}

struct text_command valsalva_query_command(void)
{
    return (struct text_command){.letter = QUERY_LETTER};
}

struct text_command valsalva_control_command(const struct valsalva_control *control)
{
    return (struct text_command){
        .letter = CONTROL_LETTER,
        .arguments = {control->enabled, control->targets[VALSALVA_RED], control->targets[VALSALVA_IR]},
    };
}

bool valsalva_parse_control_command(const struct text_command *command, struct valsalva_control *control)
{
    const uint16_t *arguments = command->arguments;
    *control = (struct valsalva_control){
        .enabled = arguments[0] != 0,
        .targets = {arguments[1], arguments[2]},
    };
    return command->letter == CONTROL_LETTER;
}
