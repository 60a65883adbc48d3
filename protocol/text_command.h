/* The commands that our firmware adds to the nirs and valsalva boards: a colon, a letter, four 16-bit numbers
 * and a checksum in upper-case hexadecimal, and a line feed. Being text, none holds a byte that means
 * something to the original boards. The checksum is the sum of the characters before it, modulo 256.
 *
 *     :S05DC05DC000A000A07
 */
#pragma once

#include "protocol/frame_lock.h"

enum { TEXT_COMMAND_ARGUMENTS = 4, TEXT_COMMAND_SIZE = 21 };

struct text_command {
    char letter; /* A to Z */
    uint16_t arguments[TEXT_COMMAND_ARGUMENTS];
};

struct text_command_decoder {
    struct frame_lock lock;
};

void text_command_encode(const struct text_command *command, uint8_t out[TEXT_COMMAND_SIZE]);
void text_command_decoder_init(struct text_command_decoder *decoder);
/* True when this byte completes a command. */
bool text_command_decode(struct text_command_decoder *decoder, uint8_t byte, struct text_command *command);
