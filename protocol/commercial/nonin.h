/* The command that sets a Nonin 9560's data format. Its samples are read through nonin_2_protocol. */
#pragma once

#include "protocol/commercial/oximeter.h"

enum {
    NONIN_COMMAND_SIZE = 6,
    /* A 9560 takes the command for this long after it was connected to. */
    NONIN_COMMAND_WINDOW_MS = 5000,
    NONIN_ACCEPTED = 0x06,
};

/* Asks for data format 2. */
extern const uint8_t nonin_format_2_command[NONIN_COMMAND_SIZE];
