#include "daemon/drivers/text/time_column.h"

#include <math.h>

#include "base/memory.h"
#include "protocol/time_units.h"

/* The middle of 0.5 to 500 a second. Only one unit can give a rate in that range. */
static const double LIKELY_RATE_HZ = 16;

/* As in an imported table, a step of more than this many periods is a gap. */
static const double GAP_PERIODS = 2.5;
/* A sketch that empties a sensor's queue prints in bursts. The step between those is no gap, and is taken to
 * be the third longest of the first ones, with this margin. Both are choices. */
enum { LONG_STEPS = 3 };
static const double BURST_MARGIN = 1.5;
/* Rows that share a time are spread by this share of a period, so that the board's times catch up. */
static const double SHARED_TIME_PERIODS = 0.9;

/* A time that leaps on by so much more than the computer's was set, and not counted. A choice. */
enum { LONGEST_LEAP_S = 60 };

/* Where counters start again: an unsigned int on an AVR, CircuitPython's and MicroPython's ticks, and
 * Arduino's millis() and micros(). */
static const double wraps[] = {0x1p16, 0x1p29, 0x1p30, 0x1p32};

double time_column_guess_unit(double step, double rate_hz)
{
    double period_s = 1 / (isnan(rate_hz) ? LIKELY_RATE_HZ : rate_hz);
    double thousands = round(log10(step / period_s) / 3);
    if (thousands >= 2)
        return 1.0 / US_PER_S;
    return thousands == 1 ? 1.0 / MS_PER_S : 1;
}

/* The shortest of the LONG_STEPS longest steps, or 0. */
static double recurring_long_step(const double *values, size_t count)
{
    double longest[LONG_STEPS] = {0};
    for (size_t i = 1; i < count; i++) {
        double step = fmax(values[i] - values[i - 1], 0);
        for (size_t rank = 0; rank < LONG_STEPS; rank++) {
            double shorter = fmin(step, longest[rank]);
            longest[rank] = fmax(step, longest[rank]);
            step = shorter;
        }
    }
    return longest[LONG_STEPS - 1];
}

double rate_to_three_digits(double rate_hz)
{
    double scale = pow(10, 2 - floor(log10(rate_hz)));
    return round(rate_hz * scale) / scale;
}

double time_column_usual_step(const double *values, size_t count)
{
    double long_step = recurring_long_step(values, count);
    if (long_step <= 0)
        return NAN;

    double span = 0;
    size_t steps = 0;
    for (size_t i = 1; i < count; i++) {
        double step = values[i] - values[i - 1];
        if (step >= 0 && step <= BURST_MARGIN * long_step) {
            span += step;
            steps++;
        }
    }
    return span / (double)steps;
}

bool time_column_start(struct time_column *column, const double *values, size_t count, double unit_s)
{
    double period_s = time_column_usual_step(values, count) * unit_s;
    double long_step = recurring_long_step(values, count);
    *column = (struct time_column){
        .unit_s = unit_s,
        .rate_hz = rate_to_three_digits(1 / period_s),
        .longest_step_s = fmax(GAP_PERIODS * period_s, BURST_MARGIN * long_step * unit_s),
    };
    return column->rate_hz >= TEXT_SLOWEST_HZ / 2 && column->rate_hz <= TEXT_FASTEST_HZ;
}

/* In seconds. It is negative where the time fell back without a wrap. */
static double step_to(const struct time_column *column, double value)
{
    double step = value - column->last_value;
    for (size_t i = 0; i < COUNT_OF(wraps) && step < 0; i++) {
        double wrapped_s = (step + wraps[i]) * column->unit_s;
        if (wrapped_s > 0 && wrapped_s <= column->longest_step_s)
            return wrapped_s;
    }
    return step * column->unit_s;
}

void time_column_follow(struct time_column *column, struct device *device, double value)
{
    double period_s = 1 / column->rate_hz;
    double device_s = (double)device_clock_us(device) / US_PER_S;
    double waited_s = (double)(device_uptime_us(device) - column->last_arrival_us) / US_PER_S;
    double step_s = step_to(column, value);

    if (!column->has_begun) {
        column->clock_s = device_s + period_s;
    } else if (step_s < 0 || step_s > waited_s + LONGEST_LEAP_S) {
        device_lose_samples(device, "board_restarted");
        device_restart_clock(device);
        column->clock_s = device_s + period_s;
    } else {
        if (step_s > column->longest_step_s)
            device_lose_samples(device, "samples_lost");
        column->clock_s += step_s;
    }

    int64_t clock_us = llround(column->clock_s * US_PER_S);
    if (clock_us > device_clock_us(device))
        device_clock_set(device, clock_us);
    else
        device_clock_count(device, SHARED_TIME_PERIODS * period_s);

    column->has_begun = true;
    column->last_value = value;
    column->last_arrival_us = device_uptime_us(device);
}
