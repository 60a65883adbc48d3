"""An alarm belongs to one subject and one episode, and lasts for as long as its condition does."""

import json

import pytest
from harness import wait_for
from observing import shown, wait_quiet


def stored(daemon, session, kind):
    return [alarm for alarm in daemon.call("session.get", id=session)["alarms"] if alarm["kind"] == kind]


@pytest.fixture
def bed(start_simulator, start_daemon, tmp_path):
    """(daemon, simulator, paged), where paged() gives the alarms for which the program has run."""
    log, program = tmp_path / "paged", tmp_path / "page"
    log.touch()
    program.write_text(f"#!/bin/sh\ncat >>{log}\n")
    program.chmod(0o755)
    simulator = start_simulator("contec-v7", "--speed", 40)
    daemon = start_daemon(simulator.device("a", clock="counter"), config=f"[alarms]\nprogram = {program}\n")
    daemon.wait_link("a")
    return daemon, simulator, lambda: [json.loads(line)["id"] for line in log.read_text().splitlines()]


def test_the_next_patient_gets_an_alarm_of_their_own(bed):
    daemon, simulator, paged = bed
    first = daemon.call("session.start", devices=["a"], subject="A")["id"]
    simulator.set(spo2_pct=82)
    daemon.call("alarm.acknowledge", id=shown(daemon, "spo2_very_low")["id"])
    simulator.set(sensor_off=1)
    shown(daemon, "spo2_very_low", "no_value")
    daemon.call("session.stop", id=first)

    second = daemon.call("session.start", devices=["a"], subject="B")["id"]
    simulator.set(spo2_pct=70, sensor_off=0)
    alarm = shown(daemon, "spo2_very_low", extreme=70)
    assert (alarm["session"], alarm["acknowledged"]) == (second, None)
    wait_for(lambda: alarm["id"] in paged(), "the program")
    assert [each["id"] for each in stored(daemon, second, "spo2_very_low")] == [alarm["id"]]
    (former,) = stored(daemon, first, "spo2_very_low")
    assert (former["extreme"], former["ending"]) == (82, "session_ended")
    assert daemon.call("session.get", id=second)["events"][0]["kind"] == "start"


def test_another_subject_on_an_open_session_is_neither_acknowledged_nor_paused(bed):
    daemon, simulator, _ = bed
    session = daemon.call("session.start", devices=["a"], subject="A")["id"]
    simulator.set(spo2_pct=87)
    first = shown(daemon, "spo2_low")
    daemon.call("alarm.acknowledge", id=first["id"])
    daemon.call("alarm.pause")
    daemon.call("session.update", id=session, subject="A", note="the same person")
    assert shown(daemon, "spo2_low")["id"] == first["id"]

    daemon.call("session.update", id=session, subject="B")
    assert shown(daemon, "spo2_low", acknowledged=None)["id"] != first["id"]
    assert daemon.call("alarm.list")["pause"]["remaining_s"] == 0


def test_without_a_session_a_sensor_that_was_off_may_be_on_somebody_else(bed):
    daemon, simulator, _ = bed
    simulator.set(spo2_pct=82)
    first = shown(daemon, "spo2_very_low")
    daemon.call("alarm.acknowledge", id=first["id"])
    simulator.set(sensor_off=1)
    shown(daemon, "sensor_off")
    simulator.set(spo2_pct=70, sensor_off=0)
    assert shown(daemon, "spo2_very_low", extreme=70)["acknowledged"] is None
    history = daemon.call("alarm.history")["alarms"]
    assert [each["extreme"] for each in history if each["id"] == first["id"]] == [82]


def test_an_alarms_end_is_worded_as_an_end(bed):
    daemon, simulator, _ = bed
    session = daemon.call("session.start", devices=["a"])["id"]
    simulator.set(spo2_pct=87)
    shown(daemon, "spo2_low")
    simulator.set(spo2_pct=97)
    wait_quiet(daemon)
    events = daemon.call("session.stop", id=session)["events"]
    assert [(event["kind"], event["text"]) for event in events if event["kind"].startswith("alarm")] == [
        ("alarm", "SpO2 is under 90 % (medium priority)"),
        ("alarm_cleared", 'the alarm "SpO2 low" has ended: SpO2 is back above 90 %'),
    ]


def test_no_reading_outlasts_an_unplug_and_both_kinds_of_restart(bed):
    daemon, simulator, _ = bed
    session = daemon.call("session.start", devices=["a"])["id"]
    wait_for(lambda: any(daemon.read(session, "a", "vitals").get("spo2_pct", [])), "a saturation")
    simulator.set(pulse_bpm=0)
    alarm = shown(daemon, "no_reading")

    simulator.set(unplugged=1)
    shown(daemon, "link_lost")
    simulator.set(unplugged=0)
    shown(daemon, "no_reading", id=alarm["id"], acknowledged=None)
    for stop in daemon.stop, daemon.kill:
        stop()
        daemon.start()
        shown(daemon, "no_reading", id=alarm["id"], acknowledged=None)

    simulator.set(pulse_bpm=70)
    wait_quiet(daemon)
    assert [each["ending"] for each in stored(daemon, session, "no_reading")] == ["recovered"]


def test_a_lost_link_outlasts_both_kinds_of_restart(bed):
    daemon, simulator, _ = bed
    simulator.set(unplugged=1)
    alarm = shown(daemon, "link_lost")
    wait_for(lambda: daemon.call("alarm.history")["alarms"], "it to be stored")
    for stop in daemon.kill, daemon.stop:
        stop()
        daemon.start()
        assert [each["id"] for each in daemon.call("alarm.list")["alarms"]] == [alarm["id"]]
    simulator.set(unplugged=0)
    wait_quiet(daemon)


def test_a_lost_base_station_is_an_alarm_in_each_subjects_session(start_simulator, start_daemon):
    simulator = start_simulator("wireless-oximeter", "--sensors", 2)
    daemon = start_daemon(simulator.device("a"))
    daemon.wait_link("a.1")
    daemon.wait_link("a.2")
    sessions = [daemon.call("session.start", devices=[name])["id"] for name in ("a.1", "a.2")]
    simulator.set(unplugged=1)
    for session in sessions:
        shown(daemon, "link_lost", session=session)
