#include "formats/channel_name.h"

#include <ctype.h>
#include <string.h>

#include "base/text.h"
#include "formats/table/names.h"

/* Lower-case words of ASCII, joined by underscores. */
static void spell(char *out, size_t size, const char *text)
{
    char ascii[2 * TABLE_NAME_SIZE];
    text_to_ascii(ascii, sizeof ascii, text);
    size_t length = 0;
    bool starts_word = false;
    for (const char *c = ascii; *c && length + 1 < size; c++) {
        if (!isalnum((unsigned char)*c) && *c != '%') {
            starts_word = length > 0;
            continue;
        }
        starts_word |= *c == '%' && length > 0;
        char letter[] = {(char)tolower((unsigned char)*c), '\0'};
        length += (size_t)snprintf(out + length, size - length, "%s%s", starts_word ? "_" : "",
                                   *c == '%' ? "pct" : letter);
        starts_word = false;
    }
    out[length < size ? length : size - 1] = '\0';
}

static bool ends_with_word(const char *name, const char *word)
{
    size_t length = strlen(name), width = strlen(word);
    return length >= width && strcmp(name + length - width, word) == 0 &&
           (length == width || name[length - width - 1] == '_');
}

bool channel_name_tells_unit(const struct channel *channel)
{
    char unit[STREAM_NAME_SIZE];
    spell(unit, sizeof unit, channel->unit);
    return !channel->unit[0] || (unit[0] && ends_with_word(channel->name, unit));
}

/* Our own tables have these columns beside the channels. */
static bool is_free(const struct stream_desc *desc, const char *name)
{
    return stream_find_channel(desc, name) < 0 && strcmp(name, "time") != 0 &&
           strcmp(name, "elapsed_s") != 0 && strcmp(name, "marker") != 0;
}

void channel_make_unique(struct stream_desc *desc, size_t channel, const char *base)
{
    char name[STREAM_NAME_SIZE];
    int number = 2;
    do
        snprintf(name, sizeof name, "%.27s_%d", base, number++);
    while (!is_free(desc, name));
    memcpy(desc->channels[channel].name, name, sizeof name);
}

void channel_from_column(struct stream_desc *desc, const char *title, const char *unit)
{
    char base[TABLE_NAME_SIZE], bracketed[TABLE_NAME_SIZE], words[STREAM_NAME_SIZE], suffix[8],
        name[STREAM_NAME_SIZE];
    snprintf(base, sizeof base, "%.*s", (int)name_split_unit(title, bracketed), title);
    spell(words, sizeof words, base);
    spell(suffix, sizeof suffix, unit);
    const char *lead = !words[0] ? "channel" : isdigit((unsigned char)words[0]) ? "channel_" : "";
    if (suffix[0] && !ends_with_word(words, suffix))
        snprintf(name, sizeof name, "%s%.*s_%s", lead, (int)(sizeof name - 2 - strlen(lead) - strlen(suffix)),
                 words, suffix);
    else
        snprintf(name, sizeof name, "%s%s", lead, words);

    struct channel *channel = &desc->channels[desc->channel_count];
    *channel = (struct channel){.type = CHANNEL_F32};
    text_to_ascii(channel->unit, sizeof channel->unit, unit[0] ? unit : name_suffix_unit(name));
    if (is_free(desc, name))
        memcpy(channel->name, name, sizeof name);
    else
        channel_make_unique(desc, desc->channel_count, name);
    desc->channel_count++;
}
