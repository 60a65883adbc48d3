"""A board that shares no code with the project, and of which the daemon knows nothing."""

import subprocess
import sys

import pytest

from harness import ROOT, wait_for


@pytest.fixture
def port():
    command = [sys.executable, ROOT / "examples" / "boardlink_board.py"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as board:
        yield board.stdout.readline().strip()
        board.terminate()


def test_the_example_board_is_controlled_and_recorded(port, start_daemon):
    daemon = start_daemon(f"name=skin,driver=boardlink,port={port}")
    device = daemon.wait_link("skin")
    assert device["status"] == dict(model="skin thermometer", firmware="1.0", heater=False, target_c=42)
    (stream,) = device["streams"]
    assert stream["channels"] == [{"name": "skin_c", "unit": "degC", "type": "f32"}]
    assert [control["name"] for control in device["controls"]] == ["heater", "target_c"]

    session = daemon.call("session.start", devices=["skin"])["id"]
    status = daemon.call("device.control", device="skin", heater=True, target_c=40.1)
    assert (status["heater"], status["target_c"]) == (True, 40.1)
    wait_for(lambda: daemon.call("session.get", id=session)["streams"], "stored samples")
    wait_for(lambda: max(daemon.read(session, "skin", "temperature")["skin_c"], default=0) > 36, "warmth")
