#include "cli/output.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "base/utf8.h"

#define REPLACEMENT_CHARACTER 0xfffdU /* stands for a byte that is not UTF-8 */

/* Some 30,000 years: beyond any date that makes sense, and well within a time_t. */
#define MAX_EPOCH_S 1e12

/* Whether a terminal would act on the character, or reorder the text around it. */
static bool is_harmful(uint32_t code)
{
    bool is_control = code < 0x20 || (code >= 0x7f && code < 0xa0);
    /* Unicode's line and paragraph separators, and its embeddings, overrides and isolates of direction. */
    bool changes_layout = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return is_control || changes_layout;
}

static void write_substitute(FILE *out, uint32_t code, bool as_json)
{
    if (as_json)
        fprintf(out, "\\u%04x", (unsigned)code);
    else if (code == '\n' || code == '\t')
        fputc(' ', out);
    else
        fputc('?', out);
}

static void write_harmless(FILE *out, const char *text, bool as_json)
{
    const char *end = text + strlen(text);
    while (text < end) {
        size_t length = utf8_length(text, (size_t)(end - text));
        if (length == 0) {
            write_substitute(out, REPLACEMENT_CHARACTER, as_json);
            text++;
            continue;
        }

        uint32_t code = utf8_code_point(text, length);
        if (is_harmful(code))
            write_substitute(out, code, as_json);
        else
            fwrite(text, 1, length, out);
        text += length;
    }
}

void print_text(FILE *out, const char *text)
{
    write_harmless(out, text, false);
}

void print_line(FILE *out, const char *text)
{
    print_text(out, text);
    fputc('\n', out);
}

void print_json(const cJSON *json)
{
    char *text = cJSON_PrintUnformatted(json);
    write_harmless(stdout, text ? text : "null", true);
    putchar('\n');
    fflush(stdout);
    free(text);
}

bool flush_output(void)
{
    if (fflush(stdout) != 0)
        return false;
    return !ferror(stdout);
}

static bool to_local_time(double epoch_s, struct tm *local)
{
    if (isnan(epoch_s) || fabs(epoch_s) >= MAX_EPOCH_S)
        return false;

    time_t whole_s = (time_t)floor(epoch_s);
    return localtime_r(&whole_s, local) != NULL;
}

const char *format_time(double epoch_s, char text[TIME_TEXT_SIZE])
{
    struct tm local;
    if (to_local_time(epoch_s, &local))
        strftime(text, TIME_TEXT_SIZE, "%Y-%m-%d %H:%M:%S", &local);
    else
        snprintf(text, TIME_TEXT_SIZE, "-");
    return text;
}
