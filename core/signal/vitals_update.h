/* The work behind vitals.h, twice a second: searches the trace, decides whether to accept the result, and
 * logs the new beats. */
#pragma once

#include "core/signal/vitals.h"

/* `ending` says that no more samples will come for now. */
void vitals_update(struct vitals *vitals, bool ending);
