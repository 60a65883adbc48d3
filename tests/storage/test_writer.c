/* The writer thread, on a disk that fills and beside readers. */
#include <sys/resource.h>

#include "storage/saved.h"
#include "storage/track.h"
#include "tests/storage/scratch.h"

static struct writer writer;

#define WAIT_UNTIL(condition)                                                                                \
    for (int tries = 0; !(condition); tries++, usleep(1000))                                                 \
    assert_true(tries < 60000)

static void ignore_wake(struct writer *woken)
{
    (void)woken;
}

static struct track *start_writer(int64_t session, size_t backlog_limit)
{
    writer = (struct writer){.wake = ignore_wake, .backlog_limit = backlog_limit};
    OK(writer_open(&writer, scratch.path));
    return track_open(&writer, session, "a", &WAVE);
}

static void stop_writer(struct track *track)
{
    track_close(track);
    writer_stop(&writer);
    writer_close(&writer);
}

static int request(int (*work)(struct writer_job *job, struct db *db))
{
    struct writer_job job = {.work = work, .policy = WRITER_REQUEST};
    writer_submit(&writer, &job);
    WAIT_UNTIL(writer_take_finished(&writer) == &job);
    return job.status;
}

static int fault(void)
{
    struct writer_health health;
    writer_get_health(&writer, &health);
    return health.fault;
}

static int save(struct writer_job *job, struct db *connection)
{
    (void)job;
    return saved_put(connection, "kind", "name", "1");
}

static int save_and_fail(struct writer_job *job, struct db *connection)
{
    save(job, connection);
    return -EINVAL;
}

TEST(samples_are_committed_unasked_and_before_a_later_job)
{
    int64_t session = new_session(NULL, START_US);
    struct track *track = start_writer(session, 0);
    assert_true(track_append(track, wave_batch(0, 10)));
    WAIT_UNTIL(count_rows("fresh_block") == 1);
    assert_true(track_append(track, wave_batch(10, 10)));
    assert_int_equal(request(save_and_fail), -EINVAL);
    assert_int_equal(read_whole_wave(session), 20);
    assert_int_equal(count_rows("saved"), 0);
    assert_true(track_append(track, wave_batch(20, 10)));
    stop_writer(track);
    assert_int_equal(read_whole_wave(session), 30);
}

static void limit_file_size(rlim_t bytes)
{
    struct rlimit limit;
    getrlimit(RLIMIT_FSIZE, &limit);
    limit.rlim_cur = bytes < limit.rlim_max ? bytes : limit.rlim_max;
    setrlimit(RLIMIT_FSIZE, &limit);
}

TEST(a_full_disk_loses_only_what_exceeds_the_backlog)
{
    int64_t session = new_session(NULL, START_US);
    struct track *track = start_writer(session, 1 << 20);
    OK(request(NULL));
    limit_file_size(1);
    size_t taken = 0;
    while (track_append(track, wave_batch(taken, 100)))
        taken += 100;
    int refusal = request(save);
    int cause = fault();
    bool took_more = track_append(track, wave_batch(taken, 1));
    limit_file_size(RLIM_INFINITY);
    assert_in_range(taken, 25000, 33000);
    assert_int_equal(refusal, -ENOSPC);
    assert_int_equal(cause, -ENOSPC);
    assert_false(took_more);

    WAIT_UNTIL(fault() == 0);
    assert_true(track_append(track, wave_batch(taken, 100)));
    stop_writer(track);
    assert_int_equal(read_whole_wave(session), taken + 100);
    assert_int_equal(count_rows("saved"), 0);
}

static struct track *growing_track;
static size_t appended;

/* Stands for a board that sends while the commit is under way. */
static int append_meanwhile(struct writer_job *job, struct db *connection)
{
    if (track_append(growing_track, wave_batch(appended, 10)))
        appended += 10;
    return save(job, connection);
}

TEST(samples_that_come_during_the_commit_that_ends_a_fault_are_committed_unasked)
{
    int64_t session = new_session(NULL, START_US);
    growing_track = start_writer(session, 0);
    OK(request(NULL));
    limit_file_size(1);
    struct writer_job job = {.work = append_meanwhile, .policy = WRITER_RECORD};
    writer_submit(&writer, &job);
    WAIT_UNTIL(fault() != 0);
    limit_file_size(RLIM_INFINITY);

    WAIT_UNTIL(fault() == 0 && writer_is_idle(&writer));
    assert_int_equal(read_whole_wave(session), appended);
    stop_writer(growing_track);
}

TEST(a_slow_reader_neither_holds_the_wal_nor_misses_a_sample)
{
    int64_t session = new_session(NULL, START_US);
    struct track *track = start_writer(session, 0);
    OK(request(NULL));
    struct stored_stream stream;
    struct reader reader;
    struct sample_batch batch;
    OK(stream_get(db, session, "a", "wave", &stream));
    reader_init(&reader, db, &stream, INT64_MIN, INT64_MAX);
    size_t read = 0;
    for (size_t written = 0; written < 2000000; written += 40000) {
        assert_true(track_append(track, wave_batch(written, 40000)));
        OK(request(NULL));
        OK(reader_next(&reader, &batch));
        assert_true(batch.count > 0 && batch.values[0] == (double)read);
        read += batch.count;
        assert_in_range(file_size(scratch_path("test.db-wal")), 0, 9 << 20);
    }
    reader_close(&reader);
    stop_writer(track);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRATCH_TEST(samples_are_committed_unasked_and_before_a_later_job),
        SCRATCH_TEST(a_full_disk_loses_only_what_exceeds_the_backlog),
        SCRATCH_TEST(samples_that_come_during_the_commit_that_ends_a_fault_are_committed_unasked),
        SCRATCH_TEST(a_slow_reader_neither_holds_the_wal_nor_misses_a_sample),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
