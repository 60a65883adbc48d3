/* One stream, or all of them on a common rate, as a table: a row of names, then a row for each sample.
 * Channels' names carry their units; where one does not, a column NAME_unit after all the others does. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/number.h"
#include "columns/channel_name.h"
#include "formats/export/common_rate.h"
#include "formats/export/csv_markers.h"
#include "formats/export/csv_spans.h"
#include "formats/export/export.h"
#include "formats/start.h"
#include "protocol/time_units.h"

enum {
    MAX_CHANNELS = 1000, /* with their units, well within the 16,384 columns of a spreadsheet */
    COLUMN_TITLE_SIZE = EXPORT_NAME_SIZE + 2 * STREAM_NAME_SIZE,
    /* Rows are gathered in a buffer of our own, since a call to stdio for each cell would be too slow. */
    FLUSH_SIZE = 1 << 18,
    /* The time, and the elapsed time, the channels and two empty cells for markers with their separators. */
    ROW_SIZE = CALENDAR_ISO_SIZE + (MAX_CHANNELS + 3) * (NUMBER_SIZE + 1),
    /* Escaping may double a unit, which then gets a separator, two quotes and an apostrophe. */
    UNIT_CELLS_SIZE = MAX_CHANNELS * (2 * STREAM_UNIT_SIZE + 4) + sizeof ",true",
};

struct csv_column {
    char title[COLUMN_TITLE_SIZE];
    struct channel channel;
};

struct csv {
    struct export_job *job;
    FILE *file;
    struct csv_cells cells;
    struct csv_column columns[MAX_CHANNELS];
    size_t column_count;
    struct iso_printer clock;
    size_t next_marker;
    struct csv_spans spans;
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

/* The names go into the file, and the units into `units`. */
static void add_unit_columns(struct csv *csv, struct csv_cells *units)
{
    for (size_t i = 0; i < csv->column_count; i++) {
        const struct csv_column *column = &csv->columns[i];
        if (channel_name_tells_unit(&column->channel))
            continue;

        char title[sizeof column->title + sizeof "_unit"];
        snprintf(title, sizeof title, "%s_unit", column->title);
        csv_add_text(&csv->cells, title);
        csv_add_text(units, column->channel.unit);
    }
}

static int write_header(struct csv *csv)
{
    const struct export_options *options = &csv->job->options;
    struct csv_cells units = {.decimal_comma = options->decimal_comma, .row_has_cells = true};
    units.file = fmemopen(csv->unit_cells, sizeof csv->unit_cells, "w");
    if (!units.file)
        return export_fail_memory(csv->job);

    csv->cells = csv_begin(csv->file, options->decimal_comma);
    csv_add_text(&csv->cells, "time");
    csv_add_text(&csv->cells, "elapsed_s");
    for (size_t i = 0; i < csv->column_count; i++)
        csv_add_text(&csv->cells, csv->columns[i].title);
    csv_add_text(&csv->cells, "marker");
    if (options->exact)
        csv_add_text(&csv->cells, CSV_MARKER_TIMES);
    if (options->region_columns)
        csv_spans_add_titles(&csv->cells);
    add_unit_columns(csv, &units);
    if (csv->job->start_is_guess && (options->guess_column || options->exact)) {
        csv_add_text(&csv->cells, START_GUESS_MARK);
        csv_add_text(&units, "true");
    }
    csv_end_row(&csv->cells);

    fclose(units.file);
    return 0;
}

static bool has_marker_until(const struct csv *csv, int64_t until_us)
{
    const struct export_job *job = csv->job;
    return csv->next_marker < job->marker_count && job->markers[csv->next_marker].t_us <= until_us;
}

static void write_marker_times(struct csv *csv, size_t first)
{
    fprintf(csv->file, "%c\"", csv_separator(&csv->cells));
    for (size_t i = first; i < csv->next_marker; i++) {
        char text[NUMBER_SIZE];
        char *end = number_print_seconds(text, csv->job->markers[i].t_us - csv->job->start_us);
        csv_style_numbers(&csv->cells, text, end);
        fprintf(csv->file, "%s%.*s", i > first ? CSV_MARKER_JOINT : "", (int)(end - text), text);
    }
    putc('"', csv->file);
}

/* Markers may be of any length, so they go past the buffer. */
static void write_markers(struct csv *csv, int64_t until_us)
{
    size_t first = csv->next_marker;
    flush(csv);
    putc('"', csv->file);
    while (has_marker_until(csv, until_us)) {
        bool is_first = csv->next_marker == first;
        const char *text = csv->job->markers[csv->next_marker++].text;
        csv_marker_write(&csv->cells, text, is_first, !has_marker_until(csv, until_us));
    }
    putc('"', csv->file);

    if (csv->job->options.exact)
        write_marker_times(csv, first);
}

static void end_row(struct csv *csv, int64_t markers_until_us)
{
    if (has_marker_until(csv, markers_until_us))
        write_markers(csv, markers_until_us);
    else if (csv->job->options.exact)
        *csv->end++ = csv_separator(&csv->cells);
    if (csv->job->options.region_columns) {
        flush(csv);
        csv_spans_write(&csv->spans, csv->job, csv->file, csv->last_us);
    }
    csv->end = stpcpy(csv->end, csv->unit_cells);
    *csv->end++ = '\n';
    if (csv->end - csv->buffer >= FLUSH_SIZE)
        flush(csv);
}

static void start_row(struct csv *csv, int64_t t_us, const double *values)
{
    char separator = csv_separator(&csv->cells);
    char *out = calendar_print_iso(&csv->clock, csv->end, t_us);
    char *numbers = out;
    *out++ = separator;
    out = number_print_seconds(out, t_us - csv->job->start_us);
    for (size_t i = 0; i < csv->column_count; i++) {
        *out++ = separator;
        if (isfinite(values[i]))
            out = number_print_sample(out, csv->columns[i].channel.type, values[i]);
    }
    *out++ = separator;
    csv_style_numbers(&csv->cells, numbers, out);

    csv->end = out;
    csv->last_us = t_us;
    csv->row_is_open = true;
}

static void write_row(struct csv *csv, int64_t t_us, const double *values)
{
    if (csv->row_is_open) {
        /* Each marker stands in the row that is nearest to it. */
        int64_t half_way_us = csv->last_us + (t_us - csv->last_us) / 2;
        end_row(csv, half_way_us);
    }
    start_row(csv, t_us, values);
}

static int report_progress(struct csv *csv)
{
    if (ferror(csv->file))
        return export_fail_writing(csv->job);
    return export_progress(csv->job, 0, 1, csv->last_us);
}

static int write_batch(void *context, const struct sample_batch *batch)
{
    struct csv *csv = context;
    for (size_t row = 0; row < batch->count; row++)
        write_row(csv, batch->t_us[row], batch->values + row * batch->desc->channel_count);
    return report_progress(csv);
}

static int write_chosen_stream(struct csv *csv)
{
    const struct stream_desc *desc = &csv->job->chosen->desc;
    for (size_t i = 0; i < desc->channel_count; i++) {
        struct csv_column *column = &csv->columns[csv->column_count++];
        column->channel = desc->channels[i];
        snprintf(column->title, sizeof column->title, "%s", desc->channels[i].name);
    }

    int status = write_header(csv);
    if (status < 0)
        return status;
    return export_each_batch(csv->job, csv->job->chosen, write_batch, csv);
}

static int add_common_columns(struct csv *csv, const struct export_stream *stream)
{
    const struct stream_desc *desc = &stream->desc;
    if (csv->column_count + desc->channel_count > MAX_CHANNELS)
        return export_fail(csv->job, "too_large",
                           "a table holds up to %d channels; choose a device or a stream", MAX_CHANNELS);

    for (size_t i = 0; i < desc->channel_count; i++) {
        struct csv_column *column = &csv->columns[csv->column_count++];
        column->channel = desc->channels[i];
        column->channel.type = CHANNEL_F32; /* a mean of whole numbers is none */
        snprintf(column->title, sizeof column->title, "%s/%s/%s", stream->device, desc->name,
                 desc->channels[i].name);
    }
    return 0;
}

static int write_common_rows(struct csv *csv, struct common_rate *common)
{
    /* Often enough for a progress bar, since a row may be the mean of an hour's samples. */
    size_t rows_per_report = (size_t)ceil(csv->job->options.rate_hz * S_PER_MINUTE);
    double values[MAX_CHANNELS];
    for (size_t row = 1;; row++) {
        int64_t t_us;
        int status = common_rate_next(common, &t_us, values);
        if (status <= 0)
            return status;

        write_row(csv, t_us, values);
        status = row % rows_per_report == 0 ? report_progress(csv) : 0;
        if (status < 0)
            return status;
    }
}

static int write_common_rate(struct csv *csv)
{
    struct common_rate common;
    int status = common_rate_open(&common, csv->job);
    for (size_t i = 0; status == 0 && i < common.stream_count; i++)
        status = add_common_columns(csv, common.streams[i].stream);
    if (status == 0)
        status = write_header(csv);
    if (status == 0)
        status = write_common_rows(csv, &common);
    common_rate_close(&common);
    return status;
}

static int write_table(struct csv *csv)
{
    struct export_job *job = csv->job;
    int status = job->chosen ? write_chosen_stream(csv) : write_common_rate(csv);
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
    int status = job->options.rate_hz > 0 ? 0 : choose_stream(job);
    if (status < 0)
        return status;

    struct csv *csv = calloc(1, sizeof *csv);
    if (!csv)
        return export_fail_memory(job);
    csv->job = job;
    csv->clock.utc = job->options.utc;
    csv->end = csv->buffer;

    csv->file = fopen(job->path, "we");
    if (csv->file) {
        status = write_table(csv);
        status = export_close_file(job, csv->file, status);
    } else {
        status = export_fail_writing(job);
    }
    csv_spans_free(&csv->spans);
    free(csv);
    return status;
}

const struct exporter csv_exporter = {
    .name = "csv",
    .extension = "csv",
    .media_type = "text/csv; charset=utf-8",
    .write = write_csv,
};
