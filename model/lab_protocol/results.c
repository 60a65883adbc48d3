#include "model/lab_protocol/results.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "base/number.h"
#include "base/text.h"
#include "model/exam/artefact_check.h"
#include "model/exam/outcome_json.h"
#include "model/lab_protocol/spans.h"
#include "model/region/table.h"

enum { RESULT_NAME_SIZE = 128, RESULT_LABEL_SIZE = 2 * EXAM_TEXT_SIZE };

/* The shares of a step, less its artefacts, that a channel's values must cover. Under the first, its mean may
 * not be the step's, and under the second a reader is told. Both are choices. */
static const double LEAST_COVERAGE = 0.5;
static const double FULL_COVERAGE = 0.9;

static const struct fault too_few_values = {
    .reason = "no_data",
    .message = "Over half of this step has no values. Check the sensor and the link, then repeat.",
};
static const struct fault no_reference = {
    .reason = "no_reference",
    .message = "The reference step has no valid mean to compare with.",
};
static const struct fault rescaled = {
    .reason = "scale_changed",
    .message = "The signal's scale changed, so values before and after cannot be compared.",
};
static const struct fault values_missing = {
    .reason = "values_missing",
    .message = "A signal lacks values for part of a step. Its figures rest on the values that there are.",
};

static const struct quantity mean = {
    .name = "mean",
    .label = "mean",
    .unit = "~",
    .definition = "The mean over the step, without gaps and artefacts.",
};
static const struct quantity change = {
    .name = "change",
    .label = "change",
    .unit = "~",
    .definition = "The step's mean less that of the reference step.",
};
static const struct quantity change_pct = {
    .name = "change_pct",
    .label = "relative change",
    .unit = "%",
    .definition = "The change as a share of the reference step's mean.",
};

struct lab_results {
    struct step_spans spans;
    struct region regions[EXAM_MAX_STEPS]; /* of the steps that have a span */
    size_t region_count;
    const struct region *region_of_step[EXAM_MAX_STEPS]; /* or NULL */
    cJSON *key_figures, *table;
};

static int64_t time_us(const struct evaluation *evaluation, double t)
{
    return us_from_seconds(number_round_to_ms(evaluation->origin + t));
}

static void make_regions(const struct evaluation *evaluation, struct lab_results *results)
{
    for (size_t i = 0; i < results->spans.count; i++) {
        const struct step_span *span = &results->spans.steps[i];
        if (span->fault)
            continue;

        struct region *region = &results->regions[results->region_count++];
        *region = (struct region){
            .kind = REGION_NAMED,
            .name = json_text(span->definition, "title"),
            .from_us = time_us(evaluation, span->from),
            .to_us = time_us(evaluation, span->to),
            .is_reference = json_is_true(span->definition, "reference"),
        };
        results->region_of_step[i] = region;
    }
}

/* The table. */

static int find_sources_in_stream(void *context, const struct stored_stream *stream)
{
    struct evaluation *evaluation = context;
    const struct exam *exam = evaluation->exam;
    for (size_t i = 0; i < exam_input_count(exam->kind); i++)
        source_consider(&evaluation->sources[i], exam, &exam->kind->inputs[i], stream->device, &stream->desc,
                        0);
    return 0;
}

static bool is_source(const struct source *source, const char *device, const char *stream,
                      const char *channel)
{
    return source_is_found(source) && strcmp(source->device, device) == 0 &&
           strcmp(source->stream, stream) == 0 && strcmp(source->channel.name, channel) == 0;
}

static bool is_input(const void *context, const struct stored_stream *stream, const struct channel *channel)
{
    const struct evaluation *evaluation = context;
    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++) {
        if (is_source(&evaluation->sources[i], stream->device, stream->desc.name, channel->name))
            return true;
    }
    return false;
}

/* An input's rows, one for each region. It has none if its stream never had a sample. */
static struct region_table rows_of_input(const struct region_table *table,
                                         const struct evaluation *evaluation, size_t input)
{
    size_t region_count = evaluation->lab_results->region_count;
    for (size_t first = 0; first < table->count; first += region_count) {
        struct region_row *row = &table->rows[first];
        if (is_source(&evaluation->sources[input], row->device, row->stream, row->channel.name))
            return (struct region_table){.rows = row, .count = region_count};
    }
    return (struct region_table){0};
}

static double coverage(const struct region_row *row)
{
    if (!row || row->figures.count == 0)
        return 0;
    double duration_s = seconds_from_us(row->region->to_us - row->region->from_us);
    return row->figures.known_s / (duration_s - row->artefact_s);
}

/* Enough for the figures of at least one step. */
static bool has_values(const struct region_table *rows)
{
    for (size_t i = 0; i < rows->count; i++) {
        if (coverage(&rows->rows[i]) >= LEAST_COVERAGE)
            return true;
    }
    return false;
}

/* A protocol that names no channels takes all that a device may have, such as the saturation of a board that
 * is measuring flow. */
static bool is_unused(const struct region_table *table, const struct evaluation *evaluation, size_t input)
{
    const struct exam *exam = evaluation->exam;
    struct region_table rows = rows_of_input(table, evaluation, input);
    if (json_member(exam->course.protocol, "channels") || has_values(&rows))
        return false;

    for (size_t i = 0; i < exam_input_count(exam->kind); i++) {
        struct region_table other = rows_of_input(table, evaluation, i);
        if (exam->kind->inputs[i].device == exam->kind->inputs[input].device && has_values(&other))
            return true;
    }
    return false;
}

/* The key figures. */

/* One step of one input. */
struct cell {
    const struct step_span *span;
    const struct exam_input *input;
    const char *unit;
    const struct region_row *row; /* NULL without a span or without samples */
};

static bool is_all_artefact(const struct region_row *row)
{
    return row && row->figures.count == 0 && row->artefact_s > 0;
}

static const struct fault *fault_of_mean(const struct cell *cell)
{
    if (cell->span->fault)
        return cell->span->fault;
    if (is_all_artefact(cell->row))
        return &fault_artefact;
    if (!cell->row || coverage(cell->row) < LEAST_COVERAGE)
        return &too_few_values;
    return cell->row->scale_changed ? &rescaled : NULL;
}

static const struct fault *fault_of_change(const struct cell *cell, const struct cell *reference)
{
    if (fault_of_mean(cell))
        return fault_of_mean(cell);
    if (!reference || fault_of_mean(reference))
        return &no_reference;
    return cell->row->scale_differs ? &rescaled : NULL;
}

static void add_figure(const struct evaluation *evaluation, const struct cell *cell,
                       const struct quantity *quantity, double value, const struct fault *fault)
{
    const cJSON *step = cell->span->definition;
    char name[RESULT_NAME_SIZE];
    snprintf(name, sizeof name, "%s_%s_%s_%s", json_text(evaluation->exam->course.protocol, "name"),
             json_text(step, "name"), cell->input->name, quantity->name);
    char label[RESULT_LABEL_SIZE];
    snprintf(label, sizeof label, "%s: %s, %s", json_text(step, "title"), cell->input->label,
             quantity->label);

    struct result result = {.quantity = quantity, .value = fault ? NAN : value, .fault = fault};
    result_append_json(evaluation->lab_results->key_figures, name, label, &result, cell->unit);
}

static void add_figures_of_cell(struct evaluation *evaluation, const struct cell *cell,
                                const struct cell *reference)
{
    static const struct region_row no_row = {0};
    const struct region_row *row = cell->row ? cell->row : &no_row;

    add_figure(evaluation, cell, &mean, row->figures.mean, fault_of_mean(cell));
    if (row->artefact_s > 0)
        outcome_warn(&evaluation->outcome, &warning_artefacts_left_out);
    if (!cell->span->fault && !is_all_artefact(row) && coverage(cell->row) < FULL_COVERAGE)
        outcome_warn(&evaluation->outcome, &values_missing);
    if (row->scale_changed || row->scale_differs)
        outcome_warn(&evaluation->outcome, &rescaled);
    if (cell == reference)
        return;

    const struct fault *fault = fault_of_change(cell, reference);
    add_figure(evaluation, cell, &change, row->change, fault);
    /* The table gives no share of a reference whose zero has no meaning. */
    if (!fault && !isnan(row->change_pct))
        add_figure(evaluation, cell, &change_pct, row->change_pct, NULL);
}

static void add_figures_of_input(struct evaluation *evaluation, size_t input, const struct region_table *rows)
{
    const struct lab_results *results = evaluation->lab_results;
    struct cell cells[EXAM_MAX_STEPS];
    const struct cell *reference = NULL;

    for (size_t i = 0; i < results->spans.count; i++) {
        const struct region *region = results->region_of_step[i];
        cells[i] = (struct cell){
            .span = &results->spans.steps[i],
            .input = &evaluation->exam->kind->inputs[input],
            .unit = evaluation->sources[input].channel.unit,
        };
        if (region && rows->count > 0)
            cells[i].row = &rows->rows[region - results->regions];
        if (json_is_true(cells[i].span->definition, "reference"))
            reference = &cells[i];
    }

    for (size_t i = 0; i < results->spans.count; i++) {
        if (lab_protocol_step_has_key_figures(cells[i].span->definition))
            add_figures_of_cell(evaluation, &cells[i], reference);
    }
}

static void take_table(struct evaluation *evaluation, const struct region_table *table)
{
    bool has_any_value = false;

    for (size_t i = 0; i < exam_input_count(evaluation->exam->kind); i++) {
        if (is_unused(table, evaluation, i)) {
            evaluation->sources[i].rank = SOURCE_NONE;
            continue;
        }
        struct region_table rows = rows_of_input(table, evaluation, i);
        region_table_describe(&rows, evaluation->lab_results->table);
        add_figures_of_input(evaluation, i, &rows);
        has_any_value = has_any_value || has_values(&rows);
    }

    if (!has_any_value && !evaluation->outcome.fault) {
        evaluation->outcome.fault = &fault_no_data;
        evaluation->outcome.warning_count = 0;
    }
}

int lab_protocol_evaluate(struct db *db, struct evaluation *evaluation)
{
    struct lab_results *results = NEW(struct lab_results);
    results->key_figures = allocated(cJSON_CreateArray());
    results->table = allocated(cJSON_CreateArray());
    evaluation->lab_results = results;

    lab_protocol_find_spans(evaluation->exam, &evaluation->outcome, &results->spans);
    make_regions(evaluation, results);

    for (size_t i = 0; i < EXAM_MAX_INPUTS; i++)
        evaluation->sources[i] = (struct source){.rank = SOURCE_NONE};
    int status = stream_list(db, evaluation->exam->session_id, find_sources_in_stream, evaluation);

    struct region_table table = {0};
    struct region_table_request request = {
        .session_id = evaluation->exam->session_id,
        .regions = results->regions,
        .region_count = results->region_count,
        .wants = is_input,
        .context = evaluation,
    };
    if (status == 0 && results->region_count > 0)
        status = region_table_read(db, &request, &table);
    if (status == 0)
        take_table(evaluation, &table);
    region_table_free(&table);
    return status;
}

void lab_results_free(struct lab_results *results)
{
    if (!results)
        return;
    cJSON_Delete(results->key_figures);
    cJSON_Delete(results->table);
    free(results);
}

void lab_results_describe(const struct lab_results *results, cJSON *version)
{
    json_set(version, "results", cJSON_Duplicate(results->key_figures, true));
    json_set(version, "table", cJSON_Duplicate(results->table, true));
}

const char *lab_result_ending(const char *name)
{
    static const struct quantity *const quantities[] = {&mean, &change, &change_pct};
    const char *end = name + strlen(name);

    for (size_t i = 0; i < COUNT_OF(quantities); i++) {
        char ending[RESULT_NAME_SIZE];
        snprintf(ending, sizeof ending, "_%s", quantities[i]->name);
        if (text_ends_with(name, ending))
            return end - strlen(ending);
    }
    return end;
}

static int stop_at_reference(void *context, const struct region *region)
{
    (void)context;
    return region->is_reference ? -EEXIST : 0;
}

/* A reference that the session already has stays. */
static int offer_reference(struct db *db, int64_t session_id, int64_t region_id)
{
    int status = region_list(db, session_id, REGION_NAMED, stop_at_reference, NULL);
    if (status == -EEXIST)
        return 0;
    if (status < 0)
        return status;
    return region_choose_reference(db, session_id, region_id);
}

int lab_results_store_regions(struct db *db, const struct evaluation *evaluation)
{
    const struct exam *exam = evaluation->exam;
    const struct lab_results *results = evaluation->lab_results;

    int status = region_delete_of_exam(db, exam->id);
    for (size_t i = 0; status == 0 && i < results->region_count; i++) {
        struct region region = results->regions[i];
        region.exam_id = exam->id;
        status = region_add(db, exam->session_id, &region);
        if (status == 0 && region.is_reference)
            status = offer_reference(db, exam->session_id, region.id);
    }
    return status;
}
