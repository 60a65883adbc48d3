/* The Valsalva board's program: 50 sets of readings a second, and a control that keeps each LED's baseline
 * near its target. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "firmware/button.h"
#include "firmware/valsalva/hal.h"

enum {
    PERIOD_MS = 1000 / VALSALVA_RATE_HZ,
    FIRST_DRIVE = 1000,
    MAX_DRIVE_STEP = 50,
    ARRIVED_COUNTS = 20, /* a pulse moves the baseline by about this much */
    TARGET_STEP = 100,   /* for each press of a button */
};

static struct {
    struct text_command_decoder commands;
    struct button buttons[VALSALVA_BUTTONS];
    struct valsalva_status status;
    bool moving[VALSALVA_LEDS];
    bool host_listens; /* it has sent a command, so it knows what a status is */
    uint32_t sampled_ms;
    bool has_rest;
    uint16_t rest_count; /* the pressure sensor at power-up, for the display */
} board;

static int32_t clamp(int32_t value, int32_t low, int32_t high)
{
    return value < low ? low : value > high ? high : value;
}

static void report(void)
{
    uint8_t frame[VALSALVA_FRAME_SIZE];
    valsalva_encode_status(&board.status, frame);
    if (board.host_listens)
        hal_uart_write(frame, sizeof frame);
}

/* New targets are approached at once, even from inside their margin. */
static void set_control(const struct valsalva_control *control)
{
    if (valsalva_control_valid(control)) {
        for (int led = 0; led < VALSALVA_LEDS; led++)
            board.moving[led] |= control->targets[led] != board.status.control.targets[led];
        board.status.control = *control;
    }
    report();
}

/* The baseline is about proportional to the drive. Going a quarter of the way is stable in spite of ambient
 * light and of the detector's lag. */
static uint16_t next_drive(uint16_t drive, uint16_t baseline, int32_t error)
{
    int32_t step = clamp(error * drive / (baseline + 1) / 4, -MAX_DRIVE_STEP, MAX_DRIVE_STEP);
    if (step == 0)
        step = error > 0 ? 1 : -1;
    return clamp(drive + step, 0, VALSALVA_MAX_DRIVE);
}

/* Once out of its margin, a baseline is brought all the way to the target: left at the edge, each heartbeat
 * would move the drive. */
static void regulate(enum valsalva_led led, uint16_t baseline)
{
    int32_t error = (int32_t)board.status.control.targets[led] - baseline;
    if (labs(error) <= VALSALVA_TARGET_MARGIN && !board.moving[led])
        return;
    uint16_t *drive = &board.status.drives[led];
    uint16_t next = labs(error) > ARRIVED_COUNTS ? next_drive(*drive, baseline, error) : *drive;
    bool was_moving = board.moving[led];
    board.moving[led] = next != *drive;
    *drive = next;
    valsalva_hal_set_drive(led, next);
    if (was_moving && !board.moving[led])
        report();
}

static void show_pressure(uint16_t count)
{
    if (!board.has_rest)
        board.rest_count = count;
    board.has_rest = true;
    float mmhg =
        ((float)count - (float)board.rest_count) * VALSALVA_VOLTS_PER_COUNT / VALSALVA_VOLTS_PER_MMHG;
    valsalva_hal_show_pressure((int16_t)lroundf(mmhg),
                               mmhg >= VALSALVA_BAND_LOW_MMHG && mmhg <= VALSALVA_BAND_HIGH_MMHG);
}

static void sample(void)
{
    uint16_t readings[VALSALVA_CHANNELS];
    uint8_t frame[VALSALVA_FRAME_SIZE];
    for (int channel = 0; channel < VALSALVA_CHANNELS; channel++)
        readings[channel] = valsalva_hal_convert((enum valsalva_channel)channel);
    valsalva_encode_readings(readings, frame);
    hal_uart_write(frame, sizeof frame);
    show_pressure(readings[VALSALVA_PRESSURE]);
    if (board.status.control.enabled) {
        regulate(VALSALVA_RED, readings[VALSALVA_RED_BASELINE]);
        regulate(VALSALVA_IR, readings[VALSALVA_IR_BASELINE]);
    }
}

static void take_press(enum valsalva_button button)
{
    struct valsalva_control control = board.status.control;
    if (button == VALSALVA_BUTTON_CONTROL) {
        control.enabled = !control.enabled;
    } else {
        for (int led = 0; led < VALSALVA_LEDS; led++)
            control.targets[led] += button == VALSALVA_BUTTON_UP ? TARGET_STEP : -TARGET_STEP;
    }
    set_control(&control);
}

static void take_command(const struct text_command *command)
{
    struct valsalva_control control;
    board.host_listens = true;
    if (valsalva_parse_control_command(command, &control))
        set_control(&control);
    else
        report();
}

static void start(void)
{
    memset(&board, 0, sizeof board);
    text_command_decoder_init(&board.commands);
    board.status.control.enabled = true;
    board.sampled_ms = hal_ms();
    for (int led = 0; led < VALSALVA_LEDS; led++) {
        board.status.control.targets[led] = VALSALVA_DEFAULT_TARGET;
        board.status.drives[led] = FIRST_DRIVE;
        valsalva_hal_set_drive((enum valsalva_led)led, FIRST_DRIVE);
    }
}

static void poll(void)
{
    struct text_command command;
    for (uint8_t byte; hal_uart_read(&byte, 1) == 1;) {
        if (text_command_decode(&board.commands, byte, &command))
            take_command(&command);
    }
    for (enum valsalva_button button = 0; button < VALSALVA_BUTTONS; button++) {
        if (button_pressed(&board.buttons[button], valsalva_hal_button(button), hal_ms()))
            take_press(button);
    }
    if (hal_ms() - board.sampled_ms >= PERIOD_MS) {
        board.sampled_ms += PERIOD_MS;
        sample();
    }
}

const struct firmware valsalva_firmware = {.baud = 115200, .start = start, .poll = poll};
