#include "daemon/registry/connection.h"

#include <string.h>
#include <sys/param.h>
#include <sys/stat.h>

#include "base/memory.h"
#include "base/refcount.h"
#include "daemon/devices/link.h"
#include "daemon/devices/settings.h"
#include "daemon/ports/capture.h"
#include "daemon/ports/transport.h"
#include "daemon/support/log.h"

/* These times are choices. */
enum {
    /* The wait before a retry doubles from the first of these to the last. A board greets only every few
     * seconds, so its port must be open again well within one. */
    FIRST_RETRY_MS = 50,
    LAST_RETRY_MS = 500,
    /* For a serial server's name to be looked up, and the connection to be made. */
    OPEN_LIMIT_MS = 5 * MS_PER_S,
    /* Any other port opens within milliseconds. After this long, users are told that it does not respond. */
    SLOW_OPENING_MS = MS_PER_S,
    /* Opening a port can reboot a board, so a quiet one gets time for two greetings first. */
    REOPEN_MS = 12 * MS_PER_S,
    /* For the kernel to make the terminal of a serial adapter that was just plugged in. */
    TERMINAL_WAIT_MS = 1500,
    /* How often a port that is held back looks whether it may go on. */
    PAUSE_MS = 1,
    /* Commands that have not moved for this long are stale. A laser board has reset by then, and a control
     * has not yet been reported as failed. */
    STALE_OUTPUT_MS = 2 * MS_PER_S,
    /* While a board does not answer. Each asking is a request to the adapter. */
    CTS_CHECK_MS = 500,
    /* For a twin that arrives where udev's events do not, as in a container. */
    TWIN_CHECK_MS = 2 * MS_PER_S,
};

enum connection_state {
    CONNECTION_WAITING, /* for the next attempt */
    CONNECTION_FINDING, /* its adapter */
    CONNECTION_OPENING,
    CONNECTION_OPEN,
};

/* How far the commands of one opening have come. */
struct output {
    uint64_t sent;     /* bytes that were given to the port */
    uint64_t gone;     /* those that have left the computer */
    uint64_t moved_ms; /* when none waited, or some last left */
};

struct connection {
    const struct connection_context *context;
    struct device *device;
    struct locator *locator;
    enum connection_state state;
    bool is_pending;
    struct transport *transport; /* NULL unless it is opening or open */
    struct adapter adapter;      /* the transport's, or zero */
    struct capture *capture;
    uv_timer_t timer; /* retries, limits the opening, or ticks */
    uv_timer_t pause_timer;
    struct refcount open_timers;
    uint64_t retry_ms;
    uint64_t usb_bare_ms;  /* since when its USB device has been there with no terminal, or 0 */
    uint64_t connected_ms; /* when the device was last seen connected through this opening, or 0 */
    uint64_t cts_checked_ms;
    uint64_t twin_checked_ms;
    struct output output;
};

static void try_opening(uv_timer_t *timer);

static const struct port_address *address_of(const struct connection *connection)
{
    return &locator_claim(connection->locator)->address;
}

static void settle(struct connection *connection)
{
    if (!connection->is_pending)
        return;
    connection->is_pending = false;
    connection->context->settled(connection->context->data, connection->device);
}

static void close_transport(struct connection *connection, bool discard)
{
    uv_timer_stop(&connection->pause_timer);
    if (connection->transport)
        connection->transport->close(connection->transport, discard);
    connection->transport = NULL;
    connection->state = CONNECTION_WAITING;
}

static void on_failed(void *context, const struct problem *problem)
{
    struct connection *connection = context;
    close_transport(connection, true);
    locator_note_failed(connection->locator);
    link_closed(connection->device, problem);
    uv_timer_stop(&connection->timer);

    /* A capture is played only once. */
    if (strcmp(problem->reason, "replay_ended") != 0)
        uv_timer_start(&connection->timer, try_opening, connection->retry_ms, 0);
    connection->retry_ms = MIN(2 * connection->retry_ms, LAST_RETRY_MS);
    settle(connection);
}

/* While the port is open */

static bool is_congested(const struct connection *connection)
{
    const struct connection_context *context = connection->context;
    return context->congested(context->data);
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
    if (connection->state != CONNECTION_OPEN)
        return;
    capture_add(connection->capture, CAPTURE_SENT, bytes, size);
    connection->output.sent += size;
    connection->transport->send(connection->transport, bytes, size);
}

static bool is_cts_low(void *context)
{
    const struct connection *connection = context;
    return connection->transport && connection->transport->is_cts_low;
}

static bool is_output_stale(struct connection *connection, uint64_t now_ms)
{
    struct transport *transport = connection->transport;
    struct output *output = &connection->output;

    uint64_t gone = output->sent;
    if (transport->unsent && output->gone != output->sent)
        gone -= MIN(transport->unsent(transport), output->sent);
    if (gone == output->sent || gone > output->gone)
        output->moved_ms = now_ms;
    output->gone = gone;
    return now_ms - output->moved_ms >= STALE_OUTPUT_MS;
}

/* Only closing the port takes commands back. Before a board has answered, it is sent nothing but greetings;
 * and a board without lasers that still measures is worth more than its commands. */
static bool holds_stale_commands(struct connection *connection, uint64_t now_ms)
{
    const struct device *device = connection->device;
    if (connection->connected_ms == 0)
        return false;
    if (device_connected(device))
        return device->driver->has_lasers && is_output_stale(connection, now_ms);

    /* What waits for CTS inside an adapter's chip cannot be counted. */
    if (device->driver->has_lasers && is_cts_low(connection))
        return true;
    return is_output_stale(connection, now_ms);
}

/* For a device that is not connected. A radio or network link can die without its port noticing. */
static bool needs_reopening(const struct connection *connection, uint64_t now_ms)
{
    struct transport *transport = connection->transport;
    const struct claim *claim = locator_claim(connection->locator);
    bool follows_path =
        claim->address.kind == PORT_TERMINAL && (!claim->binding.is_set || claim->binding.follows_name);
    if (follows_path && transport->moved(transport))
        return true;
    if (address_of(connection)->kind == PORT_REPLAY)
        return false;

    bool was_connected = connection->connected_ms != 0;
    return was_connected && now_ms - connection->connected_ms > REOPEN_MS;
}

/* Returns false with the reason to close the port. */
static bool check_port(struct connection *connection, uint64_t now_ms, struct problem *problem)
{
    if (identity_is_in_doubt(locator_claim(connection->locator), problem))
        return false;
    if (holds_stale_commands(connection, now_ms))
        return problem_set(
            problem, "port_stalled",
            "the board takes no commands, so they were dropped; the port is being opened again");
    if (!device_connected(connection->device) && needs_reopening(connection, now_ms))
        return problem_set(problem, "silent", "nothing is heard; the port is being opened again");
    return true;
}

static void start_due_checks(struct connection *connection, uint64_t now_ms)
{
    struct transport *transport = connection->transport;
    if (device_connected(connection->device)) {
        transport->is_cts_low = false;
    } else if (transport->check_cts && now_ms - connection->cts_checked_ms >= CTS_CHECK_MS) {
        connection->cts_checked_ms = now_ms;
        transport->check_cts(transport);
    }

    if (now_ms - connection->twin_checked_ms >= TWIN_CHECK_MS) {
        connection->twin_checked_ms = now_ms;
        locator_look_for_twin(connection->locator);
    }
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
    }

    struct problem problem;
    if (check_port(connection, now_ms, &problem))
        start_due_checks(connection, now_ms);
    else
        on_failed(connection, &problem);
}

/* Opening */

static void bind_adapter(struct connection *connection)
{
    char twin[DEVICE_NAME_SIZE];
    if (!locator_note_opened(connection->locator, twin))
        return;

    struct problem doubt;
    problem_set(&doubt, "cables",
                "its cable and that of %s look the same and were unplugged together: check that each is back "
                "in its own socket",
                twin);
    log_warning("%s: %s", connection->device->name, doubt.message);
    device_event(connection->device, "warning", "%s", doubt.message);
}

static void on_opened(void *context)
{
    struct connection *connection = context;
    uint64_t now_ms = uv_now(connection->timer.loop);
    connection->state = CONNECTION_OPEN;
    connection->connected_ms = 0;
    connection->twin_checked_ms = now_ms;
    connection->output = (struct output){.moved_ms = now_ms};
    bind_adapter(connection);

    /* Ticks of all ports fall together, so that many boards cost no more wake-ups than one. */
    uv_timer_start(&connection->timer, tick, DRIVER_TICK_MS - now_ms % DRIVER_TICK_MS, DRIVER_TICK_MS);

    struct device_port port = {
        .context = connection,
        .send = send_bytes,
        .is_cts_low = is_cts_low,
        .has_packets = connection->transport->has_packets,
    };
    capture_add(connection->capture, port.has_packets ? CAPTURE_OPENED_PACKETS : CAPTURE_OPENED, NULL, 0);
    link_opened(connection->device, port);
    settle(connection);
}

static void give_up_on_server(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    struct problem problem;
    problem_set(&problem, "host_unreachable",
                "%s does not answer: check the serial server's address and power",
                connection->device->port_name);
    on_failed(connection, &problem);
}

/* The attempt goes on, since a second one could only wait behind it. */
static void report_slow_opening(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    struct problem problem;
    problem_set(&problem, "port_busy", "%s does not respond: wait, or unplug it and plug it in again",
                connection->device->port_name);
    link_closed(connection->device, &problem);
    settle(connection);
}

static struct transport_request make_request(struct connection *connection)
{
    const struct device *device = connection->device;
    struct transport_listener listener = {
        .context = connection,
        .opened = on_opened,
        .received = on_received,
        .failed = on_failed,
    };
    return (struct transport_request){
        .loop = connection->context->loop,
        .address = *address_of(connection),
        .line = device_line_settings(device->driver, device->settings),
        .keep_early_bytes = device->driver->keeps_early_bytes,
        .may_flood = connection->device->timeline.counter_only,
        .listener = listener,
    };
}

/* `transport` is NULL after the problem. */
static void begin_opening(struct connection *connection, struct transport *transport,
                          const struct problem *problem)
{
    connection->transport = transport;
    connection->state = CONNECTION_OPENING;
    if (!transport)
        on_failed(connection, problem);
    else if (transport->ready)
        on_opened(connection);
}

/* A serial adapter shows as a bare USB device until the kernel has made its terminal. Claiming it then
 * would keep the terminal from ever coming, so a serial board's device is given time. */
static bool may_claim_bare_device(struct connection *connection)
{
    if (address_of(connection)->kind != PORT_USB)
        return false;

    uint64_t now_ms = uv_now(connection->context->loop);
    if (connection->usb_bare_ms == 0)
        connection->usb_bare_ms = now_ms;
    return connection->device->driver->usb_hid || now_ms - connection->usb_bare_ms > TERMINAL_WAIT_MS;
}

static void open_adapter(struct connection *connection, struct transport_request *request)
{
    const struct adapter *adapter = request->adapter;
    struct transport *transport = NULL;
    struct problem problem;

    if (adapter->terminal[0] != '\0') {
        connection->usb_bare_ms = 0;
        transport = terminal_open(request);
    } else if (may_claim_bare_device(connection)) {
        transport = usb_open(request, &problem);
    } else {
        problem_set(&problem, "port_missing", "the adapter in USB socket %s has no serial port yet",
                    adapter->identity.socket_label);
    }
    begin_opening(connection, transport, &problem);
}

static void on_found(void *data, const struct adapter *adapter, const struct problem *problem)
{
    struct connection *connection = data;
    connection->adapter = adapter ? *adapter : (struct adapter){0};
    if (problem) {
        connection->usb_bare_ms = 0;
        on_failed(connection, problem);
        return;
    }

    struct transport_request request = make_request(connection);
    request.adapter = adapter;
    if (adapter)
        open_adapter(connection, &request);
    else
        begin_opening(connection, terminal_open(&request), NULL);
}

static void try_opening(uv_timer_t *timer)
{
    struct connection *connection = timer->data;
    struct transport_request request = make_request(connection);
    struct problem problem;

    switch (request.address.kind) {
    case PORT_TCP:
        uv_timer_start(timer, give_up_on_server, OPEN_LIMIT_MS, 0);
        begin_opening(connection, tcp_open(&request), NULL);
        settle(connection);
        break;
    case PORT_REPLAY:
        begin_opening(connection, replay_open(&request, &problem), &problem);
        break;
    case PORT_USB:
    case PORT_TERMINAL:
        uv_timer_start(timer, report_slow_opening, SLOW_OPENING_MS, 0);
        connection->state = CONNECTION_FINDING;
        locator_find(connection->locator);
        break;
    }
}

/* For the registry */

struct connection *connection_start(const struct connection_context *context, struct device *device)
{
    struct connection *connection = NEW(struct connection);
    *connection = (struct connection){
        .context = context, .device = device, .retry_ms = FIRST_RETRY_MS, .is_pending = true};
    connection->locator =
        locator_create(context->locators, device->name, device->port_name, on_found, connection);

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

void connection_note_arrival(struct connection *connection)
{
    if (connection->state != CONNECTION_WAITING)
        locator_look_for_twin(connection->locator);
    else if (address_of(connection)->kind != PORT_REPLAY)
        uv_timer_start(&connection->timer, try_opening, 0, 0);
}

void connection_choose_anew(struct connection *connection)
{
    close_transport(connection, true);
    locator_choose_anew(connection->locator);
    connection->is_pending = true;
    uv_timer_start(&connection->timer, try_opening, 0, 0);
}

bool connection_is_open(const struct connection *connection)
{
    return connection->state == CONNECTION_OPEN;
}

bool connection_is_pending(const struct connection *connection)
{
    return connection->is_pending;
}

bool connection_has_adapter(const struct connection *connection)
{
    return locator_claim(connection->locator)->binding.is_set;
}

bool connection_has_adapter_at(const struct connection *connection, const char *path)
{
    struct stat file;
    if (!connection_is_open(connection) || stat(path, &file) != 0)
        return false;
    return adapter_has_terminal_file(&connection->adapter, &file);
}

static void on_timer_closed(uv_handle_t *timer)
{
    struct connection *connection = timer->data;
    if (refcount_drop(&connection->open_timers))
        free(connection);
}

void connection_stop(struct connection *connection)
{
    settle(connection);

    /* The driver may still send a last command. What waits for a laser board that does not answer is stale.
     */
    bool is_answering = device_connected(connection->device);
    link_release(connection->device);
    close_transport(connection, !is_answering && connection->device->driver->has_lasers);
    locator_destroy(connection->locator);
    capture_stop(connection->capture);

    uv_close((uv_handle_t *)&connection->timer, on_timer_closed);
    uv_close((uv_handle_t *)&connection->pause_timer, on_timer_closed);
}
