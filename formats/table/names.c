#include "formats/table/names.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

#include "base/memory.h"
#include "base/text.h"
#include "protocol/time_units.h"

/* In the lists of this file, words are separated by spaces. */
#define WAVE_WORDS                                                                                           \
    "raw adc signal value values data wave waveform count counts au nu v mv finger channel ch in"
#define TIME_UNIT_WORDS                                                                                      \
    "s sec secs second seconds sek ms msec millis milliseconds us usec micros microseconds ns min mins "     \
    "minutes h hours d days"
#define OTHER_UNIT_WORDS                                                                                     \
    "hhmmss mmss pct percent bpm 1min pu bpu v mv uv volt volts au nu hz mmhg kpa um nm db ma mw adc "       \
    "counts c °c degc units"

/* A name has a role if it is made of at least one of the role's stems, and otherwise only of its companions
 * and digits: "RED_ADC" is red light, "Red Drv" is not. */
static const struct {
    enum table_role role;
    const char *stems, *companions;
} vocabulary[] = {
    {TABLE_ROLE_TIME,
     "t time times timestamp timestamps datetime date elapsed clock epoch zeit uhrzeit datum temps heure "
     "tiempo fecha hora tempo tijd sec secs seconds ms millis milliseconds micros minutes",
     "stamp unix utc local relative rel absolute of day since from start in and iso hhmmss hmmss mmss hhmm "
     "sss mmm fff yyyymmdd " TIME_UNIT_WORDS},
    {TABLE_ROLE_MARKER, "marker markers comment comments event events annotation annotations note notes",
     "text"},
    {TABLE_ROLE_PLETH, "pleth plethysmogram photoplethysmogram ppg bvp pulsewave", WAVE_WORDS},
    {TABLE_ROLE_INFRARED, "ir infrared", "ppg pleth led light " WAVE_WORDS},
    {TABLE_ROLE_RED, "red", "ppg pleth led light " WAVE_WORDS},
    {TABLE_ROLE_PERFUSION, "perfusion flux ldf pu bpu", "blood skin flow " WAVE_WORDS},
    {TABLE_ROLE_SPO2, "spo sao saturation sat oxygen", "o pct percent level value blood in"},
    {TABLE_ROLE_PULSE, "pulse puls pr hr heart bpm", "rate beats per min value in"},
};

static const struct {
    const char *words;
    double seconds;
} time_units[] = {
    {"ms msec millis milliseconds", 1.0 / MS_PER_S},
    {"us usec micros microseconds", 1.0 / US_PER_S},
    {"ns nanoseconds", 1.0 / NS_PER_S},
    {"s sec secs second seconds sek mmss", 1},
    {"min mins minutes hhmm", S_PER_MINUTE},
    {"h hours", S_PER_HOUR},
    {"d days", S_PER_DAY},
};

static const struct {
    const char *suffix, *unit;
} suffix_units[] = {
    {"pct", "%"}, {"bpm", "bpm"}, {"pu", "PU"}, {"v", "V"},       {"mv", "mV"},   {"uv", "uV"},
    {"hz", "Hz"}, {"s", "s"},     {"ms", "ms"}, {"mmhg", "mmHg"}, {"kpa", "kPa"}, {"um", "uM"},
    {"db", "dB"}, {"ma", "mA"},   {"mw", "mW"}, {"degc", "degC"},
};

bool name_is_one_of(const char *name, const char *const *words)
{
    for (; *words; words++) {
        if (strcasecmp(name, *words) == 0)
            return true;
    }
    return false;
}

void name_key(char key[TABLE_NAME_SIZE], const char *name)
{
    size_t length = 0;
    while (*name && length < TABLE_NAME_SIZE - 1) {
        /* The micro sign and the Greek letter look alike, and both are in use. */
        if (text_skip_prefix(&name, "µ") || text_skip_prefix(&name, "μ")) {
            key[length++] = 'u';
            continue;
        }
        if (text_skip_prefix(&name, "₂")) {
            key[length++] = '2';
            continue;
        }

        unsigned char byte = (unsigned char)*name++;
        bool is_ascii = byte < 0x80;
        if (is_ascii && !isalnum(byte))
            continue;

        /* In UTF-8, À to Þ are C3 80 to C3 9E, and lie as far from their small letters as A does. */
        bool is_accented_capital = length > 0 && key[length - 1] == '\xc3' && !is_ascii && byte <= 0x9e;
        if (is_accented_capital || isupper(byte))
            byte += 'a' - 'A';
        key[length++] = (char)byte;
    }
    key[length] = '\0';
}

/* The bracket that opens the one with which the name ends, or NULL. */
static const char *find_opening_bracket(const char *name, size_t length)
{
    if (length == 0)
        return NULL;
    if (name[length - 1] == ')')
        return strrchr(name, '(');
    if (name[length - 1] == ']')
        return strrchr(name, '[');
    return NULL;
}

size_t name_split_unit(const char *name, char unit[TABLE_NAME_SIZE])
{
    size_t length = strlen(name);
    unit[0] = '\0';
    const char *bracket = find_opening_bracket(name, length);
    if (!bracket)
        return length;

    size_t base = (size_t)(bracket - name);
    size_t unit_length = length - base - strlen("()");
    snprintf(unit, TABLE_NAME_SIZE, "%.*s", (int)unit_length, bracket + 1);
    while (base > 0 && name[base - 1] == ' ')
        base--;
    return base;
}

void name_without_unit(char base[TABLE_NAME_SIZE], const char *name)
{
    char unit[TABLE_NAME_SIZE];
    size_t length = name_split_unit(name, unit);
    snprintf(base, TABLE_NAME_SIZE, "%.*s", (int)length, name);
}

static bool has_word(const char *words, const char *word, size_t length)
{
    while (*words) {
        size_t width = strcspn(words, " ");
        if (width == length && memcmp(words, word, length) == 0)
            return true;
        words += width;
        if (*words == ' ')
            words++;
    }
    return false;
}

bool name_is_unit(const char *text)
{
    char key[TABLE_NAME_SIZE];
    name_key(key, text);
    if (!key[0])
        return strchr(text, '%') != NULL;
    return has_word(TIME_UNIT_WORDS " " OTHER_UNIT_WORDS, key, strlen(key));
}

/* A single letter is a word only at either end or before a digit, or "dts" would be a time. */
static bool may_stand_alone(const char *key, size_t at)
{
    if (at == 0 || key[at + 1] == '\0')
        return true;
    return isdigit((unsigned char)key[at]) || isdigit((unsigned char)key[at + 1]);
}

/* A key has no spaces, so every way to cut it into words is tried. For each place, `reached` has the best
 * way to make up the key as far as there. */
static bool is_made_of(const char *key, const char *stems, const char *companions)
{
    enum { UNREACHED, WITHOUT_STEM, WITH_STEM } reached[TABLE_NAME_SIZE] = {[0] = WITHOUT_STEM};
    size_t length = strlen(key);
    for (size_t from = 0; from < length; from++) {
        if (reached[from] == UNREACHED)
            continue;

        const char *word = key + from;
        for (size_t to = from + 1; to <= length; to++) {
            size_t width = to - from;
            if (width == 1 && !may_stand_alone(key, from))
                continue;

            bool may_be_stem = width > 1 || from == 0;
            bool is_digit = width == 1 && isdigit((unsigned char)*word);
            if (may_be_stem && has_word(stems, word, width))
                reached[to] = WITH_STEM;
            else if (reached[from] > reached[to] && (is_digit || has_word(companions, word, width)))
                reached[to] = reached[from];
        }
    }
    return reached[length] == WITH_STEM;
}

static enum table_role role_of_words(const char *words)
{
    char key[TABLE_NAME_SIZE];
    name_key(key, words);
    for (size_t i = 0; i < COUNT_OF(vocabulary); i++) {
        if (is_made_of(key, vocabulary[i].stems, vocabulary[i].companions))
            return vocabulary[i].role;
    }
    return TABLE_ROLE_NUMBER;
}

enum table_role name_role(const char *name, const char *unit)
{
    char base[TABLE_NAME_SIZE];
    name_without_unit(base, name);
    enum table_role role = role_of_words(base);
    if (role == TABLE_ROLE_NUMBER && role_of_words(unit) == TABLE_ROLE_PERFUSION)
        return TABLE_ROLE_PERFUSION;
    return role;
}

static double time_unit_s(const char *word)
{
    char key[TABLE_NAME_SIZE];
    name_key(key, word);
    for (size_t i = 0; i < COUNT_OF(time_units); i++) {
        if (has_word(time_units[i].words, key, strlen(key)))
            return time_units[i].seconds;
    }
    return 0;
}

/* After a space or a sign, or at a capital as in "timeMs". */
static bool starts_word(const char *name, const char *c)
{
    if (c == name || strchr(" _-/,.([", c[-1]))
        return true;
    return islower((unsigned char)c[-1]) && isupper((unsigned char)*c);
}

double name_time_unit_s(const char *name)
{
    for (const char *c = name; *c; c++) {
        if (!starts_word(name, c))
            continue;
        double seconds = time_unit_s(c);
        if (seconds > 0)
            return seconds;
    }

    /* "TIMEMS" and "timestampms" have a unit too, but "times" and "timestamps" are plurals. */
    char key[TABLE_NAME_SIZE];
    name_key(key, name);
    const char *rest = key;
    if (!text_skip_prefix(&rest, "time"))
        return 0;
    text_skip_prefix(&rest, "stamp");
    if (strlen(rest) <= 1)
        return 0;
    return time_unit_s(rest);
}

const char *name_suffix_unit(const char *name)
{
    const char *underscore = strrchr(name, '_');
    if (!underscore)
        return "";
    for (size_t i = 0; i < COUNT_OF(suffix_units); i++) {
        if (strcmp(underscore + 1, suffix_units[i].suffix) == 0)
            return suffix_units[i].unit;
    }
    return "";
}
