#include "formats/export/resample.h"

#include <math.h>
#include <string.h>

enum { UNEVEN_BRIDGE_US = 3000000 }; /* between two beats, at 20 a minute */

int resampler_open(struct resampler *resampler, struct export_job *job, const struct export_stream *stream)
{
    bool is_even = stream->lowest_rate_hz > 0;
    *resampler = (struct resampler){
        .job = job,
        .cursor = job->source.open(job->source.context, stream),
        .width = stream->desc.channel_count,
        .bridge_us = is_even ? llround(2.5e6 / stream->lowest_rate_hz) : UNEVEN_BRIDGE_US,
        .reach_us = is_even ? llround(0.5e6 / stream->lowest_rate_hz) : UNEVEN_BRIDGE_US / 24,
    };
    return resampler->cursor ? 0 : export_fail_memory(job);
}

void resampler_close(struct resampler *resampler)
{
    if (resampler->cursor)
        resampler->job->source.close(resampler->cursor);
    resampler->cursor = NULL;
}

static int next_batch(struct resampler *resampler)
{
    if (resampler->before)
        resampler->before = memmove(resampler->kept, resampler->before, resampler->width * sizeof(double));
    resampler->row = 0;
    int status = resampler->job->source.next(resampler->cursor, &resampler->batch);
    resampler->ended = status < 0 || resampler->batch.count == 0;
    return status;
}

static int advance(struct resampler *resampler, int64_t t_us)
{
    const struct sample_batch *batch = &resampler->batch;
    while (!resampler->ended) {
        if (resampler->row == batch->count) {
            int status = next_batch(resampler);
            if (status < 0)
                return status;
        } else if (batch->t_us[resampler->row] <= t_us) {
            resampler->before_us = batch->t_us[resampler->row];
            resampler->before = batch->values + resampler->row++ * resampler->width;
        } else {
            break;
        }
    }
    return 0;
}

int resampler_at(struct resampler *resampler, int64_t t_us, double *values)
{
    int status = advance(resampler, t_us);
    if (status < 0)
        return status;
    const double *before = resampler->before;
    const double *after =
        resampler->ended ? NULL : resampler->batch.values + resampler->row * resampler->width;
    int64_t since_us = before ? t_us - resampler->before_us : INT64_MAX / 2;
    int64_t until_us = after ? resampler->batch.t_us[resampler->row] - t_us : INT64_MAX / 2;
    const double *nearest = since_us <= until_us ? before : after;
    bool is_bridged = before && after && since_us + until_us <= resampler->bridge_us;
    if (!nearest || (!is_bridged && since_us > resampler->reach_us && until_us > resampler->reach_us)) {
        for (size_t i = 0; i < resampler->width; i++)
            values[i] = NAN;
        return 0;
    }
    bool interpolates = is_bridged && since_us > 0 && !resampler->nearest;
    double share = interpolates ? (double)since_us / (double)(since_us + until_us) : 0;
    for (size_t i = 0; i < resampler->width; i++) {
        double between = interpolates ? before[i] + share * (after[i] - before[i]) : NAN;
        values[i] = isnan(between) ? nearest[i] : between;
    }
    return 1;
}
