/* The table of results: a row for each examination that has ended, oldest first, as CSV or JSON. Only the
 * rows' ids are held in memory. */
#include <errno.h>
#include <string.h>

#include "base/choices.h"
#include "base/json.h"
#include "base/memory.h"
#include "files/params.h"
#include "files/results_csv.h"
#include "files/results_row.h"
#include "model/exam/exam.h"
#include "model/file_task.h"
#include "model/subject.h"

enum { LONGEST_NAME = 64, KIND_LIST_SIZE = 512, ROWS_PER_PROGRESS = 256 };
enum results_format { RESULTS_CSV, RESULTS_JSON };

struct results {
    struct task *task;
    struct exam_filter filter;
    enum results_format format;
    bool is_anonymous, decimal_comma, with_excluded;

    struct buffer ids; /* newest first */
    size_t excluded_count, written_count;
    struct results_csv csv;
    struct row_pseudonyms pseudonyms;
    FILE *file;
};

static int list_exam(void *context, const struct stored_exam *exam)
{
    struct results *results = context;
    if (strcmp(exam->state, exam_state_names[EXAM_RUNNING]) == 0)
        return 0;

    if (exam->exclusion && !results->with_excluded)
        results->excluded_count++;
    else
        buffer_add(&results->ids, &exam->id, sizeof exam->id);
    return 0;
}

/* Oldest first. */
static int visit_each(struct results *results, exam_visitor *visit)
{
    const int64_t *ids = (const int64_t *)results->ids.data;
    size_t count = results->ids.length / sizeof *ids;
    int status = 0;
    for (size_t i = 0; status == 0 && i < count; i++) {
        status = exam_visit(&results->task->db, ids[count - 1 - i], visit, results);
        if (status == 0 && i % ROWS_PER_PROGRESS == 0)
            status = task_progress(results->task, (double)i / (double)count);
    }
    return status;
}

static int survey_exam(void *context, const struct stored_exam *exam)
{
    struct results *results = context;
    cJSON *row;
    int status = results_row_make(&results->task->db, exam, &row);
    if (results->is_anonymous)
        results_row_anonymise(row, &results->pseudonyms);
    if (status == 0 && !results_csv_survey(&results->csv, row))
        status = task_fail(results->task, "too_large",
                           "the table would have over %d columns; choose a kind, a subject or fewer days",
                           RESULTS_MAX_COLUMNS);
    cJSON_Delete(row);
    return status;
}

static void write_json_row(struct results *results, const cJSON *row)
{
    char *text = allocated(cJSON_PrintUnformatted(row));
    fprintf(results->file, "%s\n%s", results->written_count > 0 ? "," : "", text);
    cJSON_free(text);
}

static int write_exam(void *context, const struct stored_exam *exam)
{
    struct results *results = context;
    cJSON *row;
    int status = results_row_make(&results->task->db, exam, &row);
    if (results->is_anonymous)
        results_row_anonymise(row, &results->pseudonyms);

    if (results->format == RESULTS_CSV)
        results_csv_write(&results->csv, row);
    else
        write_json_row(results, row);
    results->written_count++;
    cJSON_Delete(row);
    return status;
}

static int write_csv(struct results *results)
{
    task_begin_stage(results->task, 0, 0.5);
    int status = visit_each(results, survey_exam);
    if (status < 0)
        return status;

    task_begin_stage(results->task, 0.5, 1);
    results_csv_begin(&results->csv, results->file, results->decimal_comma);
    return visit_each(results, write_exam);
}

static int write_json(struct results *results)
{
    fputs("[", results->file);
    int status = visit_each(results, write_exam);
    fputs("\n]\n", results->file);
    return status;
}

static int write_rows(struct results *results)
{
    int status = exam_list(&results->task->db, &results->filter, list_exam, results);
    if (status < 0)
        return status;
    return results->format == RESULTS_CSV ? write_csv(results) : write_json(results);
}

/* In one transaction, so that no row can gain a result for which the header has no column. */
static int write_file(struct results *results)
{
    struct task *task = results->task;
    results->file = fopen(HELPER_FILE_PATH, "we");
    if (!results->file)
        return task_fail_writing(task);

    int status = db_begin(&task->db, DB_READ);
    if (status == 0)
        status = db_end(&task->db, write_rows(results));
    return task_close_file(task, results->file, task_check_storage(task, status));
}

static void describe_file(const struct results *results)
{
    struct task *task = results->task;
    bool is_csv = results->format == RESULTS_CSV;
    json_add_text(task->result, "filename", is_csv ? "results.csv" : "results.json");
    json_add_text(task->result, "media_type", is_csv ? "text/csv; charset=utf-8" : "application/json");

    if (results->written_count == 0)
        task_note(task, "no examination matches");
    if (results->excluded_count == 1)
        task_note(task, "one excluded examination is left out");
    if (results->excluded_count > 1)
        task_note(task, "%zu excluded examinations are left out", results->excluded_count);
}

static const char *take_kind(struct task *task)
{
    const char *kind = param_text(task, "kind", LONGEST_NAME, NULL);
    if (!kind || exam_kind_find(kind))
        return kind;

    char names[KIND_LIST_SIZE] = "";
    for (size_t i = 0; exam_kinds[i]; i++)
        choice_append(names, sizeof names, exam_kinds[i]->name);
    task_fail(task, "invalid_params", "`kind` must be one of %s", names);
    return NULL;
}

/* To a filter, 0 is an open side, so a bound at that very time moves by a microsecond. */
static int64_t filter_bound(int64_t t_us)
{
    if (t_us == TIME_NONE)
        return 0;
    return t_us == 0 ? 1 : t_us;
}

static void take_params(struct results *results)
{
    struct task *task = results->task;
    results->format = param_choice(task, "format", LONGEST_NAME, CHOICES("csv", "json"), RESULTS_CSV);
    results->is_anonymous = param_flag(task, "anonymous");
    results->decimal_comma = param_flag(task, "decimal_comma");
    results->with_excluded = param_flag(task, "excluded");
    results->filter.kind = take_kind(task);
    results->filter.subject = param_text(task, "subject", SUBJECT_MAX_CODE_BYTES, NULL);

    int64_t from_us = param_time(task, "from");
    int64_t to_us = param_end_time(task, "to");
    if (from_us != TIME_NONE && to_us != TIME_NONE && to_us <= from_us)
        task_fail(task, "invalid_params", "`to` must lie after `from`");
    results->filter.from_us = filter_bound(from_us);
    results->filter.to_us = filter_bound(to_us);
}

int task_results(struct task *task)
{
    struct results results = {.task = task};
    take_params(&results);
    int status = params_check(task);
    if (status == 0)
        status = write_file(&results);
    if (status == 0)
        describe_file(&results);

    buffer_free(&results.ids);
    results_csv_free(&results.csv);
    row_pseudonyms_free(&results.pseudonyms);
    return status;
}
