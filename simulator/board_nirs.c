/* The tissue oximeter's simulated hardware: two LEDs, a detector, the tissue between them, and a button. */
#include <math.h>

#include "firmware/nirs/hal.h"
#include "protocol/nirs.h"
#include "protocol/time_units.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/body_tissue.h"
#include "simulator/card.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"
#include "simulator/push_button.h"
#include "simulator/replay.h"

enum { SAMPLES_PER_MS = NIRS_SAMPLE_RATE_HZ / MS_PER_S };

#define MV_PER_V 1000.0

/* The detector's voltages are choices of the model. */
static const double detector_v_per_drive_v[NIRS_LEDS] = {0.66, 0.8};
#define NOISE_V 0.001            /* root mean square */
#define SENSOR_OFF_AMBIENT_V 0.4 /* room light, with the probe off the skin */
#define REPLAY_PEAK 1.4          /* a recording's brightest sample, over the tissue at rest */

static struct {
    double standby, dead[NIRS_LEDS], ambient_v, coupling;
    double wavelengths_nm[NIRS_LEDS], distance_cm, dpf;
} keys;

static struct {
    struct push_button button;
    uint16_t codes[NIRS_LEDS];
    double last_light_v;
    struct beer_lambert law;
    struct haemoglobin tissue;
} hardware;

static void press_button(void)
{
    push_button_press(&hardware.button);
}

/* Wavelengths too alike to solve for leave the last usable probe in place. */
static void update_probe(void)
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
    {.name = "standby", .help = "nobody presses it at power-up", .value = &keys.standby, .max = 1},
    {.name = "led1_dead", .help = "LED 1 gives no light", .value = &keys.dead[0], .max = 1},
    {.name = "led2_dead", .help = "LED 2 gives no light", .value = &keys.dead[1], .max = 1},
    {.name = "ambient_v",
     .help = "room light at the detector",
     .value = &keys.ambient_v,
     .initial = 0.02,
     .max = 3},
    {.name = "coupling",
     .help = "the LEDs' light that reaches the detector, over the usual",
     .value = &keys.coupling,
     .initial = 1,
     .max = 10},
    {.name = "wavelength_1_nm",
     .help = "LED 1",
     .value = &keys.wavelengths_nm[0],
     .initial = 770,
     .min = PROBE_MIN_NM,
     .max = PROBE_MAX_NM,
     .changed = update_probe},
    {.name = "wavelength_2_nm",
     .help = "LED 2",
     .value = &keys.wavelengths_nm[1],
     .initial = 850,
     .min = PROBE_MIN_NM,
     .max = PROBE_MAX_NM,
     .changed = update_probe},
    {.name = "distance_cm",
     .help = "from the LEDs to the detector",
     .value = &keys.distance_cm,
     .initial = 4,
     .min = 0.1,
     .max = 15,
     .changed = update_probe},
    {.name = "dpf",
     .help = "the tissue's differential pathlength factor",
     .value = &keys.dpf,
     .initial = 3.5,
     .min = 0.1,
     .max = 20,
     .changed = update_probe},
    {0},
};

bool nirs_hal_button(void)
{
    return push_button_is_down(&hardware.button);
}

void nirs_hal_set_dac(int led, uint16_t code)
{
    hardware.codes[led] = code;
}

static double drive_v(int led)
{
    return hardware.codes[led] * (NIRS_DAC_FULL_MV / MV_PER_V) / NIRS_MAX_CODE;
}

static double transmission(int led)
{
    if (replay_columns() == 0)
        return beer_lambert_transmit(&hardware.law, led, hardware.tissue) * (1 + body.motion);

    double brightest = replay_max(led);
    if (brightest <= 0)
        return 0;
    return fmax(replay_held(led), 0) / brightest * REPLAY_PEAK;
}

static double light_v(void)
{
    if (body.sensor_off)
        return SENSOR_OFF_AMBIENT_V;

    double volts = keys.ambient_v;
    for (int led = 0; led < NIRS_LEDS; led++) {
        bool is_lit = hardware.codes[led] > 0 && !keys.dead[led];
        if (is_lit)
            volts += keys.coupling * drive_v(led) * detector_v_per_drive_v[led] * transmission(led);
    }
    return volts;
}

/* The detector lags, so the first sample after an LED's edge is only halfway there. */
static int16_t next_sample(void)
{
    double now_v = light_v();
    double lagged_v = (now_v + hardware.last_light_v) / 2;
    hardware.last_light_v = now_v;

    double volts = lagged_v + NOISE_V * body.noise * noise_gauss();
    return (int16_t)lround(clamp(volts / NIRS_VOLTS_PER_COUNT, NIRS_MIN_COUNT, NIRS_MAX_COUNT));
}

static bool idle(void)
{
    return nirs_firmware_state() != NIRS_STREAMING;
}

static void tick(void)
{
    push_button_step(&hardware.button);
    hardware.tissue = tissue_step();
    if (!idle())
        replay_start();

    for (int i = 0; i < SAMPLES_PER_MS; i++)
        nirs_on_sample(next_sample());
}

static void reset(bool power_on)
{
    card_abandon_file();
    update_probe();
    for (int led = 0; led < NIRS_LEDS; led++)
        hardware.codes[led] = 0;

    if (power_on && !keys.standby)
        press_button();
}

static void print_state(FILE *out)
{
    static const char *const states[] = {
        [NIRS_STANDBY] = "standby",
        [NIRS_LOGGING] = "logging",
        [NIRS_STREAMING] = "streaming",
    };
    fprintf(out, ",\"state\":\"%s\"", states[nirs_firmware_state()]);
    fprintf(out, ",\"o2hb_now_um\":%.3f", hardware.tissue.o2hb_um);
    fprintf(out, ",\"hhb_now_um\":%.3f", hardware.tissue.hhb_um);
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
