/* What an EDF+ file says beside its samples: markers, gaps, and where values are padding or clipped. */
#include <edflib.h>
#include <string.h>

#include "base/text.h"
#include "formats/export/edf.h"

enum {
    LONGEST_TEXT = 40, /* in bytes; libedf drops the rest */
    TICK_US = 100,
    CLIPPED_JOIN_US = 1000000,
};

/* A longer text goes on in further annotations a tick apart, which keeps them in order. */
static void annotate(struct edf *edf, int64_t from_us, int64_t to_us, const char *text)
{
    long long onset = (from_us - edf->start_us + TICK_US / 2) / TICK_US;
    long long duration = to_us > from_us ? (to_us - from_us + TICK_US / 2) / TICK_US : -1;
    for (const char *lead = ""; *text; lead = "...", onset++) {
        size_t length = strnlen(text, LONGEST_TEXT - strlen(lead));
        while (length > 1 && (text[length] & 0xc0) == 0x80)
            length--;
        char joined[LONGEST_TEXT + 1], piece[LONGEST_TEXT + 1];
        snprintf(joined, sizeof joined, "%s%.*s", lead, (int)length, text);
        text_clean(piece, sizeof piece, joined, strlen(joined));
        if (edf->is_writing && piece[0])
            edfwrite_annotation_utf8(edf->handle, onset, duration, piece);
        edf->annotation_count += !edf->is_writing;
        text += length;
    }
}

void edf_annotate_timeline(struct edf *edf)
{
    const struct export_job *job = edf->job;
    for (size_t i = 0; i < job->marker_count; i++)
        annotate(edf, job->markers[i].t_us, job->markers[i].t_us, job->markers[i].text);
    for (size_t i = 0; i < job->gap_count; i++) {
        char text[3 * EXPORT_NAME_SIZE]; /* MNE leaves out of its analyses what starts with BAD */
        snprintf(text, sizeof text, "BAD_gap %s %s", job->gaps[i].cause, job->gaps[i].device);
        annotate(edf, job->gaps[i].from_us, job->gaps[i].to_us, text);
    }
}

static void end_span(struct edf *edf, struct edf_spans *spans, const char *kind, const char *name)
{
    char text[LONGEST_TEXT + 1];
    if (!spans->is_open)
        return;
    snprintf(text, sizeof text, "%s %s%s", kind, spans->count >= EDF_MAX_SPANS ? "at times " : "", name);
    annotate(edf, spans->from_us, spans->to_us, text);
    spans->is_open = false;
    spans->count++;
}

/* Returns false if the sample at `t_us` cannot join the open span, which must then be ended first. */
static bool extend(struct edf_spans *spans, int64_t t_us, int rate_hz, int64_t join_us)
{
    if (spans->is_open && t_us > spans->to_us + join_us && spans->count < EDF_MAX_SPANS)
        return false;
    if (!spans->is_open)
        spans->from_us = t_us;
    spans->is_open = true;
    spans->to_us = t_us + (1000000 + rate_hz - 1) / rate_hz;
    return true;
}

/* Whether the device's stored gaps already explain most of the span. */
static bool is_explained(const struct export_job *job, const struct edf_track *track)
{
    const struct edf_spans *span = &track->absent;
    int64_t slack_us = track->resampler.bridge_us;
    for (const struct export_gap *gap = job->gaps; gap < job->gaps + job->gap_count; gap++) {
        if (gap->from_us - slack_us <= span->from_us && span->to_us <= gap->to_us + slack_us &&
            gap->from_us < span->to_us && span->from_us < gap->to_us &&
            strcmp(gap->device, track->stream->device) == 0)
            return true;
    }
    return false;
}

static void end_absence(struct edf *edf, struct edf_track *track)
{
    if (track->absent.is_open && is_explained(edf->job, track))
        track->absent.is_open = false;
    end_span(edf, &track->absent, "no data:", track->stream->desc.name);
}

void edf_mark_absent(struct edf *edf, struct edf_track *track, int64_t t_us)
{
    while (!extend(&track->absent, t_us, track->rate_hz, 0))
        end_absence(edf, track);
}

void edf_mark_unknown(struct edf *edf, struct edf_signal *signal, int64_t t_us)
{
    while (!extend(&signal->unknown, t_us, signal->rate_hz, 0))
        end_span(edf, &signal->unknown, "no value:", signal->label);
}

void edf_mark_clipped(struct edf *edf, struct edf_signal *signal, int64_t t_us)
{
    signal->clipped_count++;
    while (!extend(&signal->clipped, t_us, signal->rate_hz, CLIPPED_JOIN_US))
        end_span(edf, &signal->clipped, "clipped:", signal->label);
}

void edf_end_spans(struct edf *edf, struct edf_track *track)
{
    end_absence(edf, track);
    track->absent.count = 0;
    for (size_t i = 0; i < track->stream->desc.channel_count; i++) {
        struct edf_signal *signal = &track->signals[i];
        end_span(edf, &signal->unknown, "no value:", signal->label);
        end_span(edf, &signal->clipped, "clipped:", signal->label);
        signal->unknown.count = 0;
    }
}
