/* Notices an input that has met the limit of its converter or amplifier. */
#pragma once

#include "core/signal/trace.h"

/* The share of the last five seconds or so that one colour spent on a rail; 0 where it met one only once.
 * `sign` is 1 for a wave that rises with each beat, -1 for one that falls. */
float clipping_share(const struct trace *trace, enum trace_colour colour, float sign);
