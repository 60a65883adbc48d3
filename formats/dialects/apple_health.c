/* The records of Apple Health, as apps and scripts turn them into a table. Each row names its type and unit
 * beside a column that is only called "value". */
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "columns/names.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

static const struct column_hint known_types[] = {
    {"HeartRate", "bpm", COLUMN_PULSE},
    {"OxygenSaturation", "%", COLUMN_SPO2},
};

static void describe_value(struct table *table, size_t index)
{
    const struct apple_health *first = &table->reader->apple_health;
    struct column *column = &table->columns[index];
    const char *type = first->type;
    text_skip_prefix(&type, "HKQuantityTypeIdentifier");
    snprintf(column->alias, sizeof column->alias, "value");
    snprintf(column->name, sizeof column->name, "%s", type);
    snprintf(column->unit, sizeof column->unit, "%s", first->unit);

    reader_tell_role(table->reader, index, COLUMN_NUMBER);
    for (size_t i = 0; i < COUNT_OF(known_types); i++) {
        if (!name_is_like(type, known_types[i].name))
            continue;
        column->role = known_types[i].role;
        snprintf(column->unit, sizeof column->unit, "%s", known_types[i].unit);
    }
}

bool apple_health_claim_columns(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    int type = reader_find_last_column(table, "type");
    int start = reader_find_last_column(table, "startDate");
    int value = reader_find_last_column(table, "value");
    struct source_place place;
    source->next = reader->data;
    if (type == NO_COLUMN || start == NO_COLUMN || value == NO_COLUMN || !source_next_filled(source, &place))
        return false;

    struct apple_health *first = &reader->apple_health;
    first->type_column = (size_t)type;
    first->unit_column = reader_find_last_column(table, "unit");
    cell_copy(source, source_cell(source, first->type_column), first->type, sizeof first->type);
    if (first->unit_column != NO_COLUMN)
        cell_copy(source, source_cell(source, (size_t)first->unit_column), first->unit, sizeof first->unit);

    /* The others are versions, devices, and the times at which a record was ended and saved. */
    for (size_t i = 0; i < table->column_count; i++)
        reader_tell_role(reader, i, COLUMN_IGNORED);
    reader_tell_role(reader, (size_t)start, COLUMN_TIME);
    describe_value(table, (size_t)value);
    return true;
}

int apple_health_check_row(struct table *table)
{
    const struct source *source = &table->reader->source;
    const struct apple_health *first = &table->reader->apple_health;
    bool is_same = cell_equals(source_cell(source, first->type_column), first->type);
    if (is_same && first->unit_column != NO_COLUMN)
        is_same = cell_equals(source_cell(source, (size_t)first->unit_column), first->unit);
    if (is_same)
        return 0;
    return table_fail(table, source->line,
                      "this record is of another type or unit than the first, which is %s; "
                      "save each type as a file of its own",
                      first->type);
}
