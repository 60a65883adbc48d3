"""A night in the API, the command line and its report, and results that an older method gave."""

import contextlib
import json
import sqlite3

from examiner import values
from files import hyperaemia_table
from reports import fetch, imported


def examine_night(daemon, tmp_path, start):
    """Two hours with a dip every five minutes, each deeper than the last."""
    rows = (f"{t},{96 - (t % 300 // 30 == 5) * (4 + t // 300)},60\n" for t in range(7200))
    (tmp_path / "night.csv").write_text("time_s,SpO2,Pulse\n" + "".join(rows))
    session = imported(daemon, tmp_path / "night.csv", "--subject", "P1", "--start", start)
    return daemon.call("exam.start", kind="overnight_oximetry", session=session)


def test_the_dips_and_the_mark_of_a_short_night_are_shown_everywhere(daemon, tmp_path):
    exam = examine_night(daemon, tmp_path, "2025-03-14T23:00:00Z")
    assert [dip["depth_pct"] for dip in exam["dips"]] == list(range(4, 28))
    assert (exam["dips"][0]["from"] - exam["start"], exam["dips"][0]["area_pct_s"]) == (150, 120)
    assert values(exam)["burden_pct_min_per_h"] == sum(range(4, 28)) / 2 / 2

    shown = daemon.ctl("exam", "show", exam["id"]).stdout
    assert "Desaturation burden" in shown and "short_night" in shown and "dips: 24" in shown
    listed = daemon.ctl("exam", "dips", exam["id"]).stdout.splitlines()
    assert listed[-1].split() == ["24", "7050", "30", "96", "69", "27", "810"]
    analyzed = daemon.ctl("analyze", tmp_path / "night.csv", "--kind", "spo2").stdout.splitlines()
    assert analyzed[-1] == listed[-1]
    assert json.loads(daemon.ctl("exam", "dips", exam["id"], "--json").stdout) == exam["dips"]

    page = fetch(daemon, f"exams/{exam['id']}")
    for words in "Short night", "Mean pulse 60", "Not recorded: Irregular pulse":
        assert words in page.text
    assert len(page.drawn("dip")) == 24 and "96 % 69 %" in page.text and "96 % 92 %" in page.text
    assert "Short night" in fetch(daemon, f"sessions/{exam['session']}").text


def test_a_small_result_with_a_unit_keeps_its_digits(daemon, tmp_path):
    (tmp_path / "flow.csv").write_text(hyperaemia_table(occluded=0.00321))
    exam = daemon.call("exam.start", kind="hyperaemia", session=imported(daemon, tmp_path / "flow.csv"))
    lines = [line.split() for line in daemon.ctl("exam", "show", exam["id"]).stdout.splitlines()]
    assert ["Biological", "zero", "0.00321", "PU"] in lines


def test_a_report_lists_only_the_deepest_of_many_dips(daemon, tmp_path):
    depths = [4 if number % 6 == 0 else 9 for number in range(72)]
    rows = (f"{t},{96 - (t % 150 // 30 == 3) * depths[t // 150]}\n" for t in range(150 * len(depths)))
    (tmp_path / "night.csv").write_text("time_s,SpO2\n" + "".join(rows))
    exam = daemon.call(
        "exam.start", kind="overnight_oximetry", session=imported(daemon, tmp_path / "night.csv")
    )
    text = fetch(daemon, f"exams/{exam['id']}").text
    assert "the 60 deepest of 72" in text and text.count("96 % 87 %") == 60 and "96 % 92 %" not in text


def store_as_first_release_did(daemon, exam):
    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.database)) as connection, connection:
        connection.execute(
            "UPDATE exam_version SET outcome = json_set("
            "json_remove(outcome, '$.method_version', '$.warnings', '$.dips'), '$.results[4].value', 5)"
            " WHERE exam_id = ?",
            (exam["id"],),
        )
    daemon.start()


def index_trend(daemon):
    trend = daemon.call("exam.trend", subject="P1")
    points = next(series["points"] for series in trend["series"] if series["name"] == "odi3_per_h")
    return [(it["value"], it["method_version"], "method_differs" in it["warnings"]) for it in points]


def test_results_of_an_older_method_stay_are_marked_and_can_be_computed_again(daemon, tmp_path):
    old = examine_night(daemon, tmp_path, "2025-03-14T23:00:00Z")
    daemon.call("exam.adjust", id=old["id"], points={"start": old["start"] + 3600})
    store_as_first_release_did(daemon, old)
    new = examine_night(daemon, tmp_path, "2025-03-15T23:00:00Z")
    assert (new["method_version"], new["outdated"]) == (2, False)

    old = daemon.call("exam.get", id=old["id"])
    assert (old["method_version"], old["outdated"], old["dips"]) == (1, True, [])
    assert values(old)["odi3_per_h"] == 5
    assert index_trend(daemon) == [(5, 1, False), (12, 2, True)]
    assert "method_differs" in daemon.ctl("exam", "trend", "P1").stdout
    assert "1, outdated" in daemon.ctl("exam", "list").stdout
    assert "exam recompute 1" in daemon.ctl("exam", "show", old["id"]).stdout
    assert "Older method" in fetch(daemon, f"exams/{old['id']}").text

    again = json.loads(daemon.ctl("exam", "recompute", old["id"], "--json").stdout)
    assert (again["version"], again["method_version"], again["outdated"]) == (3, 2, False)
    assert again["versions"][:2] == old["versions"] and len(again["dips"]) == 12
    assert index_trend(daemon) == [(12, 2, False), (12, 2, False)]
    assert daemon.refusal("exam.recompute", id=99).reason == "exam_not_found"
