/* Undoes what formats/export/edf.c had to do to a session: its names, scaled units, padding and long
 * markers. */
#include <math.h>
#include <string.h>

#include "base/number.h"
#include "base/text.h"
#include "columns/channel_name.h"
#include "formats/edf/reader.h"
#include "formats/export/edf.h"

enum { LABEL_SIZE = 16 + 1, UNIT_SIZE = 8 + 1 };

/* An annotation's times are rounded to a tenth of a millisecond. */
static const double TICK_S = 1e-4;
/* A little over the half step by which a value was rounded. */
static const double ROUNDING_STEPS = 0.51;

/* For a file without remarks, as the first release writes it: "1e3 ms", or millivolts for a channel whose
 * name says volts. Returns the factor. */
static double restore_unit(const char *name, char unit[UNIT_SIZE])
{
    double factor;
    const char *end =
        text_starts_with(unit, "1e") ? number_scan(unit, strchr(unit, '\0'), '.', &factor) : NULL;
    if (end) {
        end += strspn(end, " ");
        memmove(unit, end, strlen(end) + 1);
        return factor;
    }

    const char *suffix = strrchr(name, '_');
    bool is_scaled = strcmp(unit, "mV") == 0 || strcmp(unit, "uV") == 0;
    if (!is_scaled || !suffix || strcmp(suffix, "_v") != 0)
        return 1;
    factor = unit[0] == 'm' ? 1e-3 : 1e-6;
    snprintf(unit, UNIT_SIZE, "V");
    return factor;
}

/* What follows the last slash, or nothing. */
static const char *cut_last_part(char *path)
{
    char *slash = strrchr(path, '/');
    if (!slash)
        return "";
    *slash = '\0';
    return slash + 1;
}

bool edf_own_describe(const struct edf_param_struct *signal, size_t index, struct column *column,
                      struct edf_column *own, char stream[STREAM_NAME_SIZE])
{
    char origin[sizeof signal->transducer];
    text_clean(origin, sizeof origin, signal->transducer, strlen(signal->transducer));
    const char *device = origin;
    const char *name = cut_last_part(origin);
    const char *stream_name = cut_last_part(origin);
    if (!channel_name_is_plain(stream_name) || !channel_name_is_plain(name))
        return false;
    snprintf(own->device, sizeof own->device, "%.*s", (int)sizeof own->device - 1, device);
    snprintf(stream, STREAM_NAME_SIZE, "%s", stream_name);

    double zero = round(-own->offset);
    own->padding = zero >= signal->dig_min && zero <= signal->dig_max ? (int)zero : signal->dig_min;

    own->remarks = edf_remarks_parse(signal->prefilter);
    char unit[UNIT_SIZE];
    text_clean(unit, sizeof unit, signal->physdimension, strlen(signal->physdimension));
    own->step *= own->remarks.has_unit ? pow(10, own->remarks.exponent) : restore_unit(name, unit);
    if (fabs(own->step) < 1 && !own->remarks.is_continuous)
        own->whole_within = ROUNDING_STEPS * fabs(own->step);

    *column = column_named(name, own->remarks.has_unit ? own->remarks.unit : unit, index);
    column->is_channel = true;
    column->unit_is_apart = true;
    return true;
}

void edf_own_find_times(struct recording_source *source)
{
    struct edf_reader *reader = source->state;
    for (size_t i = 1; i < source->column_count; i++) {
        const struct edf_remarks *remarks = &reader->columns[i].remarks;
        size_t group = source->group_of[i];
        bool is_pair = reader->columns[i - 1].remarks.time_part == EDF_TIME_MS &&
                       remarks->time_part == EDF_TIME_US && source->group_of[i - 1] == group;
        if (!is_pair || remarks->rate_hz > TABLE_HIGHEST_RATE_HZ)
            continue;

        reader->groups[group].is_exact = true;
        reader->groups[group].time_columns[0] = i - 1;
        reader->groups[group].time_columns[1] = i;
        source->columns[i - 1].role = COLUMN_IGNORED;
        source->columns[i].role = COLUMN_IGNORED;
        source->groups[group].is_uneven = remarks->rate_hz < TABLE_LOWEST_RATE_HZ;
        source->groups[group].rate_hz = source->groups[group].is_uneven ? 0 : remarks->rate_hz;
    }
}

static bool has_label(const struct edf_param_struct *signal, const char *label)
{
    char own[LABEL_SIZE];
    text_clean(own, sizeof own, signal->label, strlen(signal->label));
    return strcmp(own, label) == 0;
}

/* The last of too many spans takes in the good values between them, which only their padding tells apart. */
static const char *subject_of(const char *text, const char *kind)
{
    if (!text_skip_prefix(&text, kind))
        return NULL;
    text_skip_prefix(&text, EDF_AT_TIMES_PREFIX);
    return text;
}

/* A span lasts until the next sample, which must stay outside it, since a true 0 looks like padding. Its
 * onset and its duration were each rounded to a tick. */
static double end_at_last_sample(double to, double rate_hz)
{
    return to - 1 / rate_hz + 1.5 * TICK_S;
}

/* An annotation is cut at 40 bytes, so a gap may not name its device in full. Padding decides. */
static bool take_span(struct recording_source *source, const char *text, double from, double to)
{
    struct edf_reader *reader = source->state;
    const char *absent = subject_of(text, EDF_ABSENT_PREFIX);
    const char *unknown = subject_of(text, EDF_UNKNOWN_PREFIX);
    const char *clipped = subject_of(text, EDF_CLIPPED_PREFIX);
    bool is_absent = absent || text_starts_with(text, EXPORT_GAP_LABEL " ");

    for (size_t group = 0; is_absent && group < source->group_count; group++) {
        double rate_hz = reader->groups[group].rate_hz;
        double slack_s = EDF_GAP_SLACK_STEPS / rate_hz;
        if (!absent)
            spans_add(&reader->groups[group].absent, from - slack_s, to + slack_s);
        else if (text_starts_with(source->groups[group].stream, absent))
            spans_add(&reader->groups[group].absent, from, end_at_last_sample(to, rate_hz));
    }
    for (size_t i = 0; i < source->column_count; i++) {
        const struct edf_param_struct *signal = &reader->header.signalparam[i];
        double rate_hz = reader->groups[source->group_of[i]].rate_hz;
        if (unknown && has_label(signal, unknown))
            spans_add(&reader->columns[i].unknown, from, end_at_last_sample(to, rate_hz));
        if (clipped && has_label(signal, clipped))
            spans_add(&reader->columns[i].clipped, from, to);
    }
    return is_absent || unknown || clipped;
}

bool edf_own_take_annotation(struct recording_source *source, const struct edf_annotation_struct *annotation)
{
    struct edf_reader *reader = source->state;
    double from = (double)annotation->onset / EDFLIB_TIME_DIMENSION;
    double duration_s = (double)annotation->duration_l / EDFLIB_TIME_DIMENSION;
    const char *text = annotation->annotation;

    /* A long text goes on a tick later. */
    const char *rest = text_after_prefix(text, EDF_CONTINUED_PREFIX);
    bool goes_on = rest && fabs(from - reader->last_annotation_s - TICK_S) < TICK_S / 2;
    reader->last_annotation_s = from;
    if (goes_on)
        marks_extend_last(&reader->marks, rest);

    /* A marker has no duration, whatever its text. */
    if (goes_on || duration_s < 0)
        return goes_on;

    const char *region = text_after_prefix(text, EXPORT_REGION_PREFIX);
    if (region || text_starts_with(text, EXPORT_ARTEFACT_LABEL)) {
        marks_add_span(&reader->marks, from, duration_s, region);
        return true;
    }
    reader->last_annotation_s = NAN;
    return rest || take_span(source, text, from - TICK_S, from + duration_s);
}

/* The header's rounding of the range can move zero by a level. */
bool edf_own_is_padding(const struct edf_column *own, int digital)
{
    return abs(digital - own->padding) <= 1;
}

bool edf_own_is_unknown(struct edf_column *own, int digital, double t)
{
    if (edf_own_is_padding(own, digital) && spans_cover(&own->unknown, t))
        return true;
    return (digital == INT16_MIN || digital == INT16_MAX) && spans_cover(&own->clipped, t);
}
