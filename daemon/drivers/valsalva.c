/* The Valsalva board: red and infrared pulse waves, mouth pressure and an ECG. It streams unasked. */
#include "protocol/valsalva.h"

#include <math.h>

#include "core/signal/spo2_curve.h"
#include "daemon/drivers/added_command.h"

enum {
    REST_SAMPLES = VALSALVA_RATE_HZ / 2,
    QUERY_EVERY_US = 1000000,
    RAIL_MARGIN = 16,
    DARK_COUNT = 100, /* a baseline below this has no finger to pass light back */
    SENSOR_OFF_SAMPLES = VALSALVA_RATE_HZ,
};
static const double DRIFT_HZ = 0.1;
static const double REST_SPREAD_MMHG = 2, BELOW_REST_MMHG = -5;

/* Half a second of the pressure sensor's output. */
struct pressure_window {
    int count;
    double sum_v, min_v, max_v;
};

struct valsalva {
    struct valsalva_decoder decoder;
    struct added_command command;
    bool has_status; /* an original board never gives one */
    struct valsalva_status status;
    struct valsalva_control wanted;
    bool awaits_board, awaits_zero; /* what the request under way still needs */
    struct pressure_window window;
    double first_rest_v; /* stands in for a zero that no user has set */
    double slow_v[VALSALVA_LEDS];
    int unlit_samples;
};

static const char ZERO_KEY[] = "pressure_zero_v";

static const struct stream_desc streams[] = {
    {.name = "raw",
     .rate_hz = VALSALVA_RATE_HZ,
     .channel_count = VALSALVA_CHANNELS,
     .channels =
         {
             {"red_baseline", "", CHANNEL_U16},
             {"red_signal", "", CHANNEL_U16},
             {"ir_baseline", "", CHANNEL_U16},
             {"ir_signal", "", CHANNEL_U16},
             {"pressure", "", CHANNEL_U16},
             {"ecg", "", CHANNEL_U16},
         }},
    {.name = "pressure",
     .rate_hz = VALSALVA_RATE_HZ,
     .channel_count = 1,
     .channels = {{"pressure_mmhg", "mmHg", CHANNEL_F32}}},
    {.name = "pleth",
     .rate_hz = VALSALVA_RATE_HZ,
     .channel_count = 1,
     .channels = {{"pleth", "V", CHANNEL_F32}}},
    {.name = "light",
     .rate_hz = VALSALVA_RATE_HZ,
     .channel_count = 2,
     .channels = {{"red_v", "V", CHANNEL_F32}, {"ir_v", "V", CHANNEL_F32}}},
};

static const struct field controls[] = {
    {.name = "zero", .label = "Zero the pressure", .type = FIELD_ACTION},
    {.name = "baseline_control", .label = "Baseline control", .type = FIELD_BOOLEAN, .group = "Baseline"},
    {.name = "red_target",
     .label = "Red target",
     .type = FIELD_INTEGER,
     .unit = "",
     .min = VALSALVA_MIN_TARGET,
     .max = VALSALVA_MAX_TARGET,
     .group = "Baseline"},
    {.name = "ir_target",
     .label = "Infrared target",
     .type = FIELD_INTEGER,
     .unit = "",
     .min = VALSALVA_MIN_TARGET,
     .max = VALSALVA_MAX_TARGET,
     .group = "Baseline"},
    {0},
};

static const struct field calibration[] = {
    {.name = ZERO_KEY,
     .label = "The pressure sensor at rest",
     .type = FIELD_NUMBER,
     .unit = "V",
     .min = 0,
     .max = 3.3,
     .group = "Pressure"},
    {0},
};

static void init(struct device *device)
{
    struct valsalva *board = device_state(device);
    board->first_rest_v = NAN;
    for (size_t i = 0; i < sizeof streams / sizeof *streams; i++)
        device_declare(device, &streams[i]);
    device_derive(device, &(struct pulse_source){.stream = "light", .red = "red_v", .infrared = "ir_v"});
    device_count(device, "bytes_skipped", 0);
}

static void start_over(struct device *device)
{
    struct valsalva *board = device_state(device);
    *board = (struct valsalva){.first_rest_v = board->first_rest_v, .slow_v = {NAN, NAN}};
    valsalva_decoder_init(&board->decoder);
}

static void show_status(struct device *device)
{
    const struct valsalva *board = device_state(device);
    const struct valsalva_status *status = &board->status;
    if (board->has_status)
        device_set_flag(device, "baseline_control", status->control.enabled);
    else
        device_set_text(device, "baseline_control", NULL);
    device_set_number(device, "red_target", board->has_status ? status->control.targets[VALSALVA_RED] : NAN);
    device_set_number(device, "ir_target", board->has_status ? status->control.targets[VALSALVA_IR] : NAN);
    device_set_number(device, "red_drive", board->has_status ? status->drives[VALSALVA_RED] : NAN);
    device_set_number(device, "ir_drive", board->has_status ? status->drives[VALSALVA_IR] : NAN);
    device_set_number(device, "band_low_mmhg", VALSALVA_BAND_LOW_MMHG);
    device_set_number(device, "band_high_mmhg", VALSALVA_BAND_HIGH_MMHG);
}

static void finish_control(struct device *device)
{
    const struct valsalva *board = device_state(device);
    if (!board->awaits_board && !board->awaits_zero)
        device_control_done(device);
}

static double volts(uint16_t count)
{
    return count * (double)VALSALVA_VOLTS_PER_COUNT;
}

static double pressure_mmhg(struct device *device, double sensor_v)
{
    const struct valsalva *board = device_state(device);
    double zero_v = device_calibration(device, ZERO_KEY);
    return (sensor_v - (isnan(zero_v) ? board->first_rest_v : zero_v)) / VALSALVA_VOLTS_PER_MMHG;
}

static void judge_rest(struct device *device, const struct pressure_window *window)
{
    struct valsalva *board = device_state(device);
    double mean_v = window->sum_v / window->count;
    bool steady = window->max_v - window->min_v <= REST_SPREAD_MMHG * VALSALVA_VOLTS_PER_MMHG;
    if (steady && isnan(board->first_rest_v))
        board->first_rest_v = mean_v;
    if (board->awaits_zero && device_control_request(device)) {
        board->awaits_zero = false;
        if (steady) {
            device_store_calibration(device, ZERO_KEY, mean_v);
            finish_control(device);
        } else {
            device_control_fail(device, "pressure_unsteady",
                                "the pressure is changing: take the mouthpiece out, and zero again");
        }
    }
    if (steady)
        device_warn(device, "pressure_zero", pressure_mmhg(device, mean_v) < BELOW_REST_MMHG,
                    "the pressure rests below zero: take the mouthpiece out, and zero it");
}

static void take_pressure(struct device *device, uint16_t count)
{
    struct pressure_window *window = &((struct valsalva *)device_state(device))->window;
    double sensor_v = volts(count);
    if (window->count++ == 0)
        *window = (struct pressure_window){.count = 1, .min_v = sensor_v, .max_v = sensor_v};
    window->sum_v += sensor_v;
    window->min_v = fmin(window->min_v, sensor_v);
    window->max_v = fmax(window->max_v, sensor_v);
    if (window->count == REST_SAMPLES) {
        judge_rest(device, window);
        window->count = 0;
    }
    device_emit(device, "pressure",
                (double[]){count < VALSALVA_MAX_COUNT ? pressure_mmhg(device, sensor_v) : NAN});
}

/* An amplifier stops a little short of its rails. */
static bool is_clipped(uint16_t count)
{
    return count < RAIL_MARGIN || count > VALSALVA_MAX_COUNT - RAIL_MARGIN;
}

/* The baseline resolves a weak pulse in two or three steps, and the signal lacks the slow part. That part is
 * the charge of the high-pass's capacitor, so it can be had by integrating the signal; the baseline only has
 * to stop the drift, and stands in while the signal is clipped. */
static double restore_light(double *slow_v, uint16_t baseline, uint16_t signal)
{
    const double radians_per_hz = 2 * M_PI / VALSALVA_RATE_HZ;
    if (isnan(*slow_v))
        *slow_v = volts(baseline);
    double fast_v = (volts(signal) - VALSALVA_SIGNAL_CENTRE_V) / VALSALVA_SIGNAL_GAIN;
    double half_step = radians_per_hz * VALSALVA_HIGHPASS_HZ / 2;
    if (is_clipped(signal))
        fast_v = (volts(baseline) - *slow_v) / (1 + half_step);
    double light_v = *slow_v + (1 + half_step) * fast_v;
    *slow_v += 2 * half_step * fast_v + radians_per_hz * DRIFT_HZ * (volts(baseline) - light_v);
    return light_v;
}

static void take_light(struct device *device, const uint16_t *readings)
{
    struct valsalva *board = device_state(device);
    uint16_t red = readings[VALSALVA_RED_BASELINE], infrared = readings[VALSALVA_IR_BASELINE];
    uint16_t wave = readings[VALSALVA_IR_SIGNAL];
    double red_v = restore_light(&board->slow_v[VALSALVA_RED], red, readings[VALSALVA_RED_SIGNAL]);
    double ir_v = restore_light(&board->slow_v[VALSALVA_IR], infrared, wave);
    bool lit = infrared >= DARK_COUNT && !is_clipped(infrared);
    device_emit(device, "light", (double[]){is_clipped(red) ? NAN : red_v, lit ? ir_v : NAN});
    device_emit(device, "pleth",
                (double[]){lit && !is_clipped(wave) ? volts(wave) - VALSALVA_SIGNAL_CENTRE_V : NAN});

    board->unlit_samples = lit ? 0 : board->unlit_samples + (board->unlit_samples < SENSOR_OFF_SAMPLES);
    bool sensor_off = board->unlit_samples == SENSOR_OFF_SAMPLES;
    device_set_flag(device, "sensor_off", sensor_off);
    device_warn(device, "sensor_off", sensor_off,
                "the finger sensor gets no light, or too much: put it on a finger");
}

static void take_readings(struct device *device, const uint16_t *readings)
{
    struct valsalva *board = device_state(device);
    bool is_first = !device_connected(device);
    device_heard(device);
    if (is_first) {
        show_status(device);
        added_command_start(&board->command, device, valsalva_query_command());
    }
    double row[VALSALVA_CHANNELS];
    for (int i = 0; i < VALSALVA_CHANNELS; i++)
        row[i] = readings[i];
    device_clock_count(device, 1.0 / VALSALVA_RATE_HZ);
    device_emit(device, "raw", row);
    take_pressure(device, readings[VALSALVA_PRESSURE]);
    take_light(device, readings);
}

/* What the request leaves out stays as the board has it. */
static void send_control(struct device *device, const cJSON *request)
{
    struct valsalva *board = device_state(device);
    const struct valsalva_control *present = &board->status.control;
    board->wanted = (struct valsalva_control){
        .enabled = request_number(request, "baseline_control", present->enabled) != 0,
        .targets = {request_number(request, "red_target", present->targets[VALSALVA_RED]),
                    request_number(request, "ir_target", present->targets[VALSALVA_IR])},
    };
    added_command_start(&board->command, device, valsalva_control_command(&board->wanted));
}

static void take_status(struct device *device, const struct valsalva_status *status)
{
    struct valsalva *board = device_state(device);
    bool is_first = !board->has_status;
    if (!device_connected(device) || !valsalva_control_valid(&status->control))
        return;
    if (!is_first && !board->awaits_board && status->control.enabled != board->status.control.enabled)
        device_event(device, "button", "the board switched its baseline control %s",
                     status->control.enabled ? "on" : "off");
    board->has_status = true;
    board->status = *status;
    show_status(device);
    if (!board->awaits_board || !device_control_request(device)) {
        added_command_end(&board->command);
    } else if (is_first) {
        send_control(device, device_control_request(device));
    } else if (valsalva_control_equal(&status->control, &board->wanted)) {
        added_command_end(&board->command);
        board->awaits_board = false;
        finish_control(device);
    }
}

static void receive(struct device *device, const uint8_t *bytes, size_t size)
{
    struct valsalva *board = device_state(device);
    struct valsalva_message message;
    for (size_t i = 0; i < size; i++) {
        valsalva_push(&board->decoder, bytes[i]);
        while (valsalva_next(&board->decoder, &message)) {
            if (message.is_status)
                take_status(device, &message.status);
            else
                take_readings(device, message.readings);
        }
    }
    device_count(device, "bytes_skipped", frame_lock_take_skipped(&board->decoder.lock));
}

static void tick(struct device *device)
{
    struct valsalva *board = device_state(device);
    if (added_command_tick(&board->command, device) && board->awaits_board)
        device_control_fail(device, "unsupported",
                            "the board did not answer: its original firmware knows none of these commands. "
                            "Switch the baseline control with the board's own buttons");
    board->awaits_board &= device_control_request(device) != NULL;
    /* A board that was reset says nothing of it, and has its control on again. */
    if (board->has_status && !added_command_pending(&board->command) &&
        device_uptime_us(device) - board->command.sent_us >= QUERY_EVERY_US)
        added_command_start(&board->command, device, valsalva_query_command());
}

static void control(struct device *device, const cJSON *request)
{
    struct valsalva *board = device_state(device);
    board->awaits_zero = cJSON_HasObjectItem(request, "zero");
    board->awaits_board = cJSON_GetArraySize(request) > (board->awaits_zero ? 1 : 0);
    if (board->awaits_zero)
        board->window.count = 0;
    if (board->awaits_board && board->has_status)
        send_control(device, request);
    else if (board->awaits_board)
        added_command_start(&board->command, device, valsalva_query_command());
}

const struct driver valsalva_driver = {
    .name = "valsalva",
    .summary = "Pulse wave and mouth pressure for the Valsalva manoeuvre",
    .line = {.baud = 115200},
    .controls = controls,
    .calibration = calibration,
    .spo2_curve = &spo2_curve_valsalva,
    .control_limit_s = ADDED_COMMAND_LIMIT_S,
    .state_size = sizeof(struct valsalva),
    .init = init,
    .open = start_over,
    .receive = receive,
    .tick = tick,
    .control = control,
};
