/* Any samples at any times must leave the beats in order and the readings in range. */
#include <math.h>
#include <stdlib.h>

#include "core/signal/vitals.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static void check(struct vitals *vitals, int64_t now_us, int64_t *newest_us)
{
    struct vitals_reading reading = vitals_read(vitals, now_us);
    struct beat beat;
    if (isnan(reading.pulse_bpm) != (reading.pulse_reason != VITALS_OK) || reading.pulse_bpm <= 0 ||
        isnan(reading.spo2_pct) != (reading.spo2_reason != VITALS_OK) || reading.spo2_pct > 100)
        abort();
    while (vitals_next_beat(vitals, &beat)) {
        if (beat.t_us <= *newest_us || beat.t_us > now_us + 100000)
            abort();
        *newest_us = beat.t_us;
    }
}

/* A first byte of settings, then three a sample: its step in time and two values. They are played round and
 * round, which makes rhythms of short inputs. */
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const float scales[] = {1, 1e-40f, 1e12f, -1};
    struct vitals vitals;
    if (size < 4)
        return 0;
    vitals_init(&vitals, &(struct vitals_config){data[0] & 4 ? 10 : 100, (enum vitals_wave)(data[0] % 3)});
    float scale = scales[data[0] >> 6];
    int64_t t_us = 0, newest_us = INT64_MIN;
    for (size_t i = 0; i < 600; i++) {
        const uint8_t *sample = data + 1 + 3 * (i % ((size - 1) / 3));
        t_us += sample[0] < 250 ? sample[0] * 300 : 400000;
        float wave = sample[1] ? scale * (float)sample[1] : NAN;
        if (data[0] & 8)
            vitals_push_light(&vitals, t_us, scale * (float)sample[2], wave);
        else
            vitals_push(&vitals, t_us, wave);
        check(&vitals, t_us, &newest_us);
    }
    vitals_flush(&vitals);
    check(&vitals, t_us, &newest_us);
    return 0;
}
