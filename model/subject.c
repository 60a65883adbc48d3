#include "model/subject.h"

#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/utf8.h"
#include "model/visit.h"

/* An earlier year is a slip of the finger, such as 0957. */
#define EARLIEST_BIRTH_YEAR "1850"

struct character_range {
    uint32_t first, last;
};

/* Control characters, and Unicode's separators of lines and paragraphs. */
static const struct character_range controls[] = {{0x00, 0x1f}, {0x7f, 0x9f}, {0x2028, 0x2029}};

/* Unicode's spaces and fillers, and the characters of no width that come along when text is pasted. */
static const struct character_range blanks[] = {
    {0x20, 0x20},     {0xa0, 0xa0},     {0xad, 0xad},     {0x1680, 0x1680}, {0x2000, 0x200f},
    {0x202a, 0x202f}, {0x205f, 0x2064}, {0x2066, 0x206f}, {0x2800, 0x2800}, {0x3000, 0x3000},
    {0x3164, 0x3164}, {0xfe00, 0xfe0f}, {0xfeff, 0xfeff},
};

static bool is_among(uint32_t character, const struct character_range *ranges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        if (character >= ranges[i].first && character <= ranges[i].last)
            return true;
    }
    return false;
}

bool subject_check_code(const char *code, struct problem *problem)
{
    if (!code || !*code)
        return true;

    bool is_blank = true;
    const char *end = code + strlen(code);
    for (const char *next = code; next < end;) {
        size_t length = utf8_length(next, (size_t)(end - next));
        if (length == 0)
            return problem_invalid(problem, "subject", "a subject's code must be UTF-8");

        uint32_t character = utf8_code_point(next, length);
        if (is_among(character, controls, COUNT_OF(controls)))
            return problem_invalid(
                problem, "subject",
                "a subject's code must not hold a line feed, a tab or another control character");
        if (!is_among(character, blanks, COUNT_OF(blanks)))
            is_blank = false;
        next += length;
    }

    if (is_blank)
        return problem_invalid(problem, "subject",
                               "a subject's code must not be blank; leave it out for none");
    return true;
}

bool subject_check_birth_date(const char *text, int64_t now_us, struct problem *problem)
{
    if (!text || !*text)
        return true;

    struct visit_day birth;
    if (!visit_day_parse(text, &birth))
        return problem_invalid(problem, "birth_date", "birth_date must be a date such as 1957-03-24");

    /* Such dates sort as text. */
    if (strcmp(text, EARLIEST_BIRTH_YEAR) < 0)
        return problem_invalid(problem, "birth_date", "the date of birth %s lies before %s", text,
                               EARLIEST_BIRTH_YEAR);

    /* In the clinic's own zone, so that a child born today is never in the future. */
    struct visit_day today = visit_day_at(now_us);
    if (strcmp(text, today.date) > 0)
        return problem_invalid(problem, "birth_date", "the date of birth %s lies in the future: today is %s",
                               text, today.date);
    return true;
}

int subject_describe(void *json, const struct subject *subject)
{
    json_add_text(json, "code", subject->code);
    json_add_text(json, "name", subject->name);
    json_add_text(json, "birth_date", subject->birth_date);
    json_add_text(json, "sex", subject->sex);
    json_add_text(json, "note", subject->note);
    cJSON_AddBoolToObject(json, "registered", subject->is_registered);
    cJSON_AddNumberToObject(json, "sessions", (double)subject->session_count);
    cJSON_AddNumberToObject(json, "exams", (double)subject->exam_count);
    json_add_time(json, "last_session", subject->last_session_us);
    return 0;
}

struct similar_codes {
    const char *own;
    cJSON *list;
};

static int add_similar_code(void *context, const struct subject *subject)
{
    const struct similar_codes *codes = context;
    if (strcmp(subject->code, codes->own) != 0)
        cJSON_AddItemToArray(codes->list, cJSON_CreateString(subject->code));
    return 0;
}

int subject_list_similar(struct db *db, const char *code, cJSON *list)
{
    struct similar_codes codes = {.own = code, .list = list};
    return subject_list(db, &(struct subject_filter){.code = code}, add_similar_code, &codes);
}

int subject_put_similar(struct db *db, const char *code, cJSON *result)
{
    if (!code || !*code)
        return 0;

    cJSON *list = allocated(cJSON_CreateArray());
    int status = subject_list_similar(db, code, list);
    if (list->child)
        json_set(result, "similar_subjects", list);
    else
        cJSON_Delete(list);
    return status;
}
