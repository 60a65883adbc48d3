/* What clients may take of the server's memory and descriptors. The figures are a choice. docs/access.md and
 * docs/api.md state them for users, and api/rpc/bounds.h has those of a single request. */
#pragma once

#include "api/rpc/bounds.h"

enum {
    MAX_HEADER_BYTES = 16 * KIB,
    MAX_REQUEST_BYTES = 1 * MIB,

    MAX_CONNECTIONS = 512,
    MAX_WEBSOCKETS = 256,
    IDLE_TIMEOUT_S = 60,

    /* Samples may fill a client's queue; other notifications have a reserve beyond it. */
    QUEUE_BYTES = 4 * MIB,
    QUEUE_RESERVE_BYTES = 1 * MIB,

    /* Replies are never dropped. At either of these, the client's requests are left unread for a while. */
    MAX_PENDING_REQUESTS = 32,
    REPLY_PAUSE_BYTES = 1 * MIB,
    /* When all clients' unread replies together pass this, the one with the most is disconnected. */
    MAX_REPLY_BYTES = 64 * MIB,
};
