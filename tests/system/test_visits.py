"""A subject's visits, correcting its examinations, and deleting it with all that it has."""

import contextlib
import gzip
import json
import sqlite3

import numpy as np

from disks import query, stored_bytes
from examiner import examine
from files import imported, table_of
from harness import ROOT, wait_for

T = np.arange(420)
FLOW = np.where((T > 100) & (T < 280), 2, 20) + np.where(T >= 280, 80 * np.exp((280 - T) / 25), 0)


def examined(daemon, subject, start="2025-03-14T10:00:00Z", device="probe", **request):
    table = table_of({"time_s": T, "flux": FLOW})
    session = imported(daemon, table, kind="perfusion", subject=subject, start=start, device=device)["id"]
    return daemon.call("exam.start", kind="hyperaemia", session=session, **request)


def visits(page):
    return {visit["date"]: [exam["id"] for exam in visit["exams"]] for visit in page["visits"]}


def test_a_visit_is_a_day_of_the_daemons_time_zone(start_daemon):
    daemon = start_daemon(env={"TZ": "CET-1CEST,M3.5.0,M10.5.0/3"})
    # The clocks go back on 26 October, which has 25 hours.
    starts = "25T21:59", "25T22:00", "26T22:50", "26T23:00"
    a, b, c, d = (examined(daemon, "P-1", f"2025-10-{start}:00Z", site=start) for start in starts)
    examined(daemon, "P-2", "2025-10-26T12:00:00Z")

    page = daemon.call("subject.get", subject="P-1")
    assert visits(page) == {
        "2025-10-27": [d["id"]],
        "2025-10-26": [c["id"], b["id"]],
        "2025-10-25": [a["id"]],
    }
    assert (page["exams"], page["next"], c["visit"]) == (4, None, "2025-10-26")
    assert [exam["site"] for exam in page["latest"]] == [starts[-1]]

    daemon.call("session.update", id=d["session"], start=a["start"] - 600)
    assert visits(daemon.call("subject.get", subject="P-1"))["2025-10-25"] == [a["id"], d["id"]]


def test_a_page_of_visits_never_ends_within_one(daemon):
    old = examined(daemon, "P-1", "2025-03-01T12:00:00Z")
    session = examined(daemon, "P-1", "2025-03-14T12:00:00Z")["session"]
    for _ in range(51):
        daemon.call("exam.start", kind="hyperaemia", session=session)

    first = daemon.call("subject.get", subject="P-1")
    assert [len(ids) for ids in visits(first).values()] == [52]
    assert visits(daemon.call("subject.get", subject="P-1", cursor=first["next"])) == {
        old["visit"]: [old["id"]]
    }
    assert len(json.loads(daemon.ctl("subjects", "show", "P-1", "--json").stdout)["visits"]) == 2


def trend(daemon):
    all_series = daemon.call("exam.trend", subject="P-1")["series"]
    return {
        it["side"]: [point["exam"] for point in it["points"]] for it in all_series if it["name"] == "peak"
    }


def test_a_correction_an_exclusion_and_a_deletion_reach_the_trend_and_the_trail(daemon):
    first = examined(daemon, "P-1", side="left", site="arm")["id"]
    exam = examined(daemon, "P-1", "2025-03-21T10:00:00Z", side="right", site="arm", examiner="Examiner A")
    second, client = exam["id"], daemon.connect()

    daemon.ctl("exam", "change", second, "--side", "left", "--examiner", "", "--comment", "cold hands")
    changes = {"side": "left", "examiner": None, "comment": "cold hands"}
    assert client.wait("exam") == daemon.call("exam.get", id=second) == {**exam, **changes}
    assert trend(daemon) == {"left": [first, second]}

    assert daemon.refusal("exam.exclude", id=second, reason=" ").data["param"] == "reason"
    assert "excluded: probe loose" in daemon.ctl("exam", "exclude", second, "probe loose").stdout
    assert trend(daemon) == {"left": [first]} and "(excluded)" in daemon.ctl("exam", "list").stdout
    assert [it["id"] for it in daemon.call("subject.get", subject="P-1")["latest"]] == [first]
    daemon.ctl("exam", "include", second)
    assert trend(daemon) == {"left": [first, second]}

    daemon.ctl("exam", "delete", second, "--yes")
    assert client.wait("exam_deleted") == {"id": second} and trend(daemon) == {"left": [first]}
    assert daemon.refusal("exam.update", id=second, site="leg").reason == "exam_not_found"
    assert daemon.samples(exam["session"], "probe", exam["traces"][0]["stream"]) == len(T)

    entries = [it for it in daemon.call("audit.list")["entries"] if it["outcome"] == "ok"]
    assert [(it["action"], it["params"]) for it in entries[:4]] == [
        ("exam.delete", {"id": second}),
        ("exam.include", {"id": second}),
        ("exam.exclude", {"id": second, "reason": "..."}),
        ("exam.update", {"id": second, "side": "left", "examiner": None, "comment": "..."}),
    ]


def test_a_viewer_corrects_nothing(daemon):
    exam = examined(daemon, "P-1")
    viewer = daemon.call("token.create", name="guest", role="viewer")["token"]
    for method, params in (
        ("update", {"site": "a"}),
        ("exclude", {"reason": "a"}),
        ("include", {}),
        ("delete", {}),
    ):
        assert daemon.refusal(f"exam.{method}", token=viewer, id=exam["id"], **params).reason == "forbidden"


def test_an_examination_under_way_follows_corrections_but_cannot_go(bench):
    daemon, simulator = bench("ldf", "--warm")
    exam = examine(daemon, simulator, "hyperaemia", {}, until="rest", subject="P-1", comment="first")
    client = daemon.connect()
    assert daemon.refusal("exam.delete", id=exam["id"]).reason == "exam_running"
    assert daemon.refusal("exam.exclude", id=exam["id"], reason="a").reason == "exam_running"

    assert daemon.call("exam.update", id=exam["id"], side="left", comment="second")["step"]
    daemon.call("subject.update", subject="P-1", name="Name A")
    daemon.call("subject.rename", subject="P-1", new_code="P-2")
    wanted = {"subject": "P-2", "subject_name": "Name A", "side": "left", "comment": "second"}
    client.wait("exam", lambda told: told["step"] and wanted.items() <= told.items())
    assert wanted.items() <= daemon.call("exam.abort", id=exam["id"]).items()


def test_nothing_of_a_deleted_subject_is_left_in_the_files(daemon):
    daemon.call("subject.add", subject="Quig-1", name="Quiggly", note="Quig's note")
    daemon.call("subject.add", subject="Quig-2", name="Quigless")
    daemon.call("subject.rename", subject="Quig-1", new_code="Quig-3")
    exam = examined(daemon, "Quig-3", device="bed-quig-3", site="Quig's arm", comment="Quig moved")
    daemon.call("exam.exclude", id=exam["id"], reason="Quig coughed")
    daemon.refusal("session.start", devices=["Quigless"])
    other = examined(daemon, "P-1")
    assert b"quig" in stored_bytes(daemon).lower()

    for code in "Quig-3", "Quig-2":
        daemon.call("subject.delete", subject=code)
    assert b"quig" not in stored_bytes(daemon).lower()
    assert len(daemon.call("audit.list", action="subject.delete")["entries"]) == 2
    assert daemon.call("exam.get", id=other["id"]) == other and daemon.call("storage.check")["ok"]


def test_a_deletion_that_a_crash_cut_short_clears_the_trail_at_the_next_start(daemon):
    daemon.refusal("session.start", devices=["Quiggly"])
    daemon.stop()
    query(daemon.database, "INSERT INTO erased_name (text) VALUES ('Quiggly')")
    daemon.start()
    wait_for(lambda: b"quig" not in stored_bytes(daemon).lower(), "the name to go")


def test_the_subjects_and_examinations_of_format_1_make_visits_and_take_corrections(daemon):
    released = ROOT / "tests" / "storage" / "formats" / "clinic"
    expected = json.loads((released / "format-1.json").read_text())
    daemon.stop()
    daemon.database.write_bytes(gzip.decompress((released / "format-1.db.gz").read_bytes()))
    daemon.start()

    def as_released(now, then):
        if isinstance(then, dict):
            return {key: as_released(now[key], then[key]) for key in then}
        return [as_released(*pair) for pair in zip(now, then, strict=True)] if isinstance(then, list) else now

    found = {**daemon.call("subject.list"), **daemon.call("exam.list")}
    assert as_released(found, expected) == expected
    page = daemon.call("subject.get", subject="S-1")
    assert (list(visits(page).values()), page["similar"], page["registered"]) == ([[2], [1]], ["s-1"], False)

    daemon.call("subject.merge", subject="s-1", into="S-1")
    corrected = daemon.call("exam.update", id=3, comment="seen again")
    assert (corrected["subject_name"], corrected["version"], corrected["excluded"]) == ("Subject Ä", 2, False)


def test_no_copy_of_a_deleted_subject_stays_in_the_unused_part_of_a_page(daemon):
    other = examined(daemon, "P-1")
    daemon.call("subject.add", subject="Quig-1", name="Quiggly")
    daemon.stop()
    # SQLite leaves such a copy by chance when it moves rows between pages. Here it is made on purpose.
    with contextlib.closing(sqlite3.connect(daemon.database)) as db:
        db.executescript(
            "PRAGMA secure_delete = OFF;"
            "INSERT INTO subject (code, name, note) VALUES ('Quig-1 ', 'Quiggly', hex(zeroblob(100)));"
            "DELETE FROM subject WHERE code = 'Quig-1 '"
        )
    daemon.start()
    daemon.call("subject.delete", subject="Quig-1")
    assert b"quig" not in stored_bytes(daemon).lower()
    assert daemon.call("exam.get", id=other["id"]) == other
    daemon.call("session.delete", id=other["session"])
    assert query(daemon.database, "SELECT * FROM stream") == []
