#include "protocol/commercial/contec_v7.h"
#include "tests/daemon/bench_link.h"

static uint32_t frame_index;

/* In real time. With `lost`, the device sends them and nothing arrives. */
static void play(const struct commercial_protocol *protocol, double seconds, float spo2_pct, bool lost)
{
    for (int i = 0; i < seconds * protocol->rate_hz; i++) {
        uint8_t frame[COMMERCIAL_MAX_FRAME_SIZE];
        struct commercial_sample sample = {
            .pleth = 50,
            .reading = {.pulse_bpm = 60, .spo2_pct = spo2_pct, .perfusion_index_pct = NAN},
        };
        size_t size = protocol->encode(&sample, frame_index++, frame);
        bench_wait(US_PER_S / protocol->rate_hz);
        if (!lost)
            link_received(bench.device, frame, size);
    }
}

TEST(lost_frames_are_a_gap_and_later_times_follow_the_clock)
{
    bench_start("berrymed", NULL, "pleth");
    play(&berrymed_protocol, 10, 97, false);
    play(&berrymed_protocol, 1, 97, true);
    play(&berrymed_protocol, 10, 97, false);
    assert_int_equal(bench.samples, 2000);
    assert_int_equal(bench.gap_count, 1);
    assert_near(bench.gaps[0].to_us - bench.gaps[0].from_us, US_PER_S, 60000);
    assert_near(bench_time_of(1999), bench.clocks.wall_us, 60000);
}

TEST(a_number_that_goes_is_null_and_never_the_last_one)
{
    bench_start("nonin", NULL, "vitals");
    play(&nonin_2_protocol, 3, 97, false);
    assert_near(bench.values[2][1], 97, 0);
    play(&nonin_2_protocol, 1, NAN, false);
    assert_int_equal(bench.samples, 4);
    assert_true(isnan(bench.values[3][1]));
    assert_near(bench.values[3][0], 60, 0);
}

static int count_sent(enum contec_v7_command command)
{
    int count = 0;
    for (size_t at = 0; at < bench.sent_size; at += CONTEC_V7_COMMAND_SIZE) {
        if (contec_v7_command_code(bench.sent + at) == command)
            count++;
    }
    return count;
}

TEST(contec_v7_is_kept_alive_and_started_anew_when_it_stops)
{
    bench_start("contec-v7", NULL, "pleth");
    play(&contec_v7_protocol, 60, 97, false);
    assert_int_equal(count_sent(CONTEC_V7_START), 1);
    assert_in_range(count_sent(CONTEC_V7_KEEPALIVE), 12, 15);
    bench_wait(1500 * US_PER_MS);
    assert_int_equal(count_sent(CONTEC_V7_START), 2);
}

TEST(a_goodbye_counts_only_when_silence_follows)
{
    const uint8_t goodbye[] = {0x0d, 0x80, 0x81};
    bench_start("contec-v7", NULL, "pleth");
    play(&contec_v7_protocol, 1, 97, false);
    link_received(bench.device, goodbye, sizeof goodbye);
    play(&contec_v7_protocol, 1, 97, false);
    assert_int_equal(bench.gap_count, 0);
    link_received(bench.device, goodbye, sizeof goodbye);
    bench_wait(300 * US_PER_MS);
    assert_string_equal(bench.gaps[0].cause, "switched_off");
}

TEST(a_wave_gives_beats_only_while_a_finger_is_in_the_sensor)
{
    bench_start("contec-v5", NULL, "beats");
    size_t beats[3];
    for (int phase = 0; phase < 3; phase++) {
        size_t before = bench.samples;
        for (int i = 0; i < 20 * 60; i++) {
            uint8_t wave = (uint8_t)(60 + 40 * sin(2 * M_PI * i / 60));
            bench_wait(US_PER_S / 60);
            link_received(bench.device, (const uint8_t[]){0x85, wave, phase == 1 ? 0x15 : 5, 60, 97}, 5);
        }
        beats[phase] = bench.samples - before;
    }
    assert_in_range(beats[0], 17, 20);
    assert_in_range(beats[1], 0, 1); /* the last one before */
    assert_in_range(beats[2], 17, 20);
}

TEST(a_nonin_that_sends_no_wave_is_asked_for_format_2_in_time)
{
    const uint8_t command[] = {0x02, 0x70, 0x02, 0x02, 0x02, 0x03};
    bench_start("nonin", NULL, "vitals");
    bench_wait(2 * US_PER_S);
    assert_true(bench.sent_size >= sizeof command);
    assert_memory_equal(bench.sent, command, sizeof command);

    link_received(bench.device, (const uint8_t[]){0x06}, 1);
    bench.sent_size = 0;
    play(&nonin_2_protocol, 5, 97, false);
    assert_near(bench.values[3][1], 97, 0);
    assert_int_equal(bench.sent_size, 0);
}

TEST(a_nonin_in_format_7_is_left_in_it)
{
    bench_start("nonin", NULL, "vitals");
    play(&nonin_7_protocol, 10, 97, false);
    assert_int_equal(bench.sent_size, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lost_frames_are_a_gap_and_later_times_follow_the_clock),
        cmocka_unit_test(a_number_that_goes_is_null_and_never_the_last_one),
        cmocka_unit_test(contec_v7_is_kept_alive_and_started_anew_when_it_stops),
        cmocka_unit_test(a_goodbye_counts_only_when_silence_follows),
        cmocka_unit_test(a_wave_gives_beats_only_while_a_finger_is_in_the_sensor),
        cmocka_unit_test(a_nonin_that_sends_no_wave_is_asked_for_format_2_in_time),
        cmocka_unit_test(a_nonin_in_format_7_is_left_in_it),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
