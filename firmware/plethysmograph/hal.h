/* The plethysmograph's own hardware: two sensor sockets, each with a bridge and an amplifier before a
 * converter, a cuff transducer, a front panel, and a few bytes that survive a power cycle. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum {
    PLETH_CHANNELS = 2,
    PLETH_RATE_HZ = 1000,
    PLETH_GAINS = 5,
    PLETH_RANGES = 5,
    PLETH_BALANCE_MAX = UINT16_MAX,
    PLETH_CUFF_ZERO_COUNTS = 6000, /* both nominal, which is why the cuff is calibrated */
    PLETH_CUFF_COUNTS_PER_MMHG = 200,
};

#define PLETH_FULL_SCALE_V 10.0f /* at INT16_MAX counts */
#define PLETH_BRIDGE_V 30.0f     /* nominal, at gain 1, for an imbalance as large as the top of the range */

/* The original has five steps of gain. Their factors are our choice. */
static const float pleth_gain_factors[PLETH_GAINS] = {1, 2, 5, 10, 20};

/* The resistances of a gauge that each range of the bridge can balance, as on the original. */
static const struct {
    float low_ohm, high_ohm;
} pleth_ranges[PLETH_RANGES] = {{0, 2.6f}, {2.4f, 3.6f}, {3.3f, 5.6f}, {5.3f, 11.7f}, {11, 28.2f}};

enum pleth_sensor { PLETH_NO_SENSOR, PLETH_PHOTOCELL, PLETH_GAUGE };

/* The calibration step: the bridge acts as if the gauge were longer by this much. */
enum pleth_step { PLETH_STEP_OFF, PLETH_STEP_TENTH_PCT, PLETH_STEP_ONE_PCT };

struct pleth_front_end {
    uint8_t gain, range; /* from 0 */
    uint16_t balance;    /* from the range's low end to its high end */
    enum pleth_step step;
};

/* The resistance of a gauge that reads 0 V. More gives a positive voltage. */
static inline float pleth_balance_ohm(const struct pleth_front_end *front_end)
{
    float low = pleth_ranges[front_end->range].low_ohm;
    float high = pleth_ranges[front_end->range].high_ohm;
    return low + (high - low) * (float)front_end->balance / PLETH_BALANCE_MAX;
}

struct pleth_conversion {
    uint32_t number; /* from 0 at reset; one that was not taken in time is skipped */
    int16_t counts[PLETH_CHANNELS];
    uint16_t cuff_counts;
};

bool pleth_hal_take(struct pleth_conversion *conversion);

/* What the socket's sense contacts say. They bounce. */
enum pleth_sensor pleth_hal_sense(int channel);

/* The front end has settled after PLETH_SETTLE_SAMPLES conversions. */
enum { PLETH_SETTLE_SAMPLES = 2 };
void pleth_hal_set_front_end(int channel, const struct pleth_front_end *front_end);

enum pleth_knob { PLETH_KNOB_GAIN, PLETH_KNOB_BASELINE, PLETH_KNOB_BALANCE, PLETH_BUTTON_BALANCE };

struct pleth_panel_event {
    uint8_t channel;
    enum pleth_knob knob;
    int8_t detents; /* clockwise */
};

bool pleth_hal_panel(struct pleth_panel_event *event);

/* mmHg = nominal mmHg * gain + offset. Erased memory reads as NaN. */
struct pleth_memory {
    float cuff_gain, cuff_offset_mmhg;
};

struct pleth_memory pleth_hal_load(void);
void pleth_hal_store(struct pleth_memory memory);
