"""Subjects' codes and particulars."""

import datetime

import pytest

PARTICULARS = {"name": "Name A", "birth_date": "1957-03-24", "sex": "female", "note": "left-handed"}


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
