#include "base/text.h"

#include <iconv.h>
#include <locale.h>
#include <pthread.h>
#include <stdint.h>
#include <string.h>
#include <wctype.h>

#include "base/memory.h"
#include "base/utf8.h"

/* Converts one character, to a question mark if it cannot. Returns the length of the result. */
static size_t convert(const char *to, const char *from, const char *text, size_t length, char out[16])
{
    char *input = (char *)text, *end = out;
    size_t room = 16;
    iconv_t converter = iconv_open(to, from);
    if ((intptr_t)converter != -1) {
        iconv(converter, &input, &length, &end, &room);
        iconv_close(converter);
    }
    if (length)
        *end++ = '?';
    return (size_t)(end - out);
}

static size_t colour_code_length(const char *text, size_t left)
{
    if (left < 3 || text[0] != '\033' || text[1] != '[')
        return 0;
    size_t length = 2;
    while (length < left - 1 && text[length] < '@')
        length++;
    return length + 1;
}

static bool is_blank(const char *character, size_t length)
{
    const uint8_t *byte = (const uint8_t *)character;
    if (length == 1)
        return byte[0] <= ' ' || byte[0] == 0x7f;
    return (byte[0] == 0xc2 && byte[1] <= 0xa0) || (length == 3 && memcmp(byte, "\xef\xbb\xbf", 3) == 0);
}

bool text_clean(char *out, size_t size, const char *text, size_t length)
{
    bool was_utf8 = true;
    bool space_is_due = false;
    size_t used = 0;
    size_t at = 0;
    while (at < length) {
        size_t skipped = colour_code_length(text + at, length - at);
        if (skipped > 0) {
            at += skipped;
            continue;
        }

        char character[16];
        size_t width = utf8_length(text + at, length - at);
        if (width > 0) {
            memcpy(character, text + at, width);
            at += width;
        } else {
            width = convert("UTF-8", "CP1252", text + at, 1, character);
            at++;
            was_utf8 = false;
        }

        /* A run of blanks becomes one space, and none at either end. */
        if (is_blank(character, width)) {
            space_is_due = used > 0;
            continue;
        }
        size_t needed = space_is_due ? width + 1 : width;
        if (used + needed >= size)
            break;
        if (space_is_due)
            out[used++] = ' ';
        memcpy(out + used, character, width);
        used += width;
        space_is_due = false;
    }
    out[used] = '\0';
    return was_utf8;
}

static size_t transliterate(const char *character, size_t length, char out[16])
{
    if (length == 2 && memcmp(character, "°", 2) == 0)
        return (size_t)(stpcpy(out, "deg") - out);
    if (length == 2 && memcmp(character, "μ", 2) == 0) /* the Greek letter stands for micro */
        return (size_t)(stpcpy(out, "u") - out);
    return convert("ASCII//TRANSLIT", "UTF-8", character, length, out);
}

/* Returns the length of the result. */
static size_t spell_in_ascii(const char *character, size_t length, char out[16])
{
    uint8_t first = (uint8_t)character[0];
    if (first >= 0x80)
        return transliterate(character, length, out);
    bool is_control = first < ' ' || first == 0x7f;
    out[0] = (char)(is_control ? ' ' : first);
    return 1;
}

void text_to_ascii(char *out, size_t size, const char *text)
{
    /* iconv takes its spellings from the thread's locale, and plain C has hardly any. */
    locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
    locale_t previous = uselocale(unicode);

    size_t used = 0;
    const char *end = text + strlen(text);
    while (text < end) {
        size_t length = utf8_length(text, (size_t)(end - text));
        if (length == 0)
            length = 1; /* a stray byte */
        char spelled[16];
        size_t width = spell_in_ascii(text, length, spelled);
        if (used + width >= size)
            break;
        memcpy(out + used, spelled, width);
        used += width;
        text += length;
    }
    out[used] = '\0';

    uselocale(previous);
    if (unicode)
        freelocale(unicode);
}

char *text_copy(const char *text)
{
    if (!text || !*text)
        return NULL;
    return allocated(strdup(text));
}

static locale_t case_locale;

static void load_case_locale(void)
{
    case_locale = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
}

/* By way of the upper case, in which Greek's two small sigmas are one letter. */
static uint32_t fold_letter(uint32_t letter)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load_case_locale);
    if (!case_locale)
        return letter;
    return towlower_l(towupper_l(letter, case_locale), case_locale);
}

char *text_fold_case(const char *text)
{
    enum { SHARP_S = 0xdf };
    const char *end = text + strlen(text);
    /* No letter's other case is more than twice as long. */
    char *folded = allocated(malloc(2 * (size_t)(end - text) + 1));

    char *out = folded;
    while (text < end) {
        size_t length = utf8_length(text, (size_t)(end - text));
        if (length <= 1) {
            bool is_capital = *text >= 'A' && *text <= 'Z';
            *out++ = (char)(is_capital ? *text - 'A' + 'a' : *text);
            text++;
            continue;
        }

        uint32_t letter = fold_letter(utf8_code_point(text, length));
        if (letter == SHARP_S) /* its capital is SS */
            out = stpcpy(out, "ss");
        else
            out = utf8_print(out, letter);
        text += length;
    }
    *out = '\0';
    return folded;
}

bool text_starts_with(const char *text, const char *prefix)
{
    return strncmp(text, prefix, strlen(prefix)) == 0;
}

bool text_ends_with(const char *text, const char *suffix)
{
    size_t length = strlen(text);
    size_t suffix_length = strlen(suffix);
    return length >= suffix_length && strcmp(text + length - suffix_length, suffix) == 0;
}

bool text_has_extension(const char *path, const char *extension)
{
    const char *dot = strrchr(path, '.');
    return dot && strcasecmp(dot, extension) == 0;
}

const char *text_after_prefix(const char *text, const char *prefix)
{
    if (!text_starts_with(text, prefix))
        return NULL;
    return text + strlen(prefix);
}

bool text_skip_prefix(const char **text, const char *prefix)
{
    if (!text_starts_with(*text, prefix))
        return false;
    *text += strlen(prefix);
    return true;
}

/* In UTF-8, the full-width forms of =, +, - and @ all start so. */
#define FULL_WIDTH_LEAD "\xef\xbc"

bool text_looks_like_formula(const char *text)
{
    text += strspn(text, " \t\r\n\"");
    if (*text && strchr("=+-@", *text))
        return true;
    return text_starts_with(text, FULL_WIDTH_LEAD);
}
