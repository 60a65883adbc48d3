#include "base/clock.h"

#include <math.h>

#include "protocol/stream.h"

int64_t clock_read_us(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * US_PER_S + now.tv_nsec / NS_PER_US;
}

int64_t monotonic_ms(void)
{
    return clock_read_us(CLOCK_MONOTONIC) / US_PER_MS;
}

double seconds_from_us(int64_t t_us)
{
    if (t_us == TIME_NONE)
        return NAN;
    return (double)t_us / US_PER_S;
}

int64_t us_from_seconds(double seconds)
{
    if (isnan(seconds))
        return TIME_NONE;
    return llround(seconds * US_PER_S);
}
