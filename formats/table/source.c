#include "formats/table/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/other_formats.h"
#include "formats/table/messages.h"

/* For a literal, which may hold NULs. */
#define STARTS_WITH(source, literal) starts_with(source, literal, sizeof(literal) - 1)

#define UTF8_BYTE_ORDER_MARK "\xef\xbb\xbf"
#define DOS_END_MARK '\x1a'

/* A choice: so many bytes are looked at to tell the kind of a file, and a few control characters among
 * them are let pass as noise. */
enum { SAMPLE_BYTES = 512, MOST_CONTROL_BYTES = 4 };

/* What split_record() returns beside source_next()'s results, when the buffer ends within the record. */
enum { NEEDS_MORE = 2 };

static int fail_with_errno(struct source *source, const char *verb)
{
    int error = errno;
    table_fail(source->table, 0, "cannot %s the file: %s", verb, strerror(error));
    return -error;
}

/* Stops short of `size` only at the end of the file. */
static int read_fully(struct source *source, char *buffer, size_t size, size_t *filled)
{
    while (*filled < size) {
        ssize_t count = read(source->fd, buffer + *filled, size - *filled);
        if (count == 0)
            break;
        if (count < 0 && errno == EINTR)
            continue;
        if (count < 0)
            return fail_with_errno(source, "read");

        *filled += (size_t)count;
        source->bytes_read += count;
    }
    return 0;
}

/* Moves as much as it can from `raw` to `buffer`. Returns 0, or iconv's reason for stopping early. */
static int convert(struct source *source)
{
    char *input = source->raw;
    char *output = source->buffer + source->filled;
    size_t room = SOURCE_BUFFER_SIZE - source->filled;
    int reason = 0;
    if (iconv(source->converter, &input, &source->raw_filled, &output, &room) == (size_t)-1)
        reason = errno;

    source->filled = SOURCE_BUFFER_SIZE - room;
    memmove(source->raw, input, source->raw_filled);
    return reason;
}

static int fill_converted(struct source *source)
{
    for (;;) {
        int status = read_fully(source, source->raw, sizeof source->raw, &source->raw_filled);
        if (status < 0)
            return status;
        bool is_last = source->raw_filled < sizeof source->raw;

        int reason = convert(source);
        if (reason == EILSEQ)
            return table_fail(source->table, 0,
                              "byte %lld does not fit the file's encoding; "
                              "name the right one with --encoding",
                              (long long)source->bytes_read - (long long)source->raw_filled);
        bool is_full = reason == E2BIG;
        source->at_end = is_last && !is_full;
        if (is_last || is_full)
            return 0;
    }
}

static int fill(struct source *source)
{
    int status;
    if (source->converts) {
        status = fill_converted(source);
    } else {
        status = read_fully(source, source->buffer, SOURCE_BUFFER_SIZE, &source->filled);
        source->at_end = source->filled < SOURCE_BUFFER_SIZE;
    }

    /* This line end stops every scan, so that none has to watch for the buffer's end. */
    source->buffer[source->filled] = '\n';
    return status;
}

static bool starts_with(const struct source *source, const char *bytes, size_t length)
{
    return source->raw_filled >= length && memcmp(source->raw, bytes, length) == 0;
}

static size_t sample_length(const struct source *source)
{
    return source->raw_filled < SAMPLE_BYTES ? source->raw_filled : SAMPLE_BYTES;
}

/* From a byte-order mark, or from the zeros in every other byte that UTF-16 gives to digits. Else NULL. */
static const char *find_wide_encoding(const struct source *source)
{
    if (STARTS_WITH(source, "\xff\xfe\0\0") || STARTS_WITH(source, "\0\0\xfe\xff"))
        return "UTF-32";
    if (STARTS_WITH(source, "\xff\xfe") || STARTS_WITH(source, "\xfe\xff"))
        return "UTF-16";

    size_t length = sample_length(source);
    size_t zeros[2] = {0}; /* in even and in odd places */
    for (size_t i = 0; i < length; i++) {
        if (source->raw[i] == '\0')
            zeros[i % 2]++;
    }

    /* Half the bytes of pure ASCII would be zeros. A third leaves room for other letters. */
    size_t most_stray_zeros = length / 3;
    if (zeros[0] == 0 && zeros[1] > most_stray_zeros)
        return "UTF-16LE";
    if (zeros[1] == 0 && zeros[0] > most_stray_zeros)
        return "UTF-16BE";
    return NULL;
}

/* What to tell the user about a file that is not text, or NULL. */
static const char *describe_other_format(const struct source *source)
{
    size_t length = sample_length(source);
    const char *description = other_format_describe(source->raw, length);
    if (description)
        return description;

    size_t controls = 0;
    for (size_t i = 0; i < length; i++) {
        if (source->raw[i] > 0 && source->raw[i] < '\t')
            controls++;
    }
    if (controls > MOST_CONTROL_BYTES)
        return "this is a binary file, not a table; save the data as CSV";
    return NULL;
}

static int start_converting(struct source *source, const char *encoding)
{
    source->converter = iconv_open("UTF-8", encoding);
    source->converts = (intptr_t)source->converter != -1;
    if (!source->converts)
        return table_fail(source->table, 0, "--encoding is not one that `iconv -l` lists");
    return 0;
}

/* What the file itself shows overrules the encoding that the user named. */
static int choose_encoding(struct source *source, const char *named)
{
    const char *wide = find_wide_encoding(source);
    if (wide)
        return start_converting(source, wide);

    const char *refusal = describe_other_format(source);
    if (refusal)
        return table_fail(source->table, 0, "%s", refusal);

    if (STARTS_WITH(source, UTF8_BYTE_ORDER_MARK))
        source->next.offset = strlen(UTF8_BYTE_ORDER_MARK);
    else if (named)
        return start_converting(source, named);

    memcpy(source->buffer, source->raw, source->raw_filled);
    source->filled = source->raw_filled;
    return 0;
}

int source_open(struct source *source, struct table *table, const char *path, const char *encoding)
{
    source->table = table;
    source->next.line = 1;
    if (strcmp(path, "-") == 0)
        source->fd = dup(STDIN_FILENO);
    else
        source->fd = open(path, O_RDONLY | O_CLOEXEC);

    struct stat file;
    if (source->fd < 0 || fstat(source->fd, &file) < 0)
        return fail_with_errno(source, "open");
    source->file_size = file.st_size;

    int status = read_fully(source, source->raw, sizeof source->raw, &source->raw_filled);
    if (status < 0)
        return status;
    if (source->raw_filled == 0)
        return table_fail(table, 0, "the file is empty");

    status = choose_encoding(source, encoding);
    if (status < 0)
        return status;
    return fill(source);
}

void source_close(struct source *source)
{
    if (source->converts)
        iconv_close(source->converter);
    if (source->fd >= 0)
        close(source->fd);
}

static bool is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

/* Fixed-width exports pad with NULs. */
static bool is_padding(char c)
{
    if ((unsigned char)c > ' ')
        return false;
    return c == ' ' || c == '\t' || c == '\0' || c == DOS_END_MARK;
}

/* This runs for every byte of a file. One comparison with '\r' settles nearly all of them. */
static const char *find_cell_end(const char *c, char separator)
{
    while (*c != separator && ((unsigned char)*c > '\r' || !is_line_end(*c)))
        c++;
    return c;
}

/* The closing quote, or `end`. Line ends on the way are added to `lines`. */
static const char *find_closing_quote(const char *c, const char *end, long *lines)
{
    for (; c < end; c++) {
        if (*c == '"') {
            if (c[1] != '"')
                break;
            c++;
        } else if (*c == '\n' || (*c == '\r' && c[1] != '\n')) {
            (*lines)++;
        }
    }
    return c;
}

static inline void set_trimmed(struct cell *cell, const char *first, const char *last)
{
    while (first < last && is_padding(*first))
        first++;
    while (last > first && is_padding(last[-1]))
        last--;
    cell->text = first;
    cell->length = (size_t)(last - first);
}

/* Returns the separator or line end after the cell, or NULL if its quote does not close. */
static const char *take_cell(const struct source *source, const char *c, struct cell *cell, long *lines)
{
    while (*c == ' ')
        c++;
    cell->quoted = *c == '"';
    if (!cell->quoted) {
        const char *last = find_cell_end(c, source->separator);
        set_trimmed(cell, c, last);
        return last;
    }

    const char *end = source->buffer + source->filled;
    const char *quote = find_closing_quote(c + 1, end, lines);
    if (quote == end)
        return NULL;

    /* If more text follows the closing quote, the quotes were only part of the text. */
    const char *last = find_cell_end(quote + 1, source->separator);
    set_trimmed(cell, quote + 1, last);
    if (cell->length > 0)
        set_trimmed(cell, c, last);
    else
        set_trimmed(cell, c + 1, quote);
    return last;
}

static const char *skip_line_end(const char *c, const char *end)
{
    if (c >= end)
        return c;
    if (c[0] == '\r' && c[1] == '\n' && c + 1 < end)
        return c + 2;
    return c + 1;
}

static int split_record(struct source *source)
{
    const char *c = source->buffer + source->next.offset;
    const char *end = source->buffer + source->filled;
    long lines = 1;
    source->current = source->next;
    source->line = source->next.line;
    source->cell_count = 0;

    for (;;) {
        if (source->cell_count == TABLE_MAX_COLUMNS)
            return table_fail(source->table, source->line,
                              "there are more than %d columns; save each sample as a row", TABLE_MAX_COLUMNS);
        struct cell *cell = &source->cells[source->cell_count++];
        c = take_cell(source, c, cell, &lines);
        if (!c && source->at_end)
            return table_fail(source->table, source->line,
                              "a quote opens and never closes; close or remove it");

        /* The buffer's last byte ends no record, since it may be the first half of "\r\n". */
        if (!c || (c + 1 >= end && !source->at_end))
            return NEEDS_MORE;
        if (is_line_end(*c))
            break;
        c++;
    }

    source->line_is_open = c == end;
    c = skip_line_end(c, end);
    source->next = (struct source_place){
        .offset = (size_t)(c - source->buffer),
        .line = source->line + lines,
    };
    return 1;
}

/* Drops what has been read, and fills the room. */
static int move_on(struct source *source)
{
    size_t unread = source->filled - source->next.offset;
    memmove(source->buffer, source->buffer + source->next.offset, unread);
    source->filled = unread;
    source->next.offset = 0;
    return fill(source);
}

int source_next_line(struct source *source)
{
    for (;;) {
        if (source->at_end && source->next.offset >= source->filled)
            return 0;
        int status = split_record(source);
        if (status != NEEDS_MORE)
            return status;

        size_t unread = source->filled - source->next.offset;
        if (unread > SOURCE_BUFFER_SIZE / 2)
            return table_fail(source->table, source->line,
                              "the row is longer than 512 kB; look for a quote that never closes");
        if (!source->released)
            return 0;

        status = move_on(source);
        if (status < 0)
            return status;
    }
}

int source_next(struct source *source)
{
    if (source->failure < 0)
        return source->failure;
    return source->next_record ? source->next_record(source) : source_next_line(source);
}

bool source_next_filled(struct source *source, struct source_place *place)
{
    do {
        *place = source->next;
        if (source_next(source) <= 0)
            return false;
    } while (source_width(source) == 0);
    return true;
}

struct source_mark source_look_ahead(struct source *source)
{
    if (!source->at_end && source->filled - source->next.offset < SOURCE_BUFFER_SIZE / 4)
        source->failure = move_on(source);
    source->released = false;
    return (struct source_mark){.next = source->next, .line = source->line};
}

void source_look_back(struct source *source, struct source_mark mark)
{
    source->next = mark.next;
    source->line = mark.line;
    source->released = true;
}

struct cell source_cells_from(const struct source *source, size_t first)
{
    size_t width = source_width(source);
    if (width <= first + 1)
        return source_cell(source, first);

    struct cell cell = source->cells[first];
    const struct cell *last = &source->cells[width - 1];
    cell.length = (size_t)(last->text + last->length - cell.text);
    return cell;
}

size_t source_width(const struct source *source)
{
    size_t width = source->cell_count;
    while (width > 0 && source->cells[width - 1].length == 0)
        width--;
    return width;
}
