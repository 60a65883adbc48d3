/* A workbook (.xlsx) as a recording's source. One sheet is written as text and read as a table, so that
 * headers and makers' dialects are found as in any other. */
#include <errno.h>
#include <math.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "formats/recording/scratch.h"
#include "formats/recording/table_format.h"
#include "formats/xlsx/workbook.h"

/* A sheet under this share of the largest is taken for a cover or a summary. It is a choice. */
static const double SMALL_SHEET_SHARE = 0.1;

static bool recognises(const unsigned char *head, size_t length)
{
    static const char signature[] = "PK\3\4";
    return length >= strlen(signature) && memcmp(head, signature, strlen(signature)) == 0;
}

/* By its name, or else its number. */
static const struct sheet *find_sheet(const struct workbook *workbook, const char *name)
{
    for (size_t i = 0; i < workbook->sheet_count; i++) {
        if (strcasecmp(workbook->sheets[i].name, name) == 0)
            return &workbook->sheets[i];
    }

    double number;
    bool is_place = number_parse(name, &number) && number >= 1 && number <= (double)workbook->sheet_count;
    return is_place ? &workbook->sheets[(size_t)number - 1] : NULL;
}

static double visible_size(const struct workbook *workbook, const struct sheet *sheet)
{
    if (sheet->is_hidden)
        return 0;
    return (double)package_part_size(&workbook->package, sheet->part);
}

/* The first that is not small. */
static const struct sheet *guess_sheet(const struct workbook *workbook)
{
    double largest = 0;
    for (size_t i = 0; i < workbook->sheet_count; i++)
        largest = fmax(largest, visible_size(workbook, &workbook->sheets[i]));

    for (size_t i = 0; i < workbook->sheet_count; i++) {
        if (visible_size(workbook, &workbook->sheets[i]) >= SMALL_SHEET_SHARE * largest)
            return &workbook->sheets[i];
    }
    return NULL;
}

/* NULL after a failure. */
static const struct sheet *choose_sheet(struct recording_source *source, const struct workbook *workbook)
{
    const char *wanted = source->options->sheet;
    const struct sheet *chosen = wanted ? find_sheet(workbook, wanted) : guess_sheet(workbook);
    for (size_t i = 0; i < workbook->sheet_count; i++) {
        const struct sheet *sheet = &workbook->sheets[i];
        if (sheet->part[0])
            json_add_text(source_add_part(source, sheet->name, sheet == chosen), "sheet", sheet->name);
    }

    char list[SOURCE_PART_LIST_SIZE];
    source_list_parts(source, list);
    if (!list[0]) {
        source_fail(source, "the workbook has no sheet of cells");
        return NULL;
    }
    if (!chosen || !chosen->part[0]) {
        source_fail(source, "the workbook has no such sheet, but only %s; choose one with --sheet", list);
        return NULL;
    }

    if (!wanted && cJSON_GetArraySize(source->parts) > 1)
        notes_add(source->notes, "of the workbook's sheets (%s), only '%s' was read; --sheet chooses another",
                  list, chosen->name);
    return chosen;
}

static int write_text(struct recording_source *source, const char *path, struct scratch *text,
                      bool *has_points)
{
    struct workbook *workbook = NEW(struct workbook);
    int status = workbook_open(workbook, source, path);

    const struct sheet *sheet = status == 0 ? choose_sheet(source, workbook) : NULL;
    if (status == 0)
        status = sheet ? scratch_open(text, source) : -EINVAL;
    if (status == 0)
        status = workbook_write_sheet(workbook, sheet, text->file, has_points);
    if (status == 0)
        status = scratch_finish(text, source);

    workbook_close(workbook);
    free(workbook);
    return status;
}

/* The table keeps its own descriptor of the text. */
static int open_workbook(struct recording_source *source, const char *path)
{
    struct scratch text = {0};
    bool has_points = false;
    int status = write_text(source, path, &text, &has_points);

    struct table_options options = source->options->table;
    options.separator = '\t';
    options.encoding = NULL;
    if (has_points && !options.decimal_mark)
        options.decimal_mark = '.';
    if (status == 0)
        status = table_format_open(source, text.path, &options);

    scratch_close(&text);
    return status;
}

const struct recording_format xlsx_format = {
    .name = "xlsx",
    .recognises = recognises,
    .open = open_workbook,
    .peek = table_format_peek,
    .select = table_format_select,
    .read = table_format_read,
    .progress = table_format_progress,
    .close = table_format_close,
};
