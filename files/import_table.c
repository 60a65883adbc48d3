/* A table's way into a session: read once to check it and learn its length and types, then stored. */
#include <math.h>
#include <string.h>

#include "base/calendar.h"
#include "files/import_plan.h"
#include "model/file_task.h"

#define DAY_US (CALENDAR_DAY_S * INT64_C(1000000))
#define LARGEST_EXACT_FLOAT 16777216.0

enum { ROWS_A_PROGRESS = 4096 };

struct table_import {
    struct import *import;
    struct table table;
    struct import_plan plan;
    long rows;
    double duration_s;
    struct {
        bool exceeds_float, exceeds_u32;
    } needs[STREAM_MAX_CHANNELS];

    struct import_sink sink;
    int64_t last_us;
    char last_marker[1024];
};

typedef int row_visitor(struct table_import *self, const struct table_row *row);

static int fail_in_table(struct table_import *self)
{
    return task_fail(self->import->task, "bad_file", "%s", self->table.problem.message);
}

static int read_rows(struct table_import *self, row_visitor *visit, double from_share, double to_share)
{
    for (size_t i = 0; i < self->plan.desc.channel_count; i++)
        table_select_index(&self->table, self->plan.columns[i]);
    struct table_row row;
    int status;
    for (self->rows = 0; (status = table_read(&self->table, &row)) > 0; self->rows++) {
        status = visit(self, &row);
        if (status == 0 && self->rows % ROWS_A_PROGRESS == 0)
            status = task_progress(self->import->task,
                                   from_share + (to_share - from_share) * table_progress(&self->table));
        if (status < 0)
            return status;
    }
    return status < 0 ? fail_in_table(self) : 0;
}

static int check_row(struct table_import *self, const struct table_row *row)
{
    self->duration_s = row->t;
    for (size_t i = 0; i < self->plan.desc.channel_count; i++) {
        double value = row->values[i];
        if (isnan(value) || self->needs[i].exceeds_u32)
            continue;
        self->needs[i].exceeds_u32 = value < 0 || value > UINT32_MAX || value != (uint32_t)value;
        self->needs[i].exceeds_float |= value > LARGEST_EXACT_FLOAT;
    }
    return 0;
}

/* Counters and wide converters give whole numbers that a float32 would round. */
static void choose_types(struct table_import *self)
{
    for (size_t i = 0; i < self->plan.desc.channel_count; i++) {
        if (self->needs[i].exceeds_float && !self->needs[i].exceeds_u32)
            self->plan.desc.channels[i].type = CHANNEL_U32;
    }
}

/* The last time that the clock showed this and the whole recording could follow. */
static int64_t latest_time_of_day(const struct table_import *self)
{
    int64_t latest_us = import_latest_end_us(self->import) - llround(self->duration_s * 1e6);
    int64_t local_us = (latest_us / DAY_US + 1) * DAY_US + self->table.start_us % DAY_US;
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
    if (table->start == TABLE_START_AMBIGUOUS)
        return task_fail(
            import->task, "bad_file",
            "line %ld: the date may have the day or the month first; say which with --date-order dmy or mdy",
            table->first_line);
    if (table->start == TABLE_START_UTC)
        import->start_us = table->start_us;
    if (table->start == TABLE_START_LOCAL)
        import->start_us = calendar_local_to_utc(table->start_us);
    if (table->start == TABLE_START_TIME_OF_DAY) {
        import->start_us = latest_time_of_day(self);
        task_note(import->task, "the file tells the time but no date, which was taken from when it was last "
                                "changed; --start sets the true one");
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
    bool is_guarded_formula = text[0] == '\'' && text[1] && strchr("=+-@", text[1]);
    return import_add_marker(self->import, t_us, text + is_guarded_formula);
}

static int store_row(struct table_import *self, const struct table_row *row)
{
    double rate_hz = self->plan.desc.rate_hz;
    int64_t t_us = self->import->start_us + llrint(row->t * 1e6);
    int status = self->plan.takes_markers ? store_marker(self, row->marker, t_us) : 0;
    if (status == 0 && row->after_gap && rate_hz > 0)
        status = import_add_gap(self->import, self->last_us + llround(1e6 / rate_hz), t_us);
    self->last_us = t_us;
    return status < 0 ? status : import_sink_add(&self->sink, t_us, row->values);
}

static int check_table(struct table_import *self)
{
    int status = import_plan_make(&self->plan, self->import, &self->table);
    if (status < 0 || (status = read_rows(self, check_row, 0, IMPORT_CHECKED)) < 0)
        return status;
    for (size_t i = 0; i < self->table.note_count; i++)
        task_note(self->import->task, "%s", self->table.notes[i]);
    choose_types(self);
    if (self->plan.desc.rate_hz > 0)
        self->duration_s += 1 / self->plan.desc.rate_hz;
    return settle_start(self);
}

static int store_table(struct table_import *self)
{
    int spo2 = stream_find_channel(&self->plan.desc, "spo2_pct");
    if (spo2 >= 0) /* whatever the column is called, a saturation of 0 is no value */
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
    status = status < 0 ? fail_in_table(self) : work(self);
    table_close(&self->table);
    return status;
}

int import_table(struct import *import)
{
    struct table_import self = {.import = import};
    const struct import_plan *plan = &self.plan;
    int status = with_table(&self, check_table);
    if (status < 0 || (status = with_table(&self, store_table)) < 0)
        return status;
    if (import->kind == IMPORT_NIRS)
        return import_derive_haemoglobin(import, plan->desc.name, INT64_MIN, INT64_MAX, plan->desc.rate_hz);
    if (strcmp(plan->desc.name, "table") == 0)
        task_note(
            import->task,
            "no column was recognised, so nothing is derived; --kind and --column say what the table holds");
    return plan->pulse.stream[0] ? import_derive_pulse(import, &plan->pulse) : 0;
}
