/* A table's bytes, decoded and split into records and cells. The head of the file stays in memory
 * until it is released, so that it can be looked through more than once, from a pipe too. */
#pragma once

#include <iconv.h>

#include "formats/table.h"

enum { SOURCE_BUFFER_SIZE = 1 << 20, SOURCE_RAW_SIZE = 1 << 16 };

/* With the line end for a separator, each line is one cell. */
enum { SOURCE_NO_SEPARATOR = '\n' };

/* Trimmed, without its quotes, and not ended by NUL. */
struct cell {
    const char *text;
    size_t length;
    bool quoted;
};

struct source_place {
    size_t offset;
    long line;
};

struct source {
    struct table *table; /* for errors */
    int fd;
    int64_t file_size, bytes_read;
    bool converts; /* from `raw` to UTF-8 in `buffer`; else the file is read straight into that */
    bool at_end;   /* the buffer holds the end of the file */
    bool released; /* the head is no longer needed, so the buffer may move on */
    int failure;   /* of reading on while looking ahead, which the next record then returns */
    iconv_t converter;
    char separator;
    struct source_place next; /* may be set back until the head is released */
    size_t filled, raw_filled;

    /* A dialect's own way to make records of lines, in place of source_next_line(). */
    int (*next_record)(struct source *source);

    struct source_place current; /* of the latest line */
    long line;                   /* where the current record starts */
    bool line_is_open;           /* the file ends without a line end */
    size_t cell_count;
    struct cell cells[TABLE_MAX_COLUMNS];

    char raw[SOURCE_RAW_SIZE];
    char buffer[SOURCE_BUFFER_SIZE + 1];
};

int source_open(struct source *source, struct table *table, const char *path, const char *encoding);
void source_close(struct source *source);
/* Returns 1 for a record, and 0 at the end of the file or, until it is released, of its head. */
int source_next(struct source *source);
/* The same without the dialect. */
int source_next_line(struct source *source);
/* Goes to the next record that is not empty, and gives its place. False if there is none in the head. */
bool source_next_filled(struct source *source, struct source_place *place);

/* Between these two, up to a quarter of the buffer can be read ahead. The current record's cells are lost. */
struct source_mark {
    struct source_place next;
    long line;
};
struct source_mark source_look_ahead(struct source *source);
void source_look_back(struct source *source, struct source_mark mark);

/* The text from that cell to the last that is not empty, with the separators between them. */
struct cell source_cells_from(const struct source *source, size_t first);
static inline struct cell source_whole_line(const struct source *source)
{
    return source_cells_from(source, 0);
}

/* The number of cells up to the last that is not empty. */
size_t source_width(const struct source *source);

/* Empty beyond the end of the record. */
static inline struct cell source_cell(const struct source *source, size_t column)
{
    if (column >= source->cell_count)
        return (struct cell){.text = ""};
    return source->cells[column];
}
