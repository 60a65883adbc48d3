#include "firmware/nirs/sequencer.h"

#include <assert.h>
#include <math.h>

#include "firmware/nirs/hal.h"
#include "protocol/time_units.h"

/* The slots of a cycle. Those of the LEDs have the same numbers as the LEDs and their phases. */
enum { SLOT_LED_1, SLOT_LED_2, SLOT_PAUSE, SLOT_DARK, SLOTS };
enum { SAMPLES_PER_MS = NIRS_SAMPLE_RATE_HZ / MS_PER_S };

void sequencer_start(struct sequencer *sequencer, const struct nirs_settings *settings)
{
    assert(!sequencer->running);

    sequencer->next = *settings;
    sequencer->cycle.settings = *settings;
    sequencer->taken = sequencer->queued;
    sequencer->cycle_timer = NIRS_SAMPLE_RATE_HZ; /* The next sample begins a cycle. */
    sequencer->in_cycle = false;
    sequencer->running = true;
}

void sequencer_stop(struct sequencer *sequencer)
{
    sequencer->running = false;
}

void sequencer_change(struct sequencer *sequencer, const struct nirs_settings *settings)
{
    sequencer->changing = true;
    sequencer->next = *settings;
    sequencer->changing = false;
}

static uint16_t dac_code(uint32_t drive_mv)
{
    return (drive_mv * NIRS_MAX_CODE + NIRS_DAC_FULL_MV / 2) / NIRS_DAC_FULL_MV;
}

/* Lights the slot's LED alone. In any other slot, and after the last, both are off. */
static void light_slot(const struct nirs_settings *settings, int slot)
{
    for (int led = 0; led < NIRS_LEDS; led++) {
        uint16_t drive_mv = led == slot ? settings->drive_mv[led] : 0;
        nirs_hal_set_dac(led, dac_code(drive_mv));
    }
}

static void begin_cycle(struct sequencer *sequencer)
{
    /* If the main loop was interrupted while writing new settings, the old ones serve once more. */
    struct nirs_settings settings = sequencer->cycle.settings;
    if (!sequencer->changing)
        settings = sequencer->next;

    sequencer->cycle = (struct measured_cycle){.settings = settings};
    sequencer->cycle_timer -= NIRS_SAMPLE_RATE_HZ;
    sequencer->sample = 0;
    sequencer->in_cycle = true;
    light_slot(&settings, SLOT_LED_1);
}

static void end_cycle(struct sequencer *sequencer)
{
    sequencer->in_cycle = false;

    /* With the queue full, this cycle is lost. */
    uint8_t waiting = (uint8_t)(sequencer->queued - sequencer->taken);
    if (waiting == SEQUENCER_QUEUE)
        return;

    sequencer->queue[sequencer->queued % SEQUENCER_QUEUE] = sequencer->cycle;
    sequencer->queued++;
}

static void add_sample(struct slot_sums *sums, int16_t count)
{
    if (sums->count == 0 || count < sums->min)
        sums->min = count;
    if (sums->count == 0 || count > sums->max)
        sums->max = count;

    sums->count++;
    sums->sum += count;
    sums->sum_of_squares += (uint32_t)((int32_t)count * count);
}

static void continue_cycle(struct sequencer *sequencer, int16_t count)
{
    uint16_t slot_size = sequencer->cycle.settings.pulse_ms * SAMPLES_PER_MS;
    int slot = sequencer->sample / slot_size;
    uint16_t position = sequencer->sample % slot_size;
    assert(slot < SLOTS);
    sequencer->sample++;

    /* A slot's first and last samples lie on the pulse's edges, and are dropped. */
    bool is_first = position == 0;
    bool is_last = position == slot_size - 1;
    if (slot != SLOT_PAUSE && !is_first && !is_last) {
        int phase = slot == SLOT_DARK ? NIRS_DARK : slot;
        add_sample(&sequencer->cycle.slots[phase], count);
    }

    if (is_last) {
        light_slot(&sequencer->cycle.settings, slot + 1);
        if (slot == SLOT_DARK)
            end_cycle(sequencer);
    }
}

void sequencer_on_sample(struct sequencer *sequencer, int16_t count)
{
    if (!sequencer->running) {
        light_slot(&sequencer->cycle.settings, SLOT_DARK);
        return;
    }

    if (sequencer->in_cycle)
        continue_cycle(sequencer, count);
    if (sequencer->cycle_timer >= NIRS_SAMPLE_RATE_HZ)
        begin_cycle(sequencer);
    sequencer->cycle_timer += sequencer->cycle.settings.rate_hz;
}

static struct nirs_slot summarize(const struct slot_sums *sums)
{
    /* The difference is taken in integers, since float would lose a small deviation beside a large mean. */
    uint64_t spread = sums->count * sums->sum_of_squares - (uint64_t)((int64_t)sums->sum * sums->sum);
    float count = sums->count;
    float variance = (float)spread / (count * (count - 1));

    return (struct nirs_slot){
        .mean_v = (float)sums->sum / count * NIRS_VOLTS_PER_COUNT,
        .deviation_v = sqrtf(variance) * NIRS_VOLTS_PER_COUNT,
        .max_v = (float)sums->max * NIRS_VOLTS_PER_COUNT,
        .min_v = (float)sums->min * NIRS_VOLTS_PER_COUNT,
    };
}

bool sequencer_take(struct sequencer *sequencer, struct nirs_cycle *cycle, struct nirs_settings *settings)
{
    if (sequencer->taken == sequencer->queued)
        return false;

    struct measured_cycle measured = sequencer->queue[sequencer->taken % SEQUENCER_QUEUE];
    sequencer->taken++;

    for (int phase = 0; phase < NIRS_PHASES; phase++)
        cycle->slots[phase] = summarize(&measured.slots[phase]);
    *settings = measured.settings;
    return true;
}
