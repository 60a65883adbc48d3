/* The decoders of a Contec's HID reports, in both directions. */
#include <stdlib.h>
#include <string.h>

#include "protocol/commercial/contec_hid.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool is_impossible(const struct contec_hid_packet *packet)
{
    const struct commercial_reading *reading = &packet->reading;
    return reading->pulse_bpm < 1 || reading->pulse_bpm > 254 || reading->spo2_pct < 1 ||
           reading->spo2_pct > 100 || reading->perfusion_index_pct > 26 ||
           packet->wave > CONTEC_HID_WAVE_MAX || strlen(packet->model) > CONTEC_HID_MODEL_SIZE;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct contec_hid_decoder decoder;
    struct frame_lock commands;
    contec_hid_decoder_init(&decoder);
    frame_lock_init(&commands, &contec_hid_command_frames);

    for (size_t i = 0; i < size; i++) {
        struct contec_hid_packet packet;
        contec_hid_push(&decoder, data[i]);
        while (contec_hid_next(&decoder, &packet)) {
            if (is_impossible(&packet))
                abort();
        }
        if (i % CONTEC_HID_REPORT_SIZE == CONTEC_HID_REPORT_SIZE - 1)
            contec_hid_end_report(&decoder);

        const uint8_t *frame;
        frame_lock_push(&commands, data[i]);
        while ((frame = frame_lock_next(&commands))) {
            if (contec_hid_command_of(frame) >= CONTEC_HID_COMMANDS)
                abort();
        }
    }
    return 0;
}
