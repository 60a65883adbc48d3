/* --demo: simulated boards that the daemon starts itself, all looking at the same simulated body. */
#pragma once

#include "daemon/daemon.h"

extern const struct part demo_part;

/* Sends a line of KEY=VALUE pairs to the simulator behind that device; to all of them for NULL. */
void demo_set_body(struct demo *demo, const char *device, const char *line);
