/* Finds the tissue oximeter's messages in a stream of bytes, from any byte on. */
#pragma once

#include "protocol/nirs.h"

enum { NIRS_CYCLE_SIZE = NIRS_PHASES * NIRS_PACKET_SIZE };

enum nirs_message_type { NIRS_CYCLE, NIRS_SETTINGS, NIRS_END };

struct nirs_message {
    enum nirs_message_type type;
    struct nirs_cycle cycle;
    uint16_t cycles_lost; /* just before this cycle, as far as the damage shows them */
    struct nirs_settings settings;
};

struct nirs_decoder {
    uint8_t pending[NIRS_CYCLE_SIZE + NIRS_FLAG_SIZE]; /* the latest bytes that are part of no message */
    uint8_t pending_size;
    float flags[NIRS_PHASES];   /* those that this board sends; our own until it has shown others */
    bool has_cycle;             /* a whole one has come since the start or the end mark */
    uint32_t bytes_since_cycle; /* that were skipped */
    uint32_t skipped;
};

void nirs_decoder_init(struct nirs_decoder *decoder);
/* True when this byte completes a message. A cycle is three valid packets with rising flags and nothing
 * between. The first cycle with unfamiliar flags is given once the next one begins with the same flag. */
bool nirs_decode(struct nirs_decoder *decoder, uint8_t byte, struct nirs_message *message);
/* The bytes that were part of no message, since the last call. */
uint32_t nirs_take_skipped(struct nirs_decoder *decoder);
