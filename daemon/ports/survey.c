#include "daemon/ports/survey.h"

#include <stdio.h>
#include <unistd.h>

#include "base/text.h"
#include "daemon/ports/tty.h"

/* NULL if it is no USB adapter's. */
static struct adapter *find_by_terminal(const struct adapter_list *list, const struct stat *terminal)
{
    for (size_t i = 0; i < list->count; i++) {
        if (adapter_has_terminal_file(&list->items[i], terminal))
            return &list->items[i];
    }
    return NULL;
}

/* A hung device of another model is not asked for its texts, and so cannot hold this one up. */
static void keep_models(struct adapter_list *list, struct usb_model named, struct usb_model known)
{
    size_t kept = 0;
    for (size_t i = 0; i < list->count; i++) {
        struct usb_model model = list->items[i].identity.model;
        if (usb_model_equals(model, named) || usb_model_equals(model, known)) {
            list->items[kept] = list->items[i];
            adapter_read_texts(&list->items[kept]);
            kept++;
        }
    }
    list->count = kept;
}

static void survey_path(struct survey *survey, const char *path, struct usb_model known)
{
    struct stat terminal = {0};
    bool is_terminal = tty_check(path, &terminal, &survey->path_problem);
    struct stat name;
    survey->is_link = lstat(path, &name) == 0 && S_ISLNK(name.st_mode);

    /* An emulated adapter is a pseudo-terminal too, but has an adapter's name. */
    bool has_adapters_name = text_starts_with(path, "/dev/tty") || text_starts_with(path, "/dev/serial/");
    bool may_be_adapter = is_terminal && (has_adapters_name || !tty_is_pseudo(terminal.st_rdev));
    if (!may_be_adapter && known.vendor == 0)
        return;

    survey->adapters = adapters_scan();
    struct adapter *named = find_by_terminal(&survey->adapters, &terminal);
    keep_models(&survey->adapters, named ? named->identity.model : known, known);
    named = find_by_terminal(&survey->adapters, &terminal);
    survey->named = named;

    /* A container may have the terminal only under the name that was given. */
    if (named && access(named->terminal, F_OK) != 0)
        snprintf(named->terminal, sizeof named->terminal, "%s", path);

    /* An adapter that came or went during the scan must not pass for a terminal that needs no identity. */
    if (is_terminal && !survey->named && tty_is_on_usb(terminal.st_rdev))
        tty_explain_missing(path, &survey->path_problem);
}

void survey_take(struct survey *survey, const struct port_address *address, struct usb_model known)
{
    *survey = (struct survey){0};
    if (address->kind == PORT_TERMINAL) {
        survey_path(survey, address->text, known);
        return;
    }

    survey->adapters = adapters_scan();
    struct usb_model named = {.vendor = address->vendor, .product = address->product};
    keep_models(&survey->adapters, named, known);
}

void survey_free(struct survey *survey)
{
    adapters_free(&survey->adapters);
}
