#include "formats/export/csv_spans.h"

#include <sys/param.h>

#include "base/buffer.h"
#include "base/memory.h"
#include "formats/export/csv_markers.h"

void csv_spans_add_titles(struct csv_cells *cells)
{
    csv_add_text(cells, "region");
    csv_add_text(cells, "artefact");
}

/* A table of several devices has a row in an artefact if any of them has. */
static bool spoils_table(const struct export_job *job, const struct export_span *span)
{
    return job->chosen ? export_span_spoils(span, job->chosen->device) : span->is_artefact;
}

static void make_cells(struct csv_spans *spans, const struct export_job *job, int64_t t_us)
{
    struct buffer names = {0};
    bool is_artefact = false;
    spans->until_us = INT64_MAX;

    for (const struct export_span *span = job->spans; span < job->spans + job->span_count; span++) {
        if (t_us < span->from_us)
            spans->until_us = MIN(spans->until_us, span->from_us);
        if (t_us < span->from_us || t_us >= span->to_us)
            continue;

        spans->until_us = MIN(spans->until_us, span->to_us);
        is_artefact |= spoils_table(job, span);
        if (!span->is_artefact)
            buffer_printf(&names, "%s%s", names.length > 0 ? CSV_MARKER_JOINT : "", span->name);
    }

    size_t size;
    free(spans->cells);
    struct csv_cells cells = {
        .file = allocated(open_memstream(&spans->cells, &size)),
        .decimal_comma = job->options.decimal_comma,
        .row_has_cells = true,
    };
    csv_add_text(&cells, names.data);
    csv_add_number(&cells, is_artefact);
    fclose(cells.file);
    buffer_free(&names);
}

void csv_spans_write(struct csv_spans *spans, const struct export_job *job, FILE *file, int64_t t_us)
{
    if (!spans->cells || t_us >= spans->until_us)
        make_cells(spans, job, t_us);
    fputs(spans->cells, file);
}

void csv_spans_free(struct csv_spans *spans)
{
    free(spans->cells);
}
