"""Signing a report fixes that version, whatever happens to its examination, its session or its subject."""

import contextlib
import hashlib
import json
import sqlite3

import pytest
from disks import stored_bytes
from examiner import cuff_script, examine, pass_time
from harness import RpcError
from reports import fetch, fetch_page, hyperaemia

DAY = "2025-03-01"
VISIT = {"subject": "P1", "day": DAY}
VISIT_URL = f"/api/visits/report?subject=P1&day={DAY}"


@pytest.fixture
def exam(daemon, tmp_path):
    return hyperaemia(daemon, tmp_path, f"{DAY}T09:00:00")


def sign(daemon, **topic):
    return daemon.call("report.sign", **topic, fingerprint=daemon.call("report.get", **topic)["fingerprint"])


def state(daemon, **topic):
    report = daemon.call("report.get", **topic)
    return report["state"], report["version"]


def copy_of(daemon, signed):
    return fetch_page(daemon, f"/api/reports/{signed['id']}").body


def listed(daemon, subject):
    return [copy["id"] for copy in daemon.call("report.list", subject=subject)["reports"]]


def test_each_change_makes_an_unsigned_version_and_leaves_the_signed_one(daemon, exam):
    number, session = exam["id"], exam["session"]
    seen = fetch(daemon, f"exams/{number}")
    assert "Unsigned." in seen.text and state(daemon, exam=number) == ("unsigned", 1)
    first = daemon.call("report.sign", exam=number, fingerprint=seen.fingerprint, name="<b>Signer A</b>")
    page = fetch(daemon, f"exams/{number}")
    assert "Version 1, signed by <b>Signer A</b> (signed in as" in page.text and page.body == copy_of(
        daemon, first
    )
    assert daemon.refusal("report.sign", exam=number, fingerprint=seen.fingerprint).reason == "already_signed"

    changes = [
        ("exam.update", {"id": number, "side": "left"}),
        ("exam.update", {"id": number, "comment": "Cold hands"}),
        ("exam.adjust", {"id": number, "points": {"cuff_off": exam["points"][1]["t"] - 1}}),
        ("exam.recompute", {"id": number}),
        ("marker.add", {"id": session, "text": "Cough", "t": exam["start"] + 30}),
        ("marker.update", {"id": session, "marker": 1, "text": "Sneeze"}),
        ("artefact.add", {"id": session, "from": exam["start"] + 5, "to": exam["start"] + 8}),
        ("exam.update", {"id": number, "site": "calf"}),
        ("exam.update", {"id": number, "examiner": "Examiner B"}),
        ("session.update", {"id": session, "note": "Fasting"}),
        ("subject.update", {"subject": "P1", "name": "Test subject A"}),
        ("subject.update", {"subject": "P1", "birth_date": "1970-01-01"}),
        ("subject.update", {"subject": "P1", "sex": "female"}),
        ("subject.rename", {"subject": "P1", "new_code": "P2"}),
        ("clinic.set", {"name": "Test clinic"}),
        ("session.update", {"id": session, "start": exam["start"] + 600}),
        ("exam.exclude", {"id": number, "reason": "Moved"}),
    ]
    for version, (method, params) in enumerate(changes, start=2):
        daemon.call(method, **params)
        if version == 2:
            assert (
                daemon.refusal("report.sign", exam=number, fingerprint=seen.fingerprint).reason
                == "report_changed"
            )
        changed = fetch(daemon, f"exams/{number}")
        words = f"Version {version}, unsigned. The report has changed since version {version - 1}"
        assert words in changed.text, method
        assert daemon.call("report.sign", exam=number, fingerprint=changed.fingerprint)["version"] == version

    daemon.stop()
    daemon.start()
    assert copy_of(daemon, first) == page.body and state(daemon, exam=number) == ("signed", len(changes) + 1)
    assert len(listed(daemon, "P2")) == len(changes) + 1
    audit = daemon.ctl("audit").stdout
    assert "report.sign" in audit and "Signer A" not in audit


def as_if_signed_by_another_release(daemon, assignment="fingerprint = '0123456789abcdef'"):
    """Its wording differed, and so did the hash of its content."""
    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.database)) as database, database:
        database.execute(f"UPDATE signed_report SET {assignment}")
    daemon.start()


def test_other_wording_leaves_a_report_signed_until_its_data_change(daemon, exam, tmp_path):
    topics = [VISIT, {"exam": exam["id"]}, {"session": exam["session"]}]
    copies = [sign(daemon, **topic) for topic in topics]
    as_if_signed_by_another_release(daemon)
    hyperaemia(daemon, tmp_path, "2025-03-02T09:00:00")
    daemon.call("subject.update", subject="P1", note="No report shows this")

    for topic in topics:
        report = daemon.call("report.get", **topic)
        assert (report["state"], report["fingerprint"]) == ("signed", report["signed"]["fingerprint"])
    assert fetch_page(daemon, VISIT_URL).body == copy_of(daemon, copies[0])

    daemon.call("visit.comment", **VISIT, comment="Later")
    daemon.call("region.add", id=exam["session"], name="Rest", **{"from": exam["start"], "to": exam["end"]})
    assert [state(daemon, **topic) for topic in topics] == [("changed", 2), ("signed", 1), ("changed", 2)]


def test_a_report_without_a_hash_of_its_data_is_compared_by_its_content(daemon, exam):
    sign(daemon, exam=exam["id"])
    as_if_signed_by_another_release(daemon, "data_hash = NULL")
    assert state(daemon, exam=exam["id"]) == ("signed", 1)
    daemon.call("exam.update", id=exam["id"], side="left")
    assert state(daemon, exam=exam["id"]) == ("changed", 2)


def test_the_hash_of_the_same_data_is_the_same_in_every_release(daemon, exam):
    """If this fails, reports that users have signed no longer survive a change of wording."""
    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.database)) as database, database:
        database.execute("UPDATE exam_version SET t_us = 1")
        database.execute("UPDATE session SET start_us = 2")
        database.execute("UPDATE exam SET start_us = 3, end_us = 4, actor = 'a', device = 'd'")
    daemon.start()
    sign(daemon, exam=exam["id"])

    rows = [
        ["session", 1, 1, 2, 0, "", "flow.csv", "P1", "", "", ""],
        ["exam", 1, "hyperaemia", "d", "complete", "forearm", "", "a", "", "", 1, 3, 4],
        ["version", 1, 1, 1],
    ]
    text = "".join("".join(f"{len(str(value))}:{value}" for value in row) + "\n" for row in rows)
    with contextlib.closing(sqlite3.connect(daemon.call("storage.backup")["path"])) as backup:
        (stored,) = backup.execute("SELECT data_hash FROM signed_report").fetchone()
    assert stored == hashlib.sha256(text.encode()).hexdigest()[:16]


def test_a_visit_changes_with_a_further_examination_and_with_nothing_else(daemon, exam, tmp_path):
    flags = "--subject", "P1", "--day", DAY
    fingerprint = fetch_page(daemon, VISIT_URL).fingerprint
    signed = json.loads(daemon.ctl("report", "sign", *flags, "--fingerprint", fingerprint, "--json").stdout)
    hyperaemia(daemon, tmp_path, "2025-03-02T09:00:00")
    daemon.call("subject.update", subject="P1", note="No report shows this")
    assert "version 1, signed" in daemon.ctl("report", "status", *flags).stdout

    hyperaemia(daemon, tmp_path, f"{DAY}T10:00:00")
    assert "version 2, changed and unsigned" in daemon.ctl("report", "status", *flags).stdout
    assert f"Visit of {DAY}" in daemon.ctl("report", "list", "--subject", "P1").stdout
    assert daemon.ctl("report", "--signed", signed["id"], "-o", "-").stdout.encode() == copy_of(
        daemon, signed
    )


def test_a_visits_comment_is_printed_and_stays_with_its_subject(daemon, exam, tmp_path):
    daemon.ctl("report", "comment", "--subject", "P1", "--day", DAY, "<b>Erasable</b> words")
    assert "Comment <b>Erasable</b> words Summary" in fetch_page(daemon, VISIT_URL).text
    assert daemon.call("subject.get", subject="P1")["visits"][0]["comment"] == "<b>Erasable</b> words"
    assert (
        daemon.refusal("visit.comment", subject="P1", day="2025-03-02", comment="").reason
        == "visit_not_found"
    )

    hyperaemia(daemon, tmp_path, f"{DAY}T10:00:00", subject="P2")
    daemon.call("visit.comment", subject="P2", day=DAY, comment="Its own")
    daemon.call("subject.merge", subject="P1", into="P2")
    for session in daemon.call("session.list")["sessions"]:
        daemon.call("session.update", id=session["id"], subject="P3")
    assert daemon.call("report.get", subject="P3", day=DAY)["comment"] == "Its own\n<b>Erasable</b> words"

    daemon.call("subject.delete", subject="P3")
    assert b"Erasable" not in stored_bytes(daemon)


def test_a_session_that_goes_on_recording_leaves_its_examination_signed(bench):
    daemon, simulator = bench("plethysmograph")
    session = daemon.call("session.start", devices=["board"], subject="P1")["id"]
    exam = examine(daemon, simulator, "systolic_pressure", cuff_script(119))
    pass_time(daemon, simulator, session, 1)
    sign(daemon, exam=exam["id"])
    assert daemon.refusal("report.sign", session=session, fingerprint="0" * 16).reason == "session_recording"
    pass_time(daemon, simulator, session, 90)

    running = daemon.call("exam.start", kind="systolic_pressure", device="board")
    visit = {"subject": "P1", "day": running["visit"]}
    assert daemon.refusal("report.sign", **visit, fingerprint="0" * 16).reason == "exam_running"
    daemon.call("exam.abort", id=running["id"])
    daemon.call("session.stop", id=session)
    as_if_signed_by_another_release(daemon)
    assert state(daemon, exam=exam["id"]) == ("signed", 1) and sign(daemon, session=session)["version"] == 1


def test_a_later_calibration_leaves_an_examination_signed(bench):
    daemon, simulator = bench("ldf", "--warm")
    daemon.call("device.calibrate", device="board", flow_zero=5, flow_reference=400)
    session = daemon.call("session.start", devices=["board"])["id"]
    daemon.call("device.control", device="board", mode="flow", action="play")
    pass_time(daemon, simulator, session, 1)
    number = daemon.call("exam.start", kind="flowmotion", device="board")["id"]
    daemon.call("exam.abort", id=number)
    daemon.call("device.control", device="board", action="play")
    pass_time(daemon, simulator, session, 1)
    sign(daemon, exam=number)

    daemon.call("device.calibrate", device="board", flow_zero=6)
    daemon.call("session.stop", id=session)
    assert state(daemon, exam=number) == ("signed", 1)
    assert "Last made on" in fetch(daemon, f"exams/{number}").text


def test_a_viewer_reads_signed_reports_and_changes_nothing(daemon, exam):
    viewer = daemon.call("token.create", name="reader", role="viewer")["token"]
    fingerprint = daemon.call("report.get", token=viewer, **VISIT)["fingerprint"]
    signed = sign(daemon, exam=exam["id"])
    assert daemon.http(f"/api/reports/{signed['id']}", token=viewer)[0] == 200
    for method, params in [
        ("report.sign", {**VISIT, "fingerprint": fingerprint}),
        ("report.delete", {"report": signed["id"]}),
        ("visit.comment", {**VISIT, "comment": "Mine"}),
        ("clinic.set", {"name": "Mine"}),
    ]:
        assert daemon.refusal(method, token=viewer, **params).reason == "forbidden"
    assert listed(daemon, "P1") == [signed["id"]]


def test_what_a_signed_report_shows_is_not_deleted_before_it(daemon, exam, tmp_path):
    mistaken = hyperaemia(daemon, tmp_path, f"{DAY}T10:00:00")
    daemon.call("exam.exclude", id=mistaken["id"], reason="Wrong arm")
    signed = sign(daemon, **VISIT)
    page = copy_of(daemon, signed)
    assert daemon.refusal("exam.delete", id=exam["id"]).reason == "report_signed"
    assert daemon.refusal("session.delete", id=exam["session"]).reason == "report_signed"
    daemon.call("session.delete", id=mistaken["session"])
    assert copy_of(daemon, signed) == page and state(daemon, **VISIT) == ("changed", 2)

    daemon.ctl("report", "delete", signed["id"], "--yes")
    assert daemon.http(f"/api/reports/{signed['id']}")[0] == 404
    daemon.call("session.delete", id=exam["session"])


def test_signed_copies_follow_a_merge_and_are_erased_with_their_subject(daemon, exam, tmp_path):
    daemon.call("subject.update", subject="P1", name="Erasable Test Name")
    copies = [sign(daemon, **topic) for topic in (VISIT, {"exam": exam["id"]}, {"session": exam["session"]})]
    other = sign(daemon, exam=hyperaemia(daemon, tmp_path, f"{DAY}T10:00:00", subject="Other")["id"])
    daemon.call("subject.add", subject="P2")
    daemon.call("subject.merge", subject="P1", into="P2")
    assert listed(daemon, "P2") == [copy["id"] for copy in reversed(copies)]
    assert state(daemon, subject="P2", day=DAY) == ("changed", 2)
    assert b"<dd>Erasable Test Name" in stored_bytes(daemon)

    daemon.call("subject.delete", subject="P2")
    assert [daemon.http(f"/api/reports/{copy['id']}")[0] for copy in (*copies, other)] == [404, 404, 404, 200]
    assert b"Erasable Test Name" not in stored_bytes(daemon)


@pytest.mark.parametrize("deleted", ["P1", "P2"])
def test_a_copy_whose_session_went_to_another_subject_is_erased_with_either(daemon, exam, tmp_path, deleted):
    later = hyperaemia(daemon, tmp_path, "2025-03-02T09:00:00")
    signed = sign(daemon, **VISIT)
    daemon.call("session.update", id=exam["session"], subject="P2")
    daemon.call("session.delete", id=later["session"])
    assert listed(daemon, "P1") == [signed["id"]]
    daemon.call("subject.delete", subject=deleted)
    assert daemon.http(f"/api/reports/{signed['id']}")[0] == 404 and daemon.call("storage.check")["ok"]


def test_copies_go_with_a_subjects_only_session(daemon, exam):
    signed = sign(daemon, **VISIT)
    daemon.call("session.update", id=exam["session"], subject="P2")
    assert listed(daemon, "P2") == [signed["id"]]
    assert [subject["code"] for subject in daemon.call("subject.list")["subjects"]] == ["P2"]


def test_a_backup_has_the_copy_and_a_damaged_one_is_found_and_not_shown(daemon, exam):
    signed = sign(daemon, exam=exam["id"])
    page = copy_of(daemon, signed)
    with contextlib.closing(sqlite3.connect(daemon.call("storage.backup")["path"])) as backup:
        assert backup.execute("SELECT page FROM signed_page").fetchone()[0].startswith(page)

    daemon.stop()
    with contextlib.closing(sqlite3.connect(daemon.database)) as database, database:
        (stored,) = database.execute("SELECT page FROM signed_page").fetchone()
        database.execute("UPDATE signed_page SET page = ?", [stored.replace(b"forearm", b"forearn")])
    daemon.start()
    assert daemon.http(f"/api/reports/{signed['id']}")[0] == 500
    assert daemon.call("storage.check")["problems"] == [f"signed report {signed['id']} is damaged"]


def test_a_report_is_named_in_exactly_one_way(daemon, exam):
    for topic in {}, {"exam": 1, "session": 1}, {"subject": "P1"}, {"subject": "P1", "day": "2025-13-01"}:
        with pytest.raises(RpcError, match="report is of|must be a date"):
            daemon.call("report.get", **topic)
    assert daemon.refusal("report.get", exam=99).reason == "exam_not_found"
    assert daemon.refusal("report.get", subject="P1", day="2025-03-02").reason == "visit_not_found"


def test_a_refusal_blames_only_the_parameter_at_fault(daemon, exam):
    for topic, param in [
        ({"subject": "P1", "day": "2025-02-30"}, "day"),
        ({"subject": "P1"}, "day"),
        ({"day": DAY}, "subject"),
        ({"exam": exam["id"], "session": exam["session"]}, None),
        ({}, None),
    ]:
        refusal = daemon.refusal("report.get", **topic)
        assert (refusal.reason, refusal.data.get("param")) == ("invalid_params", param)
