/* The laser Doppler decoder: any bytes give the same frames whole as one by one, and all are counted. */
#include <stdlib.h>
#include <string.h>

#include "protocol/ldf.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

struct outcome {
    uint64_t hash, frame_bytes;
    struct ldf_counters counters;
};

static void note(struct outcome *outcome, const struct ldf_frame *frame)
{
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
    size_t size = ldf_encode(frame, LDF_BIG_ENDIAN, bytes);
    for (size_t i = 0; i < size; i++)
        outcome->hash = outcome->hash * 31 + bytes[i];
    outcome->frame_bytes += size;
}

static struct outcome decode(const uint8_t *data, size_t size, size_t chunk)
{
    struct outcome outcome = {0};
    struct ldf_decoder decoder;
    struct ldf_frame frame;
    ldf_decoder_init(&decoder, size % 2 ? LDF_BIG_ENDIAN : LDF_LITTLE_ENDIAN);
    for (const uint8_t *end = data + size; data < end;)
        for (size_t left = chunk; ldf_decode(&decoder, &data, &left, &frame);)
            note(&outcome, &frame);
    while (ldf_decoder_flush(&decoder, &frame))
        note(&outcome, &frame);
    ldf_decoder_reset(&decoder);
    outcome.counters = decoder.counters;
    return outcome;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct outcome whole = decode(data, size, size), single = decode(data, size, 1);
    if (memcmp(&whole, &single, sizeof whole) != 0 || whole.frame_bytes + whole.counters.junk_bytes != size)
        abort();
    return 0;
}
