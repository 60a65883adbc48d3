/* Steers the board to the state that was asked for, one confirmed step at a time. The original firmware
 * answers only what changes its status, so no answer is itself an answer that has to be read. */
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "daemon/drivers/ldf/ldf.h"

enum { ANSWER_US = 700000, RESET_ACTION = 3, RESET_LIMIT_S = 9, MAX_UNANSWERED_STOPS = 3 };

static struct ldf_commands *commands_of(struct device *device)
{
    return &((struct ldf *)device_state(device))->commands;
}

static bool same_state(const struct ldf_state *a, const struct ldf_state *b)
{
    return a->mode == b->mode && a->action == b->action && a->main_laser == b->main_laser &&
           memcmp(a->power_mw, b->power_mw, sizeof a->power_mw) == 0;
}

static void publish_status(struct device *device)
{
    const struct ldf *ldf = device_state(device);
    const struct ldf_state *board = &ldf->commands.board;
    device_set_text(device, "mode", ldf_mode_names[board->mode]);
    device_set_text(device, "action", ldf_action_names[board->action]);
    device_set_text(device, "main_laser", ldf_laser_names[board->main_laser]);
    device_set_number(device, "power_a_mw", board->power_mw[LDF_LASER_A]);
    device_set_number(device, "power_b_mw", board->power_mw[LDF_LASER_B]);
    device_set_flag(device, "warm_a", board->warm[LDF_LASER_A]);
    device_set_flag(device, "warm_b", board->warm[LDF_LASER_B]);
    device_set_flag(device, "regulate", ldf->voltage.regulating);
    device_set_number(device, "target_dc_v", ldf->voltage.target_v > 0 ? ldf->voltage.target_v : NAN);
    if (board->action == LDF_STOP)
        device_set_number(device, "elapsed_s", 0);
    device_set_lasers(device, board->action != LDF_STOP);
}

static void send_state(struct device *device, struct ldf_state state)
{
    struct ldf_commands *commands = commands_of(device);
    /* A status may show any power, and a command repeats what it does not change. */
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        state.warm[laser] = false;
        if (state.power_mw[laser] > ldf_max_power_mw(laser))
            state.power_mw[laser] = ldf_max_power_mw(laser);
    }
    state.accepted = false;
    commands->sent = state;
    commands->sent_us = device_uptime_us(device);
    commands->unanswered = true;
    commands->stops_unanswered = state.action == LDF_STOP ? commands->stops_unanswered + 1 : 0;
    ldf_send(device, (struct ldf_frame){LDF_COMMAND, .state = state});
}

static void send_stop(struct device *device)
{
    struct ldf_state stop = commands_of(device)->board;
    stop.action = LDF_STOP;
    send_state(device, stop);
}

/* The name of a cold laser that the goal needs, or NULL. */
static const char *cold_laser(const struct ldf_commands *commands)
{
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B && commands->goal.action != LDF_STOP;
         laser++) {
        if (ldf_needs_laser(&commands->goal, laser) && !commands->board.warm[laser])
            return laser == LDF_LASER_A ? "A" : "B";
    }
    return NULL;
}

static void end_pursuit(struct ldf_commands *commands)
{
    commands->pursuing = commands->resuming = false;
    commands->permitted &= commands->board.action != LDF_STOP;
}

static void refuse(struct device *device)
{
    const char *cold = cold_laser(commands_of(device));
    if (cold)
        device_control_fail(device, "laser_cold", "laser %s is still warming up; try again in up to 30 s",
                            cold);
    else
        device_control_fail(device, "refused", "the board refused the command; stop it and try again");
    end_pursuit(commands_of(device));
}

/* The mode changes only through a stop, and a pause comes only from play. */
static struct ldf_state next_step(const struct ldf_commands *commands)
{
    struct ldf_state step = commands->goal;
    if (step.mode != commands->board.mode)
        step.action = LDF_STOP;
    else if (step.action == LDF_PAUSE && commands->board.action == LDF_STOP)
        step.action = LDF_PLAY;
    return step;
}

static void pursue(struct device *device)
{
    struct ldf_commands *commands = commands_of(device);
    if (!same_state(&commands->board, &commands->goal) || commands->unanswered) {
        send_state(device, next_step(commands));
        return;
    }
    if (commands->resuming)
        device_event(device, "resumed", "the measurement was resumed after the lost link");
    end_pursuit(commands);
    device_control_done(device);
}

static void begin_pursuit(struct device *device, struct ldf_state goal)
{
    struct ldf_commands *commands = commands_of(device);
    commands->goal = goal;
    commands->pursuing = true;
    /* Refused here, since the way there would first stop what is running. */
    if (cold_laser(commands) && (goal.mode != commands->board.mode || commands->resuming)) {
        refuse(device);
        return;
    }
    commands->permitted = goal.action != LDF_STOP;
    pursue(device);
}

static int choice(const cJSON *request, const char *key, const char *const *names, int present)
{
    int index = choice_index(names, json_text_or_null(request, key));
    return index < 0 ? present : index;
}

static struct ldf_state read_goal(const cJSON *request, struct ldf_state goal)
{
    goal.mode = choice(request, "mode", ldf_mode_names, (int)goal.mode);
    goal.action = choice(request, "action", ldf_action_names, (int)goal.action);
    goal.main_laser = choice(request, "main_laser", ldf_laser_names, (int)goal.main_laser);
    for (enum ldf_laser laser = LDF_LASER_A; laser <= LDF_LASER_B; laser++) {
        const cJSON *power = json_member(request, laser == LDF_LASER_A ? "power_a_mw" : "power_b_mw");
        if (power)
            goal.power_mw[laser] = (uint8_t)power->valueint;
        else if (goal.power_mw[laser] > ldf_max_power_mw(laser))
            goal.power_mw[laser] = ldf_max_power_mw(laser);
    }
    return goal;
}

static void read_regulation(struct device *device, const cJSON *request)
{
    struct ldf_voltage *voltage = &((struct ldf *)device_state(device))->voltage;
    const cJSON *regulate = json_member(request, "regulate");
    const cJSON *target = json_member(request, "target_dc_v");
    if (regulate)
        voltage->regulating = cJSON_IsTrue(regulate);
    if (target)
        voltage->target_v = target->valuedouble;
    publish_status(device);
}

static void reset_board(struct device *device)
{
    struct ldf_commands *commands = commands_of(device);
    struct ldf_state reset = commands->board;
    reset.action = LDF_STOP;
    reset.reset = true;
    send_state(device, reset);
    commands->resetting = true;
    device_control_outlast(device, RESET_LIMIT_S);
    ldf_note_action(device, LDF_STOP);
    ldf_abandon_link(device, "reset");
}

void ldf_control(struct device *device, const cJSON *request)
{
    struct ldf_commands *commands = commands_of(device);
    struct ldf_state present = commands->resuming ? commands->goal : commands->board;
    end_pursuit(commands);
    if (!commands->permitted)
        present.action = LDF_STOP;
    if (choice(request, "action", ldf_action_names, LDF_STOP) == RESET_ACTION) {
        reset_board(device);
        return;
    }
    struct ldf_state goal = read_goal(request, present);
    /* A measurement that was lost is now stopped on purpose, which ends its gap. */
    if (goal.action == LDF_STOP && present.action == LDF_STOP && cJSON_HasObjectItem(request, "action"))
        device_idle(device, "stopped");
    if (goal.action == LDF_PAUSE && present.action == LDF_STOP) {
        device_control_fail(device, "not_playing", "only a running measurement can be paused; play first");
        return;
    }
    read_regulation(device, request);
    begin_pursuit(device, goal);
}

void ldf_trim_power(struct device *device, uint8_t power_mw)
{
    struct ldf_commands *commands = commands_of(device);
    struct ldf_state trimmed = commands->board;
    trimmed.power_mw[trimmed.main_laser] = power_mw;
    if (!commands->pursuing && !commands->unanswered && commands->permitted)
        send_state(device, trimmed);
}

static void note_trim(struct device *device, const struct ldf_state *before)
{
    const struct ldf_commands *commands = commands_of(device);
    enum ldf_laser laser = before->main_laser;
    if (commands->pursuing || laser == LDF_LASER_EXTERNAL || !same_state(&commands->board, &commands->sent) ||
        commands->board.action != LDF_PLAY || before->power_mw[laser] == commands->board.power_mw[laser])
        return;
    device_event(device, "regulation", "laser %c went from %d to %d mW to hold the mean voltage", "AB"[laser],
                 before -> power_mw[laser], commands -> board.power_mw[laser]);
}

void ldf_take_status(struct device *device, const struct ldf_state *status)
{
    struct ldf_commands *commands = commands_of(device);
    struct ldf_state before = commands->board;
    bool answers = commands->unanswered && (same_state(status, &commands->sent) || !status->accepted);
    commands->board = *status;
    commands->unanswered &= !answers;
    if (status->action == LDF_STOP)
        commands->stops_unanswered = 0;
    if (status->action != before.action || status->mode != before.mode)
        ldf_note_action(device, status->action);
    if (!same_state(status, &before))
        ldf_restart_voltage(device);
    note_trim(device, &before);
    publish_status(device);
    if (!commands->pursuing)
        end_pursuit(commands);
    else if (answers && same_state(status, &commands->sent))
        pursue(device);
    else if (answers && commands->sent.action != LDF_STOP)
        refuse(device);
}

/* A laser that has cooled shows that the board was switched off, even if the measurement needs another. */
static bool stayed_warm(const struct ldf_state *before, const struct ldf_state *now)
{
    return (now->warm[LDF_LASER_A] || !before->warm[LDF_LASER_A]) &&
           (now->warm[LDF_LASER_B] || !before->warm[LDF_LASER_B]);
}

void ldf_take_first_status(struct device *device, const struct ldf_state *status)
{
    struct ldf_commands *commands = commands_of(device);
    struct ldf_commands before = *commands;
    *commands = (struct ldf_commands){.board = *status};
    publish_status(device);
    if (before.resetting)
        device_control_done(device);
    /* A pause measured nothing, so there is nothing to resume. */
    if (device_take_resume(device) && before.permitted && before.board.action == LDF_PLAY &&
        stayed_warm(&before.board, status)) {
        commands->resuming = true;
        begin_pursuit(device, before.board);
    }
}

/* The request timed out, or was cancelled. A play that nobody waits for any more is taken back. */
static void drop_pursuit(struct device *device)
{
    struct ldf_commands *commands = commands_of(device);
    end_pursuit(commands);
    if (commands->unanswered && !commands->permitted)
        send_stop(device);
}

static void read_silence(struct device *device)
{
    struct ldf_commands *commands = commands_of(device);
    commands->unanswered = false;
    if (!commands->pursuing)
        return;
    if (cold_laser(commands))
        refuse(device);
    else
        pursue(device);
}

void ldf_tick_commands(struct device *device)
{
    struct ldf_commands *commands = commands_of(device);
    if (commands->pursuing && !commands->resuming && !device_control_request(device))
        drop_pursuit(device);
    if (commands->unanswered && device_uptime_us(device) - commands->sent_us < ANSWER_US)
        return;
    bool unasked = commands->board.action != LDF_STOP && !commands->permitted;
    if (unasked && commands->stops_unanswered >= MAX_UNANSWERED_STOPS) {
        device_control_fail(device, "timeout",
                            "the board does not confirm the stop; it is made to reset, which switches its "
                            "lasers off within 2 s");
        ldf_abandon_link(device, "reset");
        return;
    }
    if (commands->unanswered)
        read_silence(device);
    if (unasked && !commands->unanswered)
        send_stop(device);
}
