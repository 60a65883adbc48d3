/* The text that PLUX's OpenSignals saves for BITalino and biosignalsplux: three comment lines, of which the
 * second describes each device as JSON. The devices' columns stand side by side, each led by a counter. */
#include <string.h>

#include "base/json.h"
#include "columns/names.h"
#include "formats/table/reader.h"

/* The description is sought in so many lines. That of three devices with all channels takes 3 kB. */
enum { TITLE_LINES = 20, DESCRIPTION_SIZE = 1 << 14 };

static cJSON *read_description(struct source *source)
{
    char text[DESCRIPTION_SIZE];
    for (int i = 0; i < TITLE_LINES && source_next(source) > 0; i++) {
        cell_copy(source, source_whole_line(source), text, sizeof text);
        const char *brace = strchr(text, '{');
        if (brace)
            return cJSON_Parse(brace);
    }
    return NULL;
}

static const char *text_at(const cJSON *device, const char *key, int index)
{
    const char *text = cJSON_GetStringValue(cJSON_GetArrayItem(json_member(device, key), index));
    return text ? text : "";
}

/* The sensors' columns are a device's last. They keep the names of their ports, which tell them apart. */
static void add_columns(struct table *table, const cJSON *device)
{
    int count = cJSON_GetArraySize(json_member(device, "column"));
    int first_sensor = count - cJSON_GetArraySize(json_member(device, "sensor"));
    for (int i = 0; i < count && table->column_count < TABLE_MAX_COLUMNS; i++) {
        size_t index = table->column_count++;
        struct column *column = &table->columns[index];
        *column = column_named(text_at(device, "column", i), "", index);
        if (name_is_like(column->name, "nSeq"))
            reader_tell_role(table->reader, index, COLUMN_IGNORED);
        if (i < first_sensor)
            continue;

        const char *sensor = text_at(device, "sensor", i - first_sensor);
        snprintf(column->alias, sizeof column->alias, "%s", sensor);
        if (name_role(sensor, "") == COLUMN_PLETH) {
            column->is_channel = true;
            reader_tell_role(table->reader, index, COLUMN_PLETH);
        }
    }
}

static void read_timing(struct told *told, const cJSON *device, long line)
{
    double rate_hz = json_number(device, "sampling rate");
    if (told_is_rate(rate_hz))
        told->rate_hz = rate_hz;

    char start[CALENDAR_ISO_SIZE];
    snprintf(start, sizeof start, "%s %s", json_text(device, "date"), json_text(device, "time"));
    if (!calendar_parse(start, strlen(start), &told->start))
        told->start = (struct moment){0};
    told->start_line = line;
    told->start_is_first_row = true;
}

/* JSON's members have no order, so the devices tell their own. */
static void read_devices(struct table *table, const cJSON *devices)
{
    int count = cJSON_GetArraySize(devices);
    for (int place = 0; place < count; place++) {
        const cJSON *device = cJSON_GetArrayItem(devices, place);
        const cJSON *other;
        cJSON_ArrayForEach (other, devices) {
            if (json_number(other, "position") == place && json_number(device, "position") != place)
                device = other;
        }

        if (place == 0)
            read_timing(&table->reader->told, device, table->reader->source.line);
        add_columns(table, device);
    }
}

int opensignals_find_layout(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    cJSON *devices = read_description(source);
    if (cJSON_IsObject(devices))
        read_devices(table, devices);
    cJSON_Delete(devices);
    if (table->column_count == 0)
        return DIALECT_DIFFERS;

    do {
        if (!source_next_filled(source, &reader->data))
            return DIALECT_DIFFERS;
    } while (cell_starts_comment(source->cells[0]));
    reader->full_width = table->column_count;

    /* The counter shows where the radio has lost samples. */
    reader->told.has_time_column = table->columns[0].role == COLUMN_IGNORED;
    reader->told.lacks_time_column = !reader->told.has_time_column;
    reader->told.time_counts_rows = reader->told.has_time_column;
    return DIALECT_FOUND;
}
