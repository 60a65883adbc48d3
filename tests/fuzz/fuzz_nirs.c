/* The tissue oximeter's packets, from a terminal or an SD card's file. */
#include <math.h>
#include <stdlib.h>

#include "protocol/nirs_decoder.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool is_sound(const struct nirs_message *message)
{
    for (int phase = 0; message->type == NIRS_CYCLE && phase < NIRS_PHASES; phase++) {
        const struct nirs_slot *slot = &message->cycle.slots[phase];
        if (!(fabsf(slot->mean_v) <= 5 && slot->deviation_v >= 0 && slot->min_v < slot->max_v + 0.001F))
            return false;
    }
    return message->type != NIRS_SETTINGS || nirs_settings_valid(&message->settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct nirs_decoder decoder;
    struct nirs_message message;
    nirs_decoder_init(&decoder);
    for (size_t i = 0; i < size; i++) {
        if (nirs_decode(&decoder, data[i], &message) && !is_sound(&message))
            abort();
    }
    return 0;
}
