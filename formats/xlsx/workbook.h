/* What a workbook's sheets share: their list, the texts of their cells, and the styles that make a number a
 * date or a time. */
#pragma once

#include "base/buffer.h"
#include "formats/xlsx/package.h"

enum { WORKBOOK_MAX_SHEETS = 256, WORKBOOK_NAME_SIZE = 128, WORKBOOK_MAX_STYLES = 1 << 16 };

enum number_style { STYLE_NUMBER, STYLE_DATE, STYLE_TIME, STYLE_DATE_AND_TIME, STYLE_PERCENT };

struct sheet {
    char name[WORKBOOK_NAME_SIZE];
    char relation[WORKBOOK_NAME_SIZE];
    char part[WORKBOOK_NAME_SIZE]; /* empty for a sheet that is a chart */
    bool is_hidden;
};

struct workbook {
    struct package package;
    struct sheet sheets[WORKBOOK_MAX_SHEETS];
    size_t sheet_count;
    bool counts_from_1904;

    struct buffer texts;                       /* each ends with a NUL */
    struct buffer text_starts;                 /* a uint32_t for each */
    unsigned char styles[WORKBOOK_MAX_STYLES]; /* an enum number_style for each of the cells' styles */
};

/* Fills the source's problem on failure. Close it even then. */
int workbook_open(struct workbook *workbook, struct recording_source *source, const char *path);
void workbook_close(struct workbook *workbook);
/* NULL where there is none of that number. */
const char *workbook_text(const struct workbook *workbook, size_t index);

/* styles.c */
int workbook_read_styles(struct workbook *workbook, const char *part, int64_t most_bytes);
/* sheet.c: writes the sheet as text with tabs, a line for each of its rows. `has_points` tells whether any
 * number was written with a decimal point. */
int workbook_write_sheet(const struct workbook *workbook, const struct sheet *sheet, FILE *out,
                         bool *has_points);
