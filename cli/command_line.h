/* Splits the command line into a command, its arguments and its options. */
#pragma once

#include "cli/command.h"

/* Those that every command takes, also before its name. */
extern const struct command_option common_options[];

/* Returns an exit code. The command stays NULL where none is named. Reorders `argv`. */
int parse_command_line(struct invocation *invocation, int argc, char **argv);
