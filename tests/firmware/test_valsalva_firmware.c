#include "firmware/valsalva/hal.h"
#include "tests/firmware/loopback_uart.h"

static struct {
    double counts_per_step[VALSALVA_LEDS];
    uint16_t drives[VALSALVA_LEDS], pressure;
    bool buttons[VALSALVA_BUTTONS], in_band;
    int16_t shown_mmhg;
} hardware;

static struct {
    struct valsalva_decoder decoder;
    int sets, statuses;
    uint16_t readings[VALSALVA_CHANNELS];
    struct valsalva_status status;
} heard;

uint16_t valsalva_hal_convert(enum valsalva_channel channel)
{
    enum valsalva_led led = channel == VALSALVA_RED_BASELINE ? VALSALVA_RED : VALSALVA_IR;
    if (channel == VALSALVA_RED_BASELINE || channel == VALSALVA_IR_BASELINE)
        return fmin(434 + hardware.drives[led] * hardware.counts_per_step[led], VALSALVA_MAX_COUNT);
    return channel == VALSALVA_PRESSURE ? hardware.pressure : '$';
}

void valsalva_hal_set_drive(enum valsalva_led led, uint16_t drive)
{
    assert_true(drive <= VALSALVA_MAX_DRIVE);
    hardware.drives[led] = drive;
}

bool valsalva_hal_button(enum valsalva_button button)
{
    return hardware.buttons[button];
}

void valsalva_hal_show_pressure(int16_t mmhg, bool in_band)
{
    hardware.shown_mmhg = mmhg;
    hardware.in_band = in_band;
}

static void run_ms(uint32_t ms)
{
    for (port.to_host.size = 0; ms > 0; ms--) {
        port.ms++;
        valsalva_firmware.poll();
    }
    struct valsalva_message message;
    for (size_t i = 0; i < port.to_host.size; i++) {
        valsalva_push(&heard.decoder, port.to_host.bytes[i]);
        while (valsalva_next(&heard.decoder, &message)) {
            *(message.is_status ? &heard.statuses : &heard.sets) += 1;
            if (message.is_status)
                heard.status = message.status;
            else
                memcpy(heard.readings, message.readings, sizeof heard.readings);
        }
    }
}

static void power_up(double red_counts_per_step, double ir_counts_per_step)
{
    memset(&hardware, 0, sizeof hardware);
    memset(&heard, 0, sizeof heard);
    valsalva_decoder_init(&heard.decoder);
    hardware.counts_per_step[VALSALVA_RED] = red_counts_per_step;
    hardware.counts_per_step[VALSALVA_IR] = ir_counts_per_step;
    port.ms = UINT32_MAX - 500; /* the tick wraps in every test */
    valsalva_firmware.start();
}

static void press(enum valsalva_button button)
{
    hardware.buttons[button] = true;
    run_ms(50);
    hardware.buttons[button] = false;
    run_ms(50);
}

TEST(it_sends_50_sets_a_second_and_nothing_else_to_a_silent_host)
{
    power_up(2, 1);
    press(VALSALVA_BUTTON_UP);
    run_ms(9900);
    assert_int_equal(heard.sets, 500);
    assert_int_equal(heard.statuses, 0);
}

TEST(a_baseline_outside_700_to_1300_is_brought_to_1000)
{
    const double counts_per_step[] = {0.87, 1.31, 4, 30};
    for (size_t i = 0; i < sizeof counts_per_step / sizeof *counts_per_step; i++) {
        power_up(counts_per_step[i], 0.866);
        run_ms(2000);
        assert_near(heard.readings[VALSALVA_RED_BASELINE], 1000, 20);
        assert_int_equal(heard.readings[VALSALVA_IR_BASELINE], 1300);
    }

    power_up(0.26, 0.5);
    run_ms(2000);
    assert_int_equal(hardware.drives[VALSALVA_RED], VALSALVA_MAX_DRIVE);
}

TEST(without_light_the_drive_stops_at_its_limit_and_comes_back)
{
    power_up(0, 0);
    run_ms(2000);
    assert_int_equal(hardware.drives[VALSALVA_IR], VALSALVA_MAX_DRIVE);
    hardware.counts_per_step[VALSALVA_IR] = 1;
    run_ms(2000);
    assert_near(heard.readings[VALSALVA_IR_BASELINE], 1000, 20);
}

TEST(switched_off_it_holds_the_drives_and_then_takes_new_targets)
{
    power_up(2, 2);
    send_command(valsalva_control_command(&(struct valsalva_control){false, {1000, 1000}}));
    run_ms(2000);
    assert_true(heard.statuses == 1 && !heard.status.control.enabled);
    assert_int_equal(heard.readings[VALSALVA_IR_BASELINE], 2434);

    send_command(valsalva_control_command(&(struct valsalva_control){true, {1900, 600}}));
    run_ms(2000);
    assert_near(heard.readings[VALSALVA_RED_BASELINE], 1900, 20);
    assert_near(heard.readings[VALSALVA_IR_BASELINE], 600, 20);
    assert_memory_equal(heard.status.drives, hardware.drives, sizeof hardware.drives);
}

TEST(a_target_out_of_range_changes_nothing)
{
    power_up(1, 1);
    send_command(valsalva_control_command(&(struct valsalva_control){false, {1000, 4000}}));
    run_ms(20);
    assert_true(
        valsalva_control_equal(&heard.status.control, &(struct valsalva_control){true, {1000, 1000}}));
}

TEST(the_buttons_do_the_same_and_a_host_that_asked_is_told)
{
    power_up(1, 1);
    send_command(valsalva_query_command());
    press(VALSALVA_BUTTON_DOWN);
    press(VALSALVA_BUTTON_OFF);
    press(VALSALVA_BUTTON_OFF);
    assert_true(valsalva_control_equal(&heard.status.control, &(struct valsalva_control){false, {900, 900}}));
    press(VALSALVA_BUTTON_ON);
    assert_true(heard.status.control.enabled);
}

TEST(the_display_marks_20_to_30_mmhg)
{
    power_up(1, 1);
    hardware.pressure = 200;
    run_ms(20);
    for (int mmhg = 19; mmhg <= 31; mmhg += 2) {
        hardware.pressure = 200 + mmhg * 0.0287 / 3.3 * 4095;
        run_ms(20);
        assert_int_equal(hardware.shown_mmhg, mmhg);
        assert_int_equal(hardware.in_band, mmhg > 20 && mmhg < 30);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_sends_50_sets_a_second_and_nothing_else_to_a_silent_host),
        cmocka_unit_test(a_baseline_outside_700_to_1300_is_brought_to_1000),
        cmocka_unit_test(without_light_the_drive_stops_at_its_limit_and_comes_back),
        cmocka_unit_test(switched_off_it_holds_the_drives_and_then_takes_new_targets),
        cmocka_unit_test(a_target_out_of_range_changes_nothing),
        cmocka_unit_test(the_buttons_do_the_same_and_a_host_that_asked_is_told),
        cmocka_unit_test(the_display_marks_20_to_30_mmhg),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
