#include "files/results_row.h"

#include <stdio.h>
#include <string.h>

#include "base/calendar.h"
#include "base/json.h"
#include "base/memory.h"
#include "files/standard_names.h"
#include "model/exam/conditions.h"
#include "model/exam/describe.h"
#include "model/lab_protocol/results.h"
#include "protocol/time_units.h"

const char *const results_row_keys[] = {
    "subject", "kind",           "time",    "site",           "side",     "valid",
    "reason",  "warnings",       "visit",   "start_is_guess", "exam",     "session",
    "device",  "examiner",       "comment", "excluded",       "protocol", "protocol_fingerprint",
    "version", "method_version", NULL,
};

static void set_time(cJSON *row, int64_t t_us, bool utc)
{
    char text[CALENDAR_ISO_SIZE];
    *calendar_print_iso(&(struct iso_printer){.utc = utc}, text, t_us) = '\0';
    json_set_text(row, "time", text);
}

/* The reasons, with spaces between them. */
static void set_warnings(cJSON *row, const cJSON *warnings)
{
    struct buffer reasons = {0};
    const cJSON *warning;
    cJSON_ArrayForEach (warning, warnings)
        buffer_printf(&reasons, "%s%s", reasons.length > 0 ? " " : "", json_text(warning, "reason"));
    json_set_text(row, "warnings", reasons.data);
    buffer_free(&reasons);
}

static void add_results(cJSON *row, cJSON *exam)
{
    cJSON *values = cJSON_AddObjectToObject(row, "results");
    cJSON *units = cJSON_AddObjectToObject(row, "units");
    cJSON *result;
    cJSON_ArrayForEach (result, json_member(exam, "results")) {
        const char *name = json_text(result, "name");
        cJSON_AddItemToObject(values, name, cJSON_DetachItemFromObjectCaseSensitive(result, "value"));
        cJSON_AddStringToObject(units, name, json_text(result, "unit"));
    }
}

static void add_params(cJSON *row, const struct stored_exam *stored, cJSON *exam)
{
    cJSON *params = cJSON_DetachItemFromObjectCaseSensitive(exam, "params");
    cJSON *course = cJSON_Parse(stored->course);
    exam_drop_unused_params(stored->kind, course, params);
    cJSON_Delete(course);
    cJSON_AddItemToObject(row, "params", params);
}

int results_row_make(struct db *db, const struct stored_exam *exam, cJSON **row)
{
    cJSON *described;
    int status = exam_describe(db, exam, EXAM_LATEST, &described);

    /* Most members are the examination's own of the same name. */
    *row = allocated(cJSON_CreateObject());
    for (const char *const *key = results_row_keys; *key; key++) {
        const cJSON *member = json_member(described, *key);
        bool is_plain = member && !member->child;
        cJSON_AddItemToObject(*row, *key, is_plain ? cJSON_Duplicate(member, false) : cJSON_CreateNull());
    }

    const cJSON *protocol = json_member(described, "protocol");
    json_set_text(*row, "protocol", json_text(protocol, "name"));
    json_set_text(*row, "protocol_fingerprint", json_text(protocol, "fingerprint"));
    json_set(*row, "exam", cJSON_CreateNumber((double)exam->id));
    json_set(*row, "valid", cJSON_CreateBool(json_is_true(described, "valid")));
    set_time(*row, exam->start_us, false);
    set_warnings(*row, json_member(described, "warnings"));
    add_results(*row, described);
    add_params(*row, exam, described);

    cJSON_Delete(described);
    return status;
}

static void replace_with_pseudonym(cJSON *row, const char *key, struct numbering *numbering)
{
    char pseudonym[PSEUDONYM_SIZE];
    json_set_text(row, key, numbering_pseudonym(numbering, key, json_text(row, key), pseudonym));
}

/* An examination without a subject is a first visit of its own. */
static int32_t days_since_first_visit(const cJSON *row, struct row_pseudonyms *pseudonyms)
{
    const char *subject = json_text(row, "subject");
    const char *visit = json_text(row, "visit");
    struct moment date;
    if (!subject[0] || !calendar_parse(visit, strlen(visit), &date))
        return 0;

    int32_t day = date.day[0];
    size_t number = numbering_of(&pseudonyms->subjects, subject);
    if (number * sizeof day == pseudonyms->first_days.length)
        buffer_add(&pseudonyms->first_days, &day, sizeof day);

    const int32_t *first_days = (const int32_t *)pseudonyms->first_days.data;
    return day - first_days[number];
}

/* The days between a subject's visits are kept, since a study needs them. */
static void move_to_anonymous_day(cJSON *row, struct row_pseudonyms *pseudonyms)
{
    int64_t days = days_since_first_visit(row, pseudonyms);
    set_time(row, ANONYMOUS_START_US + days * US_PER_DAY, true);

    char date[sizeof "YYYY-MM-DD"];
    snprintf(date, sizeof date, "%.*s", (int)sizeof date - 1, json_text(row, "time"));
    json_set_text(row, "visit", date);
}

/* The names of a protocol's results are made of its titles: heating_rest_flow_mean becomes
 * protocol1_figure1_mean. */
static void rename_protocol_results(cJSON *row, const char *key, struct numbering *figures)
{
    cJSON *renamed = allocated(cJSON_CreateObject());
    const cJSON *member;
    cJSON_ArrayForEach (member, json_member(row, key)) {
        const char *ending = lab_result_ending(member->string);
        char *stem = allocated(strndup(member->string, (size_t)(ending - member->string)));

        char name[3 * PSEUDONYM_SIZE];
        snprintf(name, sizeof name, "%s_figure%zu%s", json_text(row, "protocol"),
                 numbering_of(figures, stem) + 1, ending);
        cJSON_AddItemToObject(renamed, name, cJSON_Duplicate(member, false));
        free(stem);
    }
    json_set(row, key, renamed);
}

void results_row_anonymise(cJSON *row, struct row_pseudonyms *pseudonyms)
{
    move_to_anonymous_day(row, pseudonyms);
    replace_with_pseudonym(row, "subject", &pseudonyms->subjects);
    replace_with_pseudonym(row, "device", &pseudonyms->devices);
    replace_with_pseudonym(row, "examiner", &pseudonyms->examiners);
    if (!is_standard_site(json_text(row, "site")))
        replace_with_pseudonym(row, "site", &pseudonyms->sites);

    if (json_text_or_null(row, "protocol")) {
        replace_with_pseudonym(row, "protocol", &pseudonyms->protocols);
        rename_protocol_results(row, "results", &pseudonyms->protocol_figures);
        rename_protocol_results(row, "units", &pseudonyms->protocol_figures);
    }

    json_set(row, "exam", NULL);
    json_set(row, "session", NULL);
    json_set(row, "comment", NULL);

    /* A result may be in the unit of its input. */
    cJSON *unit;
    cJSON_ArrayForEach (unit, json_member(row, "units")) {
        if (!is_standard_unit(unit->valuestring))
            unit->valuestring[0] = '\0';
    }
}

void row_pseudonyms_free(struct row_pseudonyms *pseudonyms)
{
    numbering_free(&pseudonyms->subjects);
    numbering_free(&pseudonyms->sites);
    numbering_free(&pseudonyms->devices);
    numbering_free(&pseudonyms->examiners);
    numbering_free(&pseudonyms->protocols);
    numbering_free(&pseudonyms->protocol_figures);
    buffer_free(&pseudonyms->first_days);
}
