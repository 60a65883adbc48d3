/* The texts of --help, made from the table of commands. */
#pragma once

#include <stdio.h>

#include "cli/command.h"

void help_print_overview(FILE *out);
/* On stdout. */
void help_print_command(const struct command *command);
