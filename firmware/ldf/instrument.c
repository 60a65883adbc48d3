#include "firmware/ldf/instrument.h"

#include <string.h>

/* The powers after a reset. They are our choice, under half of each laser's maximum. */
enum { DEFAULT_POWER_A_MW = 10, DEFAULT_POWER_B_MW = 5 };

void instrument_stop(struct instrument *instrument)
{
    lasers_off(&instrument->lasers);
    ldf_hal_sample(false);
    instrument->state.action = LDF_STOP;
}

void instrument_start(struct instrument *instrument)
{
    instrument->state = (struct ldf_state){
        .mode = LDF_MODE_FLOW,
        .main_laser = LDF_LASER_A,
        .power_mw = {DEFAULT_POWER_A_MW, DEFAULT_POWER_B_MW},
    };
    instrument_stop(instrument);
    ldf_hal_enable_supplies(true);
    measure_init(&instrument->measure);
}

static bool powers_allowed(const struct ldf_state *state)
{
    return state->power_mw[LDF_LASER_A] <= LDF_MAX_POWER_A_MW &&
           state->power_mw[LDF_LASER_B] <= LDF_MAX_POWER_B_MW;
}

static bool needed_lasers_warm(const struct ldf_state *state)
{
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        if (ldf_needs_laser(state, laser) && !ldf_hal_laser_warm(laser))
            return false;
    }
    return true;
}

static bool may_play_or_pause(const struct ldf_state *state, const struct ldf_state *command)
{
    /* The mode changes only through a stop. */
    if (command->mode != state->mode)
        return false;
    /* A pause leaves the lasers on, so from a stop it would light them without a play. */
    if (command->action == LDF_PAUSE && state->action == LDF_STOP)
        return false;
    return powers_allowed(command) && needed_lasers_warm(command);
}

/* Writes the power of each laser that the command needs. False at the first that fails. */
static bool arm_lasers(struct lasers *lasers, const struct ldf_state *command)
{
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        if (!ldf_needs_laser(command, laser))
            continue;
        if (!lasers_set_power(lasers, laser, command->power_mw[laser]))
            return false;
    }
    return true;
}

static bool same_light(const struct ldf_state *a, const struct ldf_state *b)
{
    return a->main_laser == b->main_laser && memcmp(a->power_mw, b->power_mw, sizeof a->power_mw) == 0;
}

static void copy_settings(struct ldf_state *state, const struct ldf_state *command)
{
    state->mode = command->mode;
    state->action = command->action;
    state->main_laser = command->main_laser;
    memcpy(state->power_mw, command->power_mw, sizeof state->power_mw);
}

/* The lasers go off even if the rest of the command is refused. */
static bool handle_stop(struct instrument *instrument, const struct ldf_state *command)
{
    instrument_stop(instrument);
    if (!powers_allowed(command))
        return false;

    copy_settings(&instrument->state, command);
    return true;
}

/* The order keeps the lasers safe: the checks, then the DACs, and only then an enable line. */
static bool handle_play_or_pause(struct instrument *instrument, const struct ldf_state *command)
{
    if (!may_play_or_pause(&instrument->state, command))
        return false;

    if (!arm_lasers(&instrument->lasers, command)) {
        /* A DAC did not acknowledge, so its laser's power is no longer known. */
        instrument_stop(instrument);
        return false;
    }

    bool from_stop = instrument->state.action == LDF_STOP;
    if (from_stop) {
        instrument->filling_index = 0;
        instrument->filling_disturbed = false;
        measure_clear_infrared(&instrument->measure);
    } else if (!same_light(&instrument->state, command)) {
        instrument->filling_disturbed = true;
    }
    copy_settings(&instrument->state, command);

    lasers_select(&instrument->lasers, measure_laser_for(command, instrument->filling_index));
    if (from_stop)
        ldf_hal_sample(true);
    return true;
}

void instrument_command(struct instrument *instrument, const struct ldf_state *command)
{
    if (command->malformed)
        instrument->state.accepted = false;
    else if (command->action == LDF_STOP)
        instrument->state.accepted = handle_stop(instrument, command);
    else
        instrument->state.accepted = handle_play_or_pause(instrument, command);
}

static bool take_block(struct instrument *instrument, struct ldf_frame *frame)
{
    const struct ldf_state *state = &instrument->state;
    const struct ldf_block *block = ldf_hal_take_block();
    if (!block)
        return false;

    /* After a lost block, this one may have been sampled under the wrong laser. */
    bool had_its_laser = instrument->lasers.lit == measure_laser_for(state, block->index);
    bool usable = had_its_laser && !instrument->filling_disturbed;

    /* The next block is already filling, so its laser comes before any arithmetic. */
    instrument->filling_index = block->index + 1;
    instrument->filling_disturbed = false;
    lasers_select(&instrument->lasers, measure_laser_for(state, instrument->filling_index));

    if (!usable || state->action != LDF_PLAY)
        return false;
    return measure_block(&instrument->measure, state, block, frame);
}

bool instrument_poll(struct instrument *instrument, struct ldf_frame *frame)
{
    struct ldf_state *state = &instrument->state;
    state->warm[LDF_LASER_A] = ldf_hal_laser_warm(LDF_LASER_A);
    state->warm[LDF_LASER_B] = ldf_hal_laser_warm(LDF_LASER_B);
    if (state->action == LDF_STOP)
        return false;

    if (!needed_lasers_warm(state)) {
        instrument_stop(instrument);
        return false;
    }
    return take_block(instrument, frame);
}
