/* --demo: simulated boards that the daemon starts itself, all looking at the same simulated body. */
#pragma once

#include "daemon/part/part.h"

extern const struct part demo_part;
