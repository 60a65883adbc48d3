/* Where the table is in the file: its separator, its column names, and its first row of data. */
#include <ctype.h>
#include <string.h>

#include "formats/table/messages.h"
#include "formats/table/names.h"
#include "formats/table/reader.h"

enum { LAYOUT_ROWS = 600, LOOK_BACK = 4 };

struct row_shape {
    struct source_place place;
    size_t cells, numbers, texts, units;
    bool starts_with_number, names_time, is_comment, is_spoilt_number;
};

struct head {
    struct row_shape rows[LAYOUT_ROWS]; /* empty ones left out */
    size_t count;
};

/* Such as 12.5x, ?512 or O.75, but not A0, S001 or 1st. */
static bool looks_like_spoilt_number(const char *text)
{
    size_t digits = 0, marks = 0, others = 0;
    for (const unsigned char *c = (const unsigned char *)text; *c; c++) {
        digits += isdigit(*c) != 0;
        marks += strchr(".,", *c) != NULL;
        others += !strchr("0123456789.,+- ", *c) && (*c & 0xc0) != 0x80;
    }
    return others <= 2 && digits > others && (marks > 0 || !isalpha((unsigned char)text[0]));
}

static void weigh_text(struct row_shape *shape, struct cell cell)
{
    struct shown_cell shown = cell_shown(cell);
    char unit[TABLE_NAME_SIZE];
    bool is_unit = name_is_unit(shown.text) || name_split_unit(shown.text, unit) == 0;
    shape->texts++;
    shape->is_spoilt_number = shape->cells == 1 && !shape->is_comment && looks_like_spoilt_number(shown.text);
    shape->units += is_unit;
    shape->names_time |= !is_unit && name_role(shown.text, "") == TABLE_ROLE_TIME;
}

static struct row_shape shape_of(const struct source *source, struct source_place place, bool with_names)
{
    struct row_shape shape = {.place = place, .cells = source->cell_count};
    shape.is_comment = cell_starts_comment(source->cells[0]);
    for (size_t i = 0; i < source->cell_count; i++) {
        enum cell_kind kind = cell_read(source->cells[i], '.', &(struct cell_number){0});
        bool is_value = cell_is_numeric(kind) || kind == CELL_FAULT ||
                        (kind == CELL_NO_VALUE && source->cells[i].text[0] != '-');
        shape.starts_with_number |= i == 0 && is_value;
        shape.numbers += is_value;
        if (kind == CELL_TEXT && with_names)
            weigh_text(&shape, source->cells[i]);
    }
    return shape;
}

/* The rows that have numbers and several cells with this separator, or one number without any. */
static size_t rate_separator(struct source *source, struct source_place start, char separator)
{
    size_t rows = 0;
    source->separator = separator;
    source->next = start;
    for (size_t i = 0; i < LAYOUT_ROWS && source_next(source) > 0; i++) {
        if (source->cell_count > 1 || separator == SOURCE_NO_SEPARATOR)
            rows += shape_of(source, start, false).numbers > (separator == ' ');
    }
    return rows;
}

/* Under one name, rows like 12,5 are one column, unless the part before the comma counts the rows. */
static bool is_one_column_with_commas(struct source *source, struct source_place start)
{
    size_t names = 0, rows = 0, rises = 0;
    double last = 0;
    source->separator = ',';
    source->next = start;
    for (size_t i = 0; i < LAYOUT_ROWS && source_next(source) > 0; i++) {
        struct cell_number number;
        if (cell_read(source->cells[0], '.', &number) == CELL_TEXT && rows == 0) {
            names = source->cell_count;
        } else if (source_width(source) > 0) {
            rises += (rows++ == 0 || number.value > last) && source->cell_count > 1;
            last = number.value;
        }
    }
    return names == 1 && rises < rows;
}

static char guess_separator(struct source *source, struct source_place start)
{
    /* In this order, since a comma may be a decimal mark, and a space is in many cells. */
    static const char candidates[] = {'\t', ';', '|', ',', ' ', SOURCE_NO_SEPARATOR};
    size_t rows[sizeof candidates], most = 0, best = 0;
    for (size_t i = 0; i < sizeof candidates; i++) {
        rows[i] = rate_separator(source, start, candidates[i]);
        most = rows[i] > most ? rows[i] : most;
    }
    while (2 * rows[best] < most || (most > 0 && rows[best] == 0))
        best++;
    bool all_are_single = 10 * rows[sizeof candidates - 1] >= 9 * most;
    if (candidates[best] == ',' && all_are_single && is_one_column_with_commas(source, start))
        return SOURCE_NO_SEPARATOR;
    return candidates[best];
}

/* Returns where the table starts, which is after a line like "sep=;" that spreadsheets understand. */
static struct source_place choose_separator(struct table_reader *reader)
{
    struct source *source = &reader->source;
    struct source_place start = source->next;
    char separator = reader->options.separator;
    source->separator = SOURCE_NO_SEPARATOR;
    const char *first = source->buffer + start.offset;
    first += *first == '"';
    if (source_next(source) > 0 && source->cells[0].length <= 5 && strncasecmp(first, "sep=", 4) == 0) {
        start = source->next;
        if (!separator && first[4] && strchr(",;|\t ", first[4]))
            separator = first[4];
    }
    source->separator = separator ? separator : guess_separator(source, start);
    return start;
}

static int read_head(struct source *source, struct source_place start, struct head *head)
{
    size_t numeric_rows = 0;
    source->next = start;
    while (head->count < LAYOUT_ROWS && numeric_rows < READER_SURVEY_ROWS / 4) {
        struct source_place place = source->next;
        int status = source_next(source);
        if (status <= 0)
            return numeric_rows > 1 ? 0 : status; /* a later fault is met again in its turn */
        struct row_shape shape = shape_of(source, place, true);
        numeric_rows += shape.starts_with_number || shape.numbers > 1;
        if (source_width(source) > 0)
            head->rows[head->count++] = shape;
    }
    return 0;
}

/* The latest shape that the most rows with numbers have, later rows counting for more than titles. */
static const struct row_shape *usual_shape(const struct head *head)
{
    const struct row_shape *usual = NULL;
    size_t most = 0;
    for (const struct row_shape *row = head->rows; row < head->rows + head->count; row++) {
        size_t weight = 0;
        for (size_t i = 0; i < head->count; i++) {
            const struct row_shape *other = &head->rows[i];
            if (other->cells == row->cells && other->numbers == row->numbers && other->texts == row->texts)
                weight += row->numbers * (2 * row->starts_with_number + 1) * (LAYOUT_ROWS + i);
        }
        if (weight > most && !row->is_comment && !row->names_time) {
            most = weight;
            usual = row;
        }
    }
    return usual;
}

static bool is_data(const struct row_shape *row, const struct row_shape *usual)
{
    if (row->numbers == 0 || row->is_comment || row->names_time || row->cells < usual->numbers)
        return false;
    return usual->starts_with_number ? row->starts_with_number
                                     : row->texts <= usual->texts || row->numbers > row->texts;
}

/* Bare numbers, even if they are short of cells; or a lone column's spoilt number, which is no name. */
static bool is_faulty_data(const struct row_shape *row, const struct row_shape *usual)
{
    return (row->numbers > 1 && row->texts == 0) || (usual->cells == 1 && row->is_spoilt_number);
}

/* The first row of data. One that column names follow closely was a date or a number in the title. */
static size_t find_data(const struct head *head, const struct row_shape *usual, long header_line)
{
    size_t first = head->count;
    for (size_t i = 0; i < head->count && (i < LOOK_BACK || i - LOOK_BACK <= first); i++) {
        const struct row_shape *row = &head->rows[i];
        if (row->place.line <= header_line)
            continue;
        if (first == head->count && is_data(row, usual))
            first = i;
        else if (row->names_time && row->numbers == 0 && row->cells >= usual->numbers && row < usual)
            first = head->count;
    }
    /* Faulty rows just above are data too, so that they are reported. */
    while (first > 0 && first < head->count && is_faulty_data(&head->rows[first - 1], usual) &&
           head->rows[first - 1].place.line > header_line &&
           head->rows[first - 1].place.line + 1 == head->rows[first].place.line)
        first--;
    return first;
}

static bool is_units_row(const struct row_shape *row)
{
    return row->numbers == 0 && !row->names_time && 2 * row->units >= row->texts;
}

/* Names that are too few for the data still count if they stand right above it, so that the rows are
 * refused rather than read without them. */
static bool may_be_names(const struct row_shape *row, const struct row_shape *usual, bool is_next_to_data)
{
    bool is_wide_enough =
        row->cells >= usual->numbers || (is_next_to_data && row->texts > 1 && row->numbers == 0);
    return is_wide_enough && row->texts > 0 &&
           (row->numbers < row->texts || (row->names_time && row->cells >= usual->cells));
}

/* Whether `below` holds the units, or some other second line, of the names in `row`. */
static bool is_better_header(const struct row_shape *row, const struct row_shape *below)
{
    if (is_units_row(below))
        return row->cells >= below->cells;
    return row + 1 == below && row->names_time && !below->names_time && row->numbers == 0 &&
           row->texts >= below->texts;
}

static const struct row_shape *find_header(const struct head *head, size_t data,
                                           const struct row_shape *usual, long header_line)
{
    const struct row_shape *found = NULL;
    for (size_t i = data; i-- > 0;) {
        const struct row_shape *row = &head->rows[i];
        if (row->place.line == header_line)
            return row;
        if (!header_line && data - i <= LOOK_BACK && may_be_names(row, usual, i + 1 == data) &&
            (!found || is_better_header(row, found)))
            found = row;
    }
    return found;
}

/* Between spaces, the unit in "Time (s)" is no column of its own. */
static void join_bracketed_units(struct source *source)
{
    size_t kept = 1;
    for (size_t i = 1; i < source->cell_count; i++) {
        struct cell cell = source->cells[i], *name = &source->cells[kept - 1];
        if (cell.length > 0 && (cell.text[0] == '(' || cell.text[0] == '['))
            name->length = (size_t)(cell.text + cell.length - name->text);
        else
            source->cells[kept++] = cell;
    }
    source->cell_count = kept;
}

static void read_names(struct table *table, struct source_place place)
{
    struct source *source = &table->reader->source;
    source->next = place;
    source_next(source);
    if (source->cells[0].length > 0 && source->cells[0].text[0] == '#') { /* as NumPy writes it */
        source->cells[0].text++;
        source->cells[0].length--;
        if (source->separator == ' ' && source->cells[0].length == 0)
            memmove(source->cells, source->cells + 1, --source->cell_count * sizeof *source->cells);
    }
    if (source->separator == ' ' && source->cell_count > 0)
        join_bracketed_units(source);
    table->column_count = source->separator == ' ' ? source_width(source) : source->cell_count;
    for (size_t i = 0; i < source->cell_count; i++) {
        struct cell cell = source->cells[i];
        struct table_column *column = &table->columns[i];
        if (cell.length > 1 && cell.text[0] == '\'' && cell.text[cell.length - 1] == '\'')
            cell = (struct cell){.text = cell.text + 1, .length = cell.length - 2};
        cell_copy(source, cell, column->name, sizeof column->name);
        name_split_unit(column->name, column->unit);
    }
}

static void read_units(struct table *table, struct source_place place)
{
    struct source *source = &table->reader->source;
    source->next = place;
    source_next(source);
    for (size_t i = 0; i < table->column_count; i++) {
        char text[TABLE_NAME_SIZE], bracketed[TABLE_NAME_SIZE];
        cell_copy(source, source_cell(source, i), text, sizeof text);
        if (text[0] && strcmp(text, "-") != 0)
            memcpy(table->columns[i].unit, name_split_unit(text, bracketed) == 0 ? bracketed : text,
                   TABLE_NAME_SIZE);
    }
}

int layout_find(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct head head = {0};
    int status = read_head(&reader->source, choose_separator(reader), &head);
    if (status < 0)
        return status;
    long header_line = reader->options.header_line;
    const struct row_shape *usual = usual_shape(&head);
    size_t data = usual ? find_data(&head, usual, header_line) : head.count;
    if (data == head.count)
        return table_fail(
            table, 0, "there are no rows of numbers%s",
            head.count > 1
                ? " in the first 600 lines; if there should be, name the separator with --separator"
                : "");
    const struct row_shape *header = find_header(&head, data, usual, header_line);
    if (!header && header_line > 0)
        return table_fail(table, header_line, "this line, named by --header-line, is empty");
    reader->data = head.rows[data].place;
    reader->full_width = table->column_count = usual->cells;
    if (!header)
        return 0;
    reader->header = header->place;
    read_names(table, header->place);
    if (reader->source.separator == ' ' && table->column_count > usual->cells)
        return table_fail(
            table, header->place.line,
            "there are more names than columns; quote the names that have spaces, or use --header-line none");
    if (header + 1 < head.rows + data && header[1].numbers == 0 && !header[1].is_comment)
        read_units(table, header[1].place);
    /* A row of numbers that was not taken for data must not vanish without a word. */
    for (const struct row_shape *row = header + 1; row < head.rows + data; row++) {
        if (row->numbers > 0 && !row->is_comment) {
            reader->data = row->place;
            break;
        }
    }
    reader->source.next = reader->data;
    source_next(&reader->source);
    return rows_check_width(table);
}
