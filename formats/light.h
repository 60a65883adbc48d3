/* Where a stream holds a tissue oximeter's light: as the board's LED slots with a dark one, or as two
 * intensities from another instrument's file, named like intensity_690nm. */
#pragma once

#include "protocol/stream.h"

#define LIGHT_INTENSITY_PREFIX "intensity_"

enum { LIGHT_WAVELENGTHS = 2 };

struct light_channels {
    int lit[LIGHT_WAVELENGTHS];
    int dark; /* -1 if there is none */
};

bool light_find(const struct stream_desc *desc, struct light_channels *channels);

/* What a row of the stream measured with the LEDs off, or 0. */
static inline double light_dark_level(const struct light_channels *channels, const double *row)
{
    return channels->dark >= 0 ? row[channels->dark] : 0;
}
