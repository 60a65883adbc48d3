#include "formats/table/comma_pairs.h"

#include <math.h>
#include <string.h>

#include "base/number.h"
#include "formats/table/messages.h"
#include "formats/table/reader.h"

/* Decimals that are as good as random move by a third of their range on average, and those that carry over
 * into the whole part by nearly all of it. Over so many changes, chance does not bring that down so far. */
enum { FEWEST_CHANGES = 12 };
static const double LARGEST_MEAN_MOVE = 0.1;

static bool scan_whole_number(const char *text, const char *end, double *number)
{
    return !memchr(text, '.', (size_t)(end - text)) && number_scan(text, end, '.', number) == end;
}

void comma_pairs_add(struct comma_pairs *pairs, struct cell text)
{
    const char *end = text.text + text.length;
    const char *comma = memchr(text.text, ',', text.length);
    double before, after;
    if (!comma || !scan_whole_number(text.text, comma, &before) || !scan_whole_number(comma + 1, end, &after))
        return;

    double digits = (double)(end - comma - 1);
    if (digits > 1 && comma[1] == '0')
        pairs->has_leading_zero = true;
    if (pairs->rows > 0 && digits > 1 && after != pairs->after)
        pairs->later_changes++;
    if (pairs->rows > 0 && before != pairs->before) {
        pairs->changes++;
        pairs->moved += fabs(after - pairs->after) / pow(10, digits);
    }
    pairs->rows++;
    pairs->before = before;
    pairs->after = after;
}

bool comma_pairs_are_found(const struct comma_pairs *pairs, struct table *table)
{
    const struct table_options *options = &table->reader->options;
    if (pairs->rows == 0 || options->decimal_mark == ',')
        return false;
    if (options->separator)
        return options->separator == ',';
    if (pairs->has_leading_zero)
        return false;

    bool is_signal = 2 * pairs->later_changes > pairs->changes &&
                     pairs->moved < LARGEST_MEAN_MOVE * (double)pairs->changes;
    if (pairs->changes >= FEWEST_CHANGES && is_signal) {
        table_note(table, 0,
                   "the comma in each row was taken to part two numbers; --decimal comma overrules that");
        return true;
    }

    /* Two steady readings, such as 96,61, look just like one number. */
    table_note(table, 0,
               "the comma in each row was taken for a part of one number; if it parts two, use --separator "
               "comma");
    return false;
}
