/* The question before a session is stopped, which ends its examinations. */
#pragma once

#include "cli/command.h"

/* Asks a user at a terminal first if an examination is running. A script is not asked. */
bool session_may_stop(const struct invocation *invocation, double session_id);
