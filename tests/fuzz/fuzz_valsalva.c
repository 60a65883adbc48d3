/* The Valsalva board's link in both directions: its sets of readings, and the text commands. */
#include <stdlib.h>
#include <string.h>

#include "protocol/valsalva.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

/* Whatever is decoded must encode to the very bytes that just came. */
static void expect_just_came(const uint8_t *end, const uint8_t *encoded, size_t size)
{
    if (memcmp(end - size, encoded, size) != 0)
        abort();
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct valsalva_decoder sets;
    struct text_command_decoder commands;
    valsalva_decoder_init(&sets);
    text_command_decoder_init(&commands);
    for (const uint8_t *byte = data; byte < data + size; byte++) {
        struct valsalva_message message;
        struct text_command command;
        uint8_t encoded[TEXT_COMMAND_SIZE];
        valsalva_push(&sets, *byte);
        bool has_message = false;
        while (valsalva_next(&sets, &message))
            has_message = true;
        if (has_message && !message.is_status) {
            valsalva_encode_readings(message.readings, encoded);
            expect_just_came(byte + 1, encoded, VALSALVA_FRAME_SIZE);
        }
        if (text_command_decode(&commands, *byte, &command)) {
            text_command_encode(&command, encoded);
            expect_just_came(byte + 1, encoded, TEXT_COMMAND_SIZE);
        }
    }
    return 0;
}
