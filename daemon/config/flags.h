/* The command line. It is read twice, since it both names the settings file and overrides it. */
#pragma once

#include "daemon/config/settings.h"

/* Before the file: --config, --demo and --check. `--help` and `--version` print and exit, and a flag that is
 * unknown or lacks its value is refused. */
bool flags_read_before_file(struct settings *settings, int argc, char **argv, struct problem *problem);
/* After it: the flags that override the file, and the devices. */
bool flags_read_after_file(struct settings *settings, int argc, char **argv, struct problem *problem);
