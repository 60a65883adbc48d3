/* A FHIR R4 bundle: the patient, the devices, and Observations of vitals and of examinations' results.
 * Entries are built and written one at a time. */
#include <cjson/cJSON.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

#include "base/json.h"
#include "base/number.h"
#include "formats/export/export.h"

#define LOINC "http://loinc.org"
#define UCUM "http://unitsofmeasure.org"
#define TERMINOLOGY "http://terminology.hl7.org/CodeSystem/"

enum { URL_SIZE = 48, PATIENT_ENTRY = 0 };

static const struct vital {
    const char *channel, *unit, *text;
    const char *codes[2][2];
} vitals[] = {
    {.channel = "pulse_bpm", .unit = "bpm", .text = "Pulse rate", .codes = {{"8867-4", "Heart rate"}}},
    {.channel = "spo2_pct",
     .unit = "%",
     .text = "Oxygen saturation by pulse oximetry",
     .codes = {{"2708-6", "Oxygen saturation in Arterial blood"},
               {"59408-5", "Oxygen saturation in Arterial blood by Pulse oximetry"}}},
};
enum { VITAL_COUNT = sizeof vitals / sizeof *vitals };

static const char *const ucum_codes[][2] = {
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

struct fhir {
    struct export_job *job;
    FILE *file;
    uint64_t random[2]; /* an entry's UUID is this with its number added */
    size_t entries, observations;
    bool lacks_memory;
    struct iso_printer clock;
    size_t device_entry;

    size_t stream_index;
    int64_t window; /* counted from the range's start */
    struct mean {
        int channel;
        double sum, count;
        int64_t first_us, last_us;
    } means[VITAL_COUNT];
};

static void add_url(const struct fhir *fhir, cJSON *object, const char *key, size_t entry)
{
    char url[URL_SIZE];
    unsigned long long high = fhir->random[0], low = fhir->random[1];
    snprintf(url, sizeof url, "urn:uuid:%08llx-%04llx-4%03llx-%04llx-%012llx", high >> 32,
             high >> 16 & 0xffff, high & 0xfff, 0x8000 | low >> 50, (low + entry) & 0xffffffffffff);
    cJSON_AddStringToObject(object, key, url);
}

static cJSON *new_resource(const char *type)
{
    cJSON *resource = cJSON_CreateObject();
    cJSON_AddStringToObject(resource, "resourceType", type);
    return resource;
}

/* Takes the resource. */
static void write_entry(struct fhir *fhir, cJSON *resource)
{
    cJSON *entry = cJSON_CreateObject();
    add_url(fhir, entry, "fullUrl", fhir->entries);
    cJSON_AddStringToObject(resource, "id", entry ? entry->child->valuestring + strlen("urn:uuid:") : "");
    cJSON_AddItemToObject(entry, "resource", resource);
    char *text = cJSON_PrintUnformatted(entry);
    fhir->lacks_memory |= !text;
    fprintf(fhir->file, "%s\n%s", fhir->entries++ ? "," : "", text ? text : "");
    free(text);
    cJSON_Delete(entry);
}

static cJSON *add_to_list(cJSON *object, const char *key)
{
    cJSON *list = json_member(object, key), *item = cJSON_CreateObject();
    cJSON_AddItemToArray(list ? list : cJSON_AddArrayToObject(object, key), item);
    return item;
}

/* FHIR has no empty strings. */
static void add_text(cJSON *object, const char *key, const char *text)
{
    if (text && text[0])
        cJSON_AddStringToObject(object, key, text);
}

static void add_coding(cJSON *concept, const char *system, const char *code, const char *display)
{
    cJSON *coding = add_to_list(concept, "coding");
    add_text(coding, "system", system);
    add_text(coding, "code", code);
    add_text(coding, "display", display);
}

static void add_time(struct fhir *fhir, cJSON *object, const char *key, int64_t t_us)
{
    char text[CALENDAR_ISO_SIZE];
    *calendar_print_iso(&fhir->clock, text, t_us) = '\0';
    add_text(object, key, text);
}

static void add_quantity(cJSON *observation, double value, const char *unit)
{
    char number[NUMBER_SIZE + 1];
    *number_print_float(number, (float)value) = '\0';
    cJSON *quantity = cJSON_AddObjectToObject(observation, "valueQuantity");
    cJSON_AddRawToObject(quantity, "value", number);
    add_text(quantity, "unit", unit);
    for (size_t i = 0; i < sizeof ucum_codes / sizeof *ucum_codes; i++) {
        if (strcmp(ucum_codes[i][0], unit) == 0) {
            add_text(quantity, "system", UCUM);
            add_text(quantity, "code", ucum_codes[i][1]);
        }
    }
}

static void write_patient(struct fhir *fhir)
{
    static const char *const genders[] = {"male", "female", "other", "unknown"};
    const struct export_subject *subject = &fhir->job->subject;
    cJSON *patient = new_resource("Patient");
    if (subject->code[0])
        add_text(add_to_list(patient, "identifier"), "value", subject->code);
    if (subject->name[0])
        add_text(add_to_list(patient, "name"), "text", subject->name);
    const char *gender = "unknown";
    for (size_t i = 0; i < sizeof genders / sizeof *genders; i++)
        gender = (subject->sex[0] | 0x20) == genders[i][0] ? genders[i] : gender;
    add_text(patient, "gender", gender);
    add_text(patient, "birthDate", subject->birth_date);
    write_entry(fhir, patient);
}

static void write_device(struct fhir *fhir, const char *device_name)
{
    cJSON *device = new_resource("Device"), *name = add_to_list(device, "deviceName");
    add_text(name, "name", device_name);
    add_text(name, "type", "user-friendly-name");
    add_text(add_to_list(device, "note"), "text",
             "Recorded by perfusiond " PERFUSION_VERSION ", for research; not a certified medical device.");
    fhir->device_entry = fhir->entries;
    write_entry(fhir, device);
}

static cJSON *new_observation(struct fhir *fhir, const char *status, const char *category, int64_t from_us,
                              int64_t to_us)
{
    cJSON *observation = new_resource("Observation");
    add_text(observation, "status", status);
    add_coding(add_to_list(observation, "category"), TERMINOLOGY "observation-category", category, NULL);
    add_url(fhir, cJSON_AddObjectToObject(observation, "subject"), "reference", PATIENT_ENTRY);
    add_url(fhir, cJSON_AddObjectToObject(observation, "device"), "reference", fhir->device_entry);
    if (from_us == to_us) {
        add_time(fhir, observation, "effectiveDateTime", from_us);
    } else {
        cJSON *period = cJSON_AddObjectToObject(observation, "effectivePeriod");
        add_time(fhir, period, "start", from_us);
        add_time(fhir, period, "end", to_us);
    }
    fhir->observations++;
    return observation;
}

/* Each has the time of its last reading, since validators of the vital-signs profile stumble over a period.
 */
static void write_means(struct fhir *fhir, const char *status)
{
    for (size_t i = 0; i < VITAL_COUNT; i++) {
        struct mean *mean = &fhir->means[i];
        if (mean->count == 0)
            continue;
        cJSON *observation = new_observation(fhir, status, "vital-signs", mean->last_us, mean->last_us);
        cJSON *code = cJSON_AddObjectToObject(observation, "code");
        for (size_t k = 0; k < 2 && vitals[i].codes[k][0]; k++)
            add_coding(code, LOINC, vitals[i].codes[k][0], vitals[i].codes[k][1]);
        add_text(code, "text", vitals[i].text);
        add_quantity(observation, round(10 * mean->sum / mean->count) / 10, vitals[i].unit);
        char method[96];
        snprintf(method, sizeof method, "Mean of %.0f readings over the preceding %.0f s", mean->count,
                 (double)(mean->last_us - mean->first_us) / 1e6);
        if (mean->count > 1)
            add_text(cJSON_AddObjectToObject(observation, "method"), "text", method);
        write_entry(fhir, observation);
        mean->sum = mean->count = 0;
    }
}

static int add_readings(void *context, const struct sample_batch *batch)
{
    struct fhir *fhir = context;
    struct export_job *job = fhir->job;
    for (size_t row = 0; row < batch->count; row++) {
        int64_t t_us = batch->t_us[row],
                window = (t_us - job->from_us) / llround(job->options.interval_s * 1e6);
        if (window != fhir->window)
            write_means(fhir, "final");
        fhir->window = window;
        for (struct mean *mean = fhir->means; mean < fhir->means + VITAL_COUNT; mean++) {
            double value = mean->channel < 0
                               ? NAN
                               : batch->values[row * batch->desc->channel_count + (size_t)mean->channel];
            if (!isfinite(value))
                continue;
            mean->first_us = mean->count++ ? mean->first_us : t_us;
            mean->last_us = t_us;
            mean->sum += value;
        }
    }
    return export_progress(job, fhir->stream_index, job->stream_count, batch->t_us[batch->count - 1]);
}

static int write_vitals(struct fhir *fhir, const struct export_stream *stream)
{
    for (size_t i = 0; i < VITAL_COUNT; i++)
        fhir->means[i] = (struct mean){.channel = stream_find_channel(&stream->desc, vitals[i].channel)};
    int status = export_each_batch(fhir->job, stream, add_readings, fhir);
    write_means(fhir, fhir->job->is_recording ? "preliminary" : "final");
    return status;
}

static void write_result(struct fhir *fhir, const struct export_result *result)
{
    cJSON *observation = new_observation(fhir, "final", "procedure", result->from_us, result->to_us);
    cJSON *code = cJSON_AddObjectToObject(observation, "code");
    char own_code[2 * EXPORT_NAME_SIZE];
    snprintf(own_code, sizeof own_code, "%s.%s", result->kind, result->name);
    const char *index = strstr(result->name, "ankle_index");
    if (index && strcmp(index, "ankle_index") == 0)
        add_coding(code, LOINC, "77194-9", "Ankle-brachial index");
    add_coding(code, "urn:perfusiond:result", own_code, NULL);
    add_text(code, "text", result->label);
    if (isfinite(result->value)) {
        add_quantity(observation, result->value, result->unit);
    } else {
        cJSON *absence = cJSON_AddObjectToObject(observation, "dataAbsentReason");
        add_coding(absence, TERMINOLOGY "data-absent-reason", "error", "Error");
        add_text(absence, "text", result->reason);
    }
    char site[2 * EXPORT_NAME_SIZE];
    if (snprintf(site, sizeof site, "%s%s%s", result->side, result->side[0] && result->site[0] ? " " : "",
                 result->site) > 0)
        add_text(cJSON_AddObjectToObject(observation, "bodySite"), "text", site);
    write_entry(fhir, observation);
}

static int write_entries(struct fhir *fhir)
{
    struct export_job *job = fhir->job;
    int status = 0;
    write_patient(fhir);
    for (size_t i = 0; status == 0 && i < job->stream_count; i++) {
        const struct export_stream *stream = &job->streams[fhir->stream_index = i];
        if (i == 0 || strcmp(stream->device, stream[-1].device) != 0) {
            write_device(fhir, stream->device);
            for (size_t k = 0; k < job->result_count; k++) {
                if (strcmp(job->results[k].device, stream->device) == 0)
                    write_result(fhir, &job->results[k]);
            }
        }
        if (strcmp(stream->desc.name, "vitals") == 0)
            status = write_vitals(fhir, stream);
    }
    if (status == 0 && fhir->observations == 0)
        export_note(job, "there is no pulse, saturation or examination result in this range, so the bundle "
                         "has no Observation");
    return fhir->lacks_memory ? export_fail_memory(job) : status;
}

static int write_fhir(struct export_job *job)
{
    struct fhir fhir = {.job = job, .clock.utc = job->options.utc};
    if (getrandom(fhir.random, sizeof fhir.random, 0) != sizeof fhir.random ||
        !(fhir.file = fopen(job->path, "we")))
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
