/* Imports and exports: their HTTP routes, their queue, and the progress that clients follow. The work
 * itself is done by a helper process (files/). Start it after the recorder. */
#pragma once

#include "daemon/part/part.h"

extern const struct part transfers_part;
