/* Which character separates a table's cells. */
#include <string.h>

#include "base/memory.h"
#include "formats/table/comma_pairs.h"
#include "formats/table/reader.h"

/* A comma may be a decimal mark if this many tenths of the rows are one number when left whole. The share
 * is empirical, and leaves room for titles. */
enum { SINGLE_NUMBER_TENTHS = 9 };

static size_t count_values(const struct source *source)
{
    size_t values = 0;
    for (size_t i = 0; i < source->cell_count; i++) {
        struct cell cell = source->cells[i];
        if (cell_is_value(cell, cell_kind_of(cell)))
            values++;
    }
    return values;
}

/* The rows that have numbers and several cells with this separator, or one number without any. */
static size_t count_fitting_rows(struct source *source, struct source_place start, char separator)
{
    /* Spaces would find one number in many a title. */
    size_t fewest_values = separator == ' ' ? 2 : 1;
    size_t rows = 0;
    source->separator = separator;
    source->next = start;
    for (size_t i = 0; i < READER_LAYOUT_ROWS; i++) {
        int status = source_next(source);
        /* A row of too many cells fits too, so that it is refused as such. */
        if (status < 0 && source->cell_count == TABLE_MAX_COLUMNS)
            rows++;
        if (status <= 0)
            break;
        bool is_split = source->cell_count > 1 || separator == SOURCE_NO_SEPARATOR;
        if (is_split && count_values(source) >= fewest_values)
            rows++;
    }
    return rows;
}

/* Any other greeting may stand over them too, and pass for the name of one column. */
static bool holds_pairs(struct source *source, struct source_place start)
{
    struct comma_pairs pairs = {0};
    source->separator = SOURCE_NO_SEPARATOR;
    source->next = start;
    for (size_t i = 0; i < READER_LAYOUT_ROWS && source_next(source) > 0; i++) {
        if (!source->cells[0].quoted)
            comma_pairs_add(&pairs, source->cells[0]);
    }
    return comma_pairs_are_found(&pairs, source->table);
}

/* As a sketch or a terminal program prints it before the rows. */
static bool is_greeting(struct cell cell)
{
    char last = cell.length > 0 ? cell.text[cell.length - 1] : ' ';
    return last == '!' || last == '=' || memmem(cell.text, cell.length, "...", strlen("..."));
}

/* Under one name, rows like 12,5 are one column, unless the part before the comma counts the rows. Rows like
 * 501,502,503 are rather three numbers than one with marks of thousands. */
static bool is_one_column_with_commas(struct source *source, struct source_place start)
{
    size_t names = 0;
    size_t rows = 0;
    size_t counting_rows = 0;
    size_t longer_rows = 0;
    double last = 0;
    source->separator = ',';
    source->next = start;
    for (size_t i = 0; i < READER_LAYOUT_ROWS; i++) {
        if (source_next(source) <= 0)
            break;
        struct cell_number number;
        enum cell_kind kind = cell_read(source->cells[0], '.', &number);
        if (kind == CELL_TEXT && rows == 0) {
            names = is_greeting(source->cells[0]) ? 0 : source->cell_count;
        } else if (source_width(source) > 0) {
            bool rises = rows == 0 || number.value > last;
            if (rises && source->cell_count > 1)
                counting_rows++;
            if (source->cell_count > 2)
                longer_rows++;
            rows++;
            last = number.value;
        }
    }
    if (names == 0 && source->table->reader->options.decimal_mark == ',')
        return true;
    return names == 1 && counting_rows < rows && 2 * longer_rows < rows && !holds_pairs(source, start);
}

static bool has_text(const struct source *source)
{
    for (size_t i = 0; i < source->cell_count; i++) {
        if (cell_kind_of(source->cells[i]) == CELL_TEXT)
            return true;
    }
    return false;
}

/* Of those that are split into values alone. */
static size_t count_clean_rows(struct source *source, struct source_place start, char separator)
{
    size_t rows = 0;
    source->separator = separator;
    source->next = start;
    for (size_t i = 0; i < READER_LAYOUT_ROWS && source_next(source) > 0; i++) {
        if (count_values(source) > 1 && !has_text(source))
            rows++;
    }
    return rows;
}

/* Split at its comma, a row like "10:15:30 96,5" would lose its time and its whole part as a text. */
static bool is_spaced_with_commas(struct source *source, struct source_place start, size_t rows)
{
    return 2 * count_clean_rows(source, start, ' ') > rows && 2 * count_clean_rows(source, start, ',') < rows;
}

static char guess_separator(struct source *source, struct source_place start)
{
    /* In this order, since a comma may be a decimal mark, and a space is in many cells. */
    static const char candidates[] = {'\t', ';', '|', ',', ' ', SOURCE_NO_SEPARATOR};
    size_t rows[COUNT_OF(candidates)];
    size_t most = 0;
    for (size_t i = 0; i < COUNT_OF(candidates); i++) {
        rows[i] = count_fitting_rows(source, start, candidates[i]);
        if (rows[i] > most)
            most = rows[i];
    }

    /* The first that fits at least half as many rows as any other wins. */
    size_t best = 0;
    while (2 * rows[best] < most)
        best++;

    size_t unsplit_rows = rows[COUNT_OF(candidates) - 1];
    bool are_single_numbers = 10 * unsplit_rows >= SINGLE_NUMBER_TENTHS * most;
    if (candidates[best] == ',' && are_single_numbers && is_one_column_with_commas(source, start))
        return SOURCE_NO_SEPARATOR;
    if (candidates[best] == ',' && is_spaced_with_commas(source, start, rows[best]))
        return ' ';
    return candidates[best];
}

/* Spreadsheets understand a first line like "sep=;". Returns what follows its "=", or NULL if the next
 * line is no such. It is taken from the buffer, since a cell would have lost a space or a tab. */
static const char *read_declaration(struct source *source)
{
    static const char key[] = "sep=";
    size_t key_length = strlen(key);
    const char *text = source->buffer + source->next.offset;
    if (*text == '"')
        text++;

    source->separator = SOURCE_NO_SEPARATOR;
    if (source_next(source) <= 0)
        return NULL;
    if (source->cells[0].length > key_length + 1 || strncasecmp(text, key, key_length) != 0)
        return NULL;
    return text + key_length;
}

struct source_place separator_choose(struct table_reader *reader)
{
    struct source *source = &reader->source;
    struct source_place start = source->next;
    const char *declared = read_declaration(source);
    if (declared)
        start = source->next;

    if (reader->options.separator)
        source->separator = reader->options.separator;
    else if (declared && *declared && strchr(",;|\t ", *declared))
        source->separator = *declared;
    else
        source->separator = guess_separator(source, start);
    return start;
}
