/* People's text on its way in and out of files. Results end in NUL and are cut at a whole character. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

/* Clean UTF-8 on one line, without control characters or colour codes. Bytes that are not UTF-8
 * are read as Windows-1252, and the result is then false. */
bool text_clean(char *out, size_t size, const char *text, size_t length);
/* UTF-8 in printable ASCII: accents are dropped, and Greek and Cyrillic spelled in Latin letters. */
void text_to_ascii(char *out, size_t size, const char *text);

/* A copy from malloc(), or NULL for NULL and for an empty text. */
char *text_copy(const char *text);

/* A copy from malloc() in which upper and lower case are the same, in any script. It is only for comparing.
 */
char *text_fold_case(const char *text);

bool text_starts_with(const char *text, const char *prefix);
bool text_ends_with(const char *text, const char *suffix);
/* Whether a file's name ends with this, such as ".csv", in any letter case. */
bool text_has_extension(const char *path, const char *extension);
/* What follows the prefix, or NULL where the text does not start with it. */
const char *text_after_prefix(const char *text, const char *prefix);
/* Moves `*text` past the prefix, if it starts with it. */
bool text_skip_prefix(const char **text, const char *prefix);

/* Spreadsheets run such a text in a cell, and show one that starts with an apostrophe. */
bool text_looks_like_formula(const char *text);
