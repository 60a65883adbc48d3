#include "model/sample_text.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/number.h"
#include "protocol/time_units.h"

/* Room for `count` times, and for as many values of each channel in each of `tables` tables. */
static char *allocate_text(const struct stream_desc *desc, size_t count, size_t tables)
{
    size_t column_size = 6 * STREAM_NAME_SIZE + 8 + count * (NUMBER_SIZE + 1);
    return allocated(malloc(128 + (1 + tables * desc->channel_count) * column_size));
}

static char *print_key(char *out, const char *name)
{
    cJSON string = {.type = cJSON_String, .valuestring = (char *)name};
    cJSON_PrintPreallocated(&string, out, 6 * STREAM_NAME_SIZE + 8, false);
    return stpcpy(out + strlen(out), ":");
}

/* Ends a list or an object whose members were each printed with a comma after them. */
static char *close_with(char *out, char bracket)
{
    out -= out[-1] == ',';
    *out++ = bracket;
    *out++ = ',';
    return out;
}

static char *print_times(char *out, const int64_t *t_us, size_t count)
{
    out = stpcpy(out, "{\"t\":[");
    for (size_t i = 0; i < count; i++) {
        out = number_print_seconds(out, t_us[i]);
        *out++ = ',';
    }
    return close_with(out, ']');
}

typedef char *cell_printer(char *out, enum channel_type type, const void *cells, size_t index);

static char *print_table(char *out, const char *key, const struct stream_desc *desc, size_t count,
                         cell_printer *print, const void *cells)
{
    out = stpcpy(print_key(out, key), "{");
    for (size_t channel = 0; channel < desc->channel_count; channel++) {
        out = stpcpy(print_key(out, desc->channels[channel].name), "[");
        for (size_t row = 0; row < count; row++) {
            out = print(out, desc->channels[channel].type, cells, row * desc->channel_count + channel);
            *out++ = ',';
        }
        out = close_with(out, ']');
    }
    return close_with(out, '}');
}

static char *print_value(char *out, enum channel_type type, const void *values, size_t index)
{
    return number_print_sample(out, type, ((const double *)values)[index]);
}

static char *print_min(char *out, enum channel_type type, const void *extents, size_t index)
{
    const struct extent *extent = (const struct extent *)extents + index;
    return number_print_sample(out, type, extent->count ? extent->min : NAN);
}

static char *print_max(char *out, enum channel_type type, const void *extents, size_t index)
{
    const struct extent *extent = (const struct extent *)extents + index;
    return number_print_sample(out, type, extent->count ? extent->max : NAN);
}

static char *print_mean(char *out, enum channel_type type, const void *extents, size_t index)
{
    const struct extent *extent = (const struct extent *)extents + index;
    double mean = extent->count ? extent->sum / (double)extent->count : NAN;
    /* A float32 has too few digits for a large counter, and could fall outside its minimum and maximum. */
    if (type == CHANNEL_U32 && mean >= 1 << 24)
        return number_print_seconds(out, llround(mean * US_PER_S));
    return number_print_float(out, (float)mean);
}

char *sample_text_page(const struct stream_desc *desc, const struct rows *page, size_t limit)
{
    size_t count = page->count < limit ? page->count : limit;
    char *text = allocate_text(desc, count, 1);
    char *out = print_times(text, page->t_us, count);
    out = print_table(out, "values", desc, count, print_value, page->values);
    if (page->count > limit)
        sprintf(out, "\"next\":\"%" PRId64 "\"}", page->t_us[limit]);
    else
        stpcpy(out, "\"next\":null}");
    return text;
}

char *sample_text_overview(const struct stream_desc *desc, const struct overview *overview)
{
    char *text = allocate_text(desc, overview->count, 3);
    char *out = print_times(text, overview->t_us, overview->count);
    out = print_table(out, "values", desc, overview->count, print_mean, overview->extents);
    out = print_table(out, "min", desc, overview->count, print_min, overview->extents);
    out = print_table(out, "max", desc, overview->count, print_max, overview->extents);
    stpcpy(out, "\"next\":null}");
    return text;
}

static cJSON *print_item(cell_printer *print, enum channel_type type, const struct extent *extent)
{
    char text[NUMBER_SIZE + 1];
    *print(text, type, extent, 0) = '\0';
    return cJSON_CreateRaw(text);
}

cJSON *sample_text_statistics(enum channel_type type, const struct extent *extent)
{
    cJSON *json = cJSON_CreateObject();
    cJSON_AddNumberToObject(json, "count", (double)extent->count);
    cJSON_AddItemToObject(json, "mean", print_item(print_mean, type, extent));
    cJSON_AddItemToObject(json, "min", print_item(print_min, type, extent));
    cJSON_AddItemToObject(json, "max", print_item(print_max, type, extent));
    return json;
}
