#include "daemon/registry/connection.h"

#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "daemon/devices/link.h"
#include "daemon/devices/settings.h"
#include "daemon/ports/capture.h"
#include "daemon/ports/inventory.h"
#include "daemon/ports/transport.h"

enum {
    FIRST_RETRY_MS = 50,
    /* A board greets only every few seconds, so its port must be open again well within one. */
    LAST_RETRY_MS = 500,
    OPEN_LIMIT_MS = 5000,
    /* Opening a port can reboot a board, so a quiet one gets time for two greetings first. */
    REOPEN_MS = 12000,
    TERMINAL_WAIT_MS = 1500,
    PAUSE_MS = 1,
};

struct connection {
    const struct connection_context *context;
    struct device *device;
    struct port_address address;
    struct transport *transport;
    struct capture *capture;
    uv_timer_t timer; /* retries, limits the opening, or ticks */
    uv_timer_t pause;
    int open_handles;
    uint64_t retry_ms;
    uint64_t usb_bare_ms;  /* since when its USB device has been there with no terminal, or 0 */
    uint64_t connected_ms; /* when the device was last seen connected through this opening, or 0 */
};

static void attempt(uv_timer_t *timer);

static void close_transport(struct connection *connection)
{
    uv_timer_stop(&connection->pause);
    if (connection->transport)
        connection->transport->close(connection->transport);
    connection->transport = NULL;
}

static void on_failed(void *context, const struct problem *problem)
{
    struct connection *connection = context;
    close_transport(connection);
    link_closed(connection->device, problem);
    uv_timer_stop(&connection->timer);
    if (strcmp(problem->reason, "replay_ended") != 0)
        uv_timer_start(&connection->timer, attempt, connection->retry_ms, 0);
    connection->retry_ms =
        connection->retry_ms * 2 < LAST_RETRY_MS ? connection->retry_ms * 2 : LAST_RETRY_MS;
}

static void check_pause(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    if (connection->context->congested(connection->context->data))
        return;
    uv_timer_stop(timer);
    connection->transport->pause(connection->transport, false);
}

static void hold_back_if_congested(struct connection *connection)
{
    const struct connection_context *context = connection->context;
    if (!connection->device->timeline.counter_only || !connection->transport->pause || !context->congested ||
        !context->congested(context->data))
        return;
    connection->transport->pause(connection->transport, true);
    uv_timer_start(&connection->pause, check_pause, PAUSE_MS, PAUSE_MS);
}

static void on_received(void *context, const uint8_t *bytes, size_t size)
{
    struct connection *connection = context;
    capture_add(connection->capture, CAPTURE_RECEIVED, bytes, size);
    link_received(connection->device, bytes, size);
    hold_back_if_congested(connection);
}

static void send_bytes(void *context, const void *bytes, size_t size)
{
    struct connection *connection = context;
    if (!connection->transport)
        return;
    capture_add(connection->capture, CAPTURE_SENT, bytes, size);
    connection->transport->send(connection->transport, bytes, size);
}

/* A radio or network link can die without its port noticing. */
static bool needs_reopening(struct connection *connection)
{
    uint64_t now_ms = uv_now(connection->timer.loop);
    if (device_connected(connection->device)) {
        connection->connected_ms = now_ms;
        connection->retry_ms = FIRST_RETRY_MS;
        return false;
    }
    if (connection->transport->moved && connection->transport->moved(connection->transport))
        return true;
    return connection->address.kind != PORT_REPLAY && connection->connected_ms &&
           now_ms - connection->connected_ms > REOPEN_MS;
}

static void tick(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    /* After a stall of our own, what waits in the port shows that the board was not silent. */
    if (connection->transport->drain)
        connection->transport->drain(connection->transport);
    if (!connection->transport)
        return;
    link_tick(connection->device);
    if (needs_reopening(connection)) {
        struct problem problem;
        problem_set(&problem, "silent", "nothing is heard; the port is being opened again");
        on_failed(connection, &problem);
    }
}

static void on_opened(void *context)
{
    struct connection *connection = context;
    bool has_packets = connection->transport->has_packets;
    /* Ticks of all ports fall together, so that many boards cost no more wake-ups than one. */
    uint64_t first_ms = DRIVER_TICK_MS - uv_now(connection->timer.loop) % DRIVER_TICK_MS;
    uv_timer_start(&connection->timer, tick, first_ms, DRIVER_TICK_MS);
    connection->connected_ms = 0;
    capture_add(connection->capture, has_packets ? CAPTURE_OPENED_PACKETS : CAPTURE_OPENED, NULL, 0);
    link_opened(connection->device, (struct device_port){
                                        .context = connection,
                                        .send = send_bytes,
                                        .has_packets = has_packets,
                                    });
}

static void give_up_opening(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    struct problem problem;
    problem_set(&problem, "host_unreachable",
                "%s does not answer: check the serial server's address and power",
                connection->device->port_name);
    on_failed(connection, &problem);
}

/* An adapter that was named as /dev/ttyUSB0 may come back under another number, and another may take
 * this one. From its first opening on, it is therefore looked for by its identity. */
static void pin_identity(struct port_address *address)
{
    struct stat file;
    char stable[sizeof address->text];
    if (lstat(address->text, &file) == 0 && S_ISCHR(file.st_mode) &&
        inventory_stable_path(address->text, stable, sizeof stable))
        memcpy(address->text, stable, sizeof stable);
}

/* A serial adapter shows as a bare USB device until the kernel has made its terminal. Claiming it then
 * would keep the terminal from ever coming, so a serial board's device is given time. */
static struct transport *open_by_usb_identity(struct connection *connection,
                                              struct transport_request *request, struct problem *problem)
{
    const struct port_address *usb = &connection->address;
    uint64_t now_ms = uv_now(request->loop);
    bool present = inventory_usb_is_present(usb);
    if (present && inventory_usb_terminal(usb, request->address.text, sizeof request->address.text)) {
        connection->usb_bare_ms = 0;
        return terminal_open(request, problem);
    }
    if (!present || !connection->usb_bare_ms)
        connection->usb_bare_ms = present ? now_ms : 0;
    if (connection->device->driver->usb_hid ||
        (present && now_ms - connection->usb_bare_ms > TERMINAL_WAIT_MS))
        return usb_open(request, problem);
    problem_set(problem, "port_missing", "%s is not there: plug the board in, or see `perfusionctl ports`",
                connection->device->port_name);
    return NULL;
}

static struct transport *open_transport(struct connection *connection, struct transport_request *request,
                                        struct problem *problem)
{
    switch (connection->address.kind) {
    case PORT_TCP:
        return tcp_open(request, problem);
    case PORT_REPLAY:
        return replay_open(request, problem);
    case PORT_USB:
        return open_by_usb_identity(connection, request, problem);
    default:
        pin_identity(&connection->address);
        request->address = connection->address;
        return terminal_open(request, problem);
    }
}

static void attempt(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    const struct device *device = connection->device;
    struct transport_request request = {
        .loop = timer->loop,
        .usb = connection->context->usb,
        .address = connection->address,
        .line = device_line_settings(device->driver, device->settings),
        .keep_early_bytes = device->driver->keeps_early_bytes,
        .listener = {.context = connection,
                     .opened = on_opened,
                     .received = on_received,
                     .failed = on_failed},
    };
    struct problem problem;
    connection->transport = open_transport(connection, &request, &problem);
    if (!connection->transport)
        on_failed(connection, &problem);
    else if (connection->transport->ready)
        on_opened(connection);
    else
        uv_timer_start(timer, give_up_opening, OPEN_LIMIT_MS, 0);
}

struct connection *connection_start(const struct connection_context *context, struct device *device)
{
    struct connection *connection = NEW(struct connection);
    struct problem checked_before;
    *connection = (struct connection){
        .context = context,
        .device = device,
        .open_handles = 2,
        .retry_ms = FIRST_RETRY_MS,
    };
    port_address_parse(device->port_name, &connection->address, &checked_before);
    if (device_setting(device, "capture") == 1)
        connection->capture =
            capture_start(context->loop, context->capture_dir, device->name, device->driver->name);
    uv_timer_init(context->loop, &connection->timer);
    uv_timer_init(context->loop, &connection->pause);
    connection->timer.data = connection->pause.data = connection;
    uv_timer_start(&connection->timer, attempt, 0, 0);
    return connection;
}

void connection_retry(struct connection *connection)
{
    if (!connection->transport && connection->address.kind != PORT_REPLAY)
        uv_timer_start(&connection->timer, attempt, 0, 0);
}

static void on_handle_closed(uv_handle_t *handle)
{
    struct connection *connection = handle->data;
    if (--connection->open_handles == 0)
        free(connection);
}

void connection_stop(struct connection *connection)
{
    link_release(connection->device);
    close_transport(connection);
    capture_stop(connection->capture);
    uv_close((uv_handle_t *)&connection->timer, on_handle_closed);
    uv_close((uv_handle_t *)&connection->pause, on_handle_closed);
}
