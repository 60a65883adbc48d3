/* The INI file, as any editor may have saved it. Every mistake is reported with its line. */
#include <ctype.h>
#include <errno.h>
#include <iconv.h>
#include <ini.h>
#include <stdio.h>
#include <string.h>

#include "base/json.h"
#include "base/memory.h"
#include "base/utf8.h"
#include "daemon/config/table.h"

enum { MAX_FILE_SIZE = 1 << 20, MAX_LINE = 8192, NAME_SIZE = 128 };

struct reader {
    struct settings *settings;
    struct problem *problem;
    const char *next; /* the text not yet read */
    int line, failed_line;
    char section[NAME_SIZE];
    cJSON *device; /* the spec of the present [device NAME] */
    cJSON *lines;  /* where each key of the present section stands; "" is the heading */
};

static bool fail_at(struct reader *reader, int line)
{
    reader->failed_line = line;
    return false;
}

static bool end_section(struct reader *reader)
{
    cJSON *device = reader->device;
    reader->device = NULL;
    if (!device || setting_add_device(reader->settings, device, reader->problem))
        return true;
    const cJSON *line = json_member(reader->lines, reader->problem->key);
    return fail_at(reader, (line ? line : reader->lines->child)->valueint);
}

static void make_lower(char *text)
{
    for (char *c = text; *c; c++)
        *c = (char)tolower((unsigned char)*c);
}

static void copy_lower(char out[NAME_SIZE], const char *text, size_t length)
{
    snprintf(out, NAME_SIZE, "%.*s", (int)length, text);
    make_lower(out);
}

/* inih tells of a section only along with a key, which would let an empty or misspelt one pass. */
static bool begin_section(struct reader *reader, const char *heading)
{
    if (!end_section(reader))
        return false;
    const char *word = heading + strspn(heading, "[ \t");
    size_t word_length = strcspn(word, " \t:.]");
    const char *name = word + word_length + strspn(word + word_length, " \t:.\"");
    char device[NAME_SIZE];
    int name_length = (int)strcspn(name, "\"]");
    while (name_length > 0 && isblank((unsigned char)name[name_length - 1]))
        name_length--;
    snprintf(device, sizeof device, "%.*s", name_length, name);
    copy_lower(reader->section, word, word_length);
    cJSON_Delete(reader->lines);
    reader->lines = cJSON_CreateObject();
    cJSON_AddNumberToObject(reader->lines, "", reader->line);
    if (strcmp(reader->section, "device") == 0) {
        reader->device = setting_new_device("file");
        return !device[0] || setting_assign_device(reader->device, "name", device, reader->problem);
    }
    if (setting_section_exists(reader->section) && !device[0])
        return true;
    problem_invalid(reader->problem, "", "the section %.60s is unknown: see perfusiond.conf(5)", heading);
    return fail_at(reader, reader->line);
}

/* Lines lose their indentation, which inih would take for a continued value. */
static char *next_line(char *line, int size, void *stream)
{
    struct reader *reader = stream;
    if (!*reader->next || reader->failed_line)
        return NULL;
    const char *start = reader->next + strspn(reader->next, " \t");
    size_t length = strcspn(start, "\r\n");
    reader->next =
        start + length + (start[length] == '\r' && start[length + 1] == '\n' ? 2 : start[length] != '\0');
    reader->line++;
    if (length + 2 >= (size_t)size) {
        problem_invalid(reader->problem, "", "the line is longer than %d bytes", size - 3);
        fail_at(reader, reader->line);
        return NULL;
    }
    snprintf(line, (size_t)size, "%.*s\n", (int)length, start);
    return line[0] != '[' || !strchr(line, ']') || begin_section(reader, line) ? line : NULL;
}

static void unquote(char out[MAX_LINE], const char *value)
{
    size_t length = strlen(value);
    bool quoted = length >= 2 && (value[0] == '"' || value[0] == '\'') && value[length - 1] == value[0];
    snprintf(out, MAX_LINE, "%.*s", (int)(quoted ? length - 2 : length), value + quoted);
}

static bool assign(struct reader *reader, const char *key, const char *value)
{
    /* In another code page, a path would silently name another file. */
    if (!utf8_is_valid(value, strlen(value)))
        return problem_invalid(reader->problem, key,
                               "the value of %.40s is not UTF-8: save the file as UTF-8", key);
    const cJSON *earlier = key[0] ? json_member(reader->lines, key) : NULL;
    if (earlier)
        return problem_invalid(reader->problem, key, "%s was already set on line %d", key, earlier->valueint);
    cJSON_AddNumberToObject(reader->lines, key, reader->line);
    if (reader->device)
        return setting_assign_device(reader->device, key, value, reader->problem);
    return setting_assign(reader->settings, reader->section, key, value, reader->problem);
}

static int on_key(void *user, const char *section, const char *name, const char *quoted)
{
    struct reader *reader = user;
    char key[NAME_SIZE], value[MAX_LINE];
    (void)section;
    copy_lower(key, name, strlen(name));
    unquote(value, quoted);
    if (strcmp(key, "driver") == 0)
        make_lower(value);
    return assign(reader, key, value) || fail_at(reader, reader->line);
}

static const char *utf16_kind(const unsigned char *bytes, size_t size)
{
    if (size < 2)
        return NULL;
    if ((bytes[0] == 0xff && bytes[1] == 0xfe) || bytes[1] == 0)
        return "UTF-16LE";
    return (bytes[0] == 0xfe && bytes[1] == 0xff) || bytes[0] == 0 ? "UTF-16BE" : NULL;
}

/* They come with text that was copied from a page. Within quotes they stay. */
static void mend_no_break_spaces(char *text)
{
    char *out = text, quote = '\0';
    for (const char *c = text; *c; c++) {
        if (*c == quote || *c == '\r' || *c == '\n')
            quote = '\0';
        else if (!quote && (*c == '"' || *c == '\''))
            quote = *c;
        bool is_space = !quote && c[0] == '\xc2' && c[1] == '\xa0';
        *out++ = (char)(is_space ? ' ' : *c);
        c += is_space;
    }
    *out = '\0';
}

/* Other encodings pass as they are, since comments may be in any. NULL for what is no text. */
static char *to_text(const char *bytes, size_t size)
{
    const char *kind = utf16_kind((const unsigned char *)bytes, size);
    size_t room = 2 * size, left = size;
    char *text = allocated(calloc(1, room + 1)), *end = text;
    if (kind) {
        iconv_t converter = iconv_open("UTF-8", kind);
        if ((intptr_t)converter != -1) {
            iconv(converter, (char **)&bytes, &left, &end, &room);
            iconv_close(converter);
        }
    } else {
        end = mempcpy(text, bytes, size);
        left = 0;
    }
    if (left == 0 && strlen(text) == (size_t)(end - text))
        return text;
    free(text);
    return NULL;
}

static void parse(struct reader *reader)
{
    ini_max_line = MAX_LINE;
    ini_stop_on_first_error = true;
    ini_inline_comment_prefixes = ";#";
    int bad_line = ini_parse_stream(next_line, reader, on_key, reader);
    if (bad_line != 0 && !reader->failed_line) {
        problem_invalid(reader->problem, "", "expected [section] or key = value");
        fail_at(reader, reader->line);
    }
    if (!reader->failed_line)
        end_section(reader);
}

bool settings_read_text(struct settings *settings, const char *path, const char *bytes, size_t size,
                        struct problem *problem)
{
    char *text = to_text(bytes, size);
    if (!text)
        return problem_set(problem, "bad_settings", "%s is no text file: save it as UTF-8", path);
    mend_no_break_spaces(text);
    struct problem mistake;
    struct reader reader = {
        .settings = settings,
        .problem = &mistake,
        .next = strncmp(text, "\xef\xbb\xbf", 3) == 0 ? text + 3 : text,
        .lines = cJSON_CreateObject(),
    };
    parse(&reader);
    cJSON_Delete(reader.device);
    cJSON_Delete(reader.lines);
    free(text);
    return !reader.failed_line ||
           problem_set(problem, "bad_settings", "%s:%d: %s", path, reader.failed_line, mistake.message);
}

bool settings_read_file(struct settings *settings, const char *path, struct problem *problem)
{
    FILE *file = fopen(path, "re");
    if (!file)
        return problem_set(problem, "bad_settings", "%s cannot be read: %s", path, strerror(errno));
    char *bytes = allocated(malloc(MAX_FILE_SIZE + 1));
    size_t size = fread(bytes, 1, MAX_FILE_SIZE + 1, file);
    const char *fault = ferror(file)           ? strerror(errno)
                        : size > MAX_FILE_SIZE ? "it is larger than 1 MiB"
                                               : NULL;
    fclose(file);
    bool ok = fault ? problem_set(problem, "bad_settings", "%s cannot be read: %s", path, fault)
                    : settings_read_text(settings, path, bytes, size, problem);
    free(bytes);
    return ok;
}
