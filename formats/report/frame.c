/* What stands around a report's content: its style, whether it is signed, its button, and its foot. */
#include "formats/report/page.h"

/* report.css, which the build embeds. */
extern const char report_css[];

static bool is_signed(const struct report_frame *frame)
{
    return frame->signature.version > 0;
}

/* Printed sheets get separated, so each says what it belongs to. */
static void put_sheet_footing(FILE *out, const struct report_frame *frame)
{
    html(out, "@page{@bottom-left{content:\"$t report, fingerprint $t\"}}\n",
         is_signed(frame) ? "Signed" : "Unsigned", frame->fingerprint);
}

static void put_head(FILE *out, const struct report_frame *frame)
{
    html(out, "<!DOCTYPE html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n");
    html(out, "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n");
    html(out, "<meta http-equiv=\"Content-Security-Policy\" content=\"$t\">\n", REPORT_POLICY);
    html(out, "<meta name=\"fingerprint\" content=\"$t\">\n", frame->fingerprint);
    html(out, "<title>$t</title>\n", frame->title);
    fprintf(out, "<style>%s", report_css);
    put_sheet_footing(out, frame);
    html(out, "</style></head>\n");
}

static void put_signature(FILE *out, const struct report_signature *signature)
{
    const char *name = signature->name ? signature->name : "an unnamed user";

    html(out, "by $t (signed in as “$t”)", name, signature->actor);
    html(out, " on $Y at $M $Z.", signature->t, signature->t, signature->t);
}

static void put_state(FILE *out, const struct report_frame *frame)
{
    int earlier = (int)frame->earlier.version;
    if (is_signed(frame)) {
        html(out, "<div class=\"state signed\"><p><b>Version $i, signed</b> ", (int)frame->signature.version);
        put_signature(out, &frame->signature);
        if (earlier > 0)
            html(out, " It replaces version $i.", earlier);
    } else if (earlier > 0) {
        html(out, "<div class=\"state changed\"><p><b>Version $i, unsigned.</b> ", earlier + 1);
        html(out, "The report has changed since version $i was signed ", earlier);
        put_signature(out, &frame->earlier);
    } else {
        html(out, "<div class=\"state\"><p><b>Unsigned.</b>");
    }
    html(out, "</p><button type=\"button\" onclick=\"print()\">Print or save as PDF</button></div>\n");
}

static void put_footer(FILE *out, const struct report_frame *frame)
{
    html(out, "<footer><span>For research use only. Not for diagnosis or treatment.</span>");
    html(out, "<span>Made by perfusiond $t for the user “$t” on $Y $M. Fingerprint $t</span></footer>\n",
         PERFUSION_VERSION, frame->actor, frame->now, frame->now, frame->fingerprint);
}

void report_write_page(FILE *out, const struct report_frame *frame, const char *content)
{
    put_head(out, frame);
    html(out, "<body><main>\n");
    put_state(out, frame);
    fputs(content, out);
    put_footer(out, frame);
    html(out, "</main></body></html>\n");
}
