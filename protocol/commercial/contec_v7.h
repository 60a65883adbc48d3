/* The commands for a Contec V7.0 oximeter, which streams only while its host asks it to. Its samples are
 * read through contec_v7_protocol. */
#pragma once

#include "protocol/commercial/oximeter.h"

enum { CONTEC_V7_COMMAND_SIZE = 9, CONTEC_V7_STOPPED_SIZE = 2 };

enum contec_v7_command { CONTEC_V7_START = 0xa1, CONTEC_V7_STOP = 0xa2, CONTEC_V7_KEEPALIVE = 0xaf };

void contec_v7_encode_command(enum contec_v7_command command, uint8_t out[CONTEC_V7_COMMAND_SIZE]);

/* The device's side: the frames that hold commands, the code in one, and the answer to a stop. */
extern const struct frame_format contec_v7_command_frames;
uint8_t contec_v7_command_code(const uint8_t *frame);
extern const uint8_t contec_v7_stopped[CONTEC_V7_STOPPED_SIZE];
