/* A board that runs a sketch for a MAX30102, and prints its red and infrared light as lines of text. */
#include <inttypes.h>
#include <math.h>
#include <string.h>

#include "core/signal/spo2_curve.h"
#include "protocol/time_units.h"
#include "simulator/board.h"
#include "simulator/body.h"
#include "simulator/clamp.h"
#include "simulator/noise.h"
#include "simulator/replay.h"

/* The levels are choices of the model, in the counts of the sensor's converter, which has 18 bits. */
#define RED_COUNTS 110000.0
#define INFRARED_COUNTS 130000.0
#define ROOM_COUNTS 800.0 /* with no finger on the sensor */
#define NOISE_COUNTS 15.0
#define FULL_COUNTS 262143.0

enum { BOOT_MS = 300 }; /* from a reset to the banner */
enum { LINE_SIZE = 80 };
enum { REPLAY_RED, REPLAY_INFRARED }; /* the replayed columns */

static struct {
    double rate_hz, bare, millis, millis_start, lose_byte_pct;
} keys;

static struct sketch {
    bool has_greeted;
    double phase; /* grows by the rate each millisecond; a line is due at MS_PER_S */
} sketch;

static const struct sim_key text_keys[] = {
    {.name = "rate_hz",
     .help = "lines a second",
     .value = &keys.rate_hz,
     .initial = 100,
     .min = 0.5,
     .max = MS_PER_S},
    {.name = "bare", .help = "print bare numbers rather than labelled ones", .value = &keys.bare, .max = 1},
    {.name = "millis", .help = "begin each line with the board's time", .value = &keys.millis, .max = 1},
    {.name = "millis_start",
     .help = "that time after a reset; it wraps at 4294967296",
     .value = &keys.millis_start,
     .max = UINT32_MAX},
    {.name = "lose_byte_pct",
     .help = "the share of lines that lose a byte",
     .value = &keys.lose_byte_pct,
     .max = 100},
    {0},
};

static long counts_of(double level, double ratio, size_t replayed_column)
{
    if (replay_columns() > 0 && !body.sensor_off)
        return lround(replay_value(replayed_column));

    double counts = body.sensor_off ? ROOM_COUNTS : level * body_light(ratio);
    return lround(clamp(counts + NOISE_COUNTS * body.noise * noise_gauss(), 0, FULL_COUNTS));
}

static void print_line(void)
{
    double ratio = spo2_to_ratio(&spo2_curve_generic, (float)body.spo2_pct);
    long red = counts_of(RED_COUNTS, ratio, REPLAY_RED);
    long infrared = counts_of(INFRARED_COUNTS, 1, REPLAY_INFRARED);
    uint32_t millis = (uint32_t)keys.millis_start + hal_ms();

    char line[LINE_SIZE];
    int size = 0;
    if (keys.millis)
        size = snprintf(line, sizeof line, keys.bare ? "%" PRIu32 "," : "millis=%" PRIu32 ", ", millis);
    size += snprintf(line + size, sizeof line - size, keys.bare ? "%ld,%ld\r\n" : "red=%ld, ir=%ld\r\n", red,
                     infrared);

    if (100 * noise_uniform() < keys.lose_byte_pct) {
        int lost = (int)(noise_uniform() * size);
        size--;
        memmove(line + lost, line + lost + 1, size - lost);
    }
    hal_uart_write((const uint8_t *)line, size);
}

static bool idle(void)
{
    return !sim_host_present();
}

/* Opening its port resets an Arduino, so each host sees the banner. */
static void tick(void)
{
    static const char banner[] = "Initializing...\r\nPlace a finger on the sensor.\r\n";

    if (idle())
        sketch.has_greeted = false;
    if (idle() || hal_ms() < BOOT_MS)
        return;
    if (!sketch.has_greeted)
        hal_uart_write((const uint8_t *)banner, strlen(banner));
    sketch.has_greeted = true;
    replay_start();

    sketch.phase += keys.rate_hz;
    if (sketch.phase >= MS_PER_S) {
        sketch.phase -= MS_PER_S;
        print_line();
    }
}

static void start(void)
{
    sketch = (struct sketch){0};
}

static void discard_input(void)
{
    uint8_t byte;
    while (hal_uart_read(&byte, 1) == 1)
        continue;
}

static void reset(bool power_on)
{
    (void)power_on;
}

const struct sim_board sim_board_text = {
    .name = "text",
    .summary = "board with a MAX30102, whose sketch prints lines of numbers",
    .firmware = &(const struct firmware){.baud = 115200, .start = start, .poll = discard_input},
    .keys = {text_keys},
    .replay_help = "two columns of light: RED,INFRARED",
    .replay_min_columns = 2,
    .replay_max_columns = 2,
    .reset = reset,
    .tick = tick,
    .idle = idle,
};
