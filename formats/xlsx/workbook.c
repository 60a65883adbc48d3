#include "formats/xlsx/workbook.h"

#include <string.h>

#include "base/text.h"

#define WORKBOOK_PART "xl/workbook.xml"
#define RELATIONS_PART "xl/_rels/workbook.xml.rels"

/* The texts are the only part that is kept in memory, at under half of their unpacked size. */
enum { LARGEST_LIST_BYTES = 16 << 20, LARGEST_TEXTS_BYTES = 64 << 20 };

struct listing {
    struct xml_visitor visitor;
    struct workbook *workbook;
    char texts_part[WORKBOOK_NAME_SIZE], styles_part[WORKBOOK_NAME_SIZE];
};

static void copy_attribute(char out[WORKBOOK_NAME_SIZE], const char **attributes, const char *name)
{
    const char *value = xml_attribute(attributes, name);
    text_clean(out, WORKBOOK_NAME_SIZE, value, strlen(value));
}

static void start_in_workbook(struct xml_visitor *visitor, const char *name, const char **attributes)
{
    struct workbook *workbook = ((struct listing *)visitor)->workbook;
    if (strcmp(name, "workbookPr") == 0) {
        const char *flag = xml_attribute(attributes, "date1904");
        if (strcmp(flag, "1") == 0 || strcmp(flag, "true") == 0)
            workbook->counts_from_1904 = true;
    }
    if (strcmp(name, "sheet") != 0)
        return;
    if (workbook->sheet_count == WORKBOOK_MAX_SHEETS) {
        visitor->status = source_refuse_size(workbook->package.source, "the workbook has more than %d sheets",
                                             WORKBOOK_MAX_SHEETS);
        return;
    }

    struct sheet *sheet = &workbook->sheets[workbook->sheet_count++];
    copy_attribute(sheet->name, attributes, "name");
    copy_attribute(sheet->relation, attributes, "id");
    sheet->is_hidden = strcasestr(xml_attribute(attributes, "state"), "hidden") != NULL;
}

/* A target is given from the archive's top, or from the workbook's folder. */
static void resolve_target(char part[WORKBOOK_NAME_SIZE], const char **attributes)
{
    const char *target = xml_attribute(attributes, "Target");
    if (target[0] == '/')
        snprintf(part, WORKBOOK_NAME_SIZE, "%s", target + 1);
    else
        snprintf(part, WORKBOOK_NAME_SIZE, "xl/%s", target);
}

static void start_in_relations(struct xml_visitor *visitor, const char *name, const char **attributes)
{
    struct listing *listing = (struct listing *)visitor;
    const char *type = strrchr(xml_attribute(attributes, "Type"), '/');
    if (strcmp(name, "Relationship") != 0 || !type)
        return;

    if (strcmp(type, "/sharedStrings") == 0)
        resolve_target(listing->texts_part, attributes);
    if (strcmp(type, "/styles") == 0)
        resolve_target(listing->styles_part, attributes);
    for (size_t i = 0; i < listing->workbook->sheet_count && strcmp(type, "/worksheet") == 0; i++) {
        struct sheet *sheet = &listing->workbook->sheets[i];
        if (strcmp(sheet->relation, xml_attribute(attributes, "Id")) == 0)
            resolve_target(sheet->part, attributes);
    }
}

/* A text may come in runs of different fonts, and with a guide to its pronunciation, which is no part of it.
 */
struct text_reading {
    struct xml_visitor visitor;
    struct workbook *workbook;
    bool in_text, in_pronunciation;
};

static void start_in_texts(struct xml_visitor *visitor, const char *name, const char **attributes)
{
    (void)attributes;
    struct text_reading *reading = (struct text_reading *)visitor;
    if (strcmp(name, "si") == 0) {
        uint32_t start = (uint32_t)reading->workbook->texts.length;
        buffer_add(&reading->workbook->text_starts, &start, sizeof start);
    }
    if (strcmp(name, "rPh") == 0)
        reading->in_pronunciation = true;
    reading->in_text = strcmp(name, "t") == 0 && !reading->in_pronunciation;
}

static void text_in_texts(struct xml_visitor *visitor, const char *text, size_t length)
{
    struct text_reading *reading = (struct text_reading *)visitor;
    if (reading->in_text)
        buffer_add(&reading->workbook->texts, text, length);
}

static void end_in_texts(struct xml_visitor *visitor, const char *name)
{
    struct text_reading *reading = (struct text_reading *)visitor;
    reading->in_text = false;
    if (strcmp(name, "rPh") == 0)
        reading->in_pronunciation = false;
    if (strcmp(name, "si") == 0)
        buffer_add(&reading->workbook->texts, "", 1);
}

static int read_texts(struct workbook *workbook, const char *part)
{
    struct text_reading reading = {
        .visitor = {.start = start_in_texts, .text = text_in_texts, .end = end_in_texts},
        .workbook = workbook,
    };
    return package_parse(&workbook->package, part, LARGEST_TEXTS_BYTES, &reading.visitor);
}

const char *workbook_text(const struct workbook *workbook, size_t index)
{
    uint32_t start;
    if (index >= workbook->text_starts.length / sizeof start)
        return NULL;

    memcpy(&start, workbook->text_starts.data + index * sizeof start, sizeof start);
    return workbook->texts.data + start;
}

static const char *describe_other_archive(const struct package *package)
{
    if (package_part_size(package, "xl/workbook.bin") >= 0)
        return "this is a binary Excel workbook (.xlsb); save it as .xlsx or CSV";
    if (package_part_size(package, "content.xml") >= 0)
        return "this is an OpenDocument file, such as .ods; save the table as .xlsx or CSV";
    if (package_part_size(package, "word/document.xml") >= 0)
        return "this is a Word document; save the table as .xlsx or CSV";
    return "this is a zip archive; unpack it, and import the files in it";
}

int workbook_open(struct workbook *workbook, struct recording_source *source, const char *path)
{
    struct package *package = &workbook->package;
    int status = package_open(package, source, path);
    if (status < 0)
        return status;
    if (package_part_size(package, WORKBOOK_PART) < 0)
        return source_fail(source, "%s", describe_other_archive(package));

    struct listing listing = {.visitor.start = start_in_workbook, .workbook = workbook};
    status = package_parse(package, WORKBOOK_PART, LARGEST_LIST_BYTES, &listing.visitor);
    listing.visitor.start = start_in_relations;
    if (status == 0)
        status = package_parse(package, RELATIONS_PART, LARGEST_LIST_BYTES, &listing.visitor);

    /* Some writers name parts that they then leave out. */
    if (status == 0 && package_part_size(package, listing.texts_part) >= 0)
        status = read_texts(workbook, listing.texts_part);
    if (status == 0 && package_part_size(package, listing.styles_part) >= 0)
        status = workbook_read_styles(workbook, listing.styles_part, LARGEST_LIST_BYTES);
    return status;
}

void workbook_close(struct workbook *workbook)
{
    package_close(&workbook->package);
    buffer_free(&workbook->texts);
    buffer_free(&workbook->text_starts);
}
