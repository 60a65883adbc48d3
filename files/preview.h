/* A preview: an import's first reading, which stores nothing, described as docs/import.md says. */
#pragma once

#include "files/task.h"
#include "formats/recording.h"

struct import;
struct preview;

/* `whole_bytes` is the size of the file of which the upload may be only the head, or 0. */
struct preview *preview_new(double whole_bytes);
void preview_free(struct preview *preview);

bool preview_is_of_head(const struct preview *preview);
/* Takes the broken last line off a head of text. Returns 0 or a negative errno. */
int preview_trim_head(struct preview *preview);
/* From a duration or a count of what was read to an estimate for the whole file. */
double preview_scale_up(const struct preview *preview, double amount);

/* What the file is, and its columns as far as they were found. Also for a recording that failed to open. */
void preview_take_source(struct preview *preview, const struct recording *recording);
void preview_take_card(struct preview *preview);

/* Streams are numbered from 0 as they are added. `plan` is NULL for a card's, which has no columns. */
void preview_add_stream(struct preview *preview, const struct stream_desc *desc,
                        const struct stream_plan *plan);
void preview_add_row(struct preview *preview, size_t stream, double t, const double *values);
void preview_add_marker(struct preview *preview, double t, const char *text);

/* Writes the description in place of the upload. The task's problem, if it has one, is the refusal. */
int preview_write(struct preview *preview, const struct import *import);
