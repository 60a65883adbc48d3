#include "protocol/nirs_streams.h"

const struct stream_desc nirs_phases_stream = {
    .name = "phases",
    .rate_hz = 10,
    .channel_count = NIRS_PHASES_CHANNELS,
    .channels =
        {
            {"led1_v", "V", CHANNEL_F32},
            {"led1_sd_v", "V", CHANNEL_F32},
            {"led1_max_v", "V", CHANNEL_F32},
            {"led1_min_v", "V", CHANNEL_F32},
            {"led2_v", "V", CHANNEL_F32},
            {"led2_sd_v", "V", CHANNEL_F32},
            {"led2_max_v", "V", CHANNEL_F32},
            {"led2_min_v", "V", CHANNEL_F32},
            {"dark_v", "V", CHANNEL_F32},
            {"dark_sd_v", "V", CHANNEL_F32},
            {"dark_max_v", "V", CHANNEL_F32},
            {"dark_min_v", "V", CHANNEL_F32},
        },
};

const struct stream_desc nirs_haemoglobin_stream = {
    .name = "haemoglobin",
    .rate_hz = 10,
    .channel_count = 3,
    .channels =
        {
            {"o2hb_um", "uM", CHANNEL_F32},
            {"hhb_um", "uM", CHANNEL_F32},
            {"thb_um", "uM", CHANNEL_F32},
        },
};

const struct stream_desc nirs_quality_stream = {
    .name = "quality",
    .rate_hz = 10,
    .channel_count = 2,
    .channels =
        {
            {"led1_snr_db", "dB", CHANNEL_F32},
            {"led2_snr_db", "dB", CHANNEL_F32},
        },
};

void nirs_cycle_to_row(const struct nirs_cycle *cycle, double row[NIRS_PHASES_CHANNELS])
{
    for (int phase = 0; phase < NIRS_PHASES; phase++) {
        const struct nirs_slot *slot = &cycle->slots[phase];
        *row++ = slot->mean_v;
        *row++ = slot->deviation_v;
        *row++ = slot->max_v;
        *row++ = slot->min_v;
    }
}
