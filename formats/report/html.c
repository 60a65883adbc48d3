#include "formats/report/html.h"

#include <ctype.h>
#include <math.h>
#include <stdarg.h>
#include <string.h>
#include <time.h>

#include "base/json.h"
#include "base/text.h"

enum { LONGEST_TEXT = 16384 };

const char *bare_label(const cJSON *object, char label[LABEL_SIZE])
{
    snprintf(label, LABEL_SIZE, "%s", json_text(object, "label"));
    char *comma = strrchr(label, ',');
    if (comma && *json_text(object, "part"))
        *comma = '\0';
    return label;
}

static void put_text(FILE *out, const char *text)
{
    char clean[LONGEST_TEXT];
    text_clean(clean, sizeof clean, text, strlen(text));
    for (const char *letter = clean; *letter; letter++) {
        if (strchr("<>&\"'", *letter))
            fprintf(out, "&#%d;", *letter);
        else
            fputc(*letter, out);
    }
}

static void put_words(FILE *out, const char *name)
{
    char words[256];
    snprintf(words, sizeof words, "%s", name);
    for (char *gap = words; (gap = strchr(gap, '_'));)
        *gap = ' ';
    words[0] = (char)toupper((unsigned char)words[0]);
    put_text(out, words);
}

static void put_unit(FILE *out, const char *unit)
{
    char rest[64];
    bool is_micro = strncmp(unit, "uM", 2) == 0;
    snprintf(rest, sizeof rest, "%s", unit + is_micro);
    char *times = strchr(rest, '*');
    if (times)
        *times = '\0';
    fputs(is_micro ? "µ" : "", out);
    put_text(out, rest);
    if (times) {
        fputs("·", out);
        put_text(out, times + 1);
    }
}

/* The programs never leave the C locale, so the decimal mark is a point. */
static void put_number(FILE *out, double value)
{
    double size = fabs(value);
    int decimals = size >= 100 ? 0 : size >= 10 ? 1 : size >= 0.1 || size == 0 ? 2 : 3;
    if (isfinite(value))
        fprintf(out, "%s%.*f", value <= -0.0005 ? "−" : "", decimals, size);
    else
        fputs("–", out);
}

static void put_duration(FILE *out, double seconds)
{
    long long whole = isfinite(seconds) ? llround(seconds) : 0;
    if (!isfinite(seconds))
        fputs("–", out);
    else if (whole < 10)
        fprintf(out, "%.2g s", round(seconds * 100) / 100);
    else if (whole < 120)
        fprintf(out, "%lld s", whole);
    else if (whole < 3600)
        fprintf(out, "%lld min %lld s", whole / 60, whole % 60);
    else
        fprintf(out, "%lld h %lld min", whole / 3600, whole / 60 % 60);
}

static bool local_time(double t, struct tm *local)
{
    time_t second = isfinite(t) ? (time_t)floor(t) : 0;
    return isfinite(t) && localtime_r(&second, local);
}

double local_midnight(double t)
{
    struct tm local;
    return local_time(t, &local) ? floor(t) - (local.tm_hour * 3600 + local.tm_min * 60 + local.tm_sec) : t;
}

static void put_time(FILE *out, char mark, double t)
{
    /* Each mark is a part of "2026-03-01 14:05:09 UTC+0100". */
    static const struct {
        char mark;
        int start, length;
    } parts[] = {{'D', 0, 19}, {'T', 11, 8}, {'M', 11, 5}, {'m', 5, 11}, {'Z', 20, 8}};
    struct tm local;
    char text[64] = "";
    if (local_time(t, &local))
        strftime(text, sizeof text, "%Y-%m-%d %H:%M:%S UTC%z", &local);
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        if (parts[i].mark == mark)
            fprintf(out, "%.*s", parts[i].length, text + parts[i].start);
    }
}

static void put_double(FILE *out, char mark, double value)
{
    if (mark == 'n')
        put_number(out, value);
    else if (mark == 'g')
        fprintf(out, "%.6g", value + 0.0);
    else if (mark == 'x' || mark == 'I')
        fprintf(out, "%.*f", mark == 'x', value);
    else if (mark == 'd')
        put_duration(out, value);
    else
        put_time(out, mark, value);
}

void html(FILE *out, const char *markup, ...)
{
    va_list arguments;
    va_start(arguments, markup);
    for (; *markup; markup++) {
        if (*markup != '$') {
            fputc(*markup, out);
            continue;
        }
        char mark = *++markup;
        if (strchr("twu", mark))
            (mark == 't'   ? put_text
             : mark == 'w' ? put_words
                           : put_unit)(out, va_arg(arguments, const char *));
        else if (mark == 'i')
            fprintf(out, "%d", va_arg(arguments, int));
        else
            put_double(out, mark, va_arg(arguments, double));
    }
    va_end(arguments);
}

void html_members(FILE *out, const cJSON *object)
{
    const cJSON *member;
    cJSON_ArrayForEach (member, object) {
        char *printed = cJSON_PrintUnformatted(member);
        html(out, member == object->child ? "$t = " : ", $t = ", member->string ? member->string : "");
        if (cJSON_IsNumber(member))
            html(out, "$g", member->valuedouble);
        else
            html(out, "$t", cJSON_IsString(member) ? member->valuestring : printed ? printed : "");
        cJSON_free(printed);
    }
}
