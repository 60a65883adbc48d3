/* Where a stream holds a tissue oximeter's light: as the board's LED slots with a dark one, or as two
 * intensities from another instrument's file, named like intensity_690nm. */
#pragma once

#include "protocol/stream.h"

#define LIGHT_INTENSITY_PREFIX "intensity_"

struct light_channels {
    int lit[2];
    int dark; /* -1 if there is none */
};

bool light_find(const struct stream_desc *desc, struct light_channels *channels);
