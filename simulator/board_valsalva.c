/* The Valsalva board's simulated hardware: a finger in two LEDs' light with their amplifiers, a pressure
 * sensor in the mouthpiece, ECG electrodes and four buttons. */
#include <math.h>

#include "core/signal/spo2_curve.h"
#include "firmware/valsalva/hal.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/body_valsalva.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"
#include "simulator/push_button.h"
#include "simulator/replay.h"

/* The voltages are choices of the model. */
static const double volts_per_drive_step[VALSALVA_LEDS] = {0.00056, 0.00066};
#define NOISE_V 0.001     /* root mean square */
#define ROOM_LIGHT_V 0.01 /* with the sensor off the finger */

/* A sketch of an ECG: two bells, placed in shares of a beat. The R wave comes before the pulse's foot. */
#define R_WAVE_PHASE 0.8
#define R_WAVE_WIDTH 0.025
#define R_WAVE_V 1.0
#define T_WAVE_PHASE 0.12
#define T_WAVE_WIDTH 0.07
#define T_WAVE_V 0.25

/* A replay has a column for each LED, and may have the mouth's pressure after them. */
enum { REPLAY_PRESSURE = VALSALVA_LEDS };

static struct {
    double coupling, dark_v, pressure_rest_v;
} keys;

static struct {
    struct push_button buttons[VALSALVA_BUTTONS];
    uint16_t drives[VALSALVA_LEDS];
    double baseline_v[VALSALVA_LEDS];
    double slow_v[VALSALVA_LEDS]; /* what the high-pass takes off the baseline; NaN until the first tick */
    struct strain strain;
    int16_t shown_mmhg;
    bool shown_in_band;
} hardware;

static void press_off(void)
{
    push_button_press(&hardware.buttons[VALSALVA_BUTTON_OFF]);
}

static void press_on(void)
{
    push_button_press(&hardware.buttons[VALSALVA_BUTTON_ON]);
}

static void press_off_or_on(void)
{
    if (valsalva_firmware_regulates())
        press_off();
    else
        press_on();
}

static void press_up(void)
{
    push_button_press(&hardware.buttons[VALSALVA_BUTTON_UP]);
}

static void press_down(void)
{
    push_button_press(&hardware.buttons[VALSALVA_BUTTON_DOWN]);
}

static const struct sim_key valsalva_keys[] = {
    {.name = "button_off",
     .help = "press the button that switches the baseline control off",
     .changed = press_off},
    {.name = "button_on", .help = "press the one that switches it on", .changed = press_on},
    {.name = "button", .help = "press whichever of those two changes it", .changed = press_off_or_on},
    {.name = "button_up", .help = "press the one that raises its targets", .changed = press_up},
    {.name = "button_down", .help = "press the one that lowers them", .changed = press_down},
    {.name = "coupling",
     .help = "the LEDs' light that passes the finger, over the usual",
     .value = &keys.coupling,
     .initial = 1,
     .max = 10},
    {.name = "dark_v",
     .help = "the baselines in the dark",
     .value = &keys.dark_v,
     .initial = VALSALVA_DARK_V,
     .max = 3.3},
    {.name = "pressure_rest_v",
     .help = "the pressure sensor's output at rest",
     .value = &keys.pressure_rest_v,
     .initial = 0.2,
     .max = 3.3},
    {0},
};

bool valsalva_hal_button(enum valsalva_button button)
{
    return push_button_is_down(&hardware.buttons[button]);
}

void valsalva_hal_set_drive(enum valsalva_led led, uint16_t drive)
{
    hardware.drives[led] = drive;
}

void valsalva_hal_show_pressure(int16_t mmhg, bool in_band)
{
    hardware.shown_mmhg = mmhg;
    hardware.shown_in_band = in_band;
}

static double transmission(enum valsalva_led led)
{
    if (replay_columns() > 0)
        return fmax(replay_over_mean(led), 0);

    double ratio = 1;
    if (led == VALSALVA_RED)
        ratio = spo2_to_ratio(&spo2_curve_valsalva, body.spo2_pct);
    return body_light(ratio) * (1 - hardware.strain.pooling);
}

static double light_v(enum valsalva_led led)
{
    if (body.sensor_off)
        return ROOM_LIGHT_V;
    return keys.coupling * hardware.drives[led] * volts_per_drive_step[led] * transmission(led);
}

static double signal_v(enum valsalva_led led)
{
    double pulsing_v = hardware.baseline_v[led] - hardware.slow_v[led];
    return VALSALVA_SIGNAL_CENTRE_V + VALSALVA_SIGNAL_GAIN * pulsing_v;
}

static double pressure_v(void)
{
    double mmhg = hardware.strain.mouth_mmhg;
    if (replay_columns() > REPLAY_PRESSURE)
        mmhg = replay_value(REPLAY_PRESSURE);
    return keys.pressure_rest_v + VALSALVA_VOLTS_PER_MMHG * mmhg;
}

/* A bell of height 1 around this phase of each beat. */
static double bell(double phase, double width)
{
    double distance = remainder(body.phase - phase, 1) / width;
    return exp(-distance * distance);
}

static double ecg_v(void)
{
    double r_wave_v = R_WAVE_V * bell(R_WAVE_PHASE, R_WAVE_WIDTH);
    double t_wave_v = T_WAVE_V * bell(T_WAVE_PHASE, T_WAVE_WIDTH);
    return VALSALVA_SIGNAL_CENTRE_V + r_wave_v + t_wave_v;
}

static double input_v(enum valsalva_channel channel)
{
    switch (channel) {
    case VALSALVA_RED_BASELINE:
        return hardware.baseline_v[VALSALVA_RED];
    case VALSALVA_RED_SIGNAL:
        return signal_v(VALSALVA_RED);
    case VALSALVA_IR_BASELINE:
        return hardware.baseline_v[VALSALVA_IR];
    case VALSALVA_IR_SIGNAL:
        return signal_v(VALSALVA_IR);
    case VALSALVA_PRESSURE:
        return pressure_v();
    default:
        return ecg_v();
    }
}

uint16_t valsalva_hal_convert(enum valsalva_channel channel)
{
    double volts = input_v(channel) + NOISE_V * body.noise * noise_gauss();
    return (uint16_t)lround(clamp(volts / VALSALVA_VOLTS_PER_COUNT, 0, VALSALVA_MAX_COUNT));
}

static void step_amplifier(enum valsalva_led led)
{
    double now_v = keys.dark_v + light_v(led);
    double *baseline_v = &hardware.baseline_v[led];
    double *slow_v = &hardware.slow_v[led];

    /* Both filters start settled. */
    if (isnan(*slow_v)) {
        *baseline_v = now_v;
        *slow_v = now_v;
    }
    *baseline_v += (now_v - *baseline_v) * 2 * M_PI * VALSALVA_LOWPASS_HZ * BODY_STEP_S;
    *slow_v += (*baseline_v - *slow_v) * 2 * M_PI * VALSALVA_HIGHPASS_HZ * BODY_STEP_S;
}

static void tick(void)
{
    if (sim_host_present())
        replay_start();
    hardware.strain = strain_step();

    for (int button = 0; button < VALSALVA_BUTTONS; button++)
        push_button_step(&hardware.buttons[button]);
    for (enum valsalva_led led = 0; led < VALSALVA_LEDS; led++)
        step_amplifier(led);
}

static void reset(bool power_on)
{
    if (power_on) {
        hardware.slow_v[VALSALVA_RED] = NAN;
        hardware.slow_v[VALSALVA_IR] = NAN;
    }
}

static void print_state(FILE *out)
{
    fprintf(out, ",\"red_drive\":%u", hardware.drives[VALSALVA_RED]);
    fprintf(out, ",\"ir_drive\":%u", hardware.drives[VALSALVA_IR]);
    fprintf(out, ",\"display_mmhg\":%d", hardware.shown_mmhg);
    fprintf(out, ",\"display_in_band\":%s", sim_bool_text(hardware.shown_in_band));
}

const struct sim_board sim_board_valsalva = {
    .name = "valsalva",
    .summary = "pulse wave and mouth pressure",
    .firmware = &valsalva_firmware,
    .keys = {valsalva_keys, strain_keys},
    .replay_help = "two columns of light, and mouth pressure in mmHg if known: RED,INFRARED[,PRESSURE]",
    .replay_min_columns = 2,
    .replay_max_columns = 3,
    .reset = reset,
    .tick = tick,
    .print_state = print_state,
};
