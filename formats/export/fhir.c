/* A FHIR R4 bundle: the patient, the devices, and Observations of vitals and of examinations' results.
 * Entries are built and written one at a time. */
#include <cjson/cJSON.h>
#include <ctype.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "base/clock.h"
#include "base/json.h"
#include "base/memory.h"
#include "columns/readings.h"
#include "formats/export/export.h"

#define LOINC "http://loinc.org"
#define UCUM "http://unitsofmeasure.org"
#define TERMINOLOGY "http://terminology.hl7.org/CodeSystem/"
#define UUID_PREFIX "urn:uuid:"

enum { URL_SIZE = 48, METHOD_SIZE = 160, PATIENT_ENTRY = 0, MOST_CODES = 2 };

static const struct vital {
    const char *channel, *unit, *text;
    enum column_role role;
    struct {
        const char *code, *display;
    } loinc[MOST_CODES];
} vitals[] = {
    {
        .channel = "pulse_bpm",
        .role = COLUMN_PULSE,
        .unit = "bpm",
        .text = "Pulse rate",
        .loinc = {{"8867-4", "Heart rate"}},
    },
    {
        .channel = "spo2_pct",
        .role = COLUMN_SPO2,
        .unit = "%",
        .text = "Oxygen saturation by pulse oximetry",
        .loinc = {{"2708-6", "Oxygen saturation in Arterial blood"},
                  {"59408-5", "Oxygen saturation in Arterial blood by Pulse oximetry"}},
    },
};

static const struct {
    const char *unit, *code;
} ucum_codes[] = {
    {"", "1"},
    {"%", "%"},
    {"bpm", "/min"},
    {"mmHg", "mm[Hg]"},
    {"s", "s"},
    {"ms", "ms"},
    {"min", "min"},
    {"h", "h"},
    {"/h", "/h"},
    {"1/h", "/h"},
    {"uM", "umol/L"},
    {"uM/s", "umol/L/s"},
    {"uM/min", "umol/L/min"},
    {"V", "V"},
    {"PU", "{PU}"},
    {"PU s", "{PU}.s"},
    {"%/min", "%/min"},
    {"cm/min", "cm/min"},
    {"mmHg/s", "mm[Hg]/s"},
};

/* Of one vital over the current interval. */
struct mean {
    int channel;   /* -1 if the stream lacks it */
    int irregular; /* the channel that flags a pulse; -1 for another vital, or if the stream lacks it */
    double sum, count, irregular_count;
    int64_t first_us, last_us;
};

struct fhir {
    struct export_job *job;
    FILE *file;
    uint64_t random[2]; /* an entry's UUID is this with its number added */
    size_t entries, observations;
    bool lacks_memory;
    struct iso_printer clock;
    size_t device_entry; /* of the device whose observations are being written */

    size_t stream_index;
    size_t next_span; /* those before it do not spoil the stream from here on */
    int64_t interval; /* counted from the range's start */
    struct mean means[COUNT_OF(vitals)];
};

/* A random UUID, whose fixed bits are the version 4 and the variant 10. */
static void print_url(const struct fhir *fhir, size_t entry, char url[URL_SIZE])
{
    unsigned long long high = fhir->random[0];
    unsigned long long low = fhir->random[1];
    unsigned long long with_variant = 0x8000 | (low >> 50);
    unsigned long long with_entry = (low + entry) & 0xffffffffffff;
    snprintf(url, URL_SIZE, UUID_PREFIX "%08llx-%04llx-4%03llx-%04llx-%012llx", high >> 32,
             (high >> 16) & 0xffff, high & 0xfff, with_variant, with_entry);
}

/* Takes the resource. */
static void write_entry(struct fhir *fhir, cJSON *resource)
{
    char url[URL_SIZE];
    print_url(fhir, fhir->entries, url);
    json_add_text(resource, "id", url + strlen(UUID_PREFIX));
    cJSON *entry = json_object_with("fullUrl", url);
    cJSON_AddItemToObject(entry, "resource", resource);

    if (fhir->entries > 0)
        putc(',', fhir->file);
    putc('\n', fhir->file);
    fhir->entries++;

    char *text = cJSON_PrintUnformatted(entry);
    if (text)
        fputs(text, fhir->file);
    else
        fhir->lacks_memory = true;
    free(text);
    cJSON_Delete(entry);
}

static cJSON *new_resource(const char *type)
{
    return json_object_with("resourceType", type);
}

/* FHIR has no empty lists, so a list is made with its first element. Returns the new element. */
static cJSON *add_repeating(cJSON *object, const char *key)
{
    cJSON *list = json_member(object, key);
    if (!list)
        list = cJSON_AddArrayToObject(object, key);
    return json_append_object(list);
}

/* FHIR has neither null nor empty strings. */
static void add_optional(cJSON *object, const char *key, const char *text)
{
    if (text && text[0])
        json_add_text(object, key, text);
}

static void add_reference(const struct fhir *fhir, cJSON *object, const char *key, size_t entry)
{
    char url[URL_SIZE];
    print_url(fhir, entry, url);
    cJSON_AddItemToObject(object, key, json_object_with("reference", url));
}

static void add_coding(cJSON *concept, const char *system, const char *code, const char *display)
{
    cJSON *coding = add_repeating(concept, "coding");
    json_add_text(coding, "system", system);
    json_add_text(coding, "code", code);
    add_optional(coding, "display", display);
}

/* A concept that has words but no code. */
static void add_plain_concept(cJSON *object, const char *key, const char *text)
{
    cJSON_AddItemToObject(object, key, json_object_with("text", text));
}

static void add_date_time(struct fhir *fhir, cJSON *object, const char *key, int64_t t_us)
{
    char text[CALENDAR_ISO_SIZE];
    char *end = calendar_print_iso(&fhir->clock, text, t_us);
    *end = '\0';
    json_add_text(object, key, text);
}

static void add_quantity(cJSON *observation, double value, const char *unit)
{
    cJSON *quantity = cJSON_AddObjectToObject(observation, "valueQuantity");
    json_add_float(quantity, "value", value);
    add_optional(quantity, "unit", unit);
    for (size_t i = 0; i < COUNT_OF(ucum_codes); i++) {
        if (strcmp(ucum_codes[i].unit, unit) == 0) {
            json_add_text(quantity, "system", UCUM);
            json_add_text(quantity, "code", ucum_codes[i].code);
        }
    }
}

static const char *gender_of(const struct export_subject *subject)
{
    switch (tolower((unsigned char)subject->sex[0])) {
    case 'm':
        return "male";
    case 'f':
        return "female";
    case 'o':
        return "other";
    default:
        return "unknown";
    }
}

static void write_patient(struct fhir *fhir)
{
    const struct export_subject *subject = &fhir->job->subject;
    cJSON *patient = new_resource("Patient");
    if (subject->code[0])
        json_add_text(add_repeating(patient, "identifier"), "value", subject->code);
    if (subject->name[0])
        json_add_text(add_repeating(patient, "name"), "text", subject->name);
    json_add_text(patient, "gender", gender_of(subject));
    add_optional(patient, "birthDate", subject->birth_date);
    write_entry(fhir, patient);
}

static void write_device(struct fhir *fhir, const char *device_name)
{
    cJSON *device = new_resource("Device");
    cJSON *name = add_repeating(device, "deviceName");
    add_optional(name, "name", device_name);
    json_add_text(name, "type", "user-friendly-name");
    cJSON *note = add_repeating(device, "note");
    json_add_text(note, "text",
                  "Recorded by perfusiond " PERFUSION_VERSION
                  ", for research; not a certified medical device.");

    fhir->device_entry = fhir->entries;
    write_entry(fhir, device);
}

static cJSON *new_observation(struct fhir *fhir, const char *status, const char *category, int64_t from_us,
                              int64_t to_us)
{
    cJSON *observation = new_resource("Observation");
    json_add_text(observation, "status", status);
    add_coding(add_repeating(observation, "category"), TERMINOLOGY "observation-category", category, NULL);
    add_reference(fhir, observation, "subject", PATIENT_ENTRY);
    add_reference(fhir, observation, "device", fhir->device_entry);

    if (from_us == to_us) {
        add_date_time(fhir, observation, "effectiveDateTime", from_us);
    } else {
        cJSON *period = cJSON_AddObjectToObject(observation, "effectivePeriod");
        add_date_time(fhir, period, "start", from_us);
        add_date_time(fhir, period, "end", to_us);
    }
    if (fhir->job->start_is_guess)
        json_add_text(add_repeating(observation, "note"), "text",
                      "The time is a guess: the imported file did not tell when the recording began.");
    fhir->observations++;
    return observation;
}

static void add_method(cJSON *observation, const struct mean *mean)
{
    char method[METHOD_SIZE];
    if (mean->count == 1) {
        if (mean->irregular_count > 0)
            add_plain_concept(observation, "method", "One reading of an irregular pulse");
        return;
    }

    int length = snprintf(method, sizeof method, "Mean of %.0f readings over the preceding %.0f s",
                          mean->count, seconds_from_us(mean->last_us - mean->first_us));
    if (mean->irregular_count > 0)
        snprintf(method + length, sizeof method - (size_t)length, ", %.0f of them of an irregular pulse",
                 mean->irregular_count);
    add_plain_concept(observation, "method", method);
}

static void write_mean(struct fhir *fhir, const struct vital *vital, const struct mean *mean,
                       const char *status)
{
    /* It has the time of its last reading, since validators of the vital-signs profile fail on a period. */
    cJSON *observation = new_observation(fhir, status, "vital-signs", mean->last_us, mean->last_us);
    cJSON *code = cJSON_AddObjectToObject(observation, "code");
    for (size_t i = 0; i < MOST_CODES && vital->loinc[i].code; i++)
        add_coding(code, LOINC, vital->loinc[i].code, vital->loinc[i].display);
    json_add_text(code, "text", vital->text);

    double to_one_decimal = round(10 * mean->sum / mean->count) / 10;
    add_quantity(observation, to_one_decimal, vital->unit);
    add_method(observation, mean);
    write_entry(fhir, observation);
}

static void end_interval(struct fhir *fhir, const char *status)
{
    for (size_t i = 0; i < COUNT_OF(vitals); i++) {
        struct mean *mean = &fhir->means[i];
        if (mean->count > 0)
            write_mean(fhir, &vitals[i], mean, status);
        mean->sum = 0;
        mean->count = 0;
        mean->irregular_count = 0;
    }
}

/* A session may hold an instrument's codes for "no reading", which a mean would turn into a finding. */
static void add_reading(struct mean *mean, enum column_role role, int64_t t_us, const double *row)
{
    if (mean->channel < 0 || !reading_is_possible(role, row[mean->channel]))
        return;
    if (role == COLUMN_SPO2 && reading_may_be_fraction(row[mean->channel]))
        return;
    if (mean->count == 0)
        mean->first_us = t_us;
    mean->last_us = t_us;
    mean->sum += row[mean->channel];
    mean->count++;
    if (mean->irregular >= 0 && row[mean->irregular] == 1)
        mean->irregular_count++;
}

/* Times must rise from call to call. */
static bool is_in_artefact(struct fhir *fhir, int64_t t_us)
{
    const struct export_job *job = fhir->job;
    for (; fhir->next_span < job->span_count; fhir->next_span++) {
        const struct export_span *span = &job->spans[fhir->next_span];
        if (export_span_spoils(span, job->streams[fhir->stream_index].device) && t_us < span->to_us)
            return t_us >= span->from_us;
    }
    return false;
}

static int add_readings(void *context, const struct sample_batch *batch)
{
    struct fhir *fhir = context;
    struct export_job *job = fhir->job;
    int64_t interval_us = us_from_seconds(job->options.interval_s);
    for (size_t row = 0; row < batch->count; row++) {
        int64_t t_us = batch->t_us[row];
        int64_t interval = (t_us - job->from_us) / interval_us;
        if (interval != fhir->interval)
            end_interval(fhir, "final");
        fhir->interval = interval;
        if (is_in_artefact(fhir, t_us))
            continue;

        const double *values = batch->values + row * batch->desc->channel_count;
        for (size_t i = 0; i < COUNT_OF(vitals); i++)
            add_reading(&fhir->means[i], vitals[i].role, t_us, values);
    }
    return export_progress(job, fhir->stream_index, job->stream_count, batch->t_us[batch->count - 1]);
}

static int write_vitals(struct fhir *fhir, const struct export_stream *stream)
{
    for (size_t i = 0; i < COUNT_OF(vitals); i++) {
        bool is_pulse = vitals[i].role == COLUMN_PULSE;
        fhir->means[i] = (struct mean){
            .channel = stream_find_channel(&stream->desc, vitals[i].channel),
            .irregular = is_pulse ? stream_find_channel(&stream->desc, "irregular") : -1,
        };
    }

    fhir->next_span = 0;
    int status = export_each_batch(fhir->job, stream, add_readings, fhir);
    end_interval(fhir, fhir->job->is_recording ? "preliminary" : "final");
    return status;
}

/* Such a name may have a side before it. */
static bool is_ankle_index(const struct export_result *result)
{
    const char *found = strstr(result->name, "ankle_index");
    return found && strcmp(found, "ankle_index") == 0;
}

static void add_body_site(cJSON *observation, const struct export_result *result)
{
    const char *space = result->side[0] && result->site[0] ? " " : "";
    char site[2 * EXPORT_NAME_SIZE];
    snprintf(site, sizeof site, "%s%s%s", result->side, space, result->site);
    if (site[0])
        add_plain_concept(observation, "bodySite", site);
}

static void write_result(struct fhir *fhir, const struct export_result *result)
{
    cJSON *observation = new_observation(fhir, "final", "procedure", result->from_us, result->to_us);

    cJSON *code = cJSON_AddObjectToObject(observation, "code");
    if (is_ankle_index(result))
        add_coding(code, LOINC, "77194-9", "Ankle-brachial index");
    char own_code[2 * EXPORT_NAME_SIZE];
    snprintf(own_code, sizeof own_code, "%s.%s", result->kind, result->name);
    add_coding(code, "urn:perfusiond:result", own_code, NULL);
    add_optional(code, "text", result->label);

    if (isfinite(result->value)) {
        add_quantity(observation, result->value, result->unit);
    } else {
        cJSON *absence = cJSON_AddObjectToObject(observation, "dataAbsentReason");
        add_coding(absence, TERMINOLOGY "data-absent-reason", "error", "Error");
        add_optional(absence, "text", result->reason);
    }

    if (result->warnings[0])
        json_add_text(add_repeating(observation, "note"), "text", result->warnings);
    add_body_site(observation, result);
    write_entry(fhir, observation);
}

static void write_results(struct fhir *fhir, const char *device)
{
    const struct export_job *job = fhir->job;
    for (size_t i = 0; i < job->result_count; i++) {
        if (strcmp(job->results[i].device, device) == 0)
            write_result(fhir, &job->results[i]);
    }
}

static int write_entries(struct fhir *fhir)
{
    struct export_job *job = fhir->job;
    write_patient(fhir);

    int status = 0;
    for (size_t i = 0; status == 0 && i < job->stream_count; i++) {
        const struct export_stream *stream = &job->streams[i];
        fhir->stream_index = i;
        bool starts_device = i == 0 || strcmp(stream->device, job->streams[i - 1].device) != 0;
        if (starts_device) {
            write_device(fhir, stream->device);
            write_results(fhir, stream->device);
        }
        if (strcmp(stream->desc.name, "vitals") == 0)
            status = write_vitals(fhir, stream);
    }

    if (status == 0 && fhir->observations == 0)
        export_note(job, "there is no pulse, saturation or examination result in this range, "
                         "so the bundle has no Observation");
    if (fhir->lacks_memory)
        return export_fail_memory(job);
    return status;
}

static int write_fhir(struct export_job *job)
{
    struct fhir fhir = {.job = job, .clock.utc = job->options.utc};
    if (getrandom(fhir.random, sizeof fhir.random, 0) != sizeof fhir.random)
        return export_fail_writing(job);
    fhir.file = fopen(job->path, "we");
    if (!fhir.file)
        return export_fail_writing(job);

    fputs("{\"resourceType\":\"Bundle\",\"type\":\"collection\",\"entry\":[", fhir.file);
    int status = write_entries(&fhir);
    fputs("\n]}\n", fhir.file);
    return export_close_file(job, fhir.file, status);
}

const struct exporter fhir_exporter = {
    .name = "fhir",
    .extension = "fhir.json",
    .media_type = "application/fhir+json",
    .write = write_fhir,
};
