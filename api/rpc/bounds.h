/* What one request may ask of the daemon. The figures are a choice: far above what the dashboard and the
 * command line need, and low enough that no client can hold up a recording. docs/access.md states them for
 * users, and api/server/client_limits.h has those of connections. */
#pragma once

enum { KIB = 1024, MIB = 1024 * KIB };

enum {
    MAX_JSON_DEPTH = 32,
    MAX_JSON_VALUES = 20000,
    MAX_PARAMS = 64,

    MAX_BATCH_CALLS = 1000,
    MAX_BATCH_REPLY_BYTES = 8 * MIB,
    MAX_GATHERED_BYTES = 16 * MIB, /* of all open batches together */

    /* What all calls may cost in one turn of the loop, well below the 2 s at which a laser board resets. */
    TURN_CPU_MS = 200,
    TURN_REPLY_BYTES = 16 * MIB,

    /* On one connection. */
    CALLS_PER_SECOND = 10000,
    CALL_BURST = 20000,
};
