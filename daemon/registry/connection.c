#include "daemon/registry/connection.h"

#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "base/refcount.h"
#include "daemon/devices/link.h"
#include "daemon/devices/settings.h"
#include "daemon/ports/capture.h"
#include "daemon/ports/inventory.h"
#include "daemon/ports/transport.h"

/* These times are choices. */
enum {
    /* The wait before a retry doubles from the first of these to the last. A board greets only every few
     * seconds, so its port must be open again well within one. */
    FIRST_RETRY_MS = 50,
    LAST_RETRY_MS = 500,
    /* For a serial server's name to be looked up, and the connection to be made. */
    OPEN_LIMIT_MS = 5 * MS_PER_S,
    /* Opening a port can reboot a board, so a quiet one gets time for two greetings first. */
    REOPEN_MS = 12 * MS_PER_S,
    /* For the kernel to make the terminal of a serial adapter that was just plugged in. */
    TERMINAL_WAIT_MS = 1500,
    /* How often a port that is held back looks whether it may go on. */
    PAUSE_MS = 1,
};

struct connection {
    const struct connection_context *context;
    struct device *device;
    struct port_address address;
    struct transport *transport; /* NULL between attempts */
    struct capture *capture;
    uv_timer_t timer; /* retries, limits the opening, or ticks */
    uv_timer_t pause_timer;
    struct refcount open_timers;
    uint64_t retry_ms;
    uint64_t usb_bare_ms;  /* since when its USB device has been there with no terminal, or 0 */
    uint64_t connected_ms; /* when the device was last seen connected through this opening, or 0 */
};

static void try_opening(uv_timer_t *timer);

static void close_transport(struct connection *connection)
{
    uv_timer_stop(&connection->pause_timer);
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

    /* A capture is played only once. */
    if (strcmp(problem->reason, "replay_ended") != 0)
        uv_timer_start(&connection->timer, try_opening, connection->retry_ms, 0);
    connection->retry_ms = MIN(2 * connection->retry_ms, LAST_RETRY_MS);
}

/* While the port is open */

static bool is_congested(const struct connection *connection)
{
    const struct connection_context *context = connection->context;
    return context->congested && context->congested(context->data);
}

static void resume_unless_congested(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    if (is_congested(connection))
        return;

    uv_timer_stop(timer);
    connection->transport->pause(connection->transport, false);
}

static void pause_if_congested(struct connection *connection)
{
    /* A board that runs in real time would lose samples. */
    bool can_wait = connection->device->timeline.counter_only && connection->transport->pause;
    if (!can_wait || !is_congested(connection))
        return;

    connection->transport->pause(connection->transport, true);
    uv_timer_start(&connection->pause_timer, resume_unless_congested, PAUSE_MS, PAUSE_MS);
}

static void on_received(void *context, const uint8_t *bytes, size_t size)
{
    struct connection *connection = context;
    capture_add(connection->capture, CAPTURE_RECEIVED, bytes, size);
    link_received(connection->device, bytes, size);
    pause_if_congested(connection);
}

static void send_bytes(void *context, const void *bytes, size_t size)
{
    struct connection *connection = context;
    if (!connection->transport)
        return;
    capture_add(connection->capture, CAPTURE_SENT, bytes, size);
    connection->transport->send(connection->transport, bytes, size);
}

/* For a device that is not connected. A radio or network link can die without its port noticing. */
static bool needs_reopening(const struct connection *connection, uint64_t now_ms)
{
    struct transport *transport = connection->transport;
    if (transport->moved && transport->moved(transport))
        return true;
    if (connection->address.kind == PORT_REPLAY)
        return false;

    bool was_connected = connection->connected_ms != 0;
    return was_connected && now_ms - connection->connected_ms > REOPEN_MS;
}

static void tick(uv_timer_t *timer)
{
    struct connection *connection = timer->data;

    /* After a stall of our own, what waits in the port shows that the board was not silent. */
    if (connection->transport->drain)
        connection->transport->drain(connection->transport);
    /* Reading may have shown that the port is gone. */
    if (!connection->transport)
        return;

    link_tick(connection->device);

    uint64_t now_ms = uv_now(timer->loop);
    if (device_connected(connection->device)) {
        connection->connected_ms = now_ms;
        connection->retry_ms = FIRST_RETRY_MS;
    } else if (needs_reopening(connection, now_ms)) {
        struct problem problem;
        problem_set(&problem, "silent", "nothing is heard; the port is being opened again");
        on_failed(connection, &problem);
    }
}

/* Opening */

static void on_opened(void *context)
{
    struct connection *connection = context;

    /* Ticks of all ports fall together, so that many boards cost no more wake-ups than one. */
    uint64_t first_ms = DRIVER_TICK_MS - uv_now(connection->timer.loop) % DRIVER_TICK_MS;
    uv_timer_start(&connection->timer, tick, first_ms, DRIVER_TICK_MS);
    connection->connected_ms = 0;

    struct device_port port = {
        .context = connection,
        .send = send_bytes,
        .has_packets = connection->transport->has_packets,
    };
    capture_add(connection->capture, port.has_packets ? CAPTURE_OPENED_PACKETS : CAPTURE_OPENED, NULL, 0);
    link_opened(connection->device, port);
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
static void use_stable_path(struct port_address *address)
{
    /* A link is the user's own choice of name, and stays. */
    struct stat file;
    if (lstat(address->text, &file) != 0 || !S_ISCHR(file.st_mode))
        return;

    char stable[sizeof address->text];
    if (inventory_stable_path(address->text, stable, sizeof stable))
        memcpy(address->text, stable, sizeof stable);
}

/* A serial adapter shows as a bare USB device until the kernel has made its terminal. Claiming it then
 * would keep the terminal from ever coming, so a serial board's device is given time. */
static struct transport *open_by_usb_identity(struct connection *connection,
                                              struct transport_request *request, struct problem *problem)
{
    const struct port_address *usb = &connection->address;
    uint64_t now_ms = uv_now(request->loop);
    bool has_waited = false;

    if (!inventory_usb_is_present(usb)) {
        connection->usb_bare_ms = 0;
    } else if (inventory_usb_terminal(usb, request->address.text, sizeof request->address.text)) {
        connection->usb_bare_ms = 0;
        return terminal_open(request, problem);
    } else {
        if (connection->usb_bare_ms == 0)
            connection->usb_bare_ms = now_ms;
        has_waited = now_ms - connection->usb_bare_ms > TERMINAL_WAIT_MS;
    }

    if (connection->device->driver->usb_hid || has_waited)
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
    case PORT_TERMINAL:
        break;
    }

    use_stable_path(&connection->address);
    request->address = connection->address;
    return terminal_open(request, problem);
}

static void try_opening(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    const struct device *device = connection->device;

    struct transport_listener listener = {
        .context = connection,
        .opened = on_opened,
        .received = on_received,
        .failed = on_failed,
    };
    struct transport_request request = {
        .loop = timer->loop,
        .usb = connection->context->usb,
        .address = connection->address,
        .line = device_line_settings(device->driver, device->settings),
        .keep_early_bytes = device->driver->keeps_early_bytes,
        .listener = listener,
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
    *connection = (struct connection){.context = context, .device = device, .retry_ms = FIRST_RETRY_MS};

    /* The name has passed device_spec_check(). */
    struct problem unused;
    port_address_parse(device->port_name, &connection->address, &unused);

    if (device_setting(device, "capture") == 1)
        connection->capture =
            capture_start(context->loop, context->capture_dir, device->name, device->driver->name);

    uv_timer_init(context->loop, &connection->timer);
    connection->timer.data = connection;
    connection->open_timers = refcount_first();
    uv_timer_init(context->loop, &connection->pause_timer);
    connection->pause_timer.data = connection;
    refcount_take(&connection->open_timers);

    uv_timer_start(&connection->timer, try_opening, 0, 0);
    return connection;
}

void connection_retry(struct connection *connection)
{
    if (!connection->transport && connection->address.kind != PORT_REPLAY)
        uv_timer_start(&connection->timer, try_opening, 0, 0);
}

static void on_timer_closed(uv_handle_t *timer)
{
    struct connection *connection = timer->data;
    if (refcount_drop(&connection->open_timers))
        free(connection);
}

void connection_stop(struct connection *connection)
{
    /* The driver may still send a last command. */
    link_release(connection->device);
    close_transport(connection);
    capture_stop(connection->capture);

    uv_close((uv_handle_t *)&connection->timer, on_timer_closed);
    uv_close((uv_handle_t *)&connection->pause_timer, on_timer_closed);
}
