#include <fftw3.h>

#include "core/signal/doppler.h"
#include "tests/support/unit.h"

enum { LONGEST = 16384 };

#define TEN_VOLT_CONVERTER (10.0F / 32768)

static const struct doppler_config board = {1024, 100000, TEN_VOLT_CONVERTER / 30.35F, 35000, 40000};

static struct fft_complex memory[DOPPLER_MEMORY_LENGTH(LONGEST)];
static int16_t samples[LONGEST];
static struct doppler doppler;

struct tone {
    double amplitude_v, hz, offset_v, noise_v;
};

static void transform(const struct doppler_config *config, struct tone tone)
{
    static uint64_t seed;
    for (size_t n = 0; n < config->length; n++) {
        double volts =
            tone.offset_v + tone.amplitude_v * sin(2 * M_PI * tone.hz * (double)n / config->rate_hz + 1);
        samples[n] = (int16_t)lround((volts + tone.noise_v * random_gauss(&seed)) / config->volts_per_count);
    }
    assert_true(doppler_init(&doppler, config, memory));
    doppler_transform(&doppler, samples);
}

TEST(the_transform_agrees_with_fftw)
{
    static double input[LONGEST];
    static fftw_complex expected[LONGEST / 2 + 1];
    static struct fft_complex data[LONGEST / 2];
    uint64_t seed = 1;
    for (size_t length = 4; length <= LONGEST; length *= 2) {
        struct fft fft;
        for (size_t n = 0; n < length / 2; n++) {
            input[2 * n] = data[n].re = (float)random_gauss(&seed);
            input[2 * n + 1] = data[n].im = (float)random_gauss(&seed);
        }
        fftw_plan plan = fftw_plan_dft_r2c_1d((int)length, input, expected, FFTW_ESTIMATE);
        fftw_execute(plan);
        fftw_destroy_plan(plan);
        assert_true(fft_init(&fft, length, memory));
        fft_real(&fft, data);
        double tolerance = 2e-6 * sqrt((double)length); /* of a typical bin */
        assert_near(data[0].im, expected[length / 2][0], tolerance);
        data[0].im = 0;
        for (size_t k = 0; k < length / 2; k++)
            assert_near(hypot(data[k].re - expected[k][0], data[k].im - expected[k][1]), 0, tolerance);
    }
    fftw_cleanup();
}

TEST(a_sine_gives_its_squared_amplitude)
{
    transform(&(struct doppler_config){1024, 8192, TEN_VOLT_CONVERTER, 3000, 4096},
              (struct tone){30000 * TEN_VOLT_CONVERTER, 2400});
    assert_near(doppler_power(&doppler, 300), 83.8, 0.05);
    transform(&(struct doppler_config){1024, 100000, TEN_VOLT_CONVERTER, 35000, 40000},
              (struct tone){2, 31641, 2.5});
    assert_near(doppler_power(&doppler, 324), 4.0, 0.005);
    assert_near(doppler_power(&doppler, 1), 0, 1e-6);
}

TEST(moments_of_a_sine)
{
    transform(&board, (struct tone){0.1, 20 * 97.65625});
    assert_true(doppler.last_band_bin == 358 && doppler.last_floor_bin == 410);
    struct doppler_result result = doppler_moments(&doppler, 2);
    assert_near(result.volume, 0.2441, 0.0001);
    assert_near(result.speed_hz, 1953, 0.5);
    assert_near(result.volume * result.speed_hz, 477, 0.5);
    assert_true(doppler_moments(&doppler, 0).volume == 0);
}

TEST(length_and_rate_are_parameters)
{
    double bin_hz = 242000.0 / LONGEST;
    transform(&(struct doppler_config){LONGEST, 242000, board.volts_per_count, 35000, 40000},
              (struct tone){0.1, 3000});
    assert_near(doppler_moments(&doppler, 2).speed_hz, 3000, 1);
    assert_near(doppler_moments(&doppler, 2).volume, bin_hz * 0.01 / 4, 0.0001);
}

TEST(white_noise_gives_no_volume_and_no_wild_speed)
{
    for (int block = 0; block < 2000; block++) {
        transform(&board, (struct tone){.noise_v = 0.005});
        struct doppler_result result = doppler_moments(&doppler, 1.5F);
        assert_near(result.volume, 0, 0.002);
        assert_true(result.speed_hz >= 0 && result.speed_hz <= 35000);
    }
}

TEST(the_noise_floor_is_taken_off)
{
    double volume = 0, flow = 0;
    for (int block = 0; block < 500; block++) {
        transform(&board, (struct tone){0.1, 20 * 97.65625, .noise_v = 0.02});
        struct doppler_result result = doppler_moments(&doppler, 2);
        volume += result.volume / 500;
        flow += result.volume * result.speed_hz / 500;
    }
    assert_near(volume, 0.2441, 0.002); /* with the floor left in: 0.258 */
    assert_near(flow, 477, 10);         /* and 716 */
}

TEST(impossible_settings_are_refused)
{
    const struct doppler_config configs[] = {
        {1000, 100000, 1, 35000, 40000}, {1024, 50000, 1, 35000, 40000}, {1024, 100000, 1, 35000, 35001},
        {1024, NAN, 1, 35000, 40000},    {0, 100000, 1, 35000, 40000},
    };
    for (size_t i = 0; i < sizeof configs / sizeof *configs; i++)
        assert_false(doppler_init(&doppler, &configs[i], memory));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_transform_agrees_with_fftw),
        cmocka_unit_test(a_sine_gives_its_squared_amplitude),
        cmocka_unit_test(moments_of_a_sine),
        cmocka_unit_test(length_and_rate_are_parameters),
        cmocka_unit_test(white_noise_gives_no_volume_and_no_wild_speed),
        cmocka_unit_test(the_noise_floor_is_taken_off),
        cmocka_unit_test(impossible_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
