/* "Release the cuff" on the command line. It goes to stderr, so that a script's output stays as it is. */
#pragma once

#include "cli/command.h"

/* Prints the daemon's warnings, but for those whose examinations are in `shown`, an array to which it adds.
 * `shown` may be NULL. A failure to get them is passed over. */
void cuff_show_warnings(struct client *client, cJSON *shown);
/* The same after any command that has reached the daemon. One that may have ended an examination then asks a
 * user at a terminal to confirm each. */
void cuff_remind_after(const struct invocation *invocation);

/* For an examination that can no longer be followed. Prints nothing unless its cuff may be inflated. */
void cuff_warn_of_lost_connection(const cJSON *exam);
