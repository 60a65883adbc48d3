/* The pacing of the loop, on a simulated clock that only waiting for boards and sleeping advance. */
#include <sys/param.h>
#include <time.h>

#include "daemon/service/parts.h"
#include "tests/support/unit.h"

enum { NS_PER_MS = US_PER_MS * NS_PER_US, TURN_NS = 2 * NS_PER_MS };

/* What the boards send: batches at even times, all alike. */
struct load {
    int batches_per_s;
    size_t rows;
    double rate_hz;
    uint64_t work_ns; /* that a turn takes */
};

struct outcome {
    unsigned turns, sleeps;
    uint64_t longest_wait_ns; /* of a batch, for its turn */
};

static struct daemon service;
static void *pacing;
static uint64_t now_ns;
static struct outcome outcome;

/* The linker puts these in the place of the real ones; see tests/daemon/meson.build. */
/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
uint64_t __wrap_uv_hrtime(void);
uint64_t __wrap_uv_now(const uv_loop_t *loop);
int __wrap_nanosleep(const struct timespec *duration, struct timespec *left);

__attribute__((used)) uint64_t __wrap_uv_hrtime(void)
{
    return now_ns;
}

__attribute__((used)) uint64_t __wrap_uv_now(const uv_loop_t *loop)
{
    (void)loop;
    return now_ns / NS_PER_MS;
}

__attribute__((used)) int __wrap_nanosleep(const struct timespec *duration, struct timespec *left)
{
    (void)left;
    assert_int_equal(duration->tv_sec, 0);
    assert_in_range(duration->tv_nsec, 1, TURN_NS);
    now_ns += (uint64_t)duration->tv_nsec;
    outcome.sleeps++;
    return 0;
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */

static int start_pacing(void **state)
{
    (void)state;
    now_ns = (uint64_t)MS_PER_S * NS_PER_MS;
    service.loop = uv_default_loop();
    hub_init(&service.hub, hub_system_clocks);
    struct problem problem;
    return pacing_part.start(&service, &pacing, &problem) ? 0 : -1;
}

static int stop_pacing(void **state)
{
    (void)state;
    pacing_part.stop(pacing);
    return uv_run(service.loop, UV_RUN_DEFAULT);
}

static void finish_turn(void)
{
    uv_run(service.loop, UV_RUN_NOWAIT);
    outcome.turns++;
}

/* Each turn waits for the next batch, and takes all that have come. */
static struct outcome run_for_a_second(struct load load)
{
    struct stream_desc desc = {.rate_hz = load.rate_hz};
    struct sample_batch batch = {.desc = &desc, .count = load.rows};
    uint64_t second_ns = (uint64_t)MS_PER_S * NS_PER_MS;
    uint64_t end_ns = now_ns + second_ns;

    outcome = (struct outcome){0};
    for (uint64_t sent_ns = now_ns; sent_ns < end_ns;) {
        now_ns = MAX(now_ns, sent_ns);
        outcome.longest_wait_ns = MAX(outcome.longest_wait_ns, now_ns - sent_ns);
        for (; sent_ns <= now_ns; sent_ns += second_ns / (uint64_t)load.batches_per_s)
            HUB_NOTIFY(&service.hub, samples, NULL, &batch);
        now_ns += load.work_ns;
        finish_turn();
    }
    return outcome;
}

static const struct load one_board = {.batches_per_s = 1000, .rows = 1, .rate_hz = 1000};
static const struct load many_boards = {.batches_per_s = 16000, .rows = 1, .rate_hz = 1000};

TEST(a_board_at_1_khz_is_read_at_once)
{
    assert_int_equal(run_for_a_second(one_board).sleeps, 0);
}

TEST(many_boards_share_turns_of_2_ms_with_the_work_included)
{
    struct load load = many_boards;
    run_for_a_second(load);
    for (load.work_ns = 0; load.work_ns < TURN_NS; load.work_ns += TURN_NS / 4) {
        struct outcome paced = run_for_a_second(load);
        assert_in_range(paced.turns, 499, 502);
        assert_in_range(paced.longest_wait_ns, TURN_NS / 2, TURN_NS);
    }
}

TEST(a_loop_that_is_behind_never_sleeps)
{
    run_for_a_second(many_boards);
    struct load slow_turns = many_boards;
    slow_turns.work_ns = TURN_NS;
    assert_int_equal(run_for_a_second(slow_turns).sleeps, 0);

    struct load backlog = many_boards;
    backlog.rows = 128;
    assert_int_equal(run_for_a_second(backlog).sleeps, 0);
}

TEST(a_turn_without_samples_never_sleeps)
{
    unsigned sleeps = run_for_a_second(many_boards).sleeps;
    assert_true(sleeps > 0);
    finish_turn();
    assert_int_equal(outcome.sleeps, sleeps);
}

TEST(derived_streams_are_no_load)
{
    struct load vitals = many_boards;
    vitals.rate_hz = 1;
    assert_int_equal(run_for_a_second(vitals).sleeps, 0);
}

TEST(the_pacing_ends_within_a_fifth_of_a_second_of_the_load)
{
    run_for_a_second(many_boards);
    assert_in_range(run_for_a_second(one_board).sleeps, 0, 200 * NS_PER_MS / TURN_NS);
}

#define PACING_TEST(name) cmocka_unit_test_setup_teardown(name, start_pacing, stop_pacing)

int main(void)
{
    const struct CMUnitTest tests[] = {
        PACING_TEST(a_board_at_1_khz_is_read_at_once),
        PACING_TEST(many_boards_share_turns_of_2_ms_with_the_work_included),
        PACING_TEST(a_loop_that_is_behind_never_sleeps),
        PACING_TEST(a_turn_without_samples_never_sleeps),
        PACING_TEST(derived_streams_are_no_load),
        PACING_TEST(the_pacing_ends_within_a_fifth_of_a_second_of_the_load),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
