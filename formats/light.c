#include "formats/light.h"

#include <string.h>

bool light_find(const struct stream_desc *desc, struct light_channels *channels)
{
    *channels = (struct light_channels){
        .lit = {stream_find_channel(desc, "led1_v"), stream_find_channel(desc, "led2_v")},
        .dark = stream_find_channel(desc, "dark_v"),
    };
    if (channels->lit[0] >= 0 && channels->lit[1] >= 0)
        return true;

    size_t found = 0;
    for (size_t i = 0; i < desc->channel_count && found < LIGHT_WAVELENGTHS; i++) {
        if (strncmp(desc->channels[i].name, LIGHT_INTENSITY_PREFIX, strlen(LIGHT_INTENSITY_PREFIX)) == 0)
            channels->lit[found++] = (int)i;
    }
    return found == LIGHT_WAVELENGTHS;
}
