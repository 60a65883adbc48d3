#include "simulator/keys.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_TABLES = 8, MAX_SETTINGS = 64, MAX_WORD = 100 };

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
    for (const struct sim_key *key = table; key->name; key++)
        if (key->value)
            *key->value = key->initial;
}

void keys_clear(void)
{
    table_count = 0;
}

/* Takes hyphens for underscores, as flags are written. */
static const struct sim_key *find(char *name)
{
    for (char *hyphen; (hyphen = strchr(name, '-'));)
        *hyphen = '_';
    for (size_t i = 0; i < table_count; i++)
        for (const struct sim_key *key = tables[i]; key->name; key++)
            if (strcmp(key->name, name) == 0)
                return key;
    return NULL;
}

static bool parse_value(const struct sim_key *key, const char *text, double *value)
{
    char *end = NULL;
    if (!text || strcmp(text, "on") == 0)
        *value = 1;
    else if (strcmp(text, "off") == 0)
        *value = 0;
    else if (strcmp(text, "max") == 0)
        *value = key->max;
    else
        *value = strtod(text, &end);
    if (end && (end == text || *end))
        return false;
    return key->value ? *value >= key->min && *value <= key->max : *value == 1;
}

static bool parse_setting(char *word, struct setting *setting, char error[KEYS_ERROR_SIZE])
{
    char *text = strchr(word, '=');
    if (text)
        *text++ = '\0';
    const struct sim_key *key = setting->key = find(word);
    if (key && parse_value(key, text, &setting->value))
        return true;
    if (!key)
        snprintf(error, KEYS_ERROR_SIZE, "there is no key '%s'; --help lists them", word);
    else if (key->value)
        snprintf(error, KEYS_ERROR_SIZE, "%s takes a number from %g to %g", word, key->min, key->max);
    else
        snprintf(error, KEYS_ERROR_SIZE, "%s is an action and takes no value", word);
    return false;
}

/* Returns how many settings the line holds, or -1. */
static int parse_line(const char *line, struct setting *settings, char error[KEYS_ERROR_SIZE])
{
    static const char blanks[] = " \t\r\n";
    int count = 0;
    for (line += strspn(line, blanks); *line; line += strspn(line, blanks)) {
        char word[MAX_WORD + 1];
        size_t length = strcspn(line, blanks);
        if (length > MAX_WORD || count == MAX_SETTINGS) {
            snprintf(error, KEYS_ERROR_SIZE, "a line takes %d settings of %d characters at most",
                     MAX_SETTINGS, MAX_WORD);
            return -1;
        }
        snprintf(word, sizeof word, "%.*s", (int)length, line);
        if (!parse_setting(word, &settings[count++], error))
            return -1;
        line += length;
    }
    return count;
}

bool keys_apply(const char *line, char error[KEYS_ERROR_SIZE])
{
    struct setting settings[MAX_SETTINGS];
    int count = parse_line(line, settings, error);
    for (int i = 0; i < count; i++) {
        if (settings[i].key->value)
            *settings[i].key->value = settings[i].value;
        if (settings[i].key->changed)
            settings[i].key->changed();
    }
    return count >= 0;
}

void keys_print_json(FILE *out)
{
    for (size_t i = 0; i < table_count; i++)
        for (const struct sim_key *key = tables[i]; key->name; key++)
            if (key->value)
                fprintf(out, ",\"%s\":%.10g", key->name, *key->value);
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
