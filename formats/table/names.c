#include "formats/table/names.h"

#include <ctype.h>
#include <string.h>

/* Words are separated by spaces. A name has a role if it is made of at least one of the role's stems,
 * and otherwise only of its companions and digits: "RED_ADC" is red light, "Red Drv" is not. */
#define WAVE_WORDS                                                                                           \
    "raw adc signal value values data wave waveform count counts au nu v mv finger channel ch in"
#define TIME_UNIT_WORDS                                                                                      \
    "s sec secs second seconds sek ms msec millis milliseconds us usec micros microseconds ns min mins "     \
    "minutes h hours d days"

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
    {"ms msec millis milliseconds", 1e-3},
    {"us usec micros microseconds", 1e-6},
    {"ns nanoseconds", 1e-9},
    {"s sec secs second seconds sek mmss", 1},
    {"min mins minutes hhmm", 60},
    {"h hours", 3600},
    {"d days", 86400},
};

static const char *const suffix_units[][2] = {
    {"pct", "%"}, {"bpm", "bpm"}, {"pu", "PU"}, {"v", "V"},       {"mv", "mV"},   {"uv", "uV"},
    {"hz", "Hz"}, {"s", "s"},     {"ms", "ms"}, {"mmhg", "mmHg"}, {"kpa", "kPa"}, {"um", "uM"},
    {"db", "dB"}, {"ma", "mA"},   {"mw", "mW"}, {"degc", "degC"},
};

void name_key(char key[TABLE_NAME_SIZE], const char *name)
{
    size_t length = 0;
    for (const unsigned char *c = (const unsigned char *)name; *c && length < TABLE_NAME_SIZE - 1; c++) {
        bool is_latin_capital = length > 0 && key[length - 1] == '\xc3' && *c >= 0x80 && *c < 0x9f;
        if (strncmp((const char *)c, "µ", 2) == 0 || strncmp((const char *)c, "μ", 2) == 0) {
            key[length++] = 'u';
            c++;
        } else if (strncmp((const char *)c, "₂", 3) == 0) {
            key[length++] = '2';
            c += 2;
        } else if (*c >= 0x80 || isalnum(*c)) {
            key[length++] = (char)(is_latin_capital || isupper(*c) ? *c + 0x20 : *c);
        }
    }
    key[length] = '\0';
}

size_t name_split_unit(const char *name, char unit[TABLE_NAME_SIZE])
{
    size_t length = strlen(name);
    unit[0] = '\0';
    if (length == 0 || (name[length - 1] != ')' && name[length - 1] != ']'))
        return length;
    const char *bracket = strrchr(name, name[length - 1] == ')' ? '(' : '[');
    if (!bracket)
        return length;
    size_t base = (size_t)(bracket - name);
    snprintf(unit, TABLE_NAME_SIZE, "%.*s", (int)(length - base - 2), bracket + 1);
    while (base > 0 && name[base - 1] == ' ')
        base--;
    return base;
}

static bool has_word(const char *words, const char *word, size_t length)
{
    while (*words) {
        size_t width = strcspn(words, " ");
        if (width == length && memcmp(words, word, length) == 0)
            return true;
        words += width + (words[width] == ' ');
    }
    return false;
}

bool name_is_unit(const char *text)
{
    char key[TABLE_NAME_SIZE];
    name_key(key, text);
    if (!key[0])
        return strchr(text, '%') != NULL;
    return has_word(TIME_UNIT_WORDS " hhmmss mmss pct percent bpm 1min pu bpu v mv uv volt volts au nu hz "
                                    "mmhg kpa um nm db ma mw adc counts c °c degc units",
                    key, strlen(key));
}

static bool is_made_of(const char *key, const char *stems, const char *companions)
{
    enum { UNREACHED, WITHOUT_STEM, WITH_STEM } reached[TABLE_NAME_SIZE] = {WITHOUT_STEM};
    size_t length = strlen(key);
    for (size_t from = 0; from < length; from++) {
        for (size_t to = from + 1; reached[from] && to <= length; to++) {
            /* A single letter counts only at either end, or "dts" would be a time. */
            if (to == from + 1 && from > 0 && to < length && !isdigit((unsigned char)key[from]) &&
                !isdigit((unsigned char)key[to]))
                continue;
            bool is_digit = to == from + 1 && isdigit((unsigned char)key[from]);
            if (has_word(stems, key + from, to - from) && (to > from + 1 || from == 0))
                reached[to] = WITH_STEM;
            else if (reached[from] > reached[to] && (is_digit || has_word(companions, key + from, to - from)))
                reached[to] = reached[from];
        }
    }
    return reached[length] == WITH_STEM;
}

static enum table_role role_of_words(const char *words)
{
    char key[TABLE_NAME_SIZE];
    name_key(key, words);
    for (size_t i = 0; i < sizeof vocabulary / sizeof *vocabulary; i++) {
        if (is_made_of(key, vocabulary[i].stems, vocabulary[i].companions))
            return vocabulary[i].role;
    }
    return TABLE_ROLE_NUMBER;
}

enum table_role name_role(const char *name, const char *unit)
{
    char base[TABLE_NAME_SIZE], bracketed[TABLE_NAME_SIZE];
    snprintf(base, sizeof base, "%.*s", (int)name_split_unit(name, bracketed), name);
    enum table_role role = role_of_words(base);
    if (role == TABLE_ROLE_NUMBER && role_of_words(unit) == TABLE_ROLE_PERFUSION)
        return TABLE_ROLE_PERFUSION;
    return role;
}

static double time_unit_s(const char *word)
{
    char key[TABLE_NAME_SIZE];
    name_key(key, word);
    for (size_t i = 0; i < sizeof time_units / sizeof *time_units; i++) {
        if (has_word(time_units[i].words, key, strlen(key)))
            return time_units[i].seconds;
    }
    return 0;
}

double name_time_unit_s(const char *name)
{
    for (const char *c = name; *c; c++) {
        bool starts_word = c == name || strchr(" _-/,.([", c[-1]) ||
                           (islower((unsigned char)c[-1]) && isupper((unsigned char)*c));
        if (starts_word && time_unit_s(c) > 0)
            return time_unit_s(c);
    }
    char key[TABLE_NAME_SIZE];
    name_key(key, name); /* "TIMEMS" and "timestampms"; "times" and "timestamps" are plurals */
    size_t stem = strncmp(key, "timestamp", 9) == 0 ? 9 : strncmp(key, "time", 4) == 0 ? 4 : 0;
    return stem && strlen(key + stem) > 1 ? time_unit_s(key + stem) : 0;
}

const char *name_suffix_unit(const char *name)
{
    const char *suffix = strrchr(name, '_');
    for (size_t i = 0; suffix && i < sizeof suffix_units / sizeof *suffix_units; i++) {
        if (strcmp(suffix + 1, suffix_units[i][0]) == 0)
            return suffix_units[i][1];
    }
    return "";
}
