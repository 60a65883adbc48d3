/* A board's own times, as millis() or micros() give them, turned into the device's clock. */
#pragma once

#include "daemon/devices/driver.h"

/* Slower lines would pass for a lost link. The upper limit is more than a serial line carries. */
#define TEXT_SLOWEST_HZ 0.5
#define TEXT_FASTEST_HZ 20000

struct time_column {
    double unit_s;
    double rate_hz;        /* the mean, rounded */
    double longest_step_s; /* a longer one is a gap */

    bool has_begun;
    double last_value;
    double clock_s; /* the board's time without its wraps and restarts, on the device's clock */
    int64_t last_arrival_us;
};

/* A measured rate is no more exact, and so it stays the same when it is measured again. */
double rate_to_three_digits(double rate_hz);
/* The mean step of these values, without gaps and restarts. NaN if too few of them rise. */
double time_column_usual_step(const double *values, size_t count);
/* The one of s, ms and us that brings a usual step nearest to the rate, or to any likely rate for NaN. */
double time_column_guess_unit(double step, double rate_hz);
/* Learns the rate from the first values. False if too few of them rise, or the rate is far out of range. */
bool time_column_start(struct time_column *column, const double *values, size_t count, double unit_s);
/* Moves the device's clock to a row's time, and notes a gap or a restart before it. */
void time_column_follow(struct time_column *column, struct device *device, double value);
