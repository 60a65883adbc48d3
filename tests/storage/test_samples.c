/* Samples come back exactly as they went in, whole or as an overview, in little more than their own bytes. */
#include "storage/overview.h"
#include "storage/time_packing.h"
#include "tests/storage/scratch.h"

TEST(times_survive_steps_of_any_size)
{
    uint64_t seed = 1;
    for (unsigned bits = 0; bits < 62; bits++) {
        int64_t t_us[300] = {-(INT64_C(1) << 62)}, back[300];
        size_t count = 1 + random_below(&seed, 300), odd_one = random_below(&seed, count);
        for (size_t i = 1; i < count; i++)
            t_us[i] = t_us[i - 1] + 1 +
                      (int64_t)random_below(&seed, UINT64_C(1) << (i == odd_one ? bits : bits / 2));
        uint8_t bytes[3000], *end = times_encode(t_us, count, bytes);
        assert_in_range(end - bytes, 8, times_size_bound(count));
        assert_ptr_equal(times_decode(bytes, end, count, back), end);
        assert_memory_equal(back, t_us, count * sizeof *t_us);
        assert_null(times_decode(bytes, end - 1, count, back));
    }
}

TEST(any_batching_reads_back_the_same_over_any_span)
{
    uint64_t seed = 2;
    int64_t session = new_session(NULL, START_US), stream = new_segment(session, &WAVE);
    size_t total = 0;
    for (int i = 0; i < 600; i++) {
        size_t count = 1 + random_below(&seed, i % 200 == 199 ? 40000 : 60);
        OK(samples_append(db, stream, wave_batch(total, count)));
        total += count;
        if (i == 450)
            new_segment(session, &WAVE);
        assert_in_range(count_rows("fresh_block"), 0, 128);
    }
    assert_int_equal(read_whole_wave(session), total);
    for (int i = 0; i < 20; i++) {
        size_t first = random_below(&seed, total), end = first + random_below(&seed, total - first);
        assert_int_equal(read_wave(session, wave_time(first), wave_time(end), first), end);
    }
    OK(samples_seal(db, stream));
    assert_int_equal(count_rows("fresh_block"), 0);
    assert_int_equal(read_whole_wave(session), total);
}

static void assert_stored(int64_t session, const char *name, const int64_t *t_us, const double *values,
                          size_t count)
{
    struct stored_stream stream;
    struct reader reader;
    struct sample_batch batch;
    OK(stream_get(db, session, "a", name, &stream));
    assert_int_equal(stream.samples, count);
    reader_init(&reader, db, &stream, INT64_MIN, INT64_MAX);
    for (; count > 0; count -= batch.count, t_us += batch.count) {
        OK(reader_next(&reader, &batch));
        assert_in_range(batch.count, 1, count);
        assert_memory_equal(batch.t_us, t_us, batch.count * sizeof *t_us);
        for (size_t i = 0; i < batch.count * stream.desc.channel_count; i++)
            assert_true(same_value(batch.values[i], *values++));
    }
    reader_close(&reader);
}

static void append_segment(int64_t session, const struct stream_desc *desc, const int64_t *t_us,
                           const double *values, size_t count)
{
    struct sample_batch batch = {.desc = desc, .count = count, .t_us = t_us, .values = values};
    OK(samples_append(db, new_segment(session, desc), &batch));
}

TEST(every_type_keeps_its_extremes_and_its_nulls)
{
    static const struct stream_desc desc = {
        .name = "s",
        .channel_count = 5,
        .channels =
            {
                {"f", "", CHANNEL_F32},
                {"i", "", CHANNEL_I16},
                {"u", "", CHANNEL_U16},
                {"w", "", CHANNEL_U32},
                {"never", "", CHANNEL_U16},
            },
    };
    const int64_t t_us[] = {-5, 0, START_US};
    const double values[] = {0x1p-149, -32768, 0,   0,   NAN, -0x1.fffffep127, 32767, 65535, 4294967295, NAN,
                             NAN,      NAN,    NAN, NAN, NAN};
    int64_t session = new_session(NULL, 0);
    append_segment(session, &desc, t_us, values, 3);
    assert_stored(session, "s", t_us, values, 3);
}

TEST(segments_with_other_channels_read_as_their_union)
{
    static const struct stream_desc before = {
        .name = "s",
        .rate_hz = 1,
        .channel_count = 2,
        .channels = {{"x", "", CHANNEL_I16}, {"y", "", CHANNEL_I16}},
    };
    static const struct stream_desc after = {
        .name = "s",
        .rate_hz = 2,
        .channel_count = 2,
        .channels = {{"z", "", CHANNEL_F32}, {"x", "", CHANNEL_I16}},
    };
    int64_t session = new_session(NULL, 0);
    append_segment(session, &before, (int64_t[]){10}, (double[]){1, 2}, 1);
    append_segment(session, &after, (int64_t[]){20}, (double[]){3, 4}, 1);
    assert_stored(session, "s", (int64_t[]){10, 20}, (double[]){1, 2, NAN, 4, NAN, 3}, 2);
}

TEST(a_time_that_does_not_rise_loses_no_sample)
{
    static const struct stream_desc desc = {
        .name = "s",
        .rate_hz = 1,
        .channel_count = 1,
        .channels = {{"x", "", CHANNEL_I16}},
    };
    int64_t session = new_session(NULL, 0);
    const double values[] = {1, 2, 3, 4};
    append_segment(session, &desc, (int64_t[]){10, 10, 9, 20}, values, 4);
    assert_stored(session, "s", (int64_t[]){10, 11, 12, 20}, values, 4);
}

/* The wave's first channel is the sample's number, so its extent says which samples a point covers. */
static void assert_point_is_exact(const struct extent *extents)
{
    for (size_t channel = 1; channel < 3; channel++) {
        struct extent expected = {0};
        for (size_t i = (size_t)extents[0].min; i <= (size_t)extents[0].max; i++) {
            double value = wave_value(i, channel);
            if (!isnan(value))
                extent_merge(&expected,
                             (struct extent){.min = value, .max = value, .sum = value, .count = 1});
        }
        assert_int_equal(extents[channel].count, expected.count);
        assert_true(extents[channel].min == expected.min && extents[channel].max == expected.max);
        assert_near(extents[channel].sum, expected.sum, 1e-6);
    }
}

TEST(an_overview_covers_each_sample_once_and_spans_no_gap)
{
    enum { HOLE = 50100, HOLE_END = 250000, END = 330000 };
    int64_t session = new_session(NULL, START_US), id = new_segment(session, &WAVE);
    append_wave(id, 0, HOLE);
    append_wave(id, HOLE_END, END);
    struct stored_stream stream;
    OK(stream_get(db, session, "a", "wave", &stream));
    uint64_t seed = 3;
    for (size_t points = 3; points < 10000; points *= 3) {
        size_t next = random_below(&seed, 30000), end = END - random_below(&seed, 30000);
        struct overview overview;
        OK(overview_read(&overview, db, &stream, wave_time(next), wave_time(end), points));
        assert_in_range(overview.count, points / 5, points);
        for (size_t i = 0; i < overview.count; i++) {
            const struct extent *extents = overview.extents + 3 * i;
            next = next == HOLE ? HOLE_END : next;
            assert_int_equal(overview.t_us[i], wave_time(next));
            next += (size_t)extents[0].count;
            assert_near(extents[0].max, (double)next - 1, 0);
            assert_point_is_exact(extents);
        }
        assert_int_equal(next, end);
        overview_free(&overview);
    }
}

TEST(one_small_channel_takes_little_more_than_its_own_bytes)
{
    enum { BATCH = 200, TOTAL = 1200 * 1000 };
    static const struct stream_desc desc = {
        .name = "s",
        .rate_hz = 1000,
        .channel_count = 1,
        .channels = {{"x", "", CHANNEL_I16}},
    };
    int64_t empty = file_size(scratch.path);
    int64_t stream = new_segment(new_session(NULL, START_US), &desc);
    int64_t t_us[BATCH];
    double values[BATCH];
    OK(db_begin(db, DB_WRITE));
    for (size_t first = 0; first < TOTAL; first += BATCH) {
        for (size_t i = 0; i < BATCH; i++) {
            t_us[i] = wave_time(first + i);
            values[i] = wave_value(first + i, 2);
        }
        struct sample_batch batch = {.desc = &desc, .count = BATCH, .t_us = t_us, .values = values};
        OK(samples_append(db, stream, &batch));
    }
    OK(db_end(db, 0));
    scratch_detach();
    assert_in_range(file_size(scratch.path) - empty, 2 * TOTAL, 1.3 * 2 * TOTAL);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(times_survive_steps_of_any_size),
        SCRATCH_TEST(any_batching_reads_back_the_same_over_any_span),
        SCRATCH_TEST(every_type_keeps_its_extremes_and_its_nulls),
        SCRATCH_TEST(segments_with_other_channels_read_as_their_union),
        SCRATCH_TEST(a_time_that_does_not_rise_loses_no_sample),
        SCRATCH_TEST(an_overview_covers_each_sample_once_and_spans_no_gap),
        SCRATCH_TEST(one_small_channel_takes_little_more_than_its_own_bytes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
