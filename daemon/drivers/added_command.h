/* A command that only our firmware knows, on its way to a board that may be an original and never answer. It
 * is repeated until the driver has seen the answer, and the control fails with a useful message if none
 * comes. */
#pragma once

#include "daemon/devices/driver.h"
#include "protocol/text_command.h"

enum { ADDED_COMMAND_LIMIT_S = 4 }; /* a driver's control_limit_s: just longer than all tries take */

/* Zeroed, it is idle. */
struct added_command {
    struct text_command text;
    int tries; /* 0 while idle */
    int64_t sent_us;
};

void added_command_start(struct added_command *command, struct device *device, struct text_command text);
/* Whether one is waiting for its answer. */
bool added_command_pending(const struct added_command *command);
void added_command_end(struct added_command *command);
/* Call at each tick. True, once, when the last try has gone unanswered. */
bool added_command_tick(struct added_command *command, struct device *device);

/* Such a command sets several values at once. This is the request's number for one of them, or `fallback` if
 * the key is left out. */
double request_number(const cJSON *request, const char *key, double fallback);
