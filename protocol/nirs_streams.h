/* The streams of a tissue oximeter, the same whether it is live or its SD card's file is imported. Their rate
 * is the board's default: copy one to change it. */
#pragma once

#include "protocol/nirs.h"
#include "protocol/stream.h"

enum { NIRS_PHASES_CHANNELS = 12 };

extern const struct stream_desc nirs_phases_stream;      /* a cycle as the board sent it */
extern const struct stream_desc nirs_haemoglobin_stream; /* o2hb_um, hhb_um, thb_um */
extern const struct stream_desc nirs_quality_stream;     /* led1_snr_db, led2_snr_db */

/* A row of nirs_phases_stream. */
void nirs_cycle_to_row(const struct nirs_cycle *cycle, double row[NIRS_PHASES_CHANNELS]);
