#include "protocol/commercial/oximeter.h"

#include <math.h>

const struct commercial_reading commercial_no_reading = {NAN, NAN, NAN};

void commercial_decoder_init(struct commercial_decoder *decoder, const struct commercial_protocol *protocol)
{
    *decoder = (struct commercial_decoder){.protocol = protocol};
    frame_lock_init(&decoder->lock, &protocol->frames);
}

void commercial_push(struct commercial_decoder *decoder, uint8_t byte)
{
    frame_lock_push(&decoder->lock, byte);
}

bool commercial_next(struct commercial_decoder *decoder, struct commercial_sample *sample)
{
    for (const uint8_t *frame; (frame = frame_lock_next(&decoder->lock));) {
        *sample = (struct commercial_sample){.strength = NAN, .reading = commercial_no_reading};
        if (!decoder->protocol->decode(decoder, frame, sample))
            continue;
        if (sample->sensor_off)
            sample->reading = commercial_no_reading;
        return true;
    }
    return false;
}

float commercial_value(const struct commercial_range *range, uint16_t code)
{
    return code >= range->min && code <= range->max ? (float)code : NAN;
}

uint16_t commercial_code(const struct commercial_range *range, float value)
{
    float whole = floorf(value + 0.5F);
    return whole >= range->min && whole <= range->max ? (uint16_t)whole : range->no_value;
}
