/* The command line and the help, both from the table of commands. */
#pragma once

#include <stdio.h>

#include "cli/command.h"

/* Those that every command takes, also before its name. */
extern const struct command_option common_options[];

/* Returns an exit code. The command stays NULL where none is named. Reorders `argv`. */
int parse_command_line(struct invocation *invocation, int argc, char **argv);

void print_overview(FILE *out);
void print_help(const struct command *command);
