/* The tissue oximeter's simulated hardware: two LEDs, the tissue between them and a detector, and a button.
 */
#include <math.h>

#include "firmware/nirs/hal.h"
#include "protocol/nirs.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/body_tissue.h"
#include "simulator/card.h"
#include "simulator/noise.h"
#include "simulator/push_button.h"
#include "simulator/replay.h"

enum { SAMPLES_PER_MS = NIRS_SAMPLE_RATE_HZ / 1000 };

static const double detector_v_per_drive_v[NIRS_LEDS] = {0.66, 0.8};
static const double NOISE_V = 0.001, SENSOR_OFF_AMBIENT_V = 0.4;
static const double REPLAY_PEAK = 1.4; /* a recording's brightest sample, over the tissue at rest */

static struct {
    double standby, dead[NIRS_LEDS], ambient_v, coupling;
    double wavelengths_nm[NIRS_LEDS], distance_cm, dpf;
} keys;

static struct {
    struct presses presses;
    uint16_t codes[NIRS_LEDS];
    double last_light_v;
    struct beer_lambert law;
    struct haemoglobin tissue;
} hardware;

static void press_button(void)
{
    presses_add(&hardware.presses);
}

/* Wavelengths too alike to solve for leave the last usable probe in place. */
static void fit_probe(void)
{
    struct probe probe = {
        .wavelengths_nm = {keys.wavelengths_nm[0], keys.wavelengths_nm[1]},
        .distance_cm = keys.distance_cm,
        .dpf = keys.dpf,
    };
    beer_lambert_init(&hardware.law, &probe);
}

static const struct sim_key nirs_keys[] = {
    {.name = "button", .help = "press the button", .changed = press_button},
    {.name = "standby",
     .help = "nobody presses it at power-up",
     .value = &keys.standby,
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "led1_dead",
     .help = "LED 1 gives no light",
     .value = &keys.dead[0],
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "led2_dead",
     .help = "LED 2 gives no light",
     .value = &keys.dead[1],
     .initial = 0,
     .min = 0,
     .max = 1},
    {.name = "ambient_v",
     .help = "room light at the detector",
     .value = &keys.ambient_v,
     .initial = 0.02,
     .min = 0,
     .max = 3},
    {.name = "coupling",
     .help = "the LEDs' light that reaches the detector, over the usual",
     .value = &keys.coupling,
     .initial = 1,
     .min = 0,
     .max = 10},
    {.name = "wavelength_1_nm",
     .help = "LED 1",
     .value = &keys.wavelengths_nm[0],
     .initial = 770,
     .min = PROBE_MIN_NM,
     .max = PROBE_MAX_NM,
     .changed = fit_probe},
    {.name = "wavelength_2_nm",
     .help = "LED 2",
     .value = &keys.wavelengths_nm[1],
     .initial = 850,
     .min = PROBE_MIN_NM,
     .max = PROBE_MAX_NM,
     .changed = fit_probe},
    {.name = "distance_cm",
     .help = "from the LEDs to the detector",
     .value = &keys.distance_cm,
     .initial = 4,
     .min = 0.1,
     .max = 15,
     .changed = fit_probe},
    {.name = "dpf",
     .help = "the tissue's differential pathlength factor",
     .value = &keys.dpf,
     .initial = 3.5,
     .min = 0.1,
     .max = 20,
     .changed = fit_probe},
    {0},
};

bool nirs_hal_button(void)
{
    return presses_down(&hardware.presses);
}

void nirs_hal_set_dac(int led, uint16_t code)
{
    hardware.codes[led] = code;
}

static double drive_v(int led)
{
    return hardware.codes[led] * (NIRS_DAC_FULL_MV / 1000.0) / NIRS_MAX_CODE;
}

static double transmission(int led)
{
    if (replay_columns() == 0)
        return beer_lambert_transmit(&hardware.law, led, hardware.tissue) * (1 + body.motion);
    return replay_max(led) > 0 ? fmax(replay_held(led), 0) / replay_max(led) * REPLAY_PEAK : 0;
}

static double light_v(void)
{
    if (body.sensor_off)
        return SENSOR_OFF_AMBIENT_V;
    double volts = keys.ambient_v;
    for (int led = 0; led < NIRS_LEDS; led++) {
        if (hardware.codes[led] > 0 && !keys.dead[led])
            volts += keys.coupling * drive_v(led) * detector_v_per_drive_v[led] * transmission(led);
    }
    return volts;
}

/* The detector lags, so the first sample after an LED's edge is only halfway there. */
static uint16_t convert(void)
{
    double now_v = light_v();
    double volts = (now_v + hardware.last_light_v) / 2 + NOISE_V * body.noise * noise_gauss();
    hardware.last_light_v = now_v;
    return (uint16_t)lround(fmin(fmax(volts / NIRS_VOLTS_PER_COUNT, 0), NIRS_MAX_CODE));
}

static bool idle(void)
{
    return nirs_firmware_state() != NIRS_STREAMING;
}

static void tick(void)
{
    presses_step(&hardware.presses);
    hardware.tissue = tissue_step();
    if (!idle())
        replay_start();
    for (int i = 0; i < SAMPLES_PER_MS; i++)
        nirs_on_sample(convert());
}

static void reset(bool power_on)
{
    card_abandon_file();
    fit_probe();
    hardware.codes[0] = hardware.codes[1] = 0;
    if (power_on && !keys.standby)
        press_button();
}

static void print_state(FILE *out)
{
    static const char *const states[] = {"standby", "logging", "streaming"};
    fprintf(out, ",\"state\":\"%s\",\"o2hb_now_um\":%.3f,\"hhb_now_um\":%.3f", states[nirs_firmware_state()],
            hardware.tissue.o2hb_um, hardware.tissue.hhb_um);
}

const struct sim_board sim_board_nirs = {
    .name = "nirs",
    .summary = "near-infrared tissue oximeter",
    .firmware = &nirs_firmware,
    .keys = {nirs_keys, tissue_keys},
    .replay_help = "two columns of intensity, in any unit: LED1,LED2",
    .replay_min_columns = 2,
    .replay_max_columns = 2,
    .reset = reset,
    .tick = tick,
    .idle = idle,
    .print_state = print_state,
};
