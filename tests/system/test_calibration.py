"""What is kept with a calibration, and what becomes of a stored one that is not believable."""

import json
import time

from disks import query
from harness import wait_for
from played import simulate, wait_status
from pytest import approx


def test_when_and_by_whom_is_kept_with_the_device_the_session_and_its_report(start_daemon, tmp_path):
    daemon = start_daemon(f"name=a,driver=ldf,port={tmp_path / 'unplugged'}")
    token = daemon.call("token.create", name="technician", role="operator")["token"]
    daemon.call("device.calibrate", token=token, device="a", flow_zero=5, flow_reference=400)
    made = daemon.device("a")["calibration_made"]
    assert made["flow_zero"] == {"t": approx(time.time(), abs=60), "by": "technician"}

    assert "believable" in daemon.refusal("device.calibrate", device="a", flow_zero=397.6).message
    daemon.stop()
    daemon.start()
    assert daemon.device("a")["calibration_made"] == made
    assert "by technician" in daemon.ctl("calibrate", "a").stdout

    session = daemon.call("session.start", devices=["a"])["id"]
    assert daemon.call("session.stop", id=session)["devices"][0]["calibration_made"] == made
    assert "by the user “technician”" in daemon.http(f"/api/sessions/{session}/report")[2].decode()


def test_a_session_keeps_who_made_a_calibration_that_is_gone_after_a_restart(start_daemon, tmp_path):
    daemon = start_daemon(f"name=a,driver=ldf,port={tmp_path / 'unplugged'}")
    daemon.call("device.calibrate", device="a", flow_zero=5, flow_reference=400)
    before = daemon.device("a")
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.stop()
    query(daemon.database, "DELETE FROM saved WHERE kind LIKE 'calibration%'")
    daemon.start()

    events = {event["kind"]: event["text"] for event in daemon.call("session.get", id=session)["events"]}
    for key in ("calibration", "calibration_made"):
        assert json.loads(events[f"{key}_replaced"]) == before[key]


def test_a_board_that_calibrates_itself_is_recorded_too(start_simulator, start_daemon):
    daemon, _, _ = simulate(start_simulator, start_daemon, "plethysmograph", speed=4)
    wait_status(daemon, ch2_sensor="gauge")
    daemon.call("device.control", device="a", ch2_auto_balance=True)
    assert daemon.device("a")["calibration_made"] == {}
    daemon.call("device.control", device="a", ch2_calibrate="step_1")
    made = daemon.device("a")["calibration_made"]
    assert list(made) == ["ch2_calibrate"]
    daemon.stop()
    daemon.start()
    wait_for(lambda: daemon.device("a")["calibration_made"] == made, "the record to be restored")


def test_a_stored_calibration_without_a_span_is_not_used_and_not_lost(start_daemon, tmp_path):
    stored = {"flow_zero": 397.6, "flow_reference": 400.2, "spo2_curve": [[0.4, 100], [1, 85]]}
    daemon = start_daemon(f"name=a,driver=ldf,port={tmp_path / 'unplugged'}")
    daemon.stop()
    query(daemon.database, f"INSERT INTO saved VALUES ('calibration', 'ldf/a', '{json.dumps(stored)}')")

    for _ in range(2):
        daemon.start()
        device = daemon.device("a")
        assert device["spo2_calibrated"] and "400.2" in device["calibration_problem"]
        assert "perfusion_pu" not in json.dumps(device["streams"])
        daemon.stop()

    daemon.start()
    daemon.call("device.calibrate", device="a", flow_zero=5, flow_reference=400)
    assert "calibration_problem" not in daemon.device("a")


def test_a_pressure_zero_must_leave_room_to_blow(start_simulator, start_daemon):
    daemon, _, _ = simulate(start_simulator, start_daemon, "valsalva", "--pressure-rest-v", 3.1)
    assert "span of only" in daemon.refusal("device.control", device="a", zero=True).message
    assert "span of only" in daemon.refusal("device.calibrate", device="a", pressure_zero_v=3.1).message
    assert daemon.device("a")["calibration"] == {}
