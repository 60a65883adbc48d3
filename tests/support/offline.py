"""Examining a file from the command line: by `analyze`, and over its import."""

import json

from pulse_scoring import analyze


def summary(path, *options):
    answer = analyze(path, *options)
    assert set(answer) == {"beats", "series", "summary"}
    return answer["summary"]


def imported(daemon, path):
    return json.loads(daemon.ctl("import", path, "--json").stdout)


def applied(daemon, kind, session, *options):
    done = daemon.ctl("exam", "apply", kind, session["id"], "--json", *options, check=False)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)
