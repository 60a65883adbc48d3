/* The sample interrupt's work: it switches the LEDs through a cycle's four slots, and sums each slot's
 * samples. The main loop takes whole cycles from a queue, so a slow SD card delays no pulse. */
#pragma once

#include "protocol/nirs.h"

/* At 10 Hz the card may stall for 0.8 s. It is a power of two, so that the 8-bit counts can wrap. */
enum { SEQUENCER_QUEUE = 8 };

struct slot_sums {
    uint16_t count;
    int16_t min, max;
    int32_t sum;
    uint64_t sum_of_squares;
};

struct measured_cycle {
    struct nirs_settings settings;
    struct slot_sums slots[NIRS_PHASES];
};

struct sequencer {
    /* Written by the main loop. The interrupt reads `next` only while `changing` is false. */
    volatile bool running, changing;
    volatile struct nirs_settings next;
    volatile uint8_t taken;

    /* Written by the interrupt. */
    volatile struct measured_cycle queue[SEQUENCER_QUEUE];
    volatile uint8_t queued;
    struct measured_cycle cycle;
    bool in_cycle;
    uint16_t sample; /* since the cycle began */

    /* It grows by the rate with each sample, and a cycle begins when it reaches NIRS_SAMPLE_RATE_HZ. So a
     * rate that does not divide the sample rate is still exact on average. */
    uint16_t cycle_timer;
};

/* Call it only while stopped. */
void sequencer_start(struct sequencer *sequencer, const struct nirs_settings *settings);
/* The LEDs go off with the next sample. */
void sequencer_stop(struct sequencer *sequencer);
/* Takes effect with the next cycle, so no cycle mixes two settings. */
void sequencer_change(struct sequencer *sequencer, const struct nirs_settings *settings);
void sequencer_on_sample(struct sequencer *sequencer, int16_t count);
/* The oldest cycle not yet taken, and what it was measured with. */
bool sequencer_take(struct sequencer *sequencer, struct nirs_cycle *cycle, struct nirs_settings *settings);
