/* What one client may ask of the daemon. docs/access.md states the same figures for users. */
#pragma once

enum {
    KIB = 1024,
    MIB = 1024 * KIB,

    MAX_HEADER_BYTES = 16 * KIB,
    MAX_REQUEST_BYTES = 1 * MIB,
    MAX_JSON_DEPTH = 32,
    MAX_JSON_VALUES = 20000,
    MAX_PARAMS = 64,
    MAX_BATCH_CALLS = 1000,
    MAX_BATCH_REPLY_BYTES = 8 * MIB,
    MAX_GATHERED_BYTES = 16 * MIB, /* of all open batches together */

    /* What all calls may cost in one turn of the loop, well below the 2 s at which a laser board resets. */
    TURN_CPU_MS = 200,
    TURN_REPLY_BYTES = 16 * MIB,

    CALLS_PER_SECOND = 10000,
    CALL_BURST = 20000,

    MAX_CONNECTIONS = 512,
    MAX_WEBSOCKETS = 256,
    IDLE_TIMEOUT_S = 60,

    /* Samples may fill a client's queue; other notifications have a reserve beyond it. */
    QUEUE_BYTES = 4 * MIB,
    QUEUE_RESERVE_BYTES = 1 * MIB,
    /* Replies are never dropped. Beyond these, the client's requests are left unread for a while... */
    MAX_PENDING_REQUESTS = 32,
    REPLY_PAUSE_BYTES = 1 * MIB,
    /* ...and when all clients' unread replies together pass this, the one with the most is disconnected. */
    MAX_REPLY_BYTES = 64 * MIB,
};
