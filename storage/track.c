#include "storage/track.h"

#include <stdio.h>
#include <stdlib.h>

#include "storage/block.h"
#include "storage/samples.h"
#include "storage/streams.h"

enum { CHUNK_BYTES = 1 << 20 };

#define OWNER(job, member) ((struct track *)((char *)(job)-offsetof(struct track, member)))

/* Samples that go into the database together. */
struct chunk {
    struct writer_job job;
    struct track *track;
    struct rows rows;
};

struct track {
    struct writer_job open, close;
    struct writer *writer;
    int64_t session_id;
    char device[STORED_DEVICE_NAME_SIZE];
    struct stream_desc desc;
    int64_t stream_id;   /* the writer's thread alone uses this */
    struct chunk *chunk; /* still in the queue, and so free to grow, until the writer's next round */
    uint64_t round;
};

static int begin_segment(struct writer_job *job, struct db *db)
{
    struct track *track = OWNER(job, open);
    /* An attempt that was rolled back must leave no id behind. */
    track->stream_id = 0;
    return segment_begin(db, track->session_id, track->device, &track->desc, &track->stream_id);
}

static int write_chunk(struct writer_job *job, struct db *db)
{
    const struct chunk *chunk = (struct chunk *)job;
    struct sample_batch batch = {
        .desc = &chunk->track->desc,
        .count = chunk->rows.count,
        .t_us = chunk->rows.t_us,
        .values = chunk->rows.values,
    };
    return samples_append(db, chunk->track->stream_id, &batch);
}

static int seal(struct writer_job *job, struct db *db)
{
    return samples_seal(db, OWNER(job, close)->stream_id);
}

static void keep_track(struct writer_job *job)
{
    (void)job;
}

static void free_track(struct writer_job *job)
{
    free(OWNER(job, close));
}

static void free_chunk(struct writer_job *job)
{
    rows_free(&((struct chunk *)job)->rows);
    free(job);
}

struct track *track_open(struct writer *writer, int64_t session_id, const char *device,
                         const struct stream_desc *desc)
{
    struct track *track = malloc(sizeof *track);
    if (!track)
        return NULL;
    *track = (struct track){
        .open = {.work = begin_segment, .policy = WRITER_RECORD, .release = keep_track},
        .close = {.work = seal, .policy = WRITER_RECORD, .release = free_track},
        .writer = writer,
        .session_id = session_id,
        .desc = *desc,
    };
    snprintf(track->device, sizeof track->device, "%s", device);
    writer_submit(writer, &track->open);
    return track;
}

const struct stream_desc *track_desc(const struct track *track)
{
    return &track->desc;
}

static bool has_room(struct writer *writer, size_t bytes)
{
    size_t limit = writer->overflowing ? writer->backlog_limit / 2 : writer->backlog_limit;
    writer->overflowing = writer->health.backlog_bytes + bytes > limit;
    return !writer->overflowing;
}

static struct chunk *current_chunk(struct track *track)
{
    struct writer *writer = track->writer;
    if (track->chunk && track->round == writer->round && track->chunk->job.sample_bytes < CHUNK_BYTES)
        return track->chunk;
    struct chunk *chunk = track->chunk = malloc(sizeof *chunk);
    if (!chunk)
        return NULL;
    *chunk = (struct chunk){
        .job = {.work = write_chunk, .policy = WRITER_RECORD, .release = free_chunk},
        .track = track,
        .rows.width = track->desc.channel_count,
    };
    track->round = writer->round;
    writer_enqueue_locked(writer, &chunk->job);
    writer_add_backlog_locked(writer, &chunk->job, sizeof *chunk);
    return chunk;
}

bool track_append(struct track *track, const struct sample_batch *batch)
{
    struct writer *writer = track->writer;
    size_t bytes = batch->count * (sizeof(int64_t) + track->desc.channel_count * sizeof(double));
    pthread_mutex_lock(&writer->mutex);
    struct chunk *chunk = has_room(writer, bytes) ? current_chunk(track) : NULL;
    bool taken = chunk && rows_append(&chunk->rows, batch->t_us, batch->values, batch->count) == 0;
    if (taken)
        writer_add_backlog_locked(writer, &chunk->job, bytes);
    pthread_mutex_unlock(&writer->mutex);
    return taken;
}

void track_close(struct track *track)
{
    writer_submit(track->writer, &track->close);
}
