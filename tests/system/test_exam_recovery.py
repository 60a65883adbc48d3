"""What becomes of an examination, its session and its board when the daemon is killed or restarted."""

import signal
import subprocess

import pytest

from disks import query
from examiner import DEVICE, cuff_script, ended, examine, pass_time, values
from harness import wait_for
from terminal import Terminal


def session_state(daemon, exam):
    return daemon.call("session.get", id=exam["session"])["state"]


@pytest.mark.parametrize("moment", ["before_its_row", "in_a_step"])
def test_after_a_kill_its_own_session_ends_and_the_next_is_not_the_last_subjects(bench, moment):
    daemon, _ = bench("plethysmograph")
    first = daemon.call("exam.start", kind="systolic_pressure", device=DEVICE, subject="A")
    daemon.kill()
    if moment == "before_its_row":
        query(daemon.database, "DELETE FROM exam")
    daemon.start()
    assert session_state(daemon, first) == "complete"

    daemon.wait_link(DEVICE)
    second = daemon.call("exam.start", kind="systolic_pressure", device=DEVICE)
    assert second["subject"] is None and second["session"] != first["session"]


def test_after_a_kill_a_users_session_goes_on_and_a_finished_limb_keeps_its_result(bench):
    daemon, simulator = bench("plethysmograph")
    daemon.call("session.start", devices=[DEVICE], subject="A")
    exam = examine(daemon, simulator, "ankle_toe_index", cuff_script(120), until="prepare")
    daemon.call("session.get", id=exam["session"])  # waits for the commit that a kill may otherwise cost
    daemon.kill()
    daemon.start()
    exam = ended(daemon, exam)
    assert exam["reason"] == "daemon_restarted" and session_state(daemon, exam) == "recording"
    assert exam["results"][0]["value"] == pytest.approx(120, abs=4)


def test_it_does_not_go_on_in_the_next_subjects_session(bench):
    daemon, _ = bench("plethysmograph")
    session = daemon.call("session.start", devices=[DEVICE], subject="A")["id"]
    exam = daemon.call("exam.start", kind="systolic_pressure", device=DEVICE)
    client = daemon.connect()
    client.send("session.stop", id=session)
    client.call("session.start", devices=[DEVICE], subject="B")
    assert daemon.call("exam.start", kind="systolic_pressure", device=DEVICE)["subject"] == "B"
    assert ended(daemon, exam)["reason"] == "session_stopped"


def test_it_follows_a_correction_of_its_subject(bench):
    daemon, _ = bench("plethysmograph")
    client = daemon.connect()
    exam = daemon.call("exam.start", kind="systolic_pressure", device=DEVICE, subject="A")
    daemon.call("session.update", id=exam["session"], subject="B")
    assert client.wait("exam", lambda heard: heard["subject"] == "B")["state"] == "running"


def baseline_control(daemon):
    return daemon.device(DEVICE)["status"].get("baseline_control")


def test_a_kill_as_the_board_is_set_restores_it_however_long_it_stays_away(bench):
    daemon, simulator = bench("valsalva")
    wait_for(lambda: baseline_control(daemon), "the board's settings")
    exam = daemon.call("exam.start", kind="valsalva", device=DEVICE)
    daemon.call("exam.next", id=exam["id"])
    wait_for(lambda: not baseline_control(daemon), "baseline control to go off")
    daemon.kill()

    simulator.set(silent=1)
    for end in (daemon.stop, daemon.kill):
        daemon.start()
        ended(daemon, exam)
        end()
    simulator.set(silent=0)
    daemon.start()
    wait_for(lambda: baseline_control(daemon), "baseline control to be back")

    # It is restored once, and is the user's again after that.
    daemon.call("device.control", device=DEVICE, baseline_control=False)
    daemon.stop()
    daemon.start()
    wait_for(lambda: baseline_control(daemon) is not None, "the board's settings")
    assert daemon.call("device.control", device=DEVICE)["baseline_control"] is False


def begin_night(daemon, simulator):
    exam = daemon.call("exam.start", kind="overnight_oximetry", device=DEVICE, subject="A")
    exam = daemon.call("exam.next", id=exam["id"])
    pass_time(daemon, simulator, exam["session"], 30)
    return exam


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_night_goes_on_after_a_restart(bench, end):
    daemon, simulator = bench("nonin", "--spo2_pct", 96)
    exam = begin_night(daemon, simulator)
    getattr(daemon, end)()
    simulator.set(spo2_pct=88)
    daemon.start()
    resumed = daemon.call("exam.get", id=exam["id"])
    assert (resumed["state"], resumed["subject"], resumed["steps"]) == ("running", "A", exam["steps"])
    assert 28000 < resumed["step"]["remaining_s"] <= 28800 - 29

    pass_time(daemon, simulator, exam["session"], 30)
    night = values(daemon.call("exam.next", id=exam["id"]))
    assert night["min_pct"] == 88 and 89 < night["mean_pct"] < 95
    assert session_state(daemon, exam) == "complete"


def test_a_night_whose_session_does_not_go_on_keeps_its_results(bench):
    daemon, simulator = bench("nonin", "--spo2_pct", 96)
    exam = begin_night(daemon, simulator)
    daemon.kill()
    query(daemon.database, "UPDATE session SET state = 'interrupted', end_us = alive_us")
    daemon.start()
    assert values(ended(daemon, exam))["mean_pct"] == 96


def test_record_outlasts_a_daemon_that_is_away_for_a_moment(bench):
    daemon, simulator = bench("nonin")
    with Terminal(daemon, "record", DEVICE) as terminal:
        terminal.expect("Recording session")
        pass_time(daemon, simulator, 1, 0)
        daemon.stop()
        with pytest.raises(subprocess.TimeoutExpired):
            terminal.process.wait(0.7)  # longer than it takes between two calls
        daemon.start()
        terminal.process.send_signal(signal.SIGINT)
        assert terminal.exit_code() == 0
    assert daemon.call("session.list")["sessions"][0]["state"] == "complete"
