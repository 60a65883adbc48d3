#include "firmware/nirs/hal.h"
#include "protocol/nirs_decoder.h"
#include "tests/firmware/loopback_uart.h"

enum { CYCLE_SIZE = 60, CODE_AT_1500_MV = 1861 };
static const double VOLTS_PER_COUNT = 2.0625 / 2048;

static struct {
    bool button, card_full, file_open;
    uint16_t codes[NIRS_LEDS];
    uint32_t samples, lit_samples[NIRS_LEDS];
    int16_t (*detector)(void);
    struct wire card;
} hardware;

bool nirs_hal_button(void)
{
    return hardware.button;
}

void nirs_hal_set_dac(int led, uint16_t code)
{
    hardware.codes[led] = code;
}

bool nirs_hal_log_open(void)
{
    hardware.card.size = 0;
    return hardware.file_open = true;
}

bool nirs_hal_log_write(const uint8_t *bytes, size_t size)
{
    assert_true(hardware.file_open);
    assert_int_equal(hardware.card.size % NIRS_SECTOR_SIZE, 0);
    memcpy(wire_extend(&hardware.card, size), bytes, size);
    return !hardware.card_full;
}

void nirs_hal_log_close(void)
{
    hardware.file_open = false;
}

static int16_t plain_detector(void)
{
    return 100 + hardware.codes[0] + hardware.codes[1] / 2;
}

static void run_ms(uint32_t ms)
{
    for (; ms > 0; ms--) {
        port.ms++;
        for (int i = 0; i < NIRS_SAMPLE_RATE_HZ / 1000; i++, hardware.samples++) {
            assert_false(hardware.codes[0] && hardware.codes[1]);
            for (int led = 0; led < NIRS_LEDS; led++)
                hardware.lit_samples[led] += hardware.codes[led] > 0;
            nirs_on_sample(hardware.detector());
        }
        nirs_firmware.poll();
    }
}

/* Takes 100 ms. */
static void press(void)
{
    for (int bounce = 0; bounce < 6; bounce++) {
        hardware.button = bounce % 2;
        run_ms(2);
    }
    run_ms(48);
    hardware.button = false;
    run_ms(40);
}

static void send_start_byte(void)
{
    *wire_extend(&port.to_board, 1) = NIRS_START_BYTE;
}

static void power_up(void)
{
    memset(&hardware, 0, sizeof hardware);
    port.to_host.size = 0;
    hardware.detector = plain_detector;
    nirs_firmware.start();
    run_ms(50);
}

static void start_streaming(void)
{
    power_up();
    press();
    send_start_byte();
    run_ms(1);
}

struct tally {
    int counts[NIRS_END + 1];
    struct nirs_message first, last;
};

static struct tally read_messages(struct wire *wire)
{
    struct tally tally = {0};
    struct nirs_decoder decoder;
    nirs_decoder_init(&decoder);
    for (size_t i = 0; i < wire->size; i++) {
        if (nirs_decode(&decoder, wire->bytes[i], &tally.last))
            tally.counts[tally.last.type]++;
        if (i == NIRS_PACKET_SIZE - 1)
            tally.first = tally.last;
    }
    assert_int_equal(nirs_take_skipped(&decoder), 0);
    wire->size = 0;
    return tally;
}

TEST(it_streams_only_after_the_button_and_then_the_start_byte)
{
    power_up();
    send_start_byte();
    run_ms(500);
    assert_int_equal(hardware.lit_samples[0], 0);
    press();
    run_ms(1000);
    assert_int_equal(port.to_host.size, 0);
    assert_int_equal(hardware.card.size, NIRS_SECTOR_SIZE);
    send_start_byte();
    run_ms(1000);
    assert_int_equal(port.to_host.size, 10 * CYCLE_SIZE);
}

TEST(a_second_press_counts_after_three_seconds_and_ends_stream_and_file)
{
    start_streaming();
    run_ms(2700);
    press();
    assert_int_equal(nirs_firmware_state(), NIRS_STREAMING);
    run_ms(200);
    press();
    assert_int_equal(nirs_firmware_state(), NIRS_STANDBY);
    assert_false(hardware.file_open || hardware.codes[0] || hardware.codes[1]);
    assert_memory_equal(hardware.card.bytes + CYCLE_SIZE, port.to_host.bytes, port.to_host.size);
    struct tally file = read_messages(&hardware.card);
    assert_int_equal(file.counts[NIRS_CYCLE], 31);
    assert_int_equal(file.last.type, NIRS_END);
}

TEST(each_led_has_1500_mv_for_10_ms_in_100)
{
    start_streaming();
    hardware.lit_samples[0] = hardware.lit_samples[1] = 0;
    run_ms(1000);
    assert_int_equal(hardware.lit_samples[0], 200);
    assert_int_equal(hardware.lit_samples[1], 200);
    struct nirs_cycle cycle = read_messages(&port.to_host).last.cycle;
    assert_near(cycle.slots[NIRS_LED_1].mean_v, (100 + CODE_AT_1500_MV) * VOLTS_PER_COUNT, 1e-6);
    assert_near(cycle.slots[NIRS_LED_2].mean_v, (100 + (CODE_AT_1500_MV >> 1)) * VOLTS_PER_COUNT, 1e-6);
    assert_near(cycle.slots[NIRS_DARK].mean_v, 100 * VOLTS_PER_COUNT, 1e-6);
}

/* Counts the samples since LED 1 came on, from 1000. */
static int16_t ramp_detector(void)
{
    static uint16_t count;
    static bool was_lit;
    count = hardware.codes[0] && !was_lit ? 1000 : count + 1;
    was_lit = hardware.codes[0];
    return count;
}

TEST(a_slot_keeps_18_of_its_20_samples)
{
    start_streaming();
    hardware.detector = ramp_detector;
    run_ms(300);
    struct nirs_cycle cycle = read_messages(&port.to_host).last.cycle;
    const double first_count[NIRS_PHASES] = {1001, 1021, 1061};
    for (int phase = 0; phase < NIRS_PHASES; phase++) {
        assert_near(cycle.slots[phase].min_v / VOLTS_PER_COUNT, first_count[phase], 0.001);
        assert_near(cycle.slots[phase].max_v / VOLTS_PER_COUNT, first_count[phase] + 17, 0.001);
        assert_near(cycle.slots[phase].mean_v / VOLTS_PER_COUNT, first_count[phase] + 8.5, 0.001);
        assert_near(cycle.slots[phase].deviation_v / VOLTS_PER_COUNT, sqrt(18 * 19 / 12.0), 0.001);
    }
}

TEST(every_rate_is_exact_with_its_longest_pulse)
{
    for (int rate_hz = NIRS_MIN_RATE_HZ; rate_hz <= NIRS_MAX_RATE_HZ; rate_hz++) {
        struct nirs_settings settings = {{3300, 0}, rate_hz, nirs_longest_pulse_ms(rate_hz)};
        start_streaming();
        send_command(nirs_settings_command(&settings));
        run_ms(2000);
        port.to_host.size = 0;
        hardware.lit_samples[0] = hardware.lit_samples[1] = 0;
        run_ms(10000);
        assert_int_equal(read_messages(&port.to_host).counts[NIRS_CYCLE], 10 * rate_hz);
        assert_int_equal(hardware.lit_samples[0], 10 * rate_hz * settings.pulse_ms * 2);
        assert_int_equal(hardware.lit_samples[1], 0);
    }
}

TEST(a_refused_command_is_answered_with_the_settings_in_force)
{
    start_streaming();
    send_command(nirs_settings_command(&(struct nirs_settings){{1500, 1500}, 10, 26}));
    run_ms(1);
    struct tally tally = read_messages(&port.to_host);
    assert_int_equal(tally.counts[NIRS_SETTINGS], 1);
    assert_true(nirs_settings_equal(&tally.last.settings, &nirs_default_settings));
}

TEST(other_settings_lead_every_cycle_in_stream_and_file)
{
    power_up();
    send_command(nirs_settings_command(&(struct nirs_settings){{1500, 1500}, 5, 10}));
    press();
    run_ms(3000);
    port.to_host.size = 0;
    send_start_byte();
    run_ms(1000);
    press();
    struct tally tallies[] = {read_messages(&port.to_host), read_messages(&hardware.card)};
    for (int i = 0; i < 2; i++) {
        assert_int_equal(tallies[i].first.settings.rate_hz, 5);
        assert_int_equal(tallies[i].counts[NIRS_SETTINGS], tallies[i].counts[NIRS_CYCLE]);
    }
}

TEST(a_full_card_does_not_end_the_stream)
{
    start_streaming();
    hardware.card_full = true;
    run_ms(3000);
    assert_false(hardware.file_open);
    assert_int_equal(read_messages(&port.to_host).counts[NIRS_CYCLE], 30);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_streams_only_after_the_button_and_then_the_start_byte),
        cmocka_unit_test(a_second_press_counts_after_three_seconds_and_ends_stream_and_file),
        cmocka_unit_test(each_led_has_1500_mv_for_10_ms_in_100),
        cmocka_unit_test(a_slot_keeps_18_of_its_20_samples),
        cmocka_unit_test(every_rate_is_exact_with_its_longest_pulse),
        cmocka_unit_test(a_refused_command_is_answered_with_the_settings_in_force),
        cmocka_unit_test(other_settings_lead_every_cycle_in_stream_and_file),
        cmocka_unit_test(a_full_card_does_not_end_the_stream),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
