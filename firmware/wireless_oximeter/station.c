#include "firmware/wireless_oximeter/station.h"

#include "firmware/hal.h"
#include "protocol/cobs.h"

void wireless_station_start(struct wireless_station *station)
{
    *station = (struct wireless_station){0};
}

/* Sends the packet's report to the host. False if it was not sent. */
static bool forward(const struct wireless_packet *packet)
{
    /* A short report cannot say whose it is, so a second patient's must never be sent as one. */
    bool is_short = wireless_hal_short_reports();
    if (is_short && packet->sensor != 1)
        return false;

    size_t report_size = is_short ? WIRELESS_SHORT_REPORT : WIRELESS_LONG_REPORT;
    uint8_t frame[COBS_FRAME_SIZE(WIRELESS_LONG_REPORT)];
    size_t frame_size = cobs_encode(packet->report, report_size, frame);
    return hal_uart_write(frame, frame_size);
}

static void handle_packet(struct wireless_station *station, const struct wireless_packet *packet)
{
    if (packet->sensor < 1 || packet->sensor > WIRELESS_MAX_SENSORS)
        return;

    struct forwarded_packet *last = &station->last[packet->sensor - 1];
    bool is_resend = last->exists && last->sequence == packet->sequence;
    if (!is_resend) {
        /* A packet that finds no room is not acknowledged, and so comes again. */
        if (!forward(packet))
            return;
        last->exists = true;
        last->sequence = packet->sequence;
    }

    wireless_hal_station_acknowledge(packet->sensor);
}

void wireless_station_poll(struct wireless_station *station)
{
    struct wireless_packet packet;
    while (wireless_hal_station_receive(&packet))
        handle_packet(station, &packet);
}
