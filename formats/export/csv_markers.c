#include "formats/export/csv_markers.h"

#include <string.h>

#include "base/buffer.h"
#include "base/text.h"

#define PADDING "  "

/* A control character is written as a space. */
static bool is_blank(char c)
{
    return c != '\0' && (unsigned char)c <= ' ';
}

static bool looks_like_guard(char separator, const char *text, const char *at)
{
    return *at == '\'' && csv_may_start_cell(separator, text, at) && text_looks_like_formula(at + 1);
}

static bool looks_like_joint(const char *text, const char *at, bool is_first, bool is_last)
{
    if (*at != '|')
        return false;
    bool has_space_before = at == text ? !is_first : is_blank(at[-1]);
    bool has_space_after = at[1] == '\0' ? !is_last : is_blank(at[1]);
    return has_space_before && has_space_after;
}

void csv_marker_write(const struct csv_cells *cells, const char *text, bool is_first, bool is_last)
{
    char separator = csv_separator(cells);
    struct buffer padded = {0};
    buffer_add_text(&padded, "");
    for (const char *c = text; *c; c++) {
        /* The text's own blanks must not pass for padding after a true joint or guard. */
        bool follows_joint = c == text && !is_first;
        bool follows_guard = csv_may_start_cell(separator, text, c) && text_looks_like_formula(c);
        while ((follows_joint || follows_guard) && is_blank(c[0]) && is_blank(c[1]))
            c++;

        buffer_add(&padded, c, 1);
        if (looks_like_joint(text, c, is_first, is_last) || looks_like_guard(separator, text, c))
            buffer_add_text(&padded, PADDING);
    }

    if (!is_first)
        fputs(CSV_MARKER_JOINT, cells->file);
    csv_write_escaped(cells, padded.data);
    buffer_free(&padded);
}

static char *find_joint(char *cell)
{
    char *joint = strstr(cell, CSV_MARKER_JOINT);
    while (joint && text_starts_with(joint, CSV_MARKER_JOINT PADDING))
        joint = strstr(joint + 1, CSV_MARKER_JOINT);
    return joint;
}

static void drop(char *at, size_t count)
{
    memmove(at, at + count, strlen(at + count) + 1);
}

char *csv_marker_take(char *cell, char separator)
{
    char *joint = find_joint(cell);
    if (joint)
        *joint = '\0';

    for (char *c = cell; *c; c++) {
        if (!looks_like_guard(separator, cell, c))
            continue;
        if (text_starts_with(c + 1, PADDING))
            drop(c + 1, strlen(PADDING));
        else
            drop(c, 1);
    }
    return joint ? joint + strlen(CSV_MARKER_JOINT) : NULL;
}
