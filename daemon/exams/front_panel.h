/* Leaves an event for each change of scale that no request made: one at a board's front panel, or by its
 * restart. Examinations and statistics look for these events (model/scale.h). */
#pragma once

#include "daemon/devices/hub.h"

struct front_panels *front_panels_watch(struct hub *hub);
void front_panels_free(struct front_panels *panels);
