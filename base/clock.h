/* Reading a clock, and going between the microseconds that are kept and the seconds that users see. */
#pragma once

#include <stdint.h>
#include <time.h>

#include "protocol/time_units.h"

int64_t clock_read_us(clockid_t clock);
/* For time-outs. */
int64_t monotonic_ms(void);

/* TIME_NONE and NaN stand for each other. */
double seconds_from_us(int64_t t_us);
int64_t us_from_seconds(double seconds);
