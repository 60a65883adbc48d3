#include "daemon/drivers/added_command.h"

#include "base/json.h"

enum { MAX_TRIES = 5, RETRY_US = 500000 };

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
    if (!added_command_pending(command) || device_uptime_us(device) - command->sent_us < RETRY_US)
        return false;
    if (command->tries < MAX_TRIES)
        transmit(command, device);
    else
        added_command_end(command);
    return !added_command_pending(command);
}

double request_number(const cJSON *request, const char *key, double fallback)
{
    const cJSON *value = json_member(request, key);
    if (cJSON_IsBool(value))
        return cJSON_IsTrue(value);
    return value ? cJSON_GetNumberValue(value) : fallback;
}
