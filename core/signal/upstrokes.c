#include "core/signal/upstrokes.h"

#include <assert.h>
#include <math.h>

#include "core/signal/dicrotic.h"
#include "core/signal/median.h"

/* A rise is compared with those within one period of the slowest pulse, 30 bpm, and a tenth more. It is a
 * beat if it has this share of the strongest, which is empirical: most dicrotic waves have less. */
static const float NEIGHBOUR_REACH = POINTS(2.2f);
static const float MIN_STRONG_SHARE = 0.45f;

enum direction { EARLIER = -1, LATER = 1 };

static float strongest_neighbour(const struct rises *rises, int index, enum direction direction)
{
    float strongest = 0;
    for (int i = index + direction; i >= 0 && i < rises->count; i += direction) {
        const struct rise *neighbour = &rises->list[i];
        if (fabsf(neighbour->position - rises->list[index].position) > NEIGHBOUR_REACH)
            break;
        if (neighbour->strength > strongest)
            strongest = neighbour->strength;
    }
    return strongest;
}

/* A lesser wave has stronger ones on both sides. Going by the weaker side follows a sudden change of
 * amplitude at once, and keeps an artefact from hiding its neighbours. But a side that the end of the trace
 * cuts off may be weak for that reason alone, and then the other one counts. */
static float reference_strength(const struct rises *rises, int index, int points)
{
    float position = rises->list[index].position;
    float before = strongest_neighbour(rises, index, EARLIER);
    float after = strongest_neighbour(rises, index, LATER);

    if (before < after) {
        bool cut_off = position < NEIGHBOUR_REACH;
        return cut_off ? after : before;
    }
    bool cut_off = position > (float)points - NEIGHBOUR_REACH;
    return cut_off ? before : after;
}

static void mark_strong(struct rises *rises, int points)
{
    for (int i = 0; i < rises->count; i++) {
        struct rise *rise = &rises->list[i];
        if (rise->strength >= MIN_STRONG_SHARE * reference_strength(rises, i, points))
            rise->role = RISE_BEAT;
    }
}

/* The median distance between the beats within `reach` of a position; NaN for fewer than two. */
static float period_near(const struct rises *rises, float position, float reach)
{
    float intervals[RISES_MAX];
    int count = 0;

    int a = rises_first_beat(rises);
    int b = rises_next_beat(rises, a);
    while (b < rises->count) {
        float from = rises->list[a].position;
        float to = rises->list[b].position;
        if (to > position - reach && from < position + reach)
            intervals[count++] = to - from;
        a = b;
        b = rises_next_beat(rises, a);
    }
    return median_of_few(intervals, count);
}

static float median_period(const struct rises *rises)
{
    return period_near(rises, 0, TRACE_POINTS);
}

/* The heart cannot fill and eject again during its ejection, unless the whole rhythm is that fast. So two
 * rises within the ejection time are one beat if they are also within a share of the period. That share is
 * larger where the second rise is clearly the smaller. All three are empirical. */
static const float REFRACTORY_PERIODS = 0.45f;
static const float REFRACTORY_PERIODS_IF_SMALLER = 0.6f;
static const float SMALLER_SHARE = 0.7f;

static bool are_too_close(const struct rise *first, const struct rise *second, float period)
{
    float distance = second->position - first->position;
    bool smaller = second->strength < SMALLER_SHARE * first->strength;
    float refractory_periods = smaller ? REFRACTORY_PERIODS_IF_SMALLER : REFRACTORY_PERIODS;
    return distance < EJECTION_TIME && distance < refractory_periods * period;
}

/* Of two beats that are too close, the weaker is none. */
static void enforce_refractory_time(struct rises *rises)
{
    int a = rises_first_beat(rises);
    for (int b = rises_next_beat(rises, a); b < rises->count; b = rises_next_beat(rises, a)) {
        struct rise *first = &rises->list[a];
        struct rise *second = &rises->list[b];
        if (!are_too_close(first, second, rises->period)) {
            a = b;
        } else if (second->strength < first->strength) {
            second->role = RISE_WEAK;
        } else {
            first->role = RISE_WEAK;
            a = b;
        }
    }
}

/* A weak rise is a beat in three cases. The better its timing speaks for it, the smaller it may be, as a
 * share of the weaker beat beside it. All of these values are empirical.
 *
 * It fills a pause: the beats around it are too far apart, and it is near neither of them. */
static const float PAUSE_PERIODS = 1.35f;
static const float IN_PAUSE_MIN_PERIODS = 0.5f;
static const float IN_PAUSE_MIN_SHARE = 0.12f;

/* It is premature: it comes after ejection has ended, in an interval that is longer than usual. */
static const float PREMATURE_MIN_SHARE = 0.22f;

/* It is on time: nearly a whole period from any beat. This alone applies before the first and after the last
 * beat. */
static const float ON_TIME_MIN_PERIODS = 0.8f;
static const float ON_TIME_MIN_SHARE = 0.3f;

/* The period for these rules is taken this near, a choice that lets it follow a changing rate. */
static const float LOCAL_PERIOD_REACH = POINTS(3);

/* `interval` is between the beats around the rise, and `distance` is to the nearer of them. */
static bool is_weak_beat(float share, float distance, float interval, float period)
{
    bool fills_pause = interval > PAUSE_PERIODS * period && distance > IN_PAUSE_MIN_PERIODS * period &&
                       share > IN_PAUSE_MIN_SHARE;
    bool premature = distance > EJECTION_TIME && interval > period && share > PREMATURE_MIN_SHARE;
    bool on_time = distance > ON_TIME_MIN_PERIODS * period && share > ON_TIME_MIN_SHARE;
    return fills_pause || premature || on_time;
}

/* The strongest weak beat between the beats a and b, or -1. Before the first beat a is -1, and after the last
 * one b is the count. */
static int find_weak_beat(const struct rises *rises, int a, int b)
{
    if (b == a + 1)
        return -1;

    /* At an end of the list, the one beat there is stands for both. */
    assert(a >= 0 || b < rises->count);
    const struct rise *earlier = &rises->list[a >= 0 ? a : b];
    const struct rise *later = &rises->list[b < rises->count ? b : a];
    float reference = fminf(earlier->strength, later->strength);
    float interval = later->position - earlier->position;
    float period = period_near(rises, later->position, LOCAL_PERIOD_REACH);

    int best = -1;
    for (int i = a + 1; i < b; i++) {
        const struct rise *rise = &rises->list[i];
        float distance =
            fminf(fabsf(rise->position - earlier->position), fabsf(later->position - rise->position));
        if (rise->role != RISE_WEAK || !is_weak_beat(rise->strength / reference, distance, interval, period))
            continue;
        if (best < 0 || rise->strength > rises->list[best].strength)
            best = i;
    }
    return best;
}

/* Premature beats, and those that breathing has weakened, are known by their timing. A beat that is found
 * splits its interval, and both parts are searched again. */
static void mark_weak_beats(struct rises *rises)
{
    int a = -1;
    while (a < rises->count) {
        int b = rises_next_beat(rises, a);
        int found = find_weak_beat(rises, a, b);
        if (found >= 0)
            rises->list[found].role = RISE_BEAT;
        else
            a = b;
    }
}

static void keep_only_beats(struct rises *rises)
{
    int kept = 0;
    for (int i = 0; i < rises->count; i++) {
        if (rises->list[i].role == RISE_BEAT)
            rises->list[kept++] = rises->list[i];
    }
    rises->count = kept;
}

void upstrokes_find(struct rises *beats, const struct slope *slope, float usual_period)
{
    rises_list(beats, slope);
    mark_strong(beats, slope->count);
    dicrotic_mark(beats, slope->count, usual_period);
    beats->period = median_period(beats);

    if (!isnan(beats->period)) {
        enforce_refractory_time(beats);
        beats->period = median_period(beats);
    }
    if (!isnan(beats->period))
        mark_weak_beats(beats);

    keep_only_beats(beats);
    beats->period = median_period(beats);
}
