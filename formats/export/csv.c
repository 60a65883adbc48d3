/* One stream as a table: a row of names, then a row for each sample. Channels' names carry their units;
 * where one does not, a column NAME_unit after all the others does. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "formats/channel_name.h"
#include "formats/export/export.h"

enum { FLUSH_SIZE = 1 << 18, ROW_SIZE = CALENDAR_ISO_SIZE + (STREAM_MAX_CHANNELS + 2) * (NUMBER_SIZE + 1) };

enum { UNIT_CELLS_SIZE = STREAM_MAX_CHANNELS * (2 * STREAM_UNIT_SIZE + 4) };

struct csv {
    struct export_job *job;
    FILE *file;
    char separator;
    struct iso_printer clock;
    size_t next_marker;
    bool row_is_open; /* the last row's marker cell waits for the next sample's time */
    int64_t last_us;
    char *end;
    char unit_cells[UNIT_CELLS_SIZE]; /* the end of every row */
    char buffer[FLUSH_SIZE + ROW_SIZE + UNIT_CELLS_SIZE];
};

static void flush(struct csv *csv)
{
    fwrite(csv->buffer, 1, (size_t)(csv->end - csv->buffer), csv->file);
    csv->end = csv->buffer;
}

/* Spreadsheets run a cell that starts with one of these, and show one that starts with an apostrophe. */
static bool looks_like_formula(const char *text)
{
    text += strspn(text, " \t\r\n\"");
    return (*text && strchr("=+-@", *text)) || strncmp(text, "\xef\xbc", 2) == 0; /* or their wide forms */
}

/* For the inside of quotes. A spreadsheet that expects the other separator starts a cell after it. */
static void write_text(const struct csv *csv, FILE *file, const char *text)
{
    for (const char *c = text; *c; c++) {
        if ((c == text || c[-1] == (csv->separator == ',' ? ';' : ',')) && looks_like_formula(c))
            putc('\'', file);
        if (*c == '"')
            putc('"', file);
        putc((unsigned char)*c < ' ' ? ' ' : *c, file);
    }
}

static void write_name(const struct csv *csv, FILE *file, const char *name)
{
    bool is_plain = !strpbrk(name, ",;\"") && !looks_like_formula(name);
    fprintf(file, is_plain ? "%c" : "%c\"", csv->separator);
    write_text(csv, file, name);
    if (!is_plain)
        putc('"', file);
}

static void add_unit_columns(struct csv *csv, const struct stream_desc *desc, FILE *cells)
{
    for (const struct channel *channel = desc->channels; channel < desc->channels + desc->channel_count;
         channel++) {
        if (channel_name_tells_unit(channel))
            continue;
        char name[sizeof channel->name + sizeof "_unit"];
        snprintf(name, sizeof name, "%s_unit", channel->name);
        write_name(csv, csv->file, name);
        write_name(csv, cells, channel->unit);
    }
}

static void write_header(struct csv *csv, const struct stream_desc *desc, FILE *unit_cells)
{
    /* Only with a byte-order mark does a spreadsheet take the text for UTF-8. */
    fputs(csv->job->options.decimal_comma ? "\xef\xbb\xbftime" : "time", csv->file);
    write_name(csv, csv->file, "elapsed_s");
    for (size_t i = 0; i < desc->channel_count; i++)
        write_name(csv, csv->file, desc->channels[i].name);
    write_name(csv, csv->file, "marker");
    add_unit_columns(csv, desc, unit_cells);
    putc('\n', csv->file);
}

static bool has_marker_until(const struct csv *csv, int64_t until_us)
{
    return csv->next_marker < csv->job->marker_count && csv->job->markers[csv->next_marker].t_us <= until_us;
}

/* Each marker stands in the row that is nearest to it. */
static void end_row(struct csv *csv, int64_t until_us)
{
    if (has_marker_until(csv, until_us)) {
        flush(csv);
        for (const char *lead = "\""; has_marker_until(csv, until_us); lead = " | ") {
            fputs(lead, csv->file);
            write_text(csv, csv->file, csv->job->markers[csv->next_marker++].text);
        }
        putc('"', csv->file);
    }
    csv->end = stpcpy(csv->end, csv->unit_cells);
    *csv->end++ = '\n';
    if (csv->end - csv->buffer >= FLUSH_SIZE)
        flush(csv);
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
    for (; csv->job->options.decimal_comma && numbers < out; numbers++)
        *numbers = *numbers == '.' ? ',' : *numbers;
    csv->end = out;
    csv->last_us = t_us;
    csv->row_is_open = true;
}

static int write_batch(void *context, const struct sample_batch *batch)
{
    struct csv *csv = context;
    for (size_t row = 0; row < batch->count; row++) {
        if (csv->row_is_open)
            end_row(csv, csv->last_us + (batch->t_us[row] - csv->last_us) / 2);
        start_row(csv, batch->desc, batch->t_us[row], batch->values + row * batch->desc->channel_count);
    }
    return ferror(csv->file) ? export_fail_writing(csv->job) : export_progress(csv->job, 0, 1, csv->last_us);
}

static int write_table(struct csv *csv)
{
    FILE *unit_cells = fmemopen(csv->unit_cells, sizeof csv->unit_cells, "w");
    if (!unit_cells)
        return export_close_file(csv->job, csv->file, export_fail_memory(csv->job));
    write_header(csv, &csv->job->chosen->desc, unit_cells);
    fclose(unit_cells);
    int status = export_each_batch(csv->job, csv->job->chosen, write_batch, csv);
    if (csv->row_is_open)
        end_row(csv, INT64_MAX);
    else
        export_note(csv->job, "the stream has no samples in this range");
    flush(csv);
    return export_close_file(csv->job, csv->file, status);
}

static bool is_measured(const struct export_stream *stream)
{
    return strcmp(stream->desc.name, "vitals") != 0 && strcmp(stream->desc.name, "beats") != 0;
}

static bool is_any(const struct export_stream *stream)
{
    return stream != NULL;
}

static int write_csv(struct export_job *job)
{
    bool has_measured = false;
    for (size_t i = 0; i < job->stream_count; i++)
        has_measured |= is_measured(&job->streams[i]);
    int status = export_choose(job, has_measured ? is_measured : is_any, "the session has no samples");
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
    status = csv->file ? write_table(csv) : export_fail_writing(job);
    free(csv);
    return status;
}

const struct exporter csv_exporter = {
    .name = "csv",
    .extension = "csv",
    .media_type = "text/csv; charset=utf-8",
    .write = write_csv,
};
