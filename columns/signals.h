/* The kinds of recording, and which columns hold the signals that each kind is about. */
#pragma once

#include "columns/column.h"

enum stream_kind {
    KIND_UNKNOWN,
    KIND_PPG,
    KIND_RED_IR,
    KIND_NIRS,
    KIND_PERFUSION,
    KIND_SPO2,
    KIND_PLAIN,
};

/* The words for the kinds from KIND_PPG on, and then NULL. */
extern const char *const stream_kind_words[];

enum { MAX_SIGNALS = 2 };

/* Some of a file's columns, in the order in which they become channels. */
struct column_choice {
    struct column *columns; /* all of them */
    const size_t *indexes;
    size_t count;
};

struct signals {
    size_t count; /* 0 where none was found */
    size_t columns[MAX_SIGNALS];
    bool has_rivals; /* other columns fit as well */
    bool is_assumed; /* no name fits, but there are just as many columns as the kind needs */
};

size_t signals_needed(enum stream_kind kind);
/* The role of the kind's first or second signal. */
enum column_role signal_role(enum stream_kind kind, size_t signal);

enum stream_kind signals_guess_kind(const struct column_choice *choice, double rate_hz);
struct signals signals_find(const struct column_choice *choice, enum stream_kind kind);
/* A board with one LED gives only infrared light, which has a pulse but no saturation. Else NO_COLUMN. */
int signals_find_lone_light(const struct column_choice *choice);
/* The column that stands for the role best, or NO_COLUMN. */
int signals_find_role(const struct column_choice *choice, enum column_role role);
