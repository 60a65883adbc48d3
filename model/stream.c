#include "model/stream.h"

#include "base/json.h"

void stream_describe_channels(const struct stream_desc *desc, cJSON *json)
{
    if (desc->rate_hz > 0)
        cJSON_AddNumberToObject(json, "rate_hz", desc->rate_hz);
    else
        cJSON_AddNullToObject(json, "rate_hz");

    cJSON *channels = cJSON_AddArrayToObject(json, "channels");
    for (size_t i = 0; i < desc->channel_count; i++) {
        const struct channel *channel = &desc->channels[i];
        cJSON *entry = json_append_object(channels);
        json_add_text(entry, "name", channel->name);
        json_add_text(entry, "unit", channel->unit);
        json_add_text(entry, "type", channel_type_name(channel->type));
    }
}
