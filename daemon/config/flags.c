/* The command line, and the defaults beneath it and the file. */
#include <getopt.h>
#include <libgen.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "daemon/config/table.h"
#include "daemon/devices/driver.h"
#include "daemon/drivers/table.h"
#include "daemon/support/companion.h"

static const char usage[] =
    "Usage: perfusiond [OPTION]...\n"
    "Records optical blood-flow and oxygen instruments, and serves their data and controls.\n"
    "\n"
    "  --config FILE       read settings from an INI file; flags override it\n"
    "  --demo              run simulated boards, recording into a scratch database\n"
    "  --listen HOST:PORT  where to serve (127.0.0.1:8470); port 0 picks a free one\n"
    "  --db FILE           the recordings (recordings.db in the state directory)\n"
    "  --token-file FILE   an operator's token, made if missing (token, likewise)\n"
    "  --device name=NAME,driver=DRIVER,port=PORT[,KEY=VALUE...]\n"
    "                      a device; repeat it for more. PORT is a terminal's path,\n"
    "                      usb:VID:PID[:SERIAL], tcp:HOST:PORT or replay:FILE\n"
    "  --check             check the settings, print them as a file, and exit\n"
    "  --help, --version\n"
    "\n"
    "The state directory is $STATE_DIRECTORY, else $XDG_STATE_HOME/perfusiond.\n"
    "Exit codes: 0 after a clean stop, 1 if it cannot start, 2 for a mistake in the settings.\n"
    "\n"
    "Drivers:\n";

enum flag { CONFIG = 256, DEMO, LISTEN, DB, TOKEN_FILE, DEVICE, CHECK, HELP, VERSION };

static const struct option options[] = {
    {"config", required_argument, NULL, CONFIG},
    {"demo", no_argument, NULL, DEMO},
    {"listen", required_argument, NULL, LISTEN},
    {"db", required_argument, NULL, DB},
    {"token-file", required_argument, NULL, TOKEN_FILE},
    {"device", required_argument, NULL, DEVICE},
    {"check", no_argument, NULL, CHECK},
    {"help", no_argument, NULL, HELP},
    {"version", no_argument, NULL, VERSION},
    {0},
};

static void print_help(void)
{
    fputs(usage, stdout);
    for (size_t i = 0; drivers[i]; i++)
        printf("  %-18s  %s\n", drivers[i]->name, drivers[i]->summary);
}

static bool read_pairs(cJSON *spec, char *pairs, struct problem *problem)
{
    for (char *key; (key = strsep(&pairs, ","));) {
        char *equals = strchr(key, '=');
        if (!equals)
            return problem_invalid(problem, "", "\"%.40s\" is not KEY=VALUE", key);
        *equals = '\0';
        if (!setting_assign_device(spec, key + strspn(key, " "), equals + 1, problem))
            return false;
    }
    return true;
}

static bool read_device(struct settings *settings, const char *text, struct problem *problem)
{
    struct problem mistake;
    char *pairs = allocated(strdup(text));
    cJSON *spec = setting_new_device("flag");
    bool read = read_pairs(spec, pairs, &mistake);
    free(pairs);
    if (!read)
        cJSON_Delete(spec);
    return (read && setting_add_device(settings, spec, &mistake)) ||
           problem_set(problem, "bad_settings", "--device %.100s: %s", text, mistake.message);
}

static bool read_early_flag(struct settings *settings, int flag, const char *typed, struct problem *problem)
{
    if (flag == HELP || flag == 'h' || flag == VERSION) {
        if (flag == VERSION)
            puts("perfusiond " PERFUSION_VERSION);
        else
            print_help();
        exit(0);
    }
    if (flag == '?' || flag == ':')
        return problem_set(problem, "bad_settings", "%s %s; see perfusiond --help", typed,
                           flag == ':' ? "needs a value" : "is no option");
    if (flag == CONFIG)
        snprintf(settings->config_file, sizeof settings->config_file, "%s", optarg);
    settings->demo |= flag == DEMO;
    settings->check_only |= flag == CHECK;
    return true;
}

static bool read_late_flag(struct settings *settings, int flag, const char *typed, struct problem *problem)
{
    (void)typed;
    switch (flag) {
    case LISTEN:
        return setting_assign(settings, "server", "listen", optarg, problem);
    case DB:
        return setting_assign(settings, "storage", "database", optarg, problem);
    case TOKEN_FILE:
        return setting_assign(settings, "server", "token_file", optarg, problem);
    case DEVICE:
        return read_device(settings, optarg, problem);
    default:
        return true;
    }
}

static bool read_flags(struct settings *settings, int argc, char **argv,
                       bool (*read)(struct settings *, int, const char *, struct problem *),
                       struct problem *problem)
{
    optind = 0;
    for (int flag; (flag = getopt_long(argc, argv, "+:h", options, NULL)) != -1;) {
        if (!read(settings, flag, argv[optind - 1], problem))
            return false;
    }
    return optind == argc ||
           problem_set(problem, "bad_settings", "%s is no option; see perfusiond --help", argv[optind]);
}

static void find_state_dir(struct settings *settings)
{
    const char *systemd = getenv("STATE_DIRECTORY"), *xdg = getenv("XDG_STATE_HOME"), *home = getenv("HOME");
    const char *demo = settings->demo ? "/demo" : "";
    if (systemd && *systemd)
        snprintf(settings->state_dir, PATH_MAX, "%.*s%s", (int)strcspn(systemd, ":"), systemd, demo);
    else if (xdg && *xdg == '/')
        snprintf(settings->state_dir, PATH_MAX, "%s/perfusiond%s", xdg, demo);
    else
        snprintf(settings->state_dir, PATH_MAX, "%s/.local/state/perfusiond%s", home ? home : ".", demo);
}

void settings_beside_database(const struct settings *settings, const char *name, char path[PATH_MAX])
{
    char copy[PATH_MAX];
    memcpy(copy, settings->database, sizeof copy);
    snprintf(path, PATH_MAX, "%s/%s", dirname(copy), name);
}

static void fill_in_paths(struct settings *settings)
{
    find_state_dir(settings);
    settings->scratch_database = settings->demo && !settings->database[0];
    if (!settings->database[0])
        snprintf(settings->database, PATH_MAX, "%s/%s", settings->state_dir,
                 settings->demo ? "scratch/recordings.db" : "recordings.db");
    if (!settings->token_file[0])
        snprintf(settings->token_file, PATH_MAX, "%s/token", settings->state_dir);
    if (!settings->backup_dir[0])
        settings_beside_database(settings, "backups", settings->backup_dir);
    if (!settings->web_root[0])
        companion_find("dashboard", PERFUSION_DATA_DIR, settings->web_root, PATH_MAX);
}

bool settings_load(struct settings *settings, int argc, char **argv, struct problem *problem)
{
    *settings = (struct settings){.disk_warning_mb = 1000,
                                  .laser_limit_s = 600,
                                  .alarm_program_limit_s = 30,
                                  .devices = cJSON_CreateArray()};
    bool ok = setting_assign(settings, "server", "listen", "127.0.0.1:8470", problem) &&
              read_flags(settings, argc, argv, read_early_flag, problem) &&
              (!settings->config_file[0] || settings_read_file(settings, settings->config_file, problem)) &&
              read_flags(settings, argc, argv, read_late_flag, problem);
    if (ok)
        fill_in_paths(settings);
    else
        settings_free(settings);
    return ok;
}

void settings_free(struct settings *settings)
{
    cJSON_Delete(settings->devices);
    settings->devices = NULL;
}
