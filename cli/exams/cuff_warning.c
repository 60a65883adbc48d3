#include "cli/exams/cuff_warning.h"

#include <stdio.h>
#include <unistd.h>

#include "base/json.h"
#include "base/memory.h"
#include "cli/client.h"
#include "cli/output.h"
#include "cli/params.h"

/* A daemon that hangs must not keep a command from ending. The limit is a choice, generous for a busy one. */
enum { ANSWER_LIMIT_S = 10 };

/* As wide as a terminal of 80 columns allows. A terminal also rings, and shows it in bold red. */
static void print_banner(void)
{
    enum { WIDTH = 78 };
    static const char words[] = "Release the cuff";
    static const char border[] =
        "##############################################################################";
    int inner = WIDTH - 2;
    int before = (inner + (int)sizeof words - 1) / 2;
    bool on_terminal = isatty(STDERR_FILENO);

    fflush(stdout);
    if (on_terminal)
        fputs(ERASE_LINE "\a\033[1;31m", stderr);
    fprintf(stderr, "\n%s\n#%*s#\n", border, inner, "");
    fprintf(stderr, "#%*s%*s#\n", before, words, inner - before, "");
    fprintf(stderr, "#%*s#\n%s\n", inner, "", border);
    if (on_terminal)
        fputs("\033[0m", stderr);
}

/* `about` is an examination, or its warning. */
static void print_warning(const cJSON *about, double id, const char *cause)
{
    static const char *const keys[] = {"title", "side", "site", "device"};

    print_banner();
    fprintf(stderr, "Examination %.0f", id);
    for (size_t i = 0; i < COUNT_OF(keys); i++) {
        if (*json_text(about, keys[i])) {
            fputs(", ", stderr);
            print_text(stderr, json_text(about, keys[i]));
        }
    }
    fputs(".\n", stderr);
    print_line(stderr, cause);
}

static void print_how_to_confirm(double id)
{
    fprintf(stderr, "Once the cuff is released, confirm that with `perfusionctl exam confirm %.0f`.\n", id);
}

static bool confirm_at_terminal(struct client *client, double id)
{
    if (!command_ask(stderr, "Is the cuff released?"))
        return false;
    return client_call(client, "exam.confirm", params_with_id(id), NULL) == EXIT_OK;
}

static bool add_if_new(cJSON *shown, double id)
{
    const cJSON *known;
    cJSON_ArrayForEach (known, shown) {
        if (known->valuedouble == id)
            return false;
    }
    cJSON_AddItemToArray(shown, cJSON_CreateNumber(id));
    return true;
}

static void show_warnings(struct client *client, cJSON *shown, bool asks)
{
    cJSON *reply;
    if (client_try_within(client, ANSWER_LIMIT_S, "exam.cuffs", NULL, &reply) != EXIT_OK)
        return;

    const cJSON *warning;
    cJSON_ArrayForEach (warning, json_member(reply, "cuffs")) {
        double id = json_number(warning, "exam");
        if (shown && !add_if_new(shown, id))
            continue;

        print_warning(warning, id, json_text(warning, "cause"));
        if (!asks || !confirm_at_terminal(client, id))
            print_how_to_confirm(id);
    }
    cJSON_Delete(reply);
}

void cuff_show_warnings(struct client *client, cJSON *shown)
{
    show_warnings(client, shown, false);
}

void cuff_remind_after(const struct invocation *invocation)
{
    bool asks = invocation->command->may_end_exam && command_may_ask(invocation) && !command_interrupted();
    show_warnings(invocation->client, NULL, asks);
}

void cuff_warn_of_lost_connection(const cJSON *exam)
{
    if (json_is_true(json_member(exam, "step"), "cuff_may_be_inflated"))
        print_warning(exam, json_number(exam, "id"),
                      "The connection to the daemon was lost while the cuff may be inflated.");
}
