#include "firmware/plethysmograph/instrument.h"

#include <math.h>
#include <string.h>

/* Round numbers, so that values are short in JSON and in tables. */
#define COUNTS_PER_V 2500
#define COUNTS_PER_MMHG 100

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

bool pleth_instrument_busy(const struct pleth_instrument *instrument)
{
    return instrument->procedure.channel || instrument->action_count > 0 || instrument->for_command ||
           instrument->balance_due[0] || instrument->balance_due[1];
}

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

void pleth_instrument_command(struct pleth_instrument *instrument, const struct boardlink_command *command)
{
    float wanted[PLETH_CONTROLS];
    bool asked[PLETH_CONTROLS] = {false};
    memcpy(wanted, instrument->values, sizeof wanted);
    for (size_t i = 0; i < command->count; i++) {
        wanted[command->changes[i].control] = command->changes[i].value;
        asked[command->changes[i].control] = true;
    }
    instrument->failure = change_settings(instrument, wanted);
    for (uint8_t i = PLETH_CONTROLS; i-- > 0 && !instrument->failure;) {
        bool unpressed = pleth_controls[i].kind == BOARDLINK_BOOLEAN && wanted[i] == 0;
        if (asked[i] && pleth_controls[i].access == BOARDLINK_ACTION && !unpressed)
            instrument->actions[instrument->action_count++] = (struct boardlink_change){
                .control = i,
                .value = wanted[i],
            };
    }
}

void pleth_instrument_panel(struct pleth_instrument *instrument, struct pleth_panel_event event)
{
    static const struct boardlink_change per_detent[] = {
        [PLETH_KNOB_GAIN] = {PLETH_GAIN, 1},
        [PLETH_KNOB_BASELINE] = {PLETH_BASELINE, 0.125f},
        [PLETH_KNOB_BALANCE] = {PLETH_BALANCE, 0.125f},
    };
    if (event.knob == PLETH_BUTTON_BALANCE) {
        instrument->balance_due[event.channel] = true;
        return;
    }
    struct pleth_channel *channel = &instrument->channels[event.channel];
    uint8_t control = per_detent[event.knob].control;
    float wanted[PLETH_CHANNEL_CONTROLS];
    memcpy(wanted, channel->values, sizeof wanted);
    wanted[control] += (float)event.detents * per_detent[event.knob].value;
    wanted[control] = fminf(fmaxf(wanted[control], pleth_controls[control].min), pleth_controls[control].max);
    pleth_channel_set(channel, wanted);
}

static const struct pleth_refusal *begin_action(struct pleth_instrument *instrument,
                                                struct boardlink_change action)
{
    if (action.control >= PLETH_CUFF_CALIBRATED)
        return pleth_cuff_act(&instrument->cuff, action);
    struct pleth_channel *channel = &instrument->channels[action.control / PLETH_CHANNEL_CONTROLS];
    int control = action.control % PLETH_CHANNEL_CONTROLS;
    if (channel->sensor != PLETH_GAUGE)
        return &needs_gauge;
    if (control == PLETH_CALIBRATE && action.value == PLETH_CLEAR) {
        pleth_channel_calibrate(channel, NAN);
        return NULL;
    }
    instrument->for_command = true;
    if (control == PLETH_AUTO_BALANCE)
        bridge_balance(&instrument->procedure, channel);
    else if (control == PLETH_STRETCH)
        bridge_calibrate_by_stretch(&instrument->procedure, channel, action.value);
    else
        bridge_calibrate_by_step(&instrument->procedure, channel,
                                 action.value == PLETH_BY_ONE_PCT ? PLETH_STEP_ONE_PCT
                                                                  : PLETH_STEP_TENTH_PCT);
    return NULL;
}

/* Begins whatever is next, now that no procedure runs. */
static void proceed(struct pleth_instrument *instrument)
{
    if (instrument->for_command)
        instrument->failure = instrument->procedure.failure;
    instrument->for_command = false;
    if (instrument->failure)
        instrument->action_count = 0;
    if (instrument->action_count > 0) {
        instrument->failure = begin_action(instrument, instrument->actions[--instrument->action_count]);
        return;
    }
    for (int i = 0; i < PLETH_CHANNELS && !instrument->procedure.channel; i++) {
        if (instrument->balance_due[i] && instrument->channels[i].sensor == PLETH_GAUGE)
            bridge_balance(&instrument->procedure, &instrument->channels[i]);
        instrument->balance_due[i] = false;
    }
}

static bool is_calibrated(const struct pleth_channel *channel)
{
    return !isnan(channel->volts_per_ohm);
}

unsigned pleth_instrument_layout(const struct pleth_instrument *instrument)
{
    unsigned layout = 0;
    for (int i = 0; i < PLETH_CHANNELS; i++)
        layout = layout << 3 | (unsigned)instrument->channels[i].sensor << 1 |
                 is_calibrated(&instrument->channels[i]);
    return layout;
}

void pleth_instrument_describe(const struct pleth_instrument *instrument, struct boardlink_stream *stream)
{
    static const struct {
        const char *photocell, *gauge, *elongation;
    } names[PLETH_CHANNELS] = {{"ch1_photocell_v", "ch1_gauge_v", "ch1_elongation_pct"},
                               {"ch2_photocell_v", "ch2_gauge_v", "ch2_elongation_pct"}};
    *stream = (struct boardlink_stream){.name = "signals", .rate_hz = PLETH_RATE_HZ};
    struct boardlink_channel *next = stream->channels;
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        const struct pleth_channel *channel = &instrument->channels[i];
        if (channel->sensor == PLETH_PHOTOCELL)
            *next++ = (struct boardlink_channel){
                .name = names[i].photocell,
                .unit = "V",
                .type = CHANNEL_I16,
                .role = BOARDLINK_PULSE_RISING,
                .zero = 0,
                .counts_per_unit = COUNTS_PER_V,
            };
        if (channel->sensor == PLETH_GAUGE)
            *next++ = (struct boardlink_channel){
                .name = names[i].gauge,
                .unit = "V",
                .type = CHANNEL_I16,
                .role = BOARDLINK_PLAIN,
                .zero = 0,
                .counts_per_unit = COUNTS_PER_V,
            };
        if (is_calibrated(channel))
            *next++ = (struct boardlink_channel){
                .name = names[i].elongation,
                .unit = "%",
                .type = CHANNEL_F32,
                .role = BOARDLINK_PLAIN,
                .zero = 0,
                .counts_per_unit = 1,
            };
    }
    *next++ = (struct boardlink_channel){
        .name = "cuff_mmhg",
        .unit = "mmHg",
        .type = CHANNEL_I16,
        .role = BOARDLINK_PLAIN,
        .zero = 0,
        .counts_per_unit = COUNTS_PER_MMHG,
    };
    stream->channel_count = (uint8_t)(next - stream->channels);
}

static struct pleth_reading measure_channel(struct pleth_instrument *instrument,
                                            struct pleth_channel *channel, int16_t counts)
{
    if (pleth_channel_sense(channel)) {
        instrument->balance_due[channel->index] = true;
        if (instrument->procedure.channel == channel)
            bridge_sensor_changed(&instrument->procedure);
    }
    float converter_v = pleth_channel_convert(channel, counts);
    if (instrument->procedure.channel != channel)
        return pleth_channel_measure(channel, converter_v);
    /* What the converter sees now is the procedure's doing, not the limb's. */
    bridge_step(&instrument->procedure, converter_v);
    return pleth_channel_measure(channel, NAN);
}

void pleth_instrument_measure(struct pleth_instrument *instrument, const struct pleth_conversion *conversion,
                              float *row)
{
    if (!instrument->procedure.channel)
        proceed(instrument);
    for (int i = 0; i < PLETH_CHANNELS; i++) {
        struct pleth_channel *channel = &instrument->channels[i];
        struct pleth_reading reading = measure_channel(instrument, channel, conversion->counts[i]);
        if (channel->sensor != PLETH_NO_SENSOR)
            *row++ = reading.volts;
        if (is_calibrated(channel))
            *row++ = reading.elongation_pct;
    }
    *row = pleth_cuff_measure(&instrument->cuff, conversion->cuff_counts);
}
