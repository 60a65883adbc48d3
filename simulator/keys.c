#include "simulator/keys.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum {
    MAX_TABLES = 8,    /* the body's, the loop's, the machine's, and a board's own */
    MAX_SETTINGS = 64, /* on one line */
    MAX_WORD = 100,    /* the characters of one KEY=VALUE */
};

struct setting {
    const struct sim_key *key;
    double value;
};

static const struct sim_key *tables[MAX_TABLES];
static size_t table_count;

void keys_add(const struct sim_key *table)
{
    assert(table_count < MAX_TABLES);
    tables[table_count++] = table;

    for (const struct sim_key *key = table; key->name; key++) {
        if (key->value)
            *key->value = key->initial;
    }
}

void keys_clear(void)
{
    table_count = 0;
}

/* Flags are written with hyphens, and keys with underscores. */
static void replace_hyphens(char *name)
{
    for (char *c = name; *c; c++) {
        if (*c == '-')
            *c = '_';
    }
}

static const struct sim_key *find_key(const char *name)
{
    for (size_t i = 0; i < table_count; i++) {
        for (const struct sim_key *key = tables[i]; key->name; key++) {
            if (strcmp(key->name, name) == 0)
                return key;
        }
    }
    return NULL;
}

/* `text` is NULL for a key that stands alone. */
static bool parse_value(const struct sim_key *key, const char *text, double *value)
{
    if (!text || strcmp(text, "on") == 0) {
        *value = 1;
    } else if (strcmp(text, "off") == 0) {
        *value = 0;
    } else if (strcmp(text, "max") == 0) {
        *value = key->max;
    } else {
        char *end;
        *value = strtod(text, &end);
        if (end == text || *end != '\0')
            return false;
    }

    bool is_action = !key->value;
    if (is_action)
        return *value == 1;
    return *value >= key->min && *value <= key->max;
}

/* Cuts `word` down to the key's name. */
static bool parse_setting(char *word, struct setting *setting, struct problem *problem)
{
    const char *text = NULL;
    char *equals = strchr(word, '=');
    if (equals) {
        *equals = '\0';
        text = equals + 1;
    }

    replace_hyphens(word);
    const struct sim_key *key = find_key(word);
    if (!key) {
        problem_set(problem, "bad_key", "there is no key '%s'; --help lists them", word);
        return false;
    }

    setting->key = key;
    if (parse_value(key, text, &setting->value))
        return true;

    if (key->value)
        problem_set(problem, "bad_key", "%s takes a number from %g to %g", word, key->min, key->max);
    else
        problem_set(problem, "bad_key", "%s is an action and takes no value", word);
    return false;
}

/* Returns how many settings the line holds, or -1. */
static int parse_line(const char *line, struct setting *settings, struct problem *problem)
{
    static const char blanks[] = " \t\r\n";
    int count = 0;

    line += strspn(line, blanks);
    while (*line) {
        size_t length = strcspn(line, blanks);
        if (length > MAX_WORD || count == MAX_SETTINGS) {
            problem_set(problem, "bad_key", "a line takes %d settings of %d characters at most", MAX_SETTINGS,
                        MAX_WORD);
            return -1;
        }

        char word[MAX_WORD + 1];
        snprintf(word, sizeof word, "%.*s", (int)length, line);
        if (!parse_setting(word, &settings[count], problem))
            return -1;
        count++;

        line += length;
        line += strspn(line, blanks);
    }
    return count;
}

bool keys_apply(const char *line, struct problem *problem)
{
    struct setting settings[MAX_SETTINGS];
    int count = parse_line(line, settings, problem);
    if (count < 0)
        return false;

    for (int i = 0; i < count; i++) {
        const struct sim_key *key = settings[i].key;
        if (key->value)
            *key->value = settings[i].value;
        if (key->changed)
            key->changed();
    }
    return true;
}

void keys_print_json(FILE *out)
{
    for (size_t i = 0; i < table_count; i++) {
        for (const struct sim_key *key = tables[i]; key->name; key++) {
            if (key->value)
                fprintf(out, ",\"%s\":%.10g", key->name, *key->value);
        }
    }
}

void keys_print_help(const struct sim_key *table, FILE *out)
{
    for (const struct sim_key *key = table; key->name; key++) {
        fprintf(out, "  %-22s %s", key->name, key->help);
        if (key->value)
            fprintf(out, " [%.10g; %.10g to %.10g]", key->initial, key->min, key->max);
        fputc('\n', out);
    }
}
