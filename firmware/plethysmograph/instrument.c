#include "firmware/plethysmograph/instrument.h"

#include <assert.h>
#include <math.h>
#include <string.h>

/* The scales on the wire. They fit the full range into 16 bits, and are round so that values are short in
 * JSON and in tables. */
#define COUNTS_PER_V 2500
#define COUNTS_PER_MMHG 100

/* What one detent of each knob adds to its setting. A float holds an eighth exactly, so turning back
 * restores a round value. */
static const struct boardlink_change change_per_detent[] = {
    [PLETH_KNOB_GAIN] = {.control = PLETH_GAIN, .value = 1},
    [PLETH_KNOB_BASELINE] = {.control = PLETH_BASELINE, .value = 0.125f},
    [PLETH_KNOB_BALANCE] = {.control = PLETH_BALANCE, .value = 0.125f},
};

static const struct pleth_refusal needs_gauge = {
    .reason = "wrong_sensor",
    .message = "this channel has no strain gauge; plug one in, or use the other channel",
};

void pleth_instrument_init(struct pleth_instrument *instrument)
{
    memset(instrument, 0, sizeof *instrument);
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        pleth_channel_init(&instrument->channels[i], i, instrument->values + i * PLETH_CHANNEL_CONTROLS);
        instrument->balance_due[i] = true;
    }
    pleth_cuff_init(&instrument->cuff, instrument->values);
}

static bool procedure_runs(const struct pleth_instrument *instrument)
{
    return instrument->procedure.channel != NULL;
}

bool pleth_instrument_busy(const struct pleth_instrument *instrument)
{
    bool command_unfinished = instrument->action_count > 0 || instrument->procedure_is_action;
    bool balance_due = instrument->balance_due[0] || instrument->balance_due[1];
    return procedure_runs(instrument) || command_unfinished || balance_due;
}

/* Both channels are checked before either is changed. */
static const struct pleth_refusal *change_settings(struct pleth_instrument *instrument, const float *wanted)
{
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        const struct pleth_refusal *refusal =
            pleth_channel_check(&instrument->channels[i], wanted + i * PLETH_CHANNEL_CONTROLS);
        if (refusal)
            return refusal;
    }

    for (int i = 0; i < PLETH_CHANNELS; i++)
        pleth_channel_set(&instrument->channels[i], wanted + i * PLETH_CHANNEL_CONTROLS);
    return NULL;
}

/* An action of the boolean kind is a button, and false does not press it. */
static bool triggers_action(const struct boardlink_control *control, float value)
{
    if (control->access != BOARDLINK_ACTION)
        return false;
    return control->kind != BOARDLINK_BOOLEAN || value != 0;
}

void pleth_instrument_command(struct pleth_instrument *instrument, const struct boardlink_command *command)
{
    assert(!pleth_instrument_busy(instrument));

    float wanted[PLETH_CONTROLS];
    bool asked[PLETH_CONTROLS] = {false};
    memcpy(wanted, instrument->values, sizeof wanted);
    for (size_t i = 0; i < command->count; i++) {
        const struct boardlink_change *change = &command->changes[i];
        wanted[change->control] = change->value;
        asked[change->control] = true;
    }

    instrument->failure = change_settings(instrument, wanted);
    if (instrument->failure)
        return;

    /* The actions are stacked last first, so that they run in the order of the controls. */
    for (int i = PLETH_CONTROLS - 1; i >= 0; i--) {
        if (asked[i] && triggers_action(&pleth_controls[i], wanted[i])) {
            struct boardlink_change action = {.control = (uint8_t)i, .value = wanted[i]};
            instrument->actions[instrument->action_count++] = action;
        }
    }
}

void pleth_instrument_panel(struct pleth_instrument *instrument, struct pleth_panel_event event)
{
    assert(!pleth_instrument_busy(instrument));

    if (event.knob == PLETH_BUTTON_BALANCE) {
        instrument->balance_due[event.channel] = true;
        return;
    }

    struct pleth_channel *channel = &instrument->channels[event.channel];
    struct boardlink_change detent = change_per_detent[event.knob];
    const struct boardlink_control *control = &pleth_controls[detent.control];
    float turned = channel->values[detent.control] + (float)event.detents * detent.value;

    float wanted[PLETH_CHANNEL_CONTROLS];
    memcpy(wanted, channel->values, sizeof wanted);
    wanted[detent.control] = fminf(fmaxf(turned, control->min), control->max);
    pleth_channel_set(channel, wanted);
}

/* Carries the action out at once, or begins the procedure that does. */
static const struct pleth_refusal *begin_action(struct pleth_instrument *instrument,
                                                struct boardlink_change action)
{
    bool is_for_cuff = action.control >= PLETH_CHANNELS * PLETH_CHANNEL_CONTROLS;
    if (is_for_cuff)
        return pleth_cuff_act(&instrument->cuff, action);

    struct pleth_channel *channel = &instrument->channels[action.control / PLETH_CHANNEL_CONTROLS];
    int control = action.control % PLETH_CHANNEL_CONTROLS;
    if (channel->sensor != PLETH_GAUGE)
        return &needs_gauge;

    if (control == PLETH_CALIBRATE && action.value == PLETH_CLEAR) {
        pleth_channel_calibrate(channel, NAN);
        return NULL;
    }

    instrument->procedure_is_action = true;
    if (control == PLETH_AUTO_BALANCE) {
        bridge_balance(&instrument->procedure, channel);
    } else if (control == PLETH_STRETCH) {
        bridge_calibrate_by_stretch(&instrument->procedure, channel, action.value);
    } else {
        assert(control == PLETH_CALIBRATE);
        enum pleth_step step = action.value == PLETH_BY_ONE_PCT ? PLETH_STEP_ONE_PCT : PLETH_STEP_TENTH_PCT;
        bridge_calibrate_by_step(&instrument->procedure, channel, step);
    }
    return NULL;
}

/* One procedure runs at a time, so a second gauge stays due. */
static void begin_due_balance(struct pleth_instrument *instrument)
{
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        struct pleth_channel *channel = &instrument->channels[i];
        if (!instrument->balance_due[i])
            continue;

        instrument->balance_due[i] = false;
        if (channel->sensor == PLETH_GAUGE) {
            bridge_balance(&instrument->procedure, channel);
            return;
        }
    }
}

/* Call it while no procedure runs. The command's actions come before a balancing that is due. */
static void begin_next_task(struct pleth_instrument *instrument)
{
    if (instrument->procedure_is_action) {
        instrument->failure = instrument->procedure.failure;
        instrument->procedure_is_action = false;
    }

    /* The first action that fails ends the command. */
    if (instrument->failure)
        instrument->action_count = 0;

    if (instrument->action_count > 0) {
        instrument->action_count--;
        struct boardlink_change action = instrument->actions[instrument->action_count];
        instrument->failure = begin_action(instrument, action);
    } else {
        begin_due_balance(instrument);
    }
}

/* Each channel takes three bits: two for its sensor, and one for whether it is calibrated. */
unsigned pleth_instrument_layout(const struct pleth_instrument *instrument)
{
    unsigned layout = 0;
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        const struct pleth_channel *channel = &instrument->channels[i];
        layout = (layout << 2) | (unsigned)channel->sensor;
        layout <<= 1;
        if (pleth_channel_is_calibrated(channel))
            layout |= 1;
    }
    return layout;
}

/* Appends a channel with no role and a zero of 0. */
static struct boardlink_channel *add_channel(struct boardlink_stream *stream, const char *name,
                                             const char *unit, enum channel_type type, float counts_per_unit)
{
    assert(stream->channel_count < BOARDLINK_MAX_CHANNELS);

    struct boardlink_channel *channel = &stream->channels[stream->channel_count++];
    *channel = (struct boardlink_channel){
        .name = name,
        .unit = unit,
        .type = type,
        .counts_per_unit = counts_per_unit,
    };
    return channel;
}

void pleth_instrument_describe(const struct pleth_instrument *instrument, struct boardlink_stream *stream)
{
    static const struct {
        const char *photocell, *gauge, *elongation;
    } names[PLETH_CHANNELS] = {
        {"ch1_photocell_v", "ch1_gauge_v", "ch1_elongation_pct"},
        {"ch2_photocell_v", "ch2_gauge_v", "ch2_elongation_pct"},
    };

    *stream = (struct boardlink_stream){.name = "signals", .rate_hz = PLETH_RATE_HZ};
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        const struct pleth_channel *channel = &instrument->channels[i];
        if (channel->sensor == PLETH_PHOTOCELL) {
            struct boardlink_channel *wave =
                add_channel(stream, names[i].photocell, "V", CHANNEL_I16, COUNTS_PER_V);
            wave->role = BOARDLINK_PULSE_RISING;
        } else if (channel->sensor == PLETH_GAUGE) {
            add_channel(stream, names[i].gauge, "V", CHANNEL_I16, COUNTS_PER_V);
        }

        if (pleth_channel_is_calibrated(channel))
            add_channel(stream, names[i].elongation, "%", CHANNEL_F32, 1);
    }
    add_channel(stream, "cuff_mmhg", "mmHg", CHANNEL_I16, COUNTS_PER_MMHG);
}

static struct pleth_reading measure_channel(struct pleth_instrument *instrument,
                                            struct pleth_channel *channel, int16_t counts)
{
    bool sensor_changed = pleth_channel_sense(channel);
    if (sensor_changed) {
        instrument->balance_due[channel->index] = true;
        if (instrument->procedure.channel == channel)
            bridge_sensor_changed(&instrument->procedure);
    }

    float converter_v = pleth_channel_convert(channel, counts);
    if (instrument->procedure.channel != channel)
        return pleth_channel_measure(channel, converter_v);

    /* During a procedure the converter shows the trials and not the limb, so the channel has no value. */
    bridge_step(&instrument->procedure, converter_v);
    return pleth_channel_measure(channel, NAN);
}

void pleth_instrument_measure(struct pleth_instrument *instrument, const struct pleth_conversion *conversion,
                              float *row)
{
    if (!procedure_runs(instrument))
        begin_next_task(instrument);

    size_t column = 0;
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        struct pleth_channel *channel = &instrument->channels[i];
        struct pleth_reading reading = measure_channel(instrument, channel, conversion->counts[i]);
        if (channel->sensor != PLETH_NO_SENSOR)
            row[column++] = reading.volts;
        if (pleth_channel_is_calibrated(channel))
            row[column++] = reading.elongation_pct;
    }
    row[column] = pleth_cuff_measure(&instrument->cuff, conversion->cuff_counts);
}
