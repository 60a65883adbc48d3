#include "daemon/config/flags.h"

#include <getopt.h>
#include <stdio.h>
#include <string.h>

#include "base/memory.h"
#include "base/text.h"
#include "daemon/config/table.h"
#include "daemon/drivers/table.h"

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

/* getopt_long() returns a short flag as its character, so these start above all of those. */
enum flag { CONFIG = 256, DEMO, LISTEN, DB, TOKEN_FILE, DEVICE, CHECK, HELP, VERSION };

/* '+' stops at the first word that is no flag, and ':' leaves the messages to us. */
static const char short_options[] = "+:h";

static const struct option options[] = {
    {.name = "config", .has_arg = required_argument, .val = CONFIG},
    {.name = "demo", .has_arg = no_argument, .val = DEMO},
    {.name = "listen", .has_arg = required_argument, .val = LISTEN},
    {.name = "db", .has_arg = required_argument, .val = DB},
    {.name = "token-file", .has_arg = required_argument, .val = TOKEN_FILE},
    {.name = "device", .has_arg = required_argument, .val = DEVICE},
    {.name = "check", .has_arg = no_argument, .val = CHECK},
    {.name = "help", .has_arg = no_argument, .val = HELP},
    {.name = "version", .has_arg = no_argument, .val = VERSION},
    {0},
};

/* `flag` is what getopt_long() returned, and `typed` the word that it read last. */
typedef bool flag_reader(struct settings *settings, int flag, const char *typed, struct problem *problem);

static void print_help(void)
{
    fputs(usage, stdout);
    for (size_t i = 0; drivers[i]; i++)
        printf("  %-18s  %s\n", drivers[i]->name, drivers[i]->summary);
}

/* Cuts off the first pair. A list of columns has commas of its own, and goes on up to the next key. */
static char *next_pair(char **pairs)
{
    char *pair = strsep(pairs, ",");
    bool is_list = pair && text_starts_with(pair + strspn(pair, " "), "columns=");
    while (is_list && *pairs && (*pairs)[strcspn(*pairs, ",=")] != '=') {
        (*pairs)[-1] = ',';
        strsep(pairs, ",");
    }
    return pair;
}

/* KEY=VALUE,KEY=VALUE. The text is cut up in place. */
static bool read_pairs(cJSON *spec, char *pairs, struct problem *problem)
{
    char *pair;
    while ((pair = next_pair(&pairs))) {
        char *equals = strchr(pair, '=');
        if (!equals)
            return problem_invalid(problem, "", "\"%.40s\" is not KEY=VALUE", pair);

        *equals = '\0';
        const char *key = pair + strspn(pair, " ");
        const char *value = equals + 1;
        if (!setting_assign_device(spec, key, value, problem))
            return false;
    }
    return true;
}

static bool read_device(struct settings *settings, const char *text, struct problem *problem)
{
    struct problem mistake;
    cJSON *spec = setting_new_device("flag");
    char *pairs = allocated(strdup(text));
    bool ok = read_pairs(spec, pairs, &mistake);
    free(pairs);

    if (ok)
        ok = setting_add_device(settings, spec, &mistake);
    else
        cJSON_Delete(spec);

    if (!ok)
        return problem_set(problem, "bad_settings", "--device %.100s: %s", text, mistake.message);
    return true;
}

static bool refuse_unknown(const char *typed, struct problem *problem)
{
    return problem_set(problem, "bad_settings", "%s is no option; see perfusiond --help", typed);
}

static bool read_early_flag(struct settings *settings, int flag, const char *typed, struct problem *problem)
{
    switch (flag) {
    case HELP:
    case 'h':
        print_help();
        exit(0);
    case VERSION:
        puts("perfusiond " PERFUSION_VERSION);
        exit(0);
    case '?':
        return refuse_unknown(typed, problem);
    case ':':
        return problem_set(problem, "bad_settings", "%s needs a value; see perfusiond --help", typed);
    case CONFIG:
        snprintf(settings->config_file, sizeof settings->config_file, "%s", optarg);
        return true;
    case DEMO:
        settings->demo = true;
        return true;
    case CHECK:
        settings->check_only = true;
        return true;
    default:
        return true;
    }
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

static bool read_flags(struct settings *settings, int argc, char **argv, flag_reader *read_flag,
                       struct problem *problem)
{
    optind = 0; /* makes getopt_long() start over */
    for (;;) {
        int flag = getopt_long(argc, argv, short_options, options, NULL);
        if (flag == -1)
            break;
        if (!read_flag(settings, flag, argv[optind - 1], problem))
            return false;
    }

    if (optind != argc)
        return refuse_unknown(argv[optind], problem);
    return true;
}

bool flags_read_before_file(struct settings *settings, int argc, char **argv, struct problem *problem)
{
    return read_flags(settings, argc, argv, read_early_flag, problem);
}

bool flags_read_after_file(struct settings *settings, int argc, char **argv, struct problem *problem)
{
    return read_flags(settings, argc, argv, read_late_flag, problem);
}
