/* The settings of a serial line. */
#pragma once

#include <stdbool.h>

enum parity { PARITY_NONE, PARITY_ODD, PARITY_EVEN };

/* Always eight data bits and one stop bit, raw, with no software flow control. */
struct line_settings {
    int baud;
    enum parity parity;
    bool rts_cts;
};
