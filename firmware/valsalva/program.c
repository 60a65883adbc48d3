/* The Valsalva board's program: 50 sets of readings a second, and a control that keeps each LED's baseline
 * near its target. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "firmware/button.h"
#include "firmware/valsalva/hal.h"
#include "protocol/time_units.h"

#define BAUD 115200UL

enum { PERIOD_MS = MS_PER_S / VALSALVA_RATE_HZ };

/* The numbers of the baseline control are our choice. */
enum {
    FIRST_DRIVE = 1000,  /* the middle of the range */
    MAX_DRIVE_STEP = 50, /* with each sample, so that the whole range takes 0.8 s */
    STEP_DIVISOR = 4,    /* a step goes a quarter of the way to the target */
    ARRIVED_COUNTS = 20, /* a pulse moves the baseline by about this much */
    TARGET_STEP = 100,   /* for each press of a button */
};

static struct {
    struct text_command_decoder commands;
    struct button buttons[VALSALVA_BUTTONS];
    struct valsalva_status status;
    bool moving[VALSALVA_LEDS]; /* its baseline is being brought to the target */
    bool host_sent_command;
    uint32_t sampled_ms;
    bool has_rest;
    uint16_t rest_count; /* the pressure sensor at power-up, for the display */
} board;

static int32_t clamp(int32_t value, int32_t low, int32_t high)
{
    if (value < low)
        return low;
    if (value > high)
        return high;
    return value;
}

static void send_status(void)
{
    /* A host that has sent no command may expect the original firmware, and would not know the frame. */
    if (!board.host_sent_command)
        return;

    uint8_t frame[VALSALVA_FRAME_SIZE];
    valsalva_encode_status(&board.status, frame);
    hal_uart_write(frame, sizeof frame);
}

/* New targets are approached at once, even from inside their margin. */
static void set_control(const struct valsalva_control *control)
{
    if (valsalva_control_valid(control)) {
        for (int led = 0; led < VALSALVA_LEDS; led++) {
            if (control->targets[led] != board.status.control.targets[led])
                board.moving[led] = true;
        }
        board.status.control = *control;
    }
    send_status();
}

/* The light is about proportional to the drive. Going only part of the way is stable in spite of ambient
 * light and of the detector's lag. */
static uint16_t next_drive(uint16_t drive, uint16_t baseline, int32_t error)
{
    int32_t light = clamp((int32_t)baseline - VALSALVA_DARK_COUNT, 1, VALSALVA_MAX_COUNT);
    int32_t whole_way = error * drive / light;
    int32_t step = clamp(whole_way / STEP_DIVISOR, -MAX_DRIVE_STEP, MAX_DRIVE_STEP);
    if (step == 0)
        step = error > 0 ? 1 : -1;
    return clamp(drive + step, 0, VALSALVA_MAX_DRIVE);
}

/* Once out of its margin, a baseline is brought all the way to the target: left at the edge, each heartbeat
 * would move the drive. */
static void regulate(enum valsalva_led led, uint16_t baseline)
{
    int32_t error = (int32_t)board.status.control.targets[led] - baseline;
    bool was_moving = board.moving[led];
    if (labs(error) <= VALSALVA_TARGET_MARGIN && !was_moving)
        return;

    uint16_t old_drive = board.status.drives[led];
    uint16_t drive = old_drive;
    if (labs(error) > ARRIVED_COUNTS)
        drive = next_drive(old_drive, baseline, error);
    board.status.drives[led] = drive;
    valsalva_hal_set_drive(led, drive);

    /* The drive has settled when the baseline has arrived, or the drive is at an end of its range. */
    bool settled = drive == old_drive;
    board.moving[led] = !settled;
    if (was_moving && settled)
        send_status();
}

static void show_pressure(uint16_t count)
{
    if (!board.has_rest) {
        board.rest_count = count;
        board.has_rest = true;
    }

    float volts = ((float)count - (float)board.rest_count) * VALSALVA_VOLTS_PER_COUNT;
    float mmhg = volts / VALSALVA_VOLTS_PER_MMHG;
    bool in_band = mmhg >= VALSALVA_BAND_LOW_MMHG && mmhg <= VALSALVA_BAND_HIGH_MMHG;
    valsalva_hal_show_pressure((int16_t)lroundf(mmhg), in_band);
}

static void sample(void)
{
    uint16_t readings[VALSALVA_CHANNELS];
    for (int channel = 0; channel < VALSALVA_CHANNELS; channel++)
        readings[channel] = valsalva_hal_convert((enum valsalva_channel)channel);

    uint8_t frame[VALSALVA_FRAME_SIZE];
    valsalva_encode_readings(readings, frame);
    hal_uart_write(frame, sizeof frame);

    show_pressure(readings[VALSALVA_PRESSURE]);
    if (board.status.control.enabled) {
        regulate(VALSALVA_RED, readings[VALSALVA_RED_BASELINE]);
        regulate(VALSALVA_IR, readings[VALSALVA_IR_BASELINE]);
    }
}

static void handle_press(enum valsalva_button button)
{
    struct valsalva_control control = board.status.control;
    if (button == VALSALVA_BUTTON_OFF || button == VALSALVA_BUTTON_ON) {
        control.enabled = button == VALSALVA_BUTTON_ON;
    } else {
        int step = button == VALSALVA_BUTTON_UP ? TARGET_STEP : -TARGET_STEP;
        for (int led = 0; led < VALSALVA_LEDS; led++)
            control.targets[led] += step;
    }
    set_control(&control);
}

static void handle_command(const struct text_command *command)
{
    board.host_sent_command = true;

    struct valsalva_control control;
    if (valsalva_parse_control_command(command, &control))
        set_control(&control);
    else
        send_status();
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

static void receive(void)
{
    uint8_t byte;
    while (hal_uart_read(&byte, 1) == 1) {
        struct text_command command;
        if (text_command_decode(&board.commands, byte, &command))
            handle_command(&command);
    }
}

static void poll(void)
{
    receive();

    for (enum valsalva_button button = 0; button < VALSALVA_BUTTONS; button++) {
        if (button_pressed(&board.buttons[button], valsalva_hal_button(button), hal_ms()))
            handle_press(button);
    }

    /* The time advances by whole periods, so that a late poll does not slow the rate. */
    if (hal_ms() - board.sampled_ms >= PERIOD_MS) {
        board.sampled_ms += PERIOD_MS;
        sample();
    }
}

bool valsalva_firmware_regulates(void)
{
    return board.status.control.enabled;
}

const struct firmware valsalva_firmware = {.baud = BAUD, .start = start, .poll = poll};
