/* A table's way into a session: read once to check it and learn its length and types, then stored. */
#include <math.h>
#include <string.h>

#include "base/calendar.h"
#include "base/clock.h"
#include "files/import_plan.h"
#include "model/file_task.h"

#define DAY_US (S_PER_DAY * US_PER_S)

/* Beyond this, a float32 no longer holds every whole number. */
static const double LARGEST_EXACT_FLOAT = 0x1p24;

/* Progress reads the clock, which would be too slow for every row. */
enum { ROWS_A_PROGRESS = 4096 };

struct channel_range {
    bool exceeds_float; /* a value is too large to be exact as a float32 */
    bool exceeds_u32;   /* a value is negative, too large or no whole number */
};

struct table_import {
    struct import *import;
    struct table table;
    struct import_plan plan;

    /* From the first reading. */
    double duration_s;
    struct channel_range ranges[STREAM_MAX_CHANNELS];

    /* For the second. */
    struct import_sink sink;
    int64_t last_us;
    char last_marker[TABLE_MARKER_SIZE];
};

typedef int row_visitor(struct table_import *self, const struct table_row *row);

static int fail_in_table(struct table_import *self)
{
    return task_fail_with(self->import->task, &self->table.problem);
}

/* The shares are those of the whole import at which this reading starts and ends. */
static int read_rows(struct table_import *self, row_visitor *visit, double from_share, double to_share)
{
    for (size_t i = 0; i < self->plan.desc.channel_count; i++)
        table_select_index(&self->table, self->plan.columns[i]);

    for (size_t count = 0;; count++) {
        struct table_row row;
        int status = table_read(&self->table, &row);
        if (status < 0)
            return fail_in_table(self);
        if (status == 0)
            return 0;

        status = visit(self, &row);
        if (status == 0 && count % ROWS_A_PROGRESS == 0) {
            double share = from_share + (to_share - from_share) * table_progress(&self->table);
            status = task_progress(self->import->task, share);
        }
        if (status < 0)
            return status;
    }
}

static int check_row(struct table_import *self, const struct table_row *row)
{
    self->duration_s = row->t;
    for (size_t i = 0; i < self->plan.desc.channel_count; i++) {
        struct channel_range *range = &self->ranges[i];
        double value = row->values[i];
        if (isnan(value) || range->exceeds_u32)
            continue;

        range->exceeds_u32 = value < 0 || value > UINT32_MAX || value != (uint32_t)value;
        if (value > LARGEST_EXACT_FLOAT)
            range->exceeds_float = true;
    }
    return 0;
}

/* Counters and wide converters give whole numbers that a float32 would round. */
static void choose_types(struct table_import *self)
{
    for (size_t i = 0; i < self->plan.desc.channel_count; i++) {
        if (self->ranges[i].exceeds_float && !self->ranges[i].exceeds_u32)
            self->plan.desc.channels[i].type = CHANNEL_U32;
    }
}

/* The last time that the clock showed the table's start, and the whole recording could follow. */
static int64_t latest_time_of_day(const struct table_import *self)
{
    int64_t latest_us = import_latest_end_us(self->import) - us_from_seconds(self->duration_s);

    /* The search goes back from the next day, since the local date may be ahead of UTC's. */
    int64_t next_midnight_us = (latest_us / DAY_US + 1) * DAY_US;
    int64_t local_us = next_midnight_us + self->table.start_us % DAY_US;
    while (calendar_local_to_utc(local_us) > latest_us)
        local_us -= DAY_US;
    return calendar_local_to_utc(local_us);
}

static int settle_start(struct table_import *self)
{
    struct import *import = self->import;
    const struct table *table = &self->table;
    if (import->start_us != TIME_NONE)
        return 0;

    switch (table->start) {
    case TABLE_START_UTC:
        import->start_us = table->start_us;
        break;
    case TABLE_START_LOCAL:
        import->start_us = calendar_local_to_utc(table->start_us);
        break;
    case TABLE_START_TIME_OF_DAY:
        import->start_us = latest_time_of_day(self);
        task_note(import->task,
                  "the file tells the time but no date, which was taken from when it was last changed; "
                  "--start sets the true one");
        break;
    case TABLE_START_AMBIGUOUS:
        return task_fail(import->task, "bad_file",
                         "line %ld: the date may have the day or the month first; "
                         "say which with --date-order dmy or mdy",
                         table->first_line);
    case TABLE_START_UNKNOWN: /* import_begin() finds one */
        break;
    }
    return 0;
}

/* A column that names the state in every row gives a marker only where that changes. */
static int store_marker(struct table_import *self, const char *text, int64_t t_us)
{
    if (!text || strcmp(text, "0") == 0) {
        self->last_marker[0] = '\0';
        return 0;
    }
    if (strcmp(text, self->last_marker) == 0)
        return 0;
    snprintf(self->last_marker, sizeof self->last_marker, "%s", text);

    /* Our own CSV puts an apostrophe before what a spreadsheet would take for a formula. */
    if (text[0] == '\'' && text[1] && strchr("=+-@", text[1]))
        text++;
    return import_add_marker(self->import, t_us, text);
}

static int store_row(struct table_import *self, const struct table_row *row)
{
    int64_t t_us = self->import->start_us + llrint(row->t * US_PER_S);
    if (self->plan.takes_markers) {
        int status = store_marker(self, row->marker, t_us);
        if (status < 0)
            return status;
    }

    double rate_hz = self->plan.desc.rate_hz;
    if (row->after_gap && rate_hz > 0) {
        int64_t expected_us = self->last_us + llround(US_PER_S / rate_hz);
        int status = import_add_gap(self->import, expected_us, t_us);
        if (status < 0)
            return status;
    }

    self->last_us = t_us;
    return import_sink_add(&self->sink, t_us, row->values);
}

static int check_table(struct table_import *self)
{
    int status = import_plan_make(&self->plan, self->import, &self->table);
    if (status < 0)
        return status;
    status = read_rows(self, check_row, 0, IMPORT_CHECKED);
    if (status < 0)
        return status;

    for (size_t i = 0; i < self->table.note_count; i++)
        task_note(self->import->task, "%s", self->table.notes[i]);
    choose_types(self);
    if (self->plan.desc.rate_hz > 0)
        self->duration_s += 1 / self->plan.desc.rate_hz; /* the last row's own step */
    return settle_start(self);
}

static int store_table(struct table_import *self)
{
    /* Whatever the column is called, a saturation of 0 is no value. */
    int spo2 = stream_find_channel(&self->plan.desc, "spo2_pct");
    if (spo2 >= 0)
        self->table.columns[self->plan.columns[spo2]].role = TABLE_ROLE_SPO2;

    self->sink = (struct import_sink){.import = self->import, .desc = &self->plan.desc};
    int status = import_begin(self->import, self->duration_s, NULL);
    if (status == 0)
        status = read_rows(self, store_row, IMPORT_CHECKED, IMPORT_STORED);
    return import_sink_close(&self->sink, status);
}

static int with_table(struct table_import *self, int (*work)(struct table_import *self))
{
    int status = table_open(&self->table, HELPER_FILE_PATH, &self->import->table_options);
    if (status < 0)
        status = fail_in_table(self);
    else
        status = work(self);
    table_close(&self->table);
    return status;
}

static int derive_streams(struct import *import, const struct import_plan *plan)
{
    if (import->kind == IMPORT_NIRS)
        return import_derive_haemoglobin(import, plan->desc.name, INT64_MIN, INT64_MAX, plan->desc.rate_hz);

    if (strcmp(plan->desc.name, IMPORT_PLAIN_STREAM) == 0)
        task_note(import->task, "no column was recognised, so nothing is derived; "
                                "--kind and --column say what the table holds");
    if (!plan->pulse.stream[0])
        return 0;
    return import_derive_pulse(import, &plan->pulse);
}

int import_table(struct import *import)
{
    struct table_import self = {.import = import};
    int status = with_table(&self, check_table);
    if (status == 0)
        status = with_table(&self, store_table);
    if (status == 0)
        status = derive_streams(import, &self.plan);
    return status;
}
