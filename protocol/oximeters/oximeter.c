#include "protocol/oximeters/oximeter.h"

#include <math.h>

const struct oximeter_reading oximeter_no_reading = {NAN, NAN, NAN};

void oximeter_decoder_init(struct oximeter_decoder *decoder, const struct oximeter_protocol *protocol)
{
    *decoder = (struct oximeter_decoder){.protocol = protocol};
    frame_lock_init(&decoder->lock, &protocol->frames);
}

void oximeter_push(struct oximeter_decoder *decoder, uint8_t byte)
{
    frame_lock_push(&decoder->lock, byte);
}

bool oximeter_next(struct oximeter_decoder *decoder, struct oximeter_sample *sample)
{
    for (const uint8_t *frame; (frame = frame_lock_next(&decoder->lock));) {
        *sample = (struct oximeter_sample){.strength = NAN, .reading = oximeter_no_reading};
        if (!decoder->protocol->decode(decoder, frame, sample))
            continue;
        if (sample->sensor_off)
            sample->reading = oximeter_no_reading;
        return true;
    }
    return false;
}

float oximeter_value(const struct oximeter_range *range, uint16_t code)
{
    return code >= range->min && code <= range->max ? (float)code : NAN;
}

uint16_t oximeter_code(const struct oximeter_range *range, float value)
{
    float whole = floorf(value + 0.5F);
    return whole >= range->min && whole <= range->max ? (uint16_t)whole : range->no_value;
}
