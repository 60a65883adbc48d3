/* Seeded properties of the laser Doppler decoder on long streams, clean and damaged. */
#include <string.h>

#include "protocol/ldf.h"
#include "tests/support/unit.h"

enum { SEEDS = 300, FRAMES = 400, MAX_JUNK = 40, FAULT_SPACING = 5 };
enum fault { NO_FAULT, CUT_SHORT, HOLE, JUNK_BETWEEN, LOSS_ANYWHERE };

struct wire_frame {
    uint32_t size; /* leaves no padding, so that memcmp can compare them */
    uint8_t bytes[LDF_MAX_FRAME_SIZE];
};

struct frames {
    size_t count;
    struct wire_frame all[2 * FRAMES];
    struct ldf_counters counters;
};

struct stream {
    struct frames whole; /* those that went onto the wire unharmed */
    size_t faults, size;
    uint8_t bytes[FRAMES * (LDF_MAX_FRAME_SIZE + MAX_JUNK)];
};

static struct wire_frame to_wire(const struct ldf_frame *frame)
{
    struct wire_frame wire = {0};
    wire.size = ldf_encode(frame, LDF_BIG_ENDIAN, wire.bytes);
    return wire;
}

static struct wire_frame random_frame(uint64_t *seed, uint32_t *ms)
{
    static const uint8_t awkward[] = {0x7F, 0x80, 0x00};
    size_t kind = random_below(seed, 10);
    if (kind == 0)
        return to_wire(&(struct ldf_frame){.type = LDF_CHECK});
    if (kind == 1)
        return to_wire(&(struct ldf_frame){LDF_STATUS, .state = {.action = LDF_PLAY, .power_mw = {10, 5}}});
    *ms += random_below(seed, 50) ? 10 : 3000;
    float volts = (float)random_between(seed, 0.5, 1.9), other = (float)random_between(seed, 0.5, 1.9);
    struct wire_frame wire =
        to_wire(kind < 5 ? &(struct ldf_frame){LDF_LIGHT, .light = {*ms, volts, other}}
                         : &(struct ldf_frame){LDF_FLOW, .flow = {*ms, volts, other, 1000 * other}});
    size_t ending = random_below(seed, 12);
    if (ending <= sizeof awkward)
        memcpy(wire.bytes + wire.size - ending, awkward, ending);
    return wire;
}

static void append(struct stream *stream, const uint8_t *bytes, size_t size)
{
    memcpy(stream->bytes + stream->size, bytes, size);
    stream->size += size;
}

static void append_whole(struct stream *stream, const struct wire_frame *wire)
{
    append(stream, wire->bytes, wire->size);
    stream->whole.all[stream->whole.count++] = *wire;
}

/* Never a type: after a frame that ends in 7F 80 00, that would be a start word and no junk. */
static uint8_t junk_byte(uint64_t *seed)
{
    uint8_t byte = (uint8_t)random_next(seed);
    return ldf_frame_size(byte) || random_below(seed, 4) == 0 ? 0x7F : byte;
}

static void append_faulty(struct stream *stream, const struct wire_frame *wire, enum fault fault,
                          uint64_t *seed)
{
    size_t kept = 1 + random_below(seed, wire->size - 1);
    stream->faults++;
    if (fault == JUNK_BETWEEN) {
        append_whole(stream, wire);
        for (size_t junk = 1 + random_below(seed, MAX_JUNK); junk; junk--)
            stream->bytes[stream->size++] = junk_byte(seed);
        return;
    }
    append(stream, wire->bytes, kept);
    if (fault == HOLE && kept >= LDF_START_SIZE) { /* one in the start word can make another type */
        size_t resume = kept + 1 + random_below(seed, wire->size - kept);
        append(stream, wire->bytes + resume, wire->size - resume);
    } else if (fault == LOSS_ANYWHERE) { /* the hole ends inside a following frame */
        size_t tail = random_below(seed, wire->size);
        append(stream, wire->bytes + wire->size - tail, tail);
    }
}

static void make_stream(struct stream *stream, enum fault fault, uint64_t seed)
{
    uint32_t ms = (uint32_t)random_next(&seed);
    memset(stream, 0, sizeof *stream);
    for (size_t i = 0; i < FRAMES; i++) {
        struct wire_frame wire = random_frame(&seed, &ms);
        if (fault != NO_FAULT && i % FAULT_SPACING == 1)
            append_faulty(stream, &wire, fault, &seed);
        else
            append_whole(stream, &wire);
    }
    for (int i = 0; i < 6; i++)
        append_whole(stream, &(struct wire_frame){4, {0x7F, 0x80, 0x00, LDF_CHECK}});
}

static void decode(const struct stream *stream, size_t max_chunk, uint64_t seed, struct frames *out)
{
    struct ldf_decoder decoder;
    struct ldf_frame frame;
    ldf_decoder_init(&decoder, LDF_BIG_ENDIAN);
    memset(out, 0, sizeof *out);
    for (const uint8_t *bytes = stream->bytes, *end = bytes + stream->size; bytes < end;) {
        size_t size = 1 + random_below(&seed, max_chunk);
        size = size < (size_t)(end - bytes) ? size : (size_t)(end - bytes);
        while (ldf_decode(&decoder, &bytes, &size, &frame))
            out->all[out->count++] = to_wire(&frame);
    }
    out->counters = decoder.counters;
}

/* Matches the frames in order, allowing two in a row to be missing. */
static void compare(const struct frames *sent, const struct frames *got, size_t *missing, size_t *invented)
{
    size_t next = 0, matched = 0;
    for (size_t i = 0; i < got->count; i++) {
        size_t at = next;
        while (at < sent->count && at < next + 3 &&
               memcmp(&sent->all[at], &got->all[i], sizeof got->all[i]) != 0)
            at++;
        if (at < sent->count && at < next + 3) {
            next = at + 1;
            matched++;
        }
    }
    *missing = sent->count - matched;
    *invented = got->count - matched;
}

static struct stream stream;
static struct frames got, other;

TEST(chunking_changes_nothing)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        make_stream(&stream, (enum fault)(seed % 5), seed);
        decode(&stream, 1, seed, &got);
        for (size_t max_chunk = 7; max_chunk < 100000; max_chunk *= 20) {
            decode(&stream, max_chunk, seed, &other);
            assert_int_equal(memcmp(&got, &other, sizeof got), 0);
        }
    }
}

TEST(a_clean_stream_comes_through_whole)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        make_stream(&stream, NO_FAULT, seed);
        decode(&stream, 64, seed, &got);
        assert_int_equal(got.count, stream.whole.count);
        assert_int_equal(memcmp(got.all, stream.whole.all, sizeof got.all), 0);
        assert_int_equal(got.counters.junk_bytes, 0);
    }
}

/* Beyond the frame that it harmed, a fault may cost one more. */
static void check_fault(enum fault fault)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        size_t missing, invented, delivered_bytes = 0;
        make_stream(&stream, fault, seed);
        decode(&stream, 64, seed, &got);
        compare(&stream.whole, &got, &missing, &invented);
        assert_int_equal(invented, 0);
        assert_in_range(missing, 0, stream.faults);
        for (size_t i = 0; i < got.count; i++)
            delivered_bytes += got.all[i].size;
        assert_int_equal(delivered_bytes + got.counters.junk_bytes, stream.size);
    }
}

TEST(a_frame_cut_short_is_never_delivered)
{
    check_fault(CUT_SHORT);
}

TEST(a_frame_with_a_hole_is_never_delivered)
{
    check_fault(HOLE);
}

TEST(junk_costs_at_most_the_frame_before_it)
{
    check_fault(JUNK_BETWEEN);
}

/* The two frames that a loss joins may pass for one, but every frame after them must come. */
TEST(a_loss_across_frames_spares_the_following_ones)
{
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        size_t missing, invented;
        make_stream(&stream, LOSS_ANYWHERE, seed);
        decode(&stream, 64, seed, &got);
        compare(&got, &stream.whole, &invented, &missing);
        assert_in_range(missing, 0, stream.faults / 10);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(chunking_changes_nothing),
        cmocka_unit_test(a_clean_stream_comes_through_whole),
        cmocka_unit_test(a_frame_cut_short_is_never_delivered),
        cmocka_unit_test(a_frame_with_a_hole_is_never_delivered),
        cmocka_unit_test(junk_costs_at_most_the_frame_before_it),
        cmocka_unit_test(a_loss_across_frames_spares_the_following_ones),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
