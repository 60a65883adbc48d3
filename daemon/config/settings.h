/* The daemon's settings: defaults, then the INI file, then flags. */
#pragma once

#include <cjson/cJSON.h>
#include <limits.h>

#include "base/problem.h"

enum { SETTINGS_LIST_SIZE = 1024 };

/* A new one is a field here and a row in the table of config/table.c. Lists are separated by commas. */
struct settings {
    char config_file[PATH_MAX];
    char state_dir[PATH_MAX];
    bool demo, check_only;
    bool scratch_database; /* the demo's own, which each run starts anew */

    char listen[280];
    char listen_host[256];
    int listen_port;
    char token_file[PATH_MAX];
    char tls_certificate[PATH_MAX], tls_key[PATH_MAX];
    bool allow_insecure;
    char allowed_hosts[SETTINGS_LIST_SIZE], allowed_origins[SETTINGS_LIST_SIZE];
    char web_root[PATH_MAX];

    char database[PATH_MAX];
    char backup_dir[PATH_MAX];
    double disk_warning_mb;
    double backup_warning_hours; /* 0 for never */

    double laser_limit_s;
    char allowed_tcp_hosts[SETTINGS_LIST_SIZE];

    char alarm_program[PATH_MAX], alarm_arguments[SETTINGS_LIST_SIZE];
    double alarm_program_limit_s;

    cJSON *devices; /* an array of {name, driver, port, settings, origin} */
};

/* Reads the flags and the file that they name. `--help` and `--version` print and exit. */
bool settings_load(struct settings *settings, int argc, char **argv, struct problem *problem);
void settings_free(struct settings *settings);
/* To standard output, in the form of the file. */
void settings_print(const struct settings *settings);
/* The path of a file or folder of this name in the database's folder. */
void settings_beside_database(const struct settings *settings, const char *name, char path[PATH_MAX]);

/* Takes over what may change while running, and logs what needs a restart. Frees `fresh`. */
void settings_adopt(struct settings *settings, struct settings *fresh);
