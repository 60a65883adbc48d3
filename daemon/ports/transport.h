/* An open port of any kind: bytes in and out on the loop, until it fails or is closed. */
#pragma once

#include <uv.h>

#include "base/problem.h"
#include "daemon/ports/adapter.h"
#include "protocol/line.h"

/* None of these is called while the transport is being opened, from inside `send`, or after `close`. */
struct transport_listener {
    void *context;
    void (*opened)(void *context);
    void (*received)(void *context, const uint8_t *bytes, size_t size);
    /* The listener closes the transport, at once. */
    void (*failed)(void *context, const struct problem *problem);
};

struct transport_request {
    uv_loop_t *loop;
    struct port_address address;
    const struct adapter *adapter; /* the one that the address stands for, or NULL. It is copied */
    struct line_settings line;
    bool keep_early_bytes; /* else what already waits in a terminal is discarded */
    bool may_flood;        /* the sender does not run in real time */
    struct transport_listener listener;
};

/* The first member of each kind's own struct. None of its functions waits for the device. */
struct transport {
    struct transport_listener listener;
    bool ready;       /* it opened at once, as a replay does. That calls `opened` where its capture has an
                         opening */
    bool has_packets; /* each `received` is exactly one report */
    bool is_cts_low;  /* what `check_cts` last found */
    /* Once it is open. A command is taken whole, or dropped whole: drivers repeat what matters. */
    void (*send)(struct transport *transport, const void *bytes, size_t size);
    /* At any time. It is freed once the device has let go. With `discard`, what has not left yet never does;
     * without, it gets a moment to. */
    void (*close)(struct transport *transport, bool discard);
    /* Optional: delivers what is waiting, even while paused. */
    void (*drain)(struct transport *transport);
    /* Optional: leaves bytes in the port, which holds back a sender that can wait. */
    void (*pause)(struct transport *transport, bool paused);
    /* Only for a terminal: the port's name now leads somewhere else. */
    bool (*moved)(struct transport *transport);
    /* Optional: how many of the bytes that were sent are still in this computer. */
    size_t (*unsent)(struct transport *transport);
    /* Optional: starts to find out whether flow control holds the output back. */
    void (*check_cts)(struct transport *transport);
};

/* One for each kind of port. These begin to open it, and the listener hears `opened` or `failed`. */
struct transport *terminal_open(const struct transport_request *request);
struct transport *tcp_open(const struct transport_request *request);
/* These two may also fail at once, and then return NULL with the problem. */
struct transport *usb_open(const struct transport_request *request, struct problem *problem);
struct transport *replay_open(const struct transport_request *request, struct problem *problem);
