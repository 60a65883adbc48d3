/* The header of an EDF+ file, which holds printable ASCII only. */
#include <ctype.h>
#include <edflib.h>
#include <math.h>
#include <string.h>
#include <time.h>

#include "base/text.h"
#include "formats/export/edf.h"

enum { FIELD_SIZE = 81, UNIT_SIZE = 9, FIRST_YEAR = 1985, LAST_YEAR = 2084 };

static bool label_is_taken(const struct edf *edf, const struct edf_signal *signal)
{
    for (const struct edf_signal *other = edf->signals; other < signal; other++) {
        if (strcmp(other->label, signal->label) == 0)
            return true;
    }
    return false;
}

/* The channel's name, and a number from its second use on. The transducer's field has the rest. */
static void choose_label(const struct edf *edf, struct edf_signal *signal)
{
    char name[EDF_LABEL_SIZE];
    text_to_ascii(name, sizeof name, signal->channel->name);
    memcpy(signal->label, name, sizeof name);
    for (int number = 2; label_is_taken(edf, signal); number++)
        snprintf(signal->label, sizeof signal->label, "%.12s %d", name, number);
}

static void spell_unit(struct edf *edf, const struct edf_signal *signal, char unit[UNIT_SIZE])
{
    char plain[STREAM_UNIT_SIZE];
    int exponent = signal->scale.exponent;
    text_to_ascii(plain, sizeof plain, signal->channel->unit);
    if (exponent == 0) {
        snprintf(unit, UNIT_SIZE, "%s", plain);
    } else if (strcmp(plain, "V") == 0 && (exponent == -3 || exponent == -6)) {
        snprintf(unit, UNIT_SIZE, "%s", exponent == -3 ? "mV" : "uV");
    } else {
        snprintf(unit, UNIT_SIZE, "1e%d%s%s", exponent, plain[0] ? " " : "", plain);
        export_note(edf->job, "%s is stored in units of 1e%d, since the header has no room for its range",
                    signal->label, exponent);
    }
}

/* libedf cuts a number's digits off where it should round them. */
static double uncut(double value)
{
    return value == 0 ? 0 : value + copysign(5e-9, value);
}

static int describe_signal(struct edf *edf, struct edf_signal *signal, int index)
{
    char origin[2 * EXPORT_NAME_SIZE], transducer[FIELD_SIZE], unit[UNIT_SIZE];
    choose_label(edf, signal);
    spell_unit(edf, signal, unit);
    snprintf(origin, sizeof origin, "%s/%s/%s", signal->stream->device, signal->stream->desc.name,
             signal->channel->name);
    text_to_ascii(transducer, sizeof transducer, origin);
    int handle = edf->handle;
    return edf_set_label(handle, index, signal->label) | edf_set_transducer(handle, index, transducer) |
           edf_set_physical_dimension(handle, index, unit) |
           edf_set_samplefrequency(handle, index, signal->rate_hz) |
           edf_set_physical_minimum(handle, index, uncut(signal->scale.low)) |
           edf_set_physical_maximum(handle, index, uncut(signal->scale.high)) |
           edf_set_digital_minimum(handle, index, INT16_MIN) |
           edf_set_digital_maximum(handle, index, INT16_MAX);
}

static void describe_subject(int handle, const struct export_subject *subject)
{
    char text[FIELD_SIZE];
    text_to_ascii(text, 41, subject->code); /* the 80 characters of the field are shared */
    edf_set_patientcode(handle, text);
    text_to_ascii(text, 65 - strlen(text), subject->name);
    edf_set_patientname(handle, text);
    int sex = tolower((unsigned char)subject->sex[0]);
    if (sex == 'm' || sex == 'f')
        edf_set_gender(handle, sex == 'm');
    struct tm born = {0};
    if (strptime(subject->birth_date, "%Y-%m-%d", &born))
        edf_set_birthdate(handle, born.tm_year + 1900, born.tm_mon + 1, born.tm_mday);
}

/* The format knows no zones, so that goes into the free part of the recording's field. */
static int describe_start(struct edf *edf)
{
    time_t seconds = (time_t)(edf->start_us / 1000000);
    struct tm start = {0};
    (edf->job->options.utc ? gmtime_r : localtime_r)(&seconds, &start);
    int year = start.tm_year + 1900;
    if (year < FIRST_YEAR || year > LAST_YEAR) {
        export_note(edf->job, "EDF+ knows only the years %d to %d, so the file starts on 1 January %d",
                    FIRST_YEAR, LAST_YEAR, FIRST_YEAR);
        year = FIRST_YEAR;
        start.tm_mon = 0;
        start.tm_mday = 1;
    }
    char zone[FIELD_SIZE];
    strftime(zone, sizeof zone, "UTC%z", &start);
    return edf_set_recording_additional(edf->handle, zone) |
           edf_set_startdatetime(edf->handle, year, start.tm_mon + 1, start.tm_mday, start.tm_hour,
                                 start.tm_min, start.tm_sec);
}

int edf_write_header(struct edf *edf)
{
    int used = 0;
    for (size_t i = 0; i < edf->signal_count; i++)
        used += edf_signal_is_used(&edf->signals[i]);
    if (used == 0)
        return export_fail(edf->job, "nothing_to_export", "there are no values in this range");
    edf->handle = edfopen_file_writeonly(edf->job->path, EDFLIB_FILETYPE_EDFPLUS, used);
    if (edf->handle < 0)
        return export_fail_writing(edf->job);
    describe_subject(edf->handle, &edf->job->subject);
    int refused = describe_start(edf) | edf_set_equipment(edf->handle, "perfusiond_" PERFUSION_VERSION) |
                  edf_set_number_of_annotation_signals(edf->handle, edf->annotation_signals);
    used = 0;
    for (size_t i = 0; i < edf->signal_count; i++) {
        if (edf_signal_is_used(&edf->signals[i]))
            refused |= describe_signal(edf, &edf->signals[i], used++);
    }
    return refused ? export_fail(edf->job, "write_failed",
                                 "libedf refused the file's header; export fewer streams")
                   : 0;
}
