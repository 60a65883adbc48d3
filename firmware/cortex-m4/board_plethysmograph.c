/* The plethysmograph on the MPS2, which has no converters, sockets or panel. A timer paces stand-in samples:
 * a photocell with a pulse of 75 bpm, a gauge of 4.2 ohms, and a cuff at 60 mmHg. */
#include <math.h>

#include "firmware/cortex-m4/port.h"
#include "firmware/cortex-m4/stand_in.h"
#include "firmware/plethysmograph/firmware.h"
#include "firmware/plethysmograph/hal.h"

enum { BUFFERED_CONVERSIONS = 256, CUFF_MMHG = 60 };

#define GAUGE_OHM 4.2f
#define VOLTS_PER_OHM 5.0f

static volatile uint32_t converted;
static uint32_t taken;
static struct pleth_front_end front_ends[PLETH_CHANNELS];
static struct pleth_memory memory = {NAN, NAN};

static void end_conversion(void)
{
    converted++;
}

static int16_t amplify(int channel, float volts)
{
    float share = volts * pleth_gain_factors[front_ends[channel].gain] / PLETH_FULL_SCALE_V;
    return (int16_t)(fminf(fmaxf(share, -1), 1) * INT16_MAX);
}

bool pleth_hal_take(struct pleth_conversion *conversion)
{
    static const float squared_steps[] = {1, 1.001f * 1.001f, 1.01f * 1.01f};
    if (taken == converted)
        return false;
    if (converted - taken > BUFFERED_CONVERSIONS)
        taken = converted - BUFFERED_CONVERSIONS;
    float imbalance_ohm = GAUGE_OHM * squared_steps[front_ends[1].step] - pleth_balance_ohm(&front_ends[1]);
    *conversion = (struct pleth_conversion){
        .number = taken,
        .counts = {amplify(0, (float)stand_in_pulse(taken) / 1000),
                   amplify(1, VOLTS_PER_OHM * imbalance_ohm)},
        .cuff_counts = PLETH_CUFF_ZERO_COUNTS + CUFF_MMHG * PLETH_CUFF_COUNTS_PER_MMHG,
    };
    taken++;
    return true;
}

enum pleth_sensor pleth_hal_sense(int channel)
{
    return channel == 0 ? PLETH_PHOTOCELL : PLETH_GAUGE;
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
    port_timer_start(1000000 / PLETH_RATE_HZ, end_conversion);
    port_run(&pleth_firmware);
}
