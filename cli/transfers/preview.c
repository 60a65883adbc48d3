#include "cli/transfers/preview.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "base/buffer.h"
#include "base/json.h"
#include "base/memory.h"
#include "cli/client.h"
#include "cli/output.h"
#include "cli/sessions/session_text.h"
#include "cli/text_table.h"
#include "cli/transfers/progress.h"

/* As much as the dashboard sends: many minutes of most recordings, and read in a moment. */
enum { HEAD_BYTES = 1 << 21 };
/* In characters, so that the table of columns fits a terminal. */
enum { PLOT_WIDTH = 32 };
enum { PERCENT = 100 };

static int request_preview(struct invocation *invocation, int fd, const cJSON *query, cJSON **preview)
{
    struct transfer transfer = {.path = "/api/imports/preview", .query = query, .fd = fd};
    return client_upload(invocation->client, &transfer, preview);
}

static int request_for_head(struct invocation *invocation, const char *path, int fd, const cJSON *query,
                            cJSON **preview)
{
    off_t offset = 0;
    int head = memfd_create("head", MFD_CLOEXEC);
    bool is_copied =
        head >= 0 && sendfile(head, fd, &offset, HEAD_BYTES) >= 0 && lseek(head, 0, SEEK_SET) == 0;

    int exit_code;
    if (is_copied)
        exit_code = request_preview(invocation, head, query, preview);
    else
        exit_code = command_fail(EXIT_FILE, "cannot read %s: %s", path, strerror(errno));
    if (head >= 0)
        close(head);
    return exit_code;
}

static void print_facts(const char *path, const cJSON *preview)
{
    cJSON *fields = json_object_with("file", path);
    static const char *const keys[] = {"format", "dialect", "kind"};
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (json_text_or_null(preview, keys[i]))
            json_add_text(fields, keys[i], json_text(preview, keys[i]));
    }

    const cJSON *part;
    cJSON_ArrayForEach (part, json_member(preview, "parts")) {
        if (json_is_true(part, "chosen"))
            json_add_text(fields, "part", json_text(part, "label"));
    }

    double share = json_number(preview, "share_read");
    char time[TIME_TEXT_SIZE], text[4 * TIME_TEXT_SIZE];
    if (share < 1) {
        snprintf(text, sizeof text, "the first %.2g %%; --whole reads it all", PERCENT * share);
        json_add_text(fields, "read", text);
    }
    if (!isnan(json_number(preview, "start"))) {
        const char *remark = json_is_true(preview, "start_is_guess") ? " (a guess)" : "";
        snprintf(text, sizeof text, "%s%s", format_time(json_number(preview, "start"), time), remark);
        json_add_text(fields, "start", text);
        snprintf(text, sizeof text, "%s%s", share < 1 ? "about " : "",
                 format_span(json_number(preview, "duration_s"), time));
        json_add_text(fields, "length", text);
        json_set(fields, "markers", cJSON_Duplicate(json_member(preview, "marker_count"), true));
    }

    const cJSON *derived = json_member(preview, "derived");
    if (cJSON_GetArraySize(derived) > 0)
        json_set(fields, "derived", cJSON_Duplicate(derived, true));
    print_fields(fields);
    cJSON_Delete(fields);
}

static void print_columns(const cJSON *columns)
{
    if (cJSON_GetArraySize(columns) == 0)
        return;

    struct text_table table;
    text_table_init(&table, "COLUMN\tNAME\tMEANING\tUNIT");
    int number = 0;
    const cJSON *column;
    cJSON_ArrayForEach (column, columns) {
        text_table_add(&table, "%d", ++number);
        text_table_add_text(&table, column, "name");
        text_table_add_text(&table, column, "meaning");
        text_table_add_text(&table, column, "unit");
    }
    putchar('\n');
    text_table_print(&table);
}

/* Three cells: the lowest value, the highest, and the course of the level between them as a row of bars. */
static void add_plot(struct text_table *table, const cJSON *plot)
{
    static const char *const bars[] = {"▁", "▂", "▃", "▄", "▅", "▆", "▇", "█"};
    const cJSON *lows = json_member(plot, "min");
    const cJSON *highs = json_member(plot, "max");
    int count = cJSON_GetArraySize(lows);
    int width = count < PLOT_WIDTH ? count : PLOT_WIDTH;

    double lowest = NAN, highest = NAN;
    double sums[PLOT_WIDTH] = {0}, counts[PLOT_WIDTH] = {0};
    for (int i = 0; i < count; i++) {
        double low = cJSON_GetNumberValue(cJSON_GetArrayItem(lows, i));
        double high = cJSON_GetNumberValue(cJSON_GetArrayItem(highs, i));
        if (isnan(low) || isnan(high))
            continue;
        lowest = fmin(lowest, low);
        highest = fmax(highest, high);
        sums[i * width / count] += (low + high) / 2;
        counts[i * width / count]++;
    }

    struct buffer line = {0};
    size_t top = COUNT_OF(bars) - 1;
    for (int i = 0; i < width; i++) {
        double level = (sums[i] / counts[i] - lowest) / (highest - lowest);
        size_t bar = level > 0 ? (size_t)lround(fmin(level, 1) * (double)top) : 0;
        buffer_add_text(&line, counts[i] > 0 ? bars[bar] : " ");
    }
    text_table_add(table, isnan(lowest) ? "-" : "%.7g", lowest);
    text_table_add(table, isnan(highest) ? "-" : "%.7g", highest);
    text_table_add(table, "%s", line.data ? line.data : "");
    buffer_free(&line);
}

static void print_channels(const cJSON *stream)
{
    struct text_table table;
    text_table_init(&table, "CHANNEL\tUNIT\tCOLUMN\tLOWEST\tHIGHEST\tPLOT");
    const cJSON *channel;
    cJSON_ArrayForEach (channel, json_member(stream, "channels")) {
        text_table_add_text(&table, channel, "name");
        text_table_add_text(&table, channel, "unit");
        text_table_add_member(&table, channel, "column");
        add_plot(&table, json_member(channel, "plot"));
    }
    text_table_print(&table);
}

static void print_first_rows(const cJSON *stream)
{
    struct buffer headings = {0};
    buffer_add_text(&headings, "SECONDS");
    const cJSON *channel;
    cJSON_ArrayForEach (channel, json_member(stream, "channels")) {
        buffer_add_text(&headings, "\t");
        buffer_add_text(&headings, json_text(channel, "name"));
    }

    struct text_table table;
    text_table_init(&table, headings.data);
    const cJSON *row, *value;
    cJSON_ArrayForEach (row, json_member(stream, "rows")) {
        text_table_add_member(&table, row, "t");
        cJSON_ArrayForEach (value, json_member(row, "values"))
            text_table_add_json(&table, value);
    }
    text_table_print(&table);
    buffer_free(&headings);
}

static void print_preview(const char *path, const cJSON *preview)
{
    print_facts(path, preview);
    print_columns(json_member(preview, "columns"));

    const cJSON *stream;
    cJSON_ArrayForEach (stream, json_member(preview, "streams")) {
        printf("\nStream %s: %.0f samples read", json_text(stream, "name"), json_number(stream, "samples"));
        if (json_number(stream, "rate_hz") > 0)
            printf(", at %g Hz", json_number(stream, "rate_hz"));
        putchar('\n');
        print_channels(stream);
        putchar('\n');
        print_first_rows(stream);
    }
    puts("\nNothing was stored.");
}

static int report_preview(const struct invocation *invocation, const char *path, const cJSON *preview)
{
    if (invocation->json)
        print_json(preview);
    else
        print_preview(path, preview);
    flush_output();
    print_notes(path, json_member(preview, "notes"));

    const char *refusal = json_text_or_null(json_member(preview, "refusal"), "message");
    if (!refusal)
        return EXIT_OK;
    command_warn("%s would be refused: %s", path, refusal);
    return EXIT_FAILED;
}

int preview_file(struct invocation *invocation, const char *path, int fd, off_t size, cJSON *query)
{
    cJSON_AddNumberToObject(query, "size", (double)size);
    cJSON *preview = NULL;
    int exit_code = EXIT_OK;

    bool tries_head = size > HEAD_BYTES && !option_given(invocation, "whole");
    if (tries_head)
        exit_code = request_for_head(invocation, path, fd, query, &preview);
    if (!tries_head || json_is_true(preview, "needs_whole")) {
        cJSON_Delete(preview);
        exit_code = request_preview(invocation, fd, query, &preview);
    }

    if (exit_code == EXIT_OK)
        exit_code = report_preview(invocation, path, preview);
    cJSON_Delete(preview);
    return exit_code;
}
