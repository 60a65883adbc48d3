/* What a board printed, as a serial monitor logs it: lines with labels, in brackets, or behind a stamp and an
 * arrow. log_line.h reads each, with the reader of a live board's lines. A row is a line with the leading
 * value, and the lines with other labels that follow it. Banners and damaged lines come in between. */
#include <string.h>

#include "columns/names.h"
#include "formats/table/comma_pairs.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

/* Both are choices: so many lines show what the log holds, and a label must come so often to be no banner. */
enum { SURVEYED_LINES = 600, FEWEST_REPEATS = 3 };
/* Banners may bring many more labels than the rows have. */
enum { MOST_SEEN_LABELS = 4 * SERIAL_MAX_VALUES };
enum { NO_VALUE = -1 };

struct seen_label {
    struct line_span label, unit;
    size_t lines;
};

struct log_survey {
    size_t logged, plain, stamped; /* lines of numbers that only a log has, and the others */
    size_t lines_by_bare_count[SERIAL_MAX_VALUES + 1];
    size_t shortest, coloured;
    enum log_clock clock;
    long several_points_line;
    bool follows_firmware; /* since a line of a logger or a boot loader, no table's header has come */
    bool has_lists;        /* of bare numbers, behind a stamp without an arrow */
    size_t label_count;
    struct seen_label labels[MOST_SEEN_LABELS];
};

static bool has_digit(struct cell text)
{
    for (size_t i = 0; i < text.length; i++) {
        if (text.text[i] >= '0' && text.text[i] <= '9')
            return true;
    }
    return false;
}

static size_t count_bare(const struct number_line *line)
{
    size_t count = 0;
    for (size_t i = 0; i < line->count; i++) {
        if (line->values[i].label.size == 0)
            count++;
    }
    return count;
}

/* In "Fri 10:15,96" the hour would pass for the end of a label. */
static bool starts_with_moment(struct cell text)
{
    const char *end = text.text;
    while (end < text.text + text.length && !strchr(",;|\t", *end))
        end++;
    struct moment moment;
    return calendar_parse(text.text, (size_t)(end - text.text), &moment);
}

static bool has_arrow(const struct number_line *line)
{
    if (line->stamp.size == 0)
        return false;
    const char *after = line->stamp.text + line->stamp.size;
    after += strspn(after, " ");
    return *after == '>' || *after == ']' || strncmp(after, "->", 2) == 0;
}

/* What follows a stamp and a blank, if only commas part its numbers. Empty for any other line. */
static struct cell listed_behind_stamp(const struct number_line *line)
{
    struct cell none = {.text = ""};
    if (line->stamp.size == 0 || line->count < 2 || count_bare(line) < line->count)
        return none;
    if (!strchr(" \t", line->stamp.text[line->stamp.size]))
        return none;

    const char *end = line->values[0].text.text + line->values[0].text.size;
    for (size_t i = 1; i < line->count; i++) {
        if (*end != ',')
            return none;
        end = line->values[i].text.text + line->values[i].text.size;
    }
    return (struct cell){.text = line->values[0].text.text,
                         .length = (size_t)(end - line->values[0].text.text)};
}

static bool is_header(struct cell text)
{
    struct number_line names;
    if (!number_line_read_names(text.text, text.length, &names) || names.count < 2)
        return false;
    return memchr(text.text, ',', text.length) || memchr(text.text, ';', text.length) ||
           memchr(text.text, '\t', text.length);
}

/* A terminal program puts its stamp and a blank before each line, as a table has its time before a number
 * with a decimal comma. Only a table has names with tabs between them. */
static bool has_lists_behind_stamps(struct table *table)
{
    struct source *source = &table->reader->source;
    struct comma_pairs pairs = {0};
    size_t longer_lists = 0;
    bool is_tabbed_table = false;
    for (int i = 0; i < SURVEYED_LINES && source_next(source) > 0; i++) {
        struct cell text = source->cells[0];
        if (pairs.rows == 0 && memchr(text.text, '\t', text.length) && is_header(text))
            is_tabbed_table = true;
        struct number_line line;
        if (!number_line_read(text.text, text.length, &line) || has_arrow(&line))
            continue;
        struct cell list = listed_behind_stamp(&line);
        comma_pairs_add(&pairs, list);
        if (list.length > 0 && line.count > 2)
            longer_lists++;
    }

    if (longer_lists > pairs.rows)
        return true;
    return !is_tabbed_table && comma_pairs_are_found(&pairs, table);
}

/* Whether the line is more than a table's row of cells, of which one may look like a label and a value. */
static bool is_logged(struct cell text, const struct number_line *line)
{
    if (has_arrow(line))
        return true;

    size_t bare_count = count_bare(line);
    bool has_only_time_bare = bare_count == 1 && line->count > 2 && line->values[0].label.size == 0;
    if (bare_count == 0 || has_only_time_bare)
        return line->stamp.size > 0 || !starts_with_moment(text);
    return line->count > 1 && strchr("([{<", text.text[0]) && strchr(")]}>", text.text[text.length - 1]);
}

static bool is_lone_label(const struct line_value *value)
{
    return value->kind == LINE_VALUE_WORD && value->text.size == 0;
}

static void see_label(struct log_survey *survey, const struct line_value *value)
{
    size_t i = 0;
    while (i < survey->label_count && !line_span_equal(survey->labels[i].label, value->label))
        i++;
    if (i == MOST_SEEN_LABELS || value->label.size >= SERIAL_LABEL_SIZE)
        return;
    if (i == survey->label_count)
        survey->labels[survey->label_count++].label = value->label;

    survey->labels[i].lines++;
    if (survey->labels[i].unit.size == 0)
        survey->labels[i].unit = value->unit;
}

static bool has_chosen_tag(const struct serial_log *log, const struct log_line *line)
{
    return line_span_equal((struct line_span){log->tag, strlen(log->tag)}, line->tag);
}

/* Two sensors may print the same labels under tags of their own, so only the most frequent tag is read. */
static void choose_tag(struct table *table)
{
    struct source *source = &table->reader->source;
    struct log_survey tags = {0};
    for (int i = 0; i < SURVEYED_LINES && source_next(source) > 0; i++) {
        struct log_line line;
        if (log_line_read(source->cells[0].text, source->cells[0].length, &line))
            see_label(&tags, &(struct line_value){.label = line.tag});
    }

    const struct seen_label *chosen = &tags.labels[0];
    for (size_t i = 1; i < tags.label_count; i++) {
        if (tags.labels[i].lines > chosen->lines + 1)
            chosen = &tags.labels[i];
    }
    if (chosen->label.size > 0)
        memcpy(table->reader->serial_log.tag, chosen->label.text, chosen->label.size);
}

static void survey_lines(struct source *source, const struct serial_log *log, struct log_survey *survey)
{
    for (int i = 0; i < SURVEYED_LINES && source_next(source) > 0; i++) {
        struct cell text = source->cells[0];
        struct log_line logged;
        const struct number_line *line = &logged.numbers;
        bool has_numbers = log_line_read(text.text, text.length, &logged);
        if (logged.has_several_points && survey->several_points_line == 0)
            survey->several_points_line = source->line;
        survey->follows_firmware = logged.is_firmwares || (survey->follows_firmware && !is_header(text));
        if (logged.is_firmwares && (!has_numbers || !has_chosen_tag(log, &logged)))
            continue;
        /* Taken for a table, "1,2" below a banner would be one number with a decimal comma. */
        bool is_list = has_numbers && survey->has_lists && listed_behind_stamp(line).length > 0;
        if (!has_numbers || !(survey->follows_firmware || is_list || is_logged(text, line))) {
            if (has_digit(text) && !has_arrow(line))
                survey->plain++;
            continue;
        }

        survey->logged++;
        if (logged.ends_colour)
            survey->coloured++;
        if (logged.clock != LOG_CLOCK_NONE)
            survey->clock = logged.clock;
        if (!source->line_is_open && (survey->shortest == 0 || text.length < survey->shortest))
            survey->shortest = text.length;
        if (line->stamp.size > 0)
            survey->stamped++;
        survey->lines_by_bare_count[count_bare(line)]++;
        for (size_t value = 0; value < line->count; value++) {
            if (line->values[value].label.size > 0 && !is_lone_label(&line->values[value]))
                see_label(survey, &line->values[value]);
        }
    }
}

static void add_column(struct table *table, struct line_span label, struct line_span unit)
{
    const struct source *source = &table->reader->source;
    struct serial_log *log = &table->reader->serial_log;
    if (label.size > 0)
        memcpy(log->labels[log->count], label.text, label.size);
    log->count++;

    struct column *column = &table->columns[table->column_count++];
    if (label.size > 0)
        cell_copy(source, (struct cell){.text = label.text, .length = label.size}, column->name,
                  sizeof column->name);
    if (unit.size > 0)
        cell_copy(source, (struct cell){.text = unit.text, .length = unit.size}, column->unit,
                  sizeof column->unit);
}

static void add_time_column(struct table *table, enum log_clock clock)
{
    table->reader->serial_log.clock = clock;
    reader_insert_time_columns(table, 1);
    if (clock == LOG_CLOCK_MS || clock == LOG_CLOCK_SECONDS)
        snprintf(table->columns[0].unit, sizeof table->columns[0].unit, clock == LOG_CLOCK_MS ? "ms" : "s");
}

/* The bare numbers of the usual line come first. Without any, the first of the most frequent labels leads. */
static void choose_columns(struct table *table, const struct log_survey *survey)
{
    struct serial_log *log = &table->reader->serial_log;
    log->shortest = survey->shortest;
    log->lines_end_colour = 2 * survey->coloured > survey->logged;
    log->has_stamps = 2 * survey->stamped > survey->logged;
    if (log->has_stamps)
        add_time_column(table, survey->clock);

    for (size_t count = 1; count <= SERIAL_MAX_VALUES; count++) {
        if (survey->lines_by_bare_count[count] > survey->lines_by_bare_count[log->bare_count])
            log->bare_count = count;
    }
    while (log->count < log->bare_count)
        add_column(table, (struct line_span){0}, (struct line_span){0});

    size_t most_lines = log->bare_count > 0 ? SURVEYED_LINES : 0;
    for (size_t i = 0; i < survey->label_count && log->count < SERIAL_MAX_VALUES; i++) {
        const struct seen_label *seen = &survey->labels[i];
        if (seen->lines < FEWEST_REPEATS)
            continue;

        /* A first line that is cut, or a damaged one, makes no label rarer than its neighbours. */
        if (seen->lines > most_lines + most_lines / 4 + 1) {
            most_lines = seen->lines;
            log->leader = log->count;
        }
        add_column(table, seen->label, seen->unit);
    }
}

static int find_value(const struct serial_log *log, struct line_span label)
{
    for (size_t i = log->bare_count; i < log->count; i++) {
        if (line_span_equal((struct line_span){log->labels[i], strlen(log->labels[i])}, label))
            return (int)i;
    }
    return NO_VALUE;
}

enum line_kind {
    LINE_LEADS,   /* it begins a row */
    LINE_FOLLOWS, /* it has more of that row's values */
    LINE_DAMAGED, /* it stands for a row, whose values cannot be trusted */
    LINE_FOREIGN, /* it has numbers under another tag */
    LINE_OTHER,
};

/* What is left of a line that should have begun a row. */
static bool looks_like_leader(const struct serial_log *log, struct cell text)
{
    if (log->bare_count == 0)
        return memmem(text.text, text.length, log->labels[log->leader], strlen(log->labels[log->leader])) &&
               has_digit(text);
    return !log->has_stamps && has_digit((struct cell){.text = text.text, .length = text.length < 2 ? 0 : 2});
}

static enum line_kind read_line(const struct serial_log *log, struct cell text, struct log_line *logged)
{
    const struct number_line *line = &logged->numbers;
    bool has_numbers = log_line_read(text.text, text.length, logged);
    if (logged->is_firmwares && !logged->has_prefix)
        return LINE_OTHER;
    if (logged->has_prefix && !has_chosen_tag(log, logged))
        return has_numbers ? LINE_FOREIGN : LINE_OTHER;
    if (!has_numbers || (log->lines_end_colour && !logged->ends_colour))
        return looks_like_leader(log, text) ? LINE_DAMAGED : LINE_OTHER;
    if (log->has_stamps && line->stamp.size == 0)
        return LINE_OTHER;

    size_t bare_count = count_bare(line);
    if (bare_count > 0)
        return bare_count == log->bare_count ? LINE_LEADS : LINE_DAMAGED;

    enum line_kind kind = LINE_OTHER;
    for (size_t i = 0; i < line->count; i++) {
        int value = find_value(log, line->values[i].label);
        if (value == (int)log->leader)
            return LINE_LEADS;
        if (value != NO_VALUE)
            kind = LINE_FOLLOWS;
    }
    return kind;
}

static void keep_text(char cell[SERIAL_CELL_SIZE], struct line_span text)
{
    size_t size = text.size < SERIAL_CELL_SIZE ? text.size : SERIAL_CELL_SIZE - 1;
    if (size > 0)
        memcpy(cell, text.text, size);
    cell[size] = '\0';
}

/* A unit goes along only where it is not the column's, since that takes the slow way of reading a cell. */
static void keep_values(struct table *table, const struct number_line *line)
{
    struct serial_log *log = &table->reader->serial_log;
    int next_bare = 0;
    for (size_t i = 0; i < line->count; i++) {
        const struct line_value *value = &line->values[i];
        int place = value->label.size > 0 ? find_value(log, value->label) : next_bare++;
        if (place == NO_VALUE && !is_lone_label(value))
            table_note(table, table->reader->source.line,
                       "'%.*s' is not among the first lines' values, and was left out, as were any others",
                       (int)value->label.size, value->label.text);
        if (place == NO_VALUE || value->kind == LINE_VALUE_NONE)
            continue;

        const char *unit = table->columns[(size_t)place + log->has_stamps].unit;
        struct line_span text = value->text;
        if (value->unit.size > 0 && !line_span_equal(value->unit, (struct line_span){unit, strlen(unit)}))
            text.size = (size_t)(value->unit.text + value->unit.size - text.text);
        keep_text(log->cells[1 + place], text);
    }
}

static void begin_row(struct table *table, enum line_kind kind, const struct log_line *line)
{
    struct serial_log *log = &table->reader->serial_log;
    if (line->clock == LOG_CLOCK_SECONDS)
        snprintf(log->cells[0], sizeof log->cells[0], "%.6f", line->time);
    else
        keep_text(log->cells[0], line->numbers.stamp);
    for (size_t i = 0; i < log->count; i++)
        log->cells[1 + i][0] = '\0';

    if (kind == LINE_LEADS)
        keep_values(table, &line->numbers);
    else
        table_note(table, table->reader->source.line,
                   "this line is damaged and was read as no values, as were any later ones like it");
}

static void give_row(struct source *source, const struct serial_log *log, long line)
{
    source->line = line;
    source->cell_count = 0;
    for (size_t i = log->has_stamps ? 0 : 1; i <= log->count; i++) {
        /* As if quoted, empty cells are a sample without values. */
        source->cells[source->cell_count++] =
            (struct cell){.text = log->cells[i], .length = strlen(log->cells[i]), .quoted = true};
    }
}

static int next_row(struct source *source)
{
    struct table *table = source->table;
    const struct serial_log *log = &table->reader->serial_log;
    long row_line = 0;
    int status;
    while ((status = source_next_line(source)) > 0) {
        struct log_line line;
        struct cell text = source->cells[0];
        if (source->line_is_open && text.length < log->shortest) {
            table_note(table, source->line, "the last line is cut short and was left out");
            source->line_is_open = false;
            continue;
        }

        enum line_kind kind = read_line(log, text, &line);
        if (kind != LINE_LEADS && row_line > 0)
            rows_watch_for_restart(table->reader);
        if (kind == LINE_DAMAGED && log->has_stamps && line.numbers.stamp.size == 0)
            kind = LINE_OTHER;

        bool begins_row = kind == LINE_LEADS || kind == LINE_DAMAGED;
        if (begins_row && row_line > 0) {
            source->next = source->current;
            source->line_is_open = false;
            break;
        }
        if (begins_row) {
            row_line = source->line;
            begin_row(table, kind, &line);
        } else if (kind == LINE_FOLLOWS && row_line > 0) {
            keep_values(table, &line.numbers);
        } else if (kind == LINE_FOREIGN && line.tag.size > 0) {
            table_note(table, source->line,
                       "the lines tagged '%.*s' were left out, as were any with other tags",
                       (int)line.tag.size, line.tag.text);
        } else if (text.length > 0) {
            table_note(
                table, source->line,
                "this line has none of the values and was passed over, as were any later ones like it");
        }
    }

    if (status < 0 || row_line == 0)
        return status;
    give_row(source, log, row_line);
    return 1;
}

/* Goes up to the first whole row. Before it may stand details, and the names of bare numbers. */
static bool find_first_row(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    const struct serial_log *log = &reader->serial_log;
    while (source_next_filled(source, &reader->data)) {
        struct log_line logged;
        struct cell text = source->cells[0];
        if (read_line(log, text, &logged) == LINE_LEADS)
            return true;
        /* What a board prints as it boots, such as its processor's frequency, tells nothing of the rows. */
        if (logged.is_firmwares || told_read_line(&reader->told, source))
            continue;

        /* A banner ends like a sentence, or is a label with its value. */
        bool is_banner = strchr(".!", text.text[text.length - 1]) || memmem(text.text, text.length, ": ", 2);
        struct number_line line;
        bool has_names =
            number_line_read_names(text.text, text.length, &line) && line.count == log->bare_count;
        for (size_t i = 0; has_names && !is_banner && i < line.count; i++) {
            struct column *column = &table->columns[i + log->has_stamps];
            struct line_span name = line.values[i].label;
            cell_copy(source, (struct cell){.text = name.text, .length = name.size}, column->name,
                      sizeof column->name);
        }
    }
    return false;
}

int serial_log_find_layout(struct table *table)
{
    struct table_reader *reader = table->reader;
    struct source *source = &reader->source;
    struct source_place start = source->next;
    source->separator = SOURCE_NO_SEPARATOR;
    reader->serial_log = (struct serial_log){0};

    choose_tag(table);
    source->next = start;

    struct log_survey survey = {.has_lists = has_lists_behind_stamps(table)};
    source->next = start;
    survey_lines(source, &reader->serial_log, &survey);
    if (survey.several_points_line > 0)
        return table_fail(table, survey.several_points_line,
                          "this line has several of Teleplot's points; give each a line of its own");
    if (survey.logged <= survey.plain)
        return DIALECT_DIFFERS;
    choose_columns(table, &survey);
    source->next = start;
    if (reader->serial_log.count == 0 || !find_first_row(table))
        return DIALECT_DIFFERS;

    for (size_t i = 0; i < table->column_count; i++) {
        struct column *column = &table->columns[i];
        if (!column->unit[0])
            name_split_unit(column->name, column->unit);
        reader->surveys[i].decimal_mark = '.';
    }
    reader->full_width = table->column_count;
    source->next_record = next_row;
    return DIALECT_FOUND;
}
