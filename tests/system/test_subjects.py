"""Subjects' codes and particulars."""

import datetime
from urllib.parse import quote

import pytest
from files import imported, try_import

PARTICULARS = {"name": "Name A", "birth_date": "1957-03-24", "sex": "female", "note": "left-handed"}
TABLE = "time_s,spo2\n0,97\n1,96\n2,96\n"


@pytest.fixture
def daemon(start_daemon, tmp_path):
    return start_daemon(f"name=a,driver=ldf,port={tmp_path / 'unplugged'}")


def record(daemon, code, **particulars):
    session = daemon.call("session.start", devices=["a"], subject=code)["id"]
    daemon.call("session.stop", id=session)
    if particulars:
        daemon.call("subject.update", subject=code, **particulars)
    return session


def subjects(daemon):
    listed = daemon.call("subject.list")["subjects"]
    return {subject["code"]: {key: subject[key] for key in PARTICULARS if subject[key]} for subject in listed}


def test_a_code_that_is_blank_or_holds_a_line_feed_is_refused_everywhere(daemon):
    session = record(daemon, "P 1")
    for code in " ", "\u00a0\u200b", "\u3164\ufe0f", "\n", "P-1\nP-2", "P-1\r", "P\t1", "P\u20281":
        for method, params in [
            ("session.start", {"devices": ["a"]}),
            ("session.update", {"id": session}),
            ("exam.start", {"kind": "hyperaemia", "device": "a"}),
        ]:
            assert daemon.refusal(method, subject=code, **params).data["param"] == "subject"
    for code, words in ("%20%20", b"blank"), ("P-1%0AP-2", b"line break"), ("P-1%0D%0AP-2", b"line break"):
        status, _, body = daemon.http(f"/api/imports?subject={code}", b"time_s,spo2\n0,97\n1,96\n2,96\n")
        assert status == 400 and words in body
    assert list(subjects(daemon)) == ["P 1"]


def test_a_birth_date_lies_between_1850_and_today(daemon):
    today = datetime.date.today()
    record(daemon, "P-1", birth_date=str(today))
    for date, words in (today + datetime.timedelta(2), "future"), ("1057-03-24", "before 1850"):
        assert words in daemon.refusal("subject.update", subject="P-1", birth_date=str(date)).message
    assert subjects(daemon) == {"P-1": {"birth_date": str(today)}}


def test_correcting_a_code_keeps_the_particulars(daemon):
    first, second = record(daemon, "P-O42", **PARTICULARS), record(daemon, "P-O42")
    daemon.call("session.update", id=first, subject="P-042")
    assert subjects(daemon) == {"P-O42": PARTICULARS, "P-042": {}}
    assert "removed_subject" not in daemon.call("session.update", id=second, subject="P-042")
    assert subjects(daemon) == {"P-042": PARTICULARS}


def test_two_peoples_particulars_are_not_mixed_and_none_go_without_a_word(daemon):
    session, other = record(daemon, "P-1", **PARTICULARS), record(daemon, "P-2", name="Name B")
    assert daemon.call("session.update", id=session, subject="P-2")["removed_subject"] == {
        "code": "P-1",
        **PARTICULARS,
    }
    assert subjects(daemon) == {"P-2": {"name": "Name B"}}
    daemon.call("session.update", id=session, subject=None)
    assert "Name B" in daemon.ctl("sessions", "change", other, "--subject", "").stdout


def codes(daemon, **filter):
    return [subject["code"] for subject in daemon.call("subject.list", **filter)["subjects"]]


def test_a_registered_subject_stays_without_a_session(daemon):
    added = daemon.call("subject.add", subject="P-1", **PARTICULARS)
    assert (added["sessions"], added["last_session"], added["similar"]) == (0, None, [])
    assert daemon.refusal("subject.add", subject="P-1", name="Name B").reason == "subject_exists"
    assert daemon.refusal("subject.add", subject="").data["param"] == "subject"
    assert daemon.refusal("subject.add", subject="P-2", birth_date="1957-02-30").data["param"] == "birth_date"

    daemon.call("session.delete", id=record(daemon, "P-1"))
    moved = daemon.call("session.update", id=record(daemon, "P-1"), subject="P-2")
    assert "removed_subject" not in moved
    assert subjects(daemon) == {"P-1": PARTICULARS, "P-2": {}}


def test_a_search_finds_any_part_in_any_case_and_knows_no_wildcard(daemon):
    names = {"A_1": "Größe É", "AB1": "Имя", "50%": "ΟΔΟΣ", "İz": None}
    for code, name in names.items():
        record(daemon, code, name=name)
    for search, found in [
        ("a_", ["A_1"]),
        ("%", ["50%"]),
        ("GRÖSSE é", ["A_1"]),
        ("иМЯ", ["AB1"]),
        ("δος", ["50%"]),
        ("iZ", ["İz"]),
        ("1", ["AB1", "A_1"]),
        ("\\", []),
    ]:
        assert codes(daemon, search=search) == found
        sessions = daemon.call("session.list", search=search)["sessions"]
        assert {it["subject"]: it["subject_name"] for it in sessions} == {code: names[code] for code in found}


def test_a_code_that_differs_only_by_case_is_taken_with_a_warning(daemon, tmp_path):
    daemon.ctl("subjects", "add", "Ä-1", "--birth-date", "1957-03-24")
    session = record(daemon, "P-9")
    (tmp_path / "a.csv").write_text(TABLE)
    for command in [
        ("subjects", "add", "ä-1"),
        ("import", tmp_path / "a.csv", "--subject", "ä-1"),
        ("record", "a", "--no-start", "--duration", "0.1", "--subject", "ä-1"),
        ("sessions", "change", session, "--subject", "ä-1"),
    ]:
        assert '"Ä-1" only in letter case' in daemon.ctl(*command, check=False).stderr
        daemon.ctl("subjects", "delete", "ä-1", "--yes")
    assert "letter case" in daemon.ctl("exam", "start", "hyperaemia", "--subject", "ä-1", check=False).stderr
    assert not daemon.ctl("subjects", "rename", "Ä-1", "ä-1").stderr

    assert daemon.call("subject.add", subject="Ä-1")["similar"] == ["ä-1"]
    assert daemon.call("subject.rename", subject="Ä-1", new_code="ä-1 ")["similar"] == ["ä-1"]


def test_whatever_names_a_subject_in_the_api_lists_the_similar_codes(bench):
    daemon, _ = bench("ldf", "--warm")
    (device,) = (each["name"] for each in daemon.call("device.list"))
    daemon.call("subject.add", subject="Ab")

    session = daemon.call("session.start", devices=[device], subject="ab")
    assert session["similar_subjects"] == ["Ab"]
    assert daemon.call("session.update", id=session["id"], subject="AB")["similar_subjects"] == ["Ab"]
    for code in "C", None:
        assert "similar_subjects" not in daemon.call("session.update", id=session["id"], subject=code)
    daemon.call("session.stop", id=session["id"])

    assert imported(daemon, TABLE, subject="aB")["similar_subjects"] == ["Ab"]
    exam = daemon.call("exam.start", kind="hyperaemia", device=device, subject="ab")
    assert exam["similar_subjects"] == ["Ab", "aB"]
    assert "similar_subjects" not in daemon.call("exam.next", id=exam["id"])


def test_the_longest_code_can_be_imported_to_and_exported(daemon):
    code = "\U00020bb7" * 128
    daemon.call("subject.add", subject=code)
    assert daemon.call("session.get", id=imported(daemon, TABLE, subject=code)["id"])["subject"] == code
    for route in "results", "exports":
        assert daemon.http(f"/api/{route}?subject={quote(code)}")[0] == 200
    assert try_import(daemon, TABLE, subject="x" * 129)[0] == 400


def test_renaming_reaches_an_open_session_and_other_clients(daemon):
    record(daemon, "P-2")
    daemon.call("subject.add", subject="P-1", **PARTICULARS)
    session = daemon.call("session.start", devices=["a"], subject="P-1")["id"]
    client = daemon.connect()
    assert "merge" in daemon.refusal("subject.rename", subject="P-1", new_code="P-2").message
    assert daemon.refusal("subject.rename", subject="P-1", new_code=" ").data["param"] == "new_code"
    assert daemon.refusal("subject.rename", subject="P-7", new_code="P-8").reason == "subject_not_found"

    daemon.call("subject.rename", subject="P-1", new_code="P-3")
    assert subjects(daemon) == {"P-2": {}, "P-3": PARTICULARS}
    assert client.wait("subject") == {"code": "P-3", "former_code": "P-1"}
    client.wait("session", lambda it: (it["id"], it["subject"]) == (session, "P-3"))


def test_a_merger_fills_what_is_missing_and_stops_at_a_contradiction(daemon):
    first = record(daemon, "P-1", name="NAME A", sex="female", note="one")
    record(daemon, "P-2", name="Name A", birth_date="1957-03-24", note="two")
    daemon.call("subject.add", subject="P-3", name="Name B", sex="female")
    assert daemon.refusal("subject.merge", subject="P-1", into="P-1").data["param"] == "into"
    assert daemon.refusal("subject.merge", subject="P-1", into="P-4").reason == "subject_not_found"

    daemon.ctl("subjects", "merge", "P-1", "P-2", "--yes")
    merged = {**PARTICULARS, "note": "two\none"}
    assert subjects(daemon)["P-2"] == merged and daemon.call("session.get", id=first)["subject"] == "P-2"

    assert daemon.refusal("subject.merge", subject="P-3", into="P-2").reason == "particulars_differ"
    forced = daemon.call("subject.merge", subject="P-3", into="P-2", force=True)
    assert (forced["dropped"], forced["sessions"], forced["registered"]) == ({"name": "Name B"}, 2, True)
    assert subjects(daemon) == {"P-2": merged}

    daemon.call("subject.add", subject="P-5", note="x" * 10000)
    assert daemon.refusal("subject.merge", subject="P-5", into="P-2").reason == "note_too_long"
    assert codes(daemon) == ["P-2", "P-5"]


def test_a_subject_that_is_being_recorded_is_not_deleted(daemon):
    ended = record(daemon, "P-1")
    session = daemon.call("session.start", devices=["a"], subject="P-1")["id"]
    refused = daemon.refusal("subject.delete", subject="P-1")
    assert refused.reason == "subject_recording" and f"session {session}" in refused.message
    assert daemon.ctl("subjects", "delete", "P-1", check=False).returncode == 2

    daemon.call("session.stop", id=session)
    assert daemon.call("subject.delete", subject="P-1") == {"sessions": [ended, session]}
    assert daemon.call("session.list")["sessions"] == [] and codes(daemon) == []
    assert daemon.refusal("subject.delete", subject="P-1").reason == "subject_not_found"


def test_a_viewer_changes_no_subject(daemon):
    daemon.call("subject.add", subject="P-1")
    viewer = daemon.call("token.create", name="guest", role="viewer")["token"]
    for method, params in [
        ("subject.add", {}),
        ("subject.rename", {"new_code": "P-2"}),
        ("subject.merge", {"into": "P-2"}),
        ("subject.delete", {}),
    ]:
        assert daemon.refusal(method, token=viewer, subject="P-1", **params).reason == "forbidden"
    assert daemon.call("subject.get", token=viewer, subject="P-1")["visits"] == []
