#include "model/exam/cuff_markers.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "base/text.h"
#include "model/exam/kind.h"

struct cuff_markers cuff_markers_none(void)
{
    return (struct cuff_markers){.on = NAN, .off = NAN};
}

/* Whether the text has one of the words, in any case. One that ends with a star is the start of a word. */
static bool has_word(const char *text, const char *const *words)
{
    for (const char *at = text; *at; at++) {
        if (at > text && isalpha((unsigned char)at[-1]))
            continue;
        for (const char *const *word = words; *word; word++) {
            size_t length = strcspn(*word, "*");
            bool may_go_on = (*word)[length] == '*';
            if (strncasecmp(at, *word, length) == 0 && (may_go_on || !isalpha((unsigned char)at[length])))
                return true;
        }
    }
    return false;
}

/* An examination marks its phases as "Title: Phase". Those are its findings, and nobody's notes. */
static bool marks_phase(const char *text)
{
    for (size_t i = 0; exam_kinds[i]; i++) {
        const char *rest = text_after_prefix(text, exam_kinds[i]->title);
        if (rest && *rest == ':')
            return true;
    }
    return false;
}

void cuff_markers_consider(struct cuff_markers *markers, double t, const char *text)
{
    if (!isnan(markers->off) || marks_phase(text))
        return;

    /* "Post-occlusion" names another phase. */
    bool names_occlusion =
        has_word(text, CHOICES("occlu*", "ischaemi*", "ischemi*")) && !has_word(text, CHOICES("pre", "post"));
    bool names_cuff = names_occlusion || has_word(text, CHOICES("cuff*"));
    bool says_end =
        has_word(text, CHOICES("off", "offset", "end", "ends", "ended", "ending", "stop*", "down"));
    bool says_start = has_word(text, CHOICES("on", "onset", "start*", "begin*", "up"));

    bool says_off = has_word(text, CHOICES("releas*", "deflat*", "reperfus*")) || (names_cuff && says_end);
    bool says_on = names_occlusion || has_word(text, CHOICES("inflat*")) || (names_cuff && says_start);

    /* Of "cuff on" and then "inflate", the later one is when the artery was closed. */
    if (says_off)
        markers->off = t;
    else if (says_on)
        markers->on = t;
}
