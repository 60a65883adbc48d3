/* What any commercial pulse oximeter finds on the body's finger, whatever its wire format. */
#pragma once

#include "protocol/commercial/oximeter.h"

/* The members of struct sim_board that such oximeters have in common. */
/* clang-format off */
#define OXIMETER_CLIP_MEMBERS                                                   \
    .replay_help = "a column of SpO2, and one of pulse if known: SPO2[,PULSE]", \
    .replay_min_columns = 1,                                                    \
    .replay_max_columns = 2,                                                    \
    .replays_trend = true,                                                      \
    .reset = oximeter_clip_reset
/* clang-format on */

void oximeter_clip_reset(bool power_on);
/* One millisecond passes. */
void oximeter_clip_step(void);
struct commercial_reading oximeter_clip_reading(void);
struct commercial_sample oximeter_clip_sample(uint16_t pleth_max);
