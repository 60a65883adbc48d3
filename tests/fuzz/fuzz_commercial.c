/* The four commercial oximeters' decoders, each given the same bytes. */
#include <math.h>
#include <stdlib.h>

#include "protocol/commercial/oximeter.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool is_impossible(const struct commercial_sample *sample)
{
    const struct commercial_reading *reading = &sample->reading;
    return reading->pulse_bpm < 1 || reading->pulse_bpm > 321 || reading->spo2_pct < 1 ||
           reading->spo2_pct > 100 || reading->perfusion_index_pct > 22 ||
           (sample->sensor_off && !isnan(reading->spo2_pct));
}

static void decode(const struct commercial_protocol *protocol, const uint8_t *data, size_t size)
{
    struct commercial_decoder decoder;
    struct commercial_sample sample;
    commercial_decoder_init(&decoder, protocol);
    for (size_t i = 0; i < size; i++) {
        commercial_push(&decoder, data[i]);
        while (commercial_next(&decoder, &sample)) {
            if (is_impossible(&sample))
                abort();
        }
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    decode(&contec_v5_protocol, data, size);
    decode(&contec_v7_protocol, data, size);
    decode(&berrymed_protocol, data, size);
    decode(&nonin_2_protocol, data, size);
    return 0;
}
