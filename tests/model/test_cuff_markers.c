/* Which of a user's markers tell of a cuff. */
#include <math.h>

#include "base/choices.h"
#include "model/exam/cuff_markers.h"
#include "tests/support/unit.h"

enum { NONE = -1 };

/* Each marker's time is its place in the list. */
static void assert_found(const char *const *texts, int on, int off)
{
    struct cuff_markers markers = cuff_markers_none();
    for (int i = 0; texts[i]; i++)
        cuff_markers_consider(&markers, i, texts[i]);

    assert_int_equal(isnan(markers.on) ? NONE : (int)markers.on, on);
    assert_int_equal(isnan(markers.off) ? NONE : (int)markers.off, off);
}

static void the_first_occlusion_is_found_by_the_usual_words(void **state)
{
    (void)state;
    assert_found(CHOICES("cuff on", "Inflated", "cuff off", "inflate", "release"), 1, 2);
    assert_found(CHOICES("Baseline", "Occlusion_start", "Occlusion ended"), 1, 2);
    assert_found(CHOICES("lights off", "cuff up", "CUFF DOWN"), 1, 2);
}

static void a_longer_word_is_not_taken_for_a_short_one(void **state)
{
    (void)state;
    assert_found(CHOICES("endothelial test: cuff on", "release"), 0, 1);
    assert_found(CHOICES("cuff placed, upper arm", "cuff size one", "release"), NONE, 2);
}

static void the_times_before_and_after_an_occlusion_are_not_its_start(void **state)
{
    (void)state;
    assert_found(CHOICES("Pre-occlusion", "Occlusion", "Post-occlusion"), 1, NONE);
    assert_found(CHOICES("End of pre-occlusion", "inflate", "post-ischaemic: released"), 1, 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_first_occlusion_is_found_by_the_usual_words),
        cmocka_unit_test(a_longer_word_is_not_taken_for_a_short_one),
        cmocka_unit_test(the_times_before_and_after_an_occlusion_are_not_its_start),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
