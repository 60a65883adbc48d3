/* The defaults, and the order in which the file and the flags override them. */
#include "daemon/config/settings.h"

#include <libgen.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/config/flags.h"
#include "daemon/config/table.h"
#include "daemon/devices/hub.h"
#include "daemon/support/companion.h"

/* perfusiond.conf(5) states these to users. */
static const char DEFAULT_LISTEN[] = "127.0.0.1:8470";
enum { DEFAULT_DISK_WARNING_MB = 1000, DEFAULT_ALARM_PROGRAM_LIMIT_S = 30 };

/* Half a day after a nightly backup was due. */
enum { DEFAULT_BACKUP_WARNING_HOURS = 36 };

static void find_state_dir(struct settings *settings)
{
    const char *systemd = getenv("STATE_DIRECTORY");
    const char *xdg = getenv("XDG_STATE_HOME");
    const char *home = getenv("HOME");
    const char *demo = settings->demo ? "/demo" : "";

    if (systemd && systemd[0] != '\0') {
        /* systemd gives several directories with colons between them. */
        int first_length = (int)strcspn(systemd, ":");
        snprintf(settings->state_dir, PATH_MAX, "%.*s%s", first_length, systemd, demo);
    } else if (xdg && xdg[0] == '/') {
        snprintf(settings->state_dir, PATH_MAX, "%s/perfusiond%s", xdg, demo);
    } else {
        snprintf(settings->state_dir, PATH_MAX, "%s/.local/state/perfusiond%s", home ? home : ".", demo);
    }
}

void settings_beside_database(const struct settings *settings, const char *name, char path[PATH_MAX])
{
    /* dirname() changes its argument. */
    char copy[PATH_MAX];
    memcpy(copy, settings->database, sizeof copy);
    snprintf(path, PATH_MAX, "%s/%s", dirname(copy), name);
}

/* Those that neither the file nor a flag has set. */
static void fill_in_paths(struct settings *settings)
{
    find_state_dir(settings);

    if (!settings->database[0]) {
        const char *file = settings->demo ? "scratch/recordings.db" : "recordings.db";
        snprintf(settings->database, PATH_MAX, "%s/%s", settings->state_dir, file);
        settings->scratch_database = settings->demo;
    }
    if (!settings->token_file[0])
        snprintf(settings->token_file, PATH_MAX, "%s/token", settings->state_dir);
    if (!settings->backup_dir[0])
        settings_beside_database(settings, "backups", settings->backup_dir);
    if (!settings->web_root[0])
        companion_find("dashboard", PERFUSION_DATA_DIR, settings->web_root, PATH_MAX);
}

static bool read_settings(struct settings *settings, int argc, char **argv, struct problem *problem)
{
    /* This default goes through the table, which also splits it into host and port. */
    if (!setting_assign(settings, "server", "listen", DEFAULT_LISTEN, problem))
        return false;

    if (!flags_read_before_file(settings, argc, argv, problem))
        return false;
    if (settings->config_file[0]) {
        if (!settings_read_file(settings, settings->config_file, problem))
            return false;
    }
    return flags_read_after_file(settings, argc, argv, problem);
}

bool settings_load(struct settings *settings, int argc, char **argv, struct problem *problem)
{
    *settings = (struct settings){
        .disk_warning_mb = DEFAULT_DISK_WARNING_MB,
        .backup_warning_hours = DEFAULT_BACKUP_WARNING_HOURS,
        .laser_limit_s = DEFAULT_LASER_LIMIT_S,
        .alarm_program_limit_s = DEFAULT_ALARM_PROGRAM_LIMIT_S,
        .devices = cJSON_CreateArray(),
    };
    if (!read_settings(settings, argc, argv, problem)) {
        settings_free(settings);
        return false;
    }

    fill_in_paths(settings);
    return true;
}

void settings_free(struct settings *settings)
{
    cJSON_Delete(settings->devices);
    settings->devices = NULL;
}
