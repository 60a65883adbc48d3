#include "daemon/drivers/added_command.h"

#include "base/json.h"
#include "protocol/time_units.h"

/* Both are choices. Together they take 2.5 s, and ADDED_COMMAND_LIMIT_S must be longer. */
enum { MAX_TRIES = 5, RETRY_US = 500 * US_PER_MS };

static void transmit(struct added_command *command, struct device *device)
{
    uint8_t bytes[TEXT_COMMAND_SIZE];
    text_command_encode(&command->text, bytes);
    device_send(device, bytes, sizeof bytes);

    command->tries++;
    command->sent_us = device_uptime_us(device);
}

void added_command_start(struct added_command *command, struct device *device, struct text_command text)
{
    *command = (struct added_command){.text = text};
    transmit(command, device);
}

bool added_command_pending(const struct added_command *command)
{
    return command->tries > 0;
}

void added_command_end(struct added_command *command)
{
    command->tries = 0;
}

bool added_command_tick(struct added_command *command, struct device *device)
{
    if (!added_command_pending(command))
        return false;
    if (device_uptime_us(device) - command->sent_us < RETRY_US)
        return false;

    if (command->tries < MAX_TRIES) {
        transmit(command, device);
        return false;
    }
    added_command_end(command);
    return true;
}

double request_number(const cJSON *request, const char *key, double fallback)
{
    if (!json_member(request, key))
        return fallback;
    return json_number(request, key);
}
