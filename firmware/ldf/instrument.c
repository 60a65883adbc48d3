#include "firmware/ldf/instrument.h"

#include <string.h>

void instrument_stop(struct instrument *instrument)
{
    lasers_off(&instrument->lasers);
    ldf_hal_sample(false);
    instrument->state.action = LDF_STOP;
}

void instrument_start(struct instrument *instrument)
{
    instrument->state = (struct ldf_state){.main_laser = LDF_LASER_A, .power_mw = {10, 5}};
    instrument_stop(instrument);
    ldf_hal_enable_supplies(true);
    measure_init(&instrument->measure);
}

static bool powers_allowed(const struct ldf_state *state)
{
    return state->power_mw[LDF_LASER_A] <= LDF_MAX_POWER_A_MW &&
           state->power_mw[LDF_LASER_B] <= LDF_MAX_POWER_B_MW;
}

static bool warm_enough(const struct ldf_state *state)
{
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++)
        if (ldf_needs_laser(state, laser) && !ldf_hal_laser_warm(laser))
            return false;
    return true;
}

static bool may_run(const struct ldf_state *now, const struct ldf_state *command)
{
    if (command->mode != now->mode || (command->action == LDF_PAUSE && now->action == LDF_STOP))
        return false;
    return powers_allowed(command) && warm_enough(command);
}

static bool arm_lasers(struct lasers *lasers, const struct ldf_state *command)
{
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++)
        if (ldf_needs_laser(command, laser) && !lasers_set_power(lasers, laser, command->power_mw[laser]))
            return false;
    return true;
}

static bool same_light(const struct ldf_state *a, const struct ldf_state *b)
{
    return a->main_laser == b->main_laser && memcmp(a->power_mw, b->power_mw, sizeof a->power_mw) == 0;
}

static void adopt(struct ldf_state *state, const struct ldf_state *command)
{
    state->mode = command->mode;
    state->action = command->action;
    state->main_laser = command->main_laser;
    memcpy(state->power_mw, command->power_mw, sizeof state->power_mw);
}

/* The lasers go off even if the rest of the command is refused. */
static bool obey_stop(struct instrument *instrument, const struct ldf_state *command)
{
    instrument_stop(instrument);
    if (!powers_allowed(command))
        return false;
    adopt(&instrument->state, command);
    return true;
}

static bool obey_play_or_pause(struct instrument *instrument, const struct ldf_state *command)
{
    if (!may_run(&instrument->state, command))
        return false;
    if (!arm_lasers(&instrument->lasers, command)) {
        instrument_stop(instrument); /* the power is no longer known */
        return false;
    }
    bool from_stop = instrument->state.action == LDF_STOP;
    if (from_stop) {
        instrument->filling = 0;
        instrument->filling_disturbed = false;
        measure_begin(&instrument->measure);
    } else if (!same_light(&instrument->state, command)) {
        instrument->filling_disturbed = true;
    }
    adopt(&instrument->state, command);
    lasers_select(&instrument->lasers, measure_laser_for(command, instrument->filling));
    if (from_stop)
        ldf_hal_sample(true);
    return true;
}

void instrument_command(struct instrument *instrument, const struct ldf_state *command)
{
    if (command->malformed)
        instrument->state.accepted = false;
    else if (command->action == LDF_STOP)
        instrument->state.accepted = obey_stop(instrument, command);
    else
        instrument->state.accepted = obey_play_or_pause(instrument, command);
}

static bool take_block(struct instrument *instrument, struct ldf_frame *frame)
{
    const struct ldf_state *state = &instrument->state;
    const struct ldf_block *block = ldf_hal_take_block();
    if (!block)
        return false;
    bool usable =
        !instrument->filling_disturbed && instrument->lasers.lit == measure_laser_for(state, block->index);
    /* The next block is already filling, so its laser comes before any arithmetic. */
    instrument->filling = block->index + 1;
    instrument->filling_disturbed = false;
    lasers_select(&instrument->lasers, measure_laser_for(state, instrument->filling));
    return usable && state->action == LDF_PLAY && measure_block(&instrument->measure, state, block, frame);
}

bool instrument_poll(struct instrument *instrument, struct ldf_frame *frame)
{
    struct ldf_state *state = &instrument->state;
    state->warm[LDF_LASER_A] = ldf_hal_laser_warm(LDF_LASER_A);
    state->warm[LDF_LASER_B] = ldf_hal_laser_warm(LDF_LASER_B);
    if (state->action == LDF_STOP)
        return false;
    if (!warm_enough(state)) {
        instrument_stop(instrument);
        return false;
    }
    return take_block(instrument, frame);
}
