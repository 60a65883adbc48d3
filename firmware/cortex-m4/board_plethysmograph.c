/* The plethysmograph on the MPS2, which has no converters, sockets or panel. A timer paces stand-in samples:
 * a photocell with a pulse of 75 bpm, a gauge of 4.2 ohms, and a cuff at 60 mmHg. */
#include <math.h>

#include "firmware/cortex-m4/port.h"
#include "firmware/cortex-m4/stand_in.h"
#include "firmware/plethysmograph/hal.h"
#include "firmware/plethysmograph/program.h"
#include "protocol/time_units.h"

enum { PHOTOCELL_CHANNEL, GAUGE_CHANNEL };

/* Older conversions are skipped, as if a converter's buffer had overflowed. */
enum { BUFFERED_CONVERSIONS = 256 };

enum { CUFF_MMHG = 60 };

#define GAUGE_OHM 4.2f

static volatile uint32_t converted;
static uint32_t taken;
static struct pleth_front_end front_ends[PLETH_CHANNELS];
static struct pleth_memory memory = {.cuff_gain = NAN, .cuff_offset_mmhg = NAN};

static void end_conversion(void)
{
    converted++;
}

static int16_t amplify(int channel, float volts)
{
    float share = volts * pleth_gain_factors[front_ends[channel].gain] / PLETH_FULL_SCALE_V;
    return (int16_t)(fminf(fmaxf(share, -1), 1) * INT16_MAX);
}

static float gauge_bridge_v(void)
{
    /* A gauge's resistance goes with the square of its length. */
    static const float resistance_factors[] = {
        [PLETH_STEP_OFF] = 1,
        [PLETH_STEP_TENTH_PCT] = 1.001f * 1.001f,
        [PLETH_STEP_ONE_PCT] = 1.01f * 1.01f,
    };

    const struct pleth_front_end *front_end = &front_ends[GAUGE_CHANNEL];
    float gauge_ohm = GAUGE_OHM * resistance_factors[front_end->step];
    float imbalance_ohm = gauge_ohm - pleth_balance_ohm(front_end);
    return PLETH_BRIDGE_V * imbalance_ohm / pleth_ranges[front_end->range].high_ohm;
}

bool pleth_hal_take(struct pleth_conversion *conversion)
{
    if (taken == converted)
        return false;
    if (converted - taken > BUFFERED_CONVERSIONS)
        taken = converted - BUFFERED_CONVERSIONS;

    /* A conversion takes a millisecond, so their count is the time. */
    float photocell_v = (float)stand_in_pulse(taken) / STAND_IN_HEIGHT;

    conversion->number = taken;
    conversion->counts[PHOTOCELL_CHANNEL] = amplify(PHOTOCELL_CHANNEL, photocell_v);
    conversion->counts[GAUGE_CHANNEL] = amplify(GAUGE_CHANNEL, gauge_bridge_v());
    conversion->cuff_counts = PLETH_CUFF_ZERO_COUNTS + CUFF_MMHG * PLETH_CUFF_COUNTS_PER_MMHG;
    taken++;
    return true;
}

enum pleth_sensor pleth_hal_sense(int channel)
{
    return channel == PHOTOCELL_CHANNEL ? PLETH_PHOTOCELL : PLETH_GAUGE;
}

void pleth_hal_set_front_end(int channel, const struct pleth_front_end *front_end)
{
    front_ends[channel] = *front_end;
}

bool pleth_hal_panel(struct pleth_panel_event *event)
{
    (void)event;
    return false;
}

struct pleth_memory pleth_hal_load(void)
{
    return memory;
}

void pleth_hal_store(struct pleth_memory stored)
{
    memory = stored;
}

int main(void)
{
    port_timer_start(US_PER_S / PLETH_RATE_HZ, end_conversion);
    port_run(&pleth_firmware);
}
