/* One stream as a table: a row of names, then a row for each sample. Channels' names carry their units;
 * where one does not, a column NAME_unit after all the others does. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "columns/channel_name.h"
#include "formats/export/export.h"
#include "formats/start.h"

#define BYTE_ORDER_MARK "\xef\xbb\xbf"

enum {
    /* Rows are gathered in a buffer of our own, since a call to stdio for each cell would be too slow. */
    FLUSH_SIZE = 1 << 18,
    /* The time, and the elapsed time, the channels and an empty marker with their separators. */
    ROW_SIZE = CALENDAR_ISO_SIZE + (STREAM_MAX_CHANNELS + 2) * (NUMBER_SIZE + 1),
    /* Escaping may double a unit, which then gets a separator, two quotes and an apostrophe. */
    UNIT_CELLS_SIZE = STREAM_MAX_CHANNELS * (2 * STREAM_UNIT_SIZE + 4) + sizeof ",true",
};

struct csv {
    struct export_job *job;
    FILE *file;
    char separator;
    struct iso_printer clock;
    size_t next_marker;
    bool row_is_open; /* the last row's marker cell waits for the next sample's time */
    int64_t last_us;
    char *end;                        /* of what the buffer holds */
    char unit_cells[UNIT_CELLS_SIZE]; /* the end of every row */
    char buffer[FLUSH_SIZE + ROW_SIZE + UNIT_CELLS_SIZE];
};

static void flush(struct csv *csv)
{
    fwrite(csv->buffer, 1, (size_t)(csv->end - csv->buffer), csv->file);
    csv->end = csv->buffer;
}

/* For the inside of quotes. A spreadsheet that expects the other separator starts a cell after it. */
static void write_text(const struct csv *csv, FILE *file, const char *text)
{
    char other_separator = csv->separator == ',' ? ';' : ',';
    for (const char *c = text; *c; c++) {
        bool may_start_cell = c == text || c[-1] == other_separator;
        if (may_start_cell && text_looks_like_formula(c))
            putc('\'', file);

        bool is_control = (unsigned char)*c < ' ';
        if (is_control)
            putc(' ', file);
        else if (*c == '"')
            fputs("\"\"", file);
        else
            putc(*c, file);
    }
}

/* With the separator before it. */
static void write_cell(const struct csv *csv, FILE *file, const char *text)
{
    bool needs_quotes = strpbrk(text, ",;\"") || text_looks_like_formula(text);
    putc(csv->separator, file);
    if (needs_quotes)
        putc('"', file);
    write_text(csv, file, text);
    if (needs_quotes)
        putc('"', file);
}

/* The names go into the file, and the units into `cells`. */
static void add_unit_columns(struct csv *csv, const struct stream_desc *desc, FILE *cells)
{
    for (size_t i = 0; i < desc->channel_count; i++) {
        const struct channel *channel = &desc->channels[i];
        if (channel_name_tells_unit(channel))
            continue;

        char name[sizeof channel->name + sizeof "_unit"];
        snprintf(name, sizeof name, "%s_unit", channel->name);
        write_cell(csv, csv->file, name);
        write_cell(csv, cells, channel->unit);
    }
}

static int write_header(struct csv *csv, const struct stream_desc *desc)
{
    FILE *unit_cells = fmemopen(csv->unit_cells, sizeof csv->unit_cells, "w");
    if (!unit_cells)
        return export_fail_memory(csv->job);

    /* Only with a byte-order mark does a spreadsheet take the text for UTF-8. */
    if (csv->job->options.decimal_comma)
        fputs(BYTE_ORDER_MARK, csv->file);
    fputs("time", csv->file);
    write_cell(csv, csv->file, "elapsed_s");
    for (size_t i = 0; i < desc->channel_count; i++)
        write_cell(csv, csv->file, desc->channels[i].name);
    write_cell(csv, csv->file, "marker");
    add_unit_columns(csv, desc, unit_cells);
    if (csv->job->start_is_guess && csv->job->options.guess_column) {
        write_cell(csv, csv->file, START_GUESS_MARK);
        write_cell(csv, unit_cells, "true");
    }
    putc('\n', csv->file);

    fclose(unit_cells);
    return 0;
}

static bool has_marker_until(const struct csv *csv, int64_t until_us)
{
    const struct export_job *job = csv->job;
    return csv->next_marker < job->marker_count && job->markers[csv->next_marker].t_us <= until_us;
}

/* Markers may be of any length, so they go past the buffer. */
static void write_markers(struct csv *csv, int64_t until_us)
{
    flush(csv);
    putc('"', csv->file);
    const char *joint = "";
    while (has_marker_until(csv, until_us)) {
        fputs(joint, csv->file);
        write_text(csv, csv->file, csv->job->markers[csv->next_marker].text);
        csv->next_marker++;
        joint = " | ";
    }
    putc('"', csv->file);
}

static void end_row(struct csv *csv, int64_t markers_until_us)
{
    if (has_marker_until(csv, markers_until_us))
        write_markers(csv, markers_until_us);
    csv->end = stpcpy(csv->end, csv->unit_cells);
    *csv->end++ = '\n';
    if (csv->end - csv->buffer >= FLUSH_SIZE)
        flush(csv);
}

static void use_decimal_commas(char *text, const char *end)
{
    for (; text < end; text++) {
        if (*text == '.')
            *text = ',';
    }
}

static void start_row(struct csv *csv, const struct stream_desc *desc, int64_t t_us, const double *values)
{
    char *out = calendar_print_iso(&csv->clock, csv->end, t_us);
    char *numbers = out;
    *out++ = csv->separator;
    out = number_print_seconds(out, t_us - csv->job->start_us);
    for (size_t i = 0; i < desc->channel_count; i++) {
        *out++ = csv->separator;
        if (isfinite(values[i]))
            out = number_print_sample(out, desc->channels[i].type, values[i]);
    }
    *out++ = csv->separator;
    if (csv->job->options.decimal_comma)
        use_decimal_commas(numbers, out);

    csv->end = out;
    csv->last_us = t_us;
    csv->row_is_open = true;
}

static int write_batch(void *context, const struct sample_batch *batch)
{
    struct csv *csv = context;
    for (size_t row = 0; row < batch->count; row++) {
        int64_t t_us = batch->t_us[row];
        if (csv->row_is_open) {
            /* Each marker stands in the row that is nearest to it. */
            int64_t half_way_us = csv->last_us + (t_us - csv->last_us) / 2;
            end_row(csv, half_way_us);
        }
        start_row(csv, batch->desc, t_us, batch->values + row * batch->desc->channel_count);
    }

    if (ferror(csv->file))
        return export_fail_writing(csv->job);
    return export_progress(csv->job, 0, 1, csv->last_us);
}

static int write_table(struct csv *csv)
{
    struct export_job *job = csv->job;
    int status = write_header(csv, &job->chosen->desc);
    if (status < 0)
        return status;

    status = export_each_batch(job, job->chosen, write_batch, csv);
    if (csv->row_is_open)
        end_row(csv, INT64_MAX);
    else
        export_note(job, "the stream has no samples in this range");
    flush(csv);
    return status;
}

static bool is_measured(const struct export_stream *stream)
{
    return strcmp(stream->desc.name, "vitals") != 0 && strcmp(stream->desc.name, "beats") != 0;
}

/* A derived stream is taken only where there is no other. */
static int choose_stream(struct export_job *job)
{
    export_stream_filter *filter = NULL;
    for (size_t i = 0; i < job->stream_count; i++) {
        if (is_measured(&job->streams[i]))
            filter = is_measured;
    }
    return export_choose(job, filter, "the session has no samples");
}

static int write_csv(struct export_job *job)
{
    int status = choose_stream(job);
    if (status < 0)
        return status;

    struct csv *csv = calloc(1, sizeof *csv);
    if (!csv)
        return export_fail_memory(job);
    csv->job = job;
    csv->separator = job->options.decimal_comma ? ';' : ',';
    csv->clock.utc = job->options.utc;
    csv->end = csv->buffer;

    csv->file = fopen(job->path, "we");
    if (csv->file) {
        status = write_table(csv);
        status = export_close_file(job, csv->file, status);
    } else {
        status = export_fail_writing(job);
    }
    free(csv);
    return status;
}

const struct exporter csv_exporter = {
    .name = "csv",
    .extension = "csv",
    .media_type = "text/csv; charset=utf-8",
    .write = write_csv,
};
