/* The charge that is left in a sensor's two alkaline AA cells, from their voltage. */
#pragma once

#include <stdint.h>

/* From 1 to 100, since a report's 0 means "no value". */
uint8_t gauge_pct(uint16_t battery_mv);
/* The inverse, for simulators. */
uint16_t gauge_mv(float pct);
