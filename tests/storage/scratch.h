/* A database in a scratch folder, and a stream whose every sample follows from its number. */
#pragma once

#include <errno.h>
#include <ftw.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "storage/file.h"
#include "storage/reader.h"
#include "storage/samples.h"
#include "storage/sessions.h"
#include "tests/support/unit.h"

#define OK(call) assert_int_equal(call, 0)
#define SCRATCH_TEST(name) cmocka_unit_test_setup_teardown(name, scratch_open, scratch_close)

static const int64_t START_US = INT64_C(1700000000000000);
static const struct stream_desc WAVE = {
    .name = "wave",
    .rate_hz = 1000,
    .channel_count = 3,
    .channels = {{"count", "", CHANNEL_U32}, {"level_v", "V", CHANNEL_F32}, {"code", "", CHANNEL_I16}},
};

static struct {
    char folder[64], path[96];
    struct db_file file;
    struct db db;
} scratch;
static struct db *const db = &scratch.db;

/* Valid for the next few calls. */
static inline const char *scratch_path(const char *name)
{
    static char paths[4][128];
    static unsigned next;
    char *path = paths[next++ % 4];
    snprintf(path, sizeof *paths, "%s/%s", scratch.folder, name);
    return path;
}

static inline void scratch_attach(void)
{
    OK(db_file_open(&scratch.file, scratch.path));
    OK(db_open(db, scratch.path, DB_WRITE));
    OK(db_script(db, "PRAGMA synchronous = OFF"));
}

static inline void scratch_detach(void)
{
    db_close(db);
    db_file_close(&scratch.file);
}

static inline int scratch_open(void **state)
{
    (void)state;
    strcpy(scratch.folder, "/tmp/perfusion-test-XXXXXX");
    assert_non_null(mkdtemp(scratch.folder));
    snprintf(scratch.path, sizeof scratch.path, "%s/test.db", scratch.folder);
    scratch_attach();
    return 0;
}

static inline int remove_entry(const char *path, const struct stat *info, int type, struct FTW *walk)
{
    (void)info;
    (void)type;
    (void)walk;
    return remove(path);
}

static inline int scratch_close(void **state)
{
    (void)state;
    scratch_detach();
    return nftw(scratch.folder, remove_entry, 8, FTW_DEPTH | FTW_PHYS);
}

static inline int64_t file_size(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 ? info.st_size : 0;
}

static inline int64_t new_session(const char *subject, int64_t start_us)
{
    struct session session = {.subject = subject, .start_us = start_us};
    OK(session_create(db, &session));
    OK(session_put_device(db, session.id, &(struct session_device){.name = "a"}));
    return session.id;
}

static inline int64_t new_segment(int64_t session_id, const struct stream_desc *desc)
{
    int64_t stream_id;
    OK(segment_begin(db, session_id, "a", desc, &stream_id));
    return stream_id;
}

/* A kilohertz with 170 ppm of drift, so that the steps differ by a microsecond. */
static inline int64_t wave_time(size_t index)
{
    return START_US + llround((double)index * 1000.17);
}

static inline double wave_value(size_t index, size_t channel)
{
    uint64_t seed = index;
    if (channel == 0)
        return (double)index;
    if (index % 1001 == 1000)
        return NAN;
    return channel == 1 ? (float)random_between(&seed, -5, 5) : (double)(int16_t)random_next(&seed);
}

/* Valid until the next call. */
static inline const struct sample_batch *wave_batch(size_t first, size_t count)
{
    static int64_t t_us[40000];
    static double values[40000 * 3];
    static struct sample_batch batch;
    assert_in_range(count, 0, 40000);
    for (size_t i = 0; i < count; i++) {
        t_us[i] = wave_time(first + i);
        for (size_t channel = 0; channel < 3; channel++)
            values[i * 3 + channel] = wave_value(first + i, channel);
    }
    batch = (struct sample_batch){.desc = &WAVE, .count = count, .t_us = t_us, .values = values};
    return &batch;
}

static inline void append_wave(int64_t stream_id, size_t first, size_t end)
{
    for (; first < end; first += 20000)
        OK(samples_append(db, stream_id, wave_batch(first, end - first < 20000 ? end - first : 20000)));
}

static inline bool same_value(double a, double b)
{
    return a == b || (isnan(a) && isnan(b));
}

/* Reads the span, which must be the wave from sample `first` on. Returns the number after its last. */
static inline size_t read_wave(int64_t session_id, int64_t from_us, int64_t to_us, size_t first)
{
    struct stored_stream stream;
    struct reader reader;
    struct sample_batch batch;
    OK(stream_get(db, session_id, "a", "wave", &stream));
    reader_init(&reader, db, &stream, from_us, to_us);
    do {
        OK(reader_next(&reader, &batch));
        for (size_t i = 0; i < batch.count * 3; i++) {
            if (batch.t_us[i / 3] != wave_time(first + i / 3) ||
                !same_value(batch.values[i], wave_value(first + i / 3, i % 3)))
                fail_msg("sample %zu differs", first + i / 3);
        }
        first += batch.count;
    } while (batch.count > 0);
    reader_close(&reader);
    return first;
}

static inline size_t read_whole_wave(int64_t session_id)
{
    return read_wave(session_id, INT64_MIN, INT64_MAX, 0);
}

static inline int64_t count_rows(const char *table)
{
    char sql[96];
    int64_t count = -1;
    snprintf(sql, sizeof sql, "SELECT count(*) FROM %s", table);
    OK(db_get_int(db, &count, sql));
    return count;
}
