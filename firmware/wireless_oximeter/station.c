#include "firmware/wireless_oximeter/station.h"

#include "firmware/hal.h"
#include "protocol/cobs.h"

void wireless_station_start(struct wireless_station *station)
{
    *station = (struct wireless_station){0};
}

static bool hand_on(const struct wireless_packet *packet)
{
    bool is_short = wireless_hal_short_reports();
    /* Five bytes cannot say whose they are, so a second patient's must never go that way. */
    if (is_short && packet->sensor != 1)
        return false;
    uint8_t frame[COBS_FRAME_SIZE(WIRELESS_LONG_REPORT)];
    size_t size = cobs_encode(packet->report, is_short ? WIRELESS_SHORT_REPORT : WIRELESS_LONG_REPORT, frame);
    return hal_uart_write(frame, size);
}

void wireless_station_poll(struct wireless_station *station)
{
    struct wireless_packet packet;
    while (wireless_hal_station_receive(&packet)) {
        if (packet.sensor < 1 || packet.sensor > WIRELESS_MAX_SENSORS)
            continue;
        int index = packet.sensor - 1;
        bool repeated = station->sensors[index].heard && station->sensors[index].sequence == packet.sequence;
        /* What finds no room is not acknowledged, and so comes again. */
        if (!repeated && !hand_on(&packet))
            continue;
        station->sensors[index].heard = true;
        station->sensors[index].sequence = packet.sequence;
        wireless_hal_station_acknowledge(packet.sensor);
    }
}
