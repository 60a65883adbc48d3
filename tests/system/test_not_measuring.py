"""A recorded device that stands still unasked sounds an alarm, leaves a gap, and waits for one press.

The causes that take long in real time are in tests/daemon/test_standstill.c."""

import pytest
from harness import wait_for
from played import simulate

OXIMETRY = {"mode": "oximetry", "power_a_mw": 12, "power_b_mw": 7, "action": "play"}


def not_measuring(daemon):
    return [alarm for alarm in daemon.call("alarm.list")["alarms"] if alarm["kind"] == "not_measuring"]


def gaps(daemon, session):
    return [(gap["cause"], gap["to"] is None) for gap in daemon.call("session.get", id=session)["gaps"]]


@pytest.fixture
def oximetry(ldf):
    daemon, simulator = ldf
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("device.control", device="a", **OXIMETRY)
    wait_for(lambda: daemon.samples(session, "a", "light"), "samples")
    return daemon, simulator, session


@pytest.mark.parametrize("cause", ["board_restarted", "laser_cold", "clean", "crash"])
def test_a_laser_board_that_stops_unasked_waits_for_one_press(oximetry, cause):
    daemon, simulator, session = oximetry
    if cause == "board_restarted":
        simulator.set(restart=1)
    elif cause == "laser_cold":
        simulator.set(cold_b=1)
    else:
        daemon.stop() if cause == "clean" else daemon.kill()
        daemon.start()
        cause = "daemon_restart"

    (alarm,) = wait_for(lambda: not_measuring(daemon), "the alarm")
    assert (alarm["session"], alarm["priority"], alarm["acknowledged"]) == (session, "medium", None)
    assert gaps(daemon, session) == [(cause, True)]
    assert daemon.device("a")["standstill"]["cause"] == cause
    assert "a is not measuring" in daemon.ctl("devices").stdout
    assert not simulator.is_lit()

    if cause == "laser_cold":
        assert daemon.refusal("device.resume", device="a").reason == "laser_cold"
        assert not_measuring(daemon)[0]["id"] == alarm["id"]
        simulator.set(cold_b=0)
        wait_for(lambda: daemon.device("a")["status"]["warm_b"], "the laser to be warm")
        assert not simulator.is_lit()
    daemon.ctl("resume", "a")
    wait_for(lambda: not not_measuring(daemon), "the alarm to end")
    assert OXIMETRY.items() <= daemon.device("a")["status"].items()
    assert gaps(daemon, session) == [(cause, False)]


def test_a_standstill_keeps_its_alarm_and_its_cause_through_a_restart(oximetry):
    daemon, simulator, session = oximetry
    simulator.set(cold_b=1)
    (alarm,) = wait_for(lambda: not_measuring(daemon), "the alarm")
    daemon.stop()
    daemon.start()
    daemon.wait_link("a")
    assert [each["id"] for each in not_measuring(daemon)] == [alarm["id"]]
    assert gaps(daemon, session) == [("laser_cold", False), ("daemon_restart", False), ("laser_cold", True)]


def test_a_users_own_stop_is_no_alarm_and_cannot_be_resumed(oximetry):
    daemon, simulator, _ = oximetry
    for request in {"mode": "flow"}, {"action": "pause"}, {"action": "play"}, {"action": "stop"}:
        daemon.call("device.control", device="a", **request)
    daemon.stop()
    daemon.start()
    daemon.wait_link("a")
    assert daemon.refusal("device.resume", device="a").reason == "nothing_to_resume"
    assert daemon.call("alarm.history")["alarms"] == []
    assert not simulator.is_lit()


def test_the_tissue_oximeters_button_is_an_alarm_in_a_session(start_simulator, start_daemon):
    daemon, client, simulator = simulate(start_simulator, start_daemon, "nirs")
    session = daemon.call("session.start", devices=["a"])["id"]
    client.wait_samples("a", "phases", 40)  # the board ignores its button for the first 3 s
    simulator.set(button=1)
    (alarm,) = wait_for(lambda: not_measuring(daemon), "the alarm")
    assert "press it again" in alarm["message"]
    assert gaps(daemon, session) == [("stopped", True)]
    assert daemon.refusal("device.resume", device="a").reason == "cannot_resume"
    simulator.set(button=1)
    wait_for(lambda: not daemon.call("alarm.list")["alarms"], "the alarm to end")


def test_a_session_that_goes_on_without_its_device_is_an_alarm(start_simulator, start_daemon):
    daemon = start_daemon(start_simulator("nonin").device("a"))
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.stop()
    del daemon.command[-2:]
    daemon.start()
    (alarm,) = wait_for(lambda: not_measuring(daemon), "the alarm")
    assert (alarm["device"], alarm["session"]) == ("a", session)
    daemon.call("session.stop", id=session)
    wait_for(lambda: not not_measuring(daemon), "the alarm to end")
