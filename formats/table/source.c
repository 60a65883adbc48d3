#include "formats/table/source.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "formats/table/messages.h"

enum { NEEDS_MORE = 2 };

static int read_fully(struct source *source, char *buffer, size_t size, size_t *filled)
{
    while (*filled < size) {
        ssize_t count = read(source->fd, buffer + *filled, size - *filled);
        if (count == 0)
            break;
        if (count < 0 && errno != EINTR) {
            int error = errno;
            table_fail(source->table, 0, "cannot read the file: %s", strerror(error));
            return -error;
        }
        if (count > 0) {
            *filled += (size_t)count;
            source->bytes_read += count;
        }
    }
    return 0;
}

static int fill_converted(struct source *source)
{
    for (;;) {
        int status = read_fully(source, source->raw, sizeof source->raw, &source->raw_filled);
        if (status < 0)
            return status;
        bool is_last = source->raw_filled < sizeof source->raw;
        char *input = source->raw, *output = source->buffer + source->filled;
        size_t room = SOURCE_BUFFER_SIZE - source->filled;
        bool stopped = iconv(source->converter, &input, &source->raw_filled, &output, &room) == (size_t)-1;
        int reason = stopped ? errno : 0;
        source->filled = SOURCE_BUFFER_SIZE - room;
        memmove(source->raw, input, source->raw_filled);
        if (reason == EILSEQ)
            return table_fail(
                source->table, 0,
                "byte %lld does not fit the file's encoding; name the right one with --encoding",
                (long long)source->bytes_read - (long long)source->raw_filled);
        source->at_end = is_last && reason != E2BIG;
        if (reason == E2BIG || is_last)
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
    source->buffer[source->filled] = '\n'; /* stops every scan */
    return status;
}

static bool starts_with(const struct source *source, const char *bytes, size_t length)
{
    return source->raw_filled >= length && memcmp(source->raw, bytes, length) == 0;
}

/* From a byte-order mark, or from the zeros in every other byte that UTF-16 gives to digits. */
static const char *marked_encoding(const struct source *source)
{
    if (starts_with(source, "\xff\xfe\0\0", 4) || starts_with(source, "\0\0\xfe\xff", 4))
        return "UTF-32";
    if (starts_with(source, "\xff\xfe", 2) || starts_with(source, "\xfe\xff", 2))
        return "UTF-16";
    size_t zeros[2] = {0}, length = source->raw_filled < 512 ? source->raw_filled : 512;
    for (size_t i = 0; i < length; i++)
        zeros[i % 2] += source->raw[i] == '\0';
    if (zeros[0] + zeros[1] > length / 3 && !(zeros[0] && zeros[1]))
        return zeros[1] ? "UTF-16LE" : "UTF-16BE";
    return NULL;
}

static const char *other_format(const struct source *source)
{
    if (starts_with(source, "PK\3\4", 4) || starts_with(source, "\xd0\xcf\x11\xe0", 4))
        return "this is a workbook or an archive; save the table from it as CSV";
    if (starts_with(source, "\x1f\x8b", 2))
        return "this file is compressed; unpack it with gunzip";
    if (starts_with(source, "\x89HDF", 4))
        return "this is an HDF5 or SNIRF file; save its channels as CSV";
    size_t controls = 0, length = source->raw_filled < 512 ? source->raw_filled : 512;
    for (size_t i = 0; i < length; i++)
        controls += source->raw[i] > 0 && source->raw[i] < '\t';
    return controls > 4 ? "this is a binary file, not a table; save the data as CSV" : NULL;
}

static int choose_encoding(struct source *source, const char *named)
{
    const char *encoding = marked_encoding(source);
    if (!encoding && other_format(source))
        return table_fail(source->table, 0, "%s", other_format(source));
    if (!encoding && starts_with(source, "\xef\xbb\xbf", 3))
        source->next.offset = 3;
    else if (!encoding)
        encoding = named;
    if (!encoding) {
        memcpy(source->buffer, source->raw, source->filled = source->raw_filled);
        return 0;
    }
    source->converter = iconv_open("UTF-8", encoding);
    source->converts = (intptr_t)source->converter != -1;
    return source->converts ? 0 : table_fail(source->table, 0, "--encoding is not one that `iconv -l` lists");
}

int source_open(struct source *source, struct table *table, const char *path, const char *encoding)
{
    source->table = table;
    source->next.line = 1;
    source->fd = strcmp(path, "-") == 0 ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    struct stat file;
    if (source->fd < 0 || fstat(source->fd, &file) < 0) {
        int error = errno;
        table_fail(table, 0, "cannot open the file: %s", strerror(error));
        return -error;
    }
    source->file_size = file.st_size;
    int status = read_fully(source, source->raw, sizeof source->raw, &source->raw_filled);
    if (status == 0 && source->raw_filled == 0)
        return table_fail(table, 0, "the file is empty");
    if (status == 0)
        status = choose_encoding(source, encoding);
    return status < 0 ? status : fill(source);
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

/* Besides spaces, the NULs of fixed-width exports and the end mark of DOS. */
static bool is_padding(char c)
{
    return c == ' ' || c == '\t' || c == '\0' || c == '\x1a';
}

static const char *find_cell_end(const char *c, char separator)
{
    while (*c != separator && ((unsigned char)*c > '\r' || !is_line_end(*c)))
        c++;
    return c;
}

/* The closing quote, or `end`. */
static const char *find_closing_quote(const char *c, const char *end, long *lines)
{
    for (; c < end; c++) {
        if (*c == '"' && c[1] != '"')
            break;
        c += *c == '"';
        *lines += *c == '\n' || (*c == '\r' && c[1] != '\n');
    }
    return c;
}

static void trim(struct cell *cell, const char *first, const char *last)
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
        trim(cell, c, last);
        return last;
    }
    const char *end = source->buffer + source->filled;
    const char *quote = find_closing_quote(c + 1, end, lines);
    if (quote == end)
        return NULL;
    const char *last = find_cell_end(quote + 1, source->separator);
    trim(cell, quote + 1, last);
    if (cell->length)
        trim(cell, c, last); /* the quotes were only part of the text */
    else
        trim(cell, c + 1, quote);
    return last;
}

static int split_record(struct source *source)
{
    const char *c = source->buffer + source->next.offset, *end = source->buffer + source->filled;
    long lines = 1;
    source->line = source->next.line;
    for (source->cell_count = 0;; c++) {
        if (source->cell_count == TABLE_MAX_COLUMNS)
            return table_fail(source->table, source->line,
                              "there are more than %d columns; save each sample as a row", TABLE_MAX_COLUMNS);
        c = take_cell(source, c, &source->cells[source->cell_count++], &lines);
        if (!c && source->at_end)
            return table_fail(source->table, source->line,
                              "a quote opens and never closes; close or remove it");
        if (!c || (c + 1 >= end && !source->at_end))
            return NEEDS_MORE;
        if (is_line_end(*c))
            break;
    }
    source->line_is_open = c == end;
    if (c < end)
        c += c[0] == '\r' && c[1] == '\n' && c + 1 < end ? 2 : 1;
    source->next = (struct source_place){
        .offset = (size_t)(c - source->buffer),
        .line = source->line + lines,
    };
    return 1;
}

int source_next(struct source *source)
{
    for (;;) {
        if (source->at_end && source->next.offset >= source->filled)
            return 0;
        int status = split_record(source);
        if (status != NEEDS_MORE)
            return status;
        if (source->filled - source->next.offset > SOURCE_BUFFER_SIZE / 2)
            return table_fail(source->table, source->line,
                              "the row is longer than 512 kB; look for a quote that never closes");
        if (!source->released)
            return 0;
        source->filled -= source->next.offset;
        memmove(source->buffer, source->buffer + source->next.offset, source->filled);
        source->next.offset = 0;
        if ((status = fill(source)) < 0)
            return status;
    }
}

size_t source_width(const struct source *source)
{
    size_t width = source->cell_count;
    while (width > 0 && source->cells[width - 1].length == 0)
        width--;
    return width;
}
