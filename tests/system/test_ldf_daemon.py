"""The laser Doppler board through a terminal and the daemon."""

import struct

import pytest

from harness import wait_for


def as_float32(value):
    return struct.unpack("f", struct.pack("f", value))[0]


def flow_frames(sent):
    """(ms, dc, volume, speed) of each flow frame in what a board sent."""
    sizes = {0x01: 4, 0x03: 4, 0x05: 4, 0x09: 10, 0x10: 20, 0x11: 16}
    frames, at = [], 0
    while at < len(sent):
        if sent[at + 3] == 0x10:
            frames.append(struct.unpack_from(">Ifff", sent, at + 4))
        at += sizes[sent[at + 3]]
    return frames


def gaps_of(daemon, session):
    return daemon.call("session.get", id=session)["gaps"]


@pytest.mark.parametrize("firmware, rate_hz", [((), 97.66), (("--original",), 48.83)])
def test_live_stored_and_sent_values_are_the_same(start_simulator, start_daemon, tmp_path, firmware, rate_hz):
    simulator = start_simulator("ldf", "--warm", "--log", tmp_path / "sent", *firmware)
    daemon = start_daemon(simulator.device("a"))
    daemon.wait_link("a")
    client = daemon.connect()
    client.call("subscribe")
    session = client.call("session.start", devices=["a"])["id"]
    assert client.call("device.control", device="a", action="play")["action"] == "play"
    client.wait_samples("a", "flow", 200)
    client.call("device.control", device="a", action="stop")
    assert client.call("session.stop", id=session)["gaps"] == []
    simulator.stop()

    live = client.samples("a", "flow")
    assert live == daemon.read(session, "a", "flow")
    columns = [map(as_float32, live[name]) for name in ("dc_v", "volume", "speed_hz")]
    assert list(zip(live["board_ms"], *columns)) == flow_frames((tmp_path / "sent").read_bytes())
    assert (len(live["t"]) - 1) / (live["t"][-1] - live["t"][0]) == pytest.approx(rate_hz, rel=0.025)
    assert live["flow"][50] == pytest.approx(live["volume"][50] * live["speed_hz"][50], rel=1e-6)


def test_a_cold_board_refuses_and_plays_once_it_is_warm(start_simulator, start_daemon):
    simulator = start_simulator("ldf")
    daemon = start_daemon(simulator.device("a"))
    daemon.wait_link("a")
    refusal = daemon.refusal("device.control", device="a", action="play")
    assert refusal.reason == "laser_cold" and "laser A is still warming up" in refusal.message
    simulator.set(warm=1)
    wait_for(lambda: daemon.device("a")["status"]["warm_a"])
    assert not simulator.is_lit()
    daemon.call("device.control", device="a", action="play")
    assert simulator.is_lit()


def test_wrong_controls_name_the_parameter(ldf):
    daemon, _ = ldf
    for key, value in [
        ("power_a_mw", 26),
        ("power_b_mw", -1),
        ("mode", "fast"),
        ("action", 1),
        ("colour", "red"),
    ]:
        refusal = daemon.refusal("device.control", device="a", **{key: value})
        assert (refusal.code, refusal.data["param"]) == (-32602, key) and key in refusal.message
    assert daemon.refusal("device.control", device="b", action="play").reason == "unknown_device"


def test_a_pulled_cable_is_a_gap_and_the_measurement_resumes(ldf):
    daemon, simulator = ldf
    client = daemon.connect()
    client.call("subscribe")
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("device.control", device="a", action="play", power_a_mw=12)
    client.wait_samples("a", "flow", 20)
    simulator.set(unplugged=1)
    assert daemon.wait_link("a", "absent")["status"] == {}
    assert daemon.refusal("device.control", device="a").reason == "device_absent"
    simulator.set(unplugged=0)
    gap = wait_for(lambda: [gap for gap in gaps_of(daemon, session) if gap["to"]])[0]
    assert gap["cause"] == "link_lost"
    assert simulator.is_lit() and daemon.device("a")["status"]["power_a_mw"] == 12
    times = daemon.read(session, "a", "flow")["t"]
    assert times == sorted(set(times)) and not [t for t in times if gap["from"] <= t < gap["to"]]


@pytest.mark.parametrize("fault, cause", [("restart", "board_restarted"), ("silent=1", "silent")])
def test_a_board_that_restarts_or_falls_silent_leaves_a_gap(ldf, fault, cause):
    daemon, simulator = ldf
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("device.control", device="a", action="play")
    wait_for(lambda: daemon.device("a")["counters"]["samples"] > 10)
    assert simulator.ask(fault) == "ok"
    assert [gap["cause"] for gap in wait_for(lambda: gaps_of(daemon, session))] == [cause]
    assert not simulator.is_lit()


def test_a_restarted_daemon_reconnects_and_lights_nothing(start_simulator, start_daemon):
    simulator = start_simulator("ldf", "--warm", "--wired")
    daemon = start_daemon(simulator.device("a"))
    daemon.wait_link("a")
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("device.control", device="a", action="play")
    daemon.kill()
    daemon.start()
    assert daemon.wait_link("a")["status"]["action"] == "stop"
    assert not simulator.is_lit()
    assert daemon.call("session.get", id=session)["state"] == "recording"


def test_a_clean_shutdown_stops_the_lasers_first(start_simulator, start_daemon, tmp_path):
    simulator = start_simulator("ldf", "--warm", "--wired", "--log", tmp_path / "sent")
    daemon = start_daemon(simulator.device("a"))
    daemon.wait_link("a")
    daemon.call("device.control", device="a", action="play")
    daemon.stop()
    simulator.stop()
    last_status = (tmp_path / "sent").read_bytes().rsplit(b"\x7f\x80\x00\x09", 1)[1]
    assert last_status[:3] == b"\x01\xc4\x44"


def test_a_viewer_switches_off_the_lasers_of_several_boards(start_simulator, start_daemon):
    boards = {name: start_simulator("ldf", "--warm") for name in "abc"}
    daemon = start_daemon(
        *(board.device(name) for name, board in boards.items()), "name=d,driver=ldf,port=/dev/none"
    )
    for name in boards:
        daemon.wait_link(name)
        daemon.call("device.control", device=name, action="play")
    viewer = daemon.call("token.create", name="ward", role="viewer")["token"]
    assert all(board.is_lit() for board in boards.values())
    assert sorted(daemon.call("lasers.off", token=viewer)["devices"]) == list(boards)
    assert not any(board.is_lit() for board in boards.values())


def test_the_time_limit_is_a_setting(start_simulator, start_daemon):
    simulator = start_simulator("ldf", "--warm")
    daemon = start_daemon(simulator.device("a"), config="[lasers]\nlimit_s = 1\n")
    daemon.wait_link("a")
    assert daemon.call("device.control", device="a", action="play")["action"] == "play"
    wait_for(lambda: not daemon.device("a")["lasers_on"])
    assert not simulator.is_lit()
    assert [warning["code"] for warning in daemon.device("a")["warnings"]] == ["laser_limit"]


def test_calibration_survives_a_restart_and_is_stored_with_the_session(ldf):
    daemon, _ = ldf
    values = {"flow_zero": 20, "flow_reference": 520, "spo2_curve": [[0.4, 100], [1, 85]]}
    assert not daemon.device("a")["spo2_calibrated"]
    assert daemon.call("device.calibrate", device="a", **values) == values
    assert daemon.refusal("device.calibrate", device="a", spo2_curve=[[1, 85]]).data["param"] == "spo2_curve"
    daemon.kill()
    daemon.start()
    assert daemon.wait_link("a")["spo2_calibrated"]
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("device.control", device="a", action="play")
    wait_for(lambda: daemon.device("a")["counters"]["samples"] > 10)
    assert daemon.call("session.stop", id=session)["devices"][0]["calibration"] == values
    flow = daemon.read(session, "a", "flow")
    assert flow["perfusion_pu"] == pytest.approx([(value - 20) / 2 for value in flow["flow"]], rel=1e-5)


def test_regulation_trims_the_real_firmware(start_simulator, start_daemon):
    simulator = start_simulator("ldf", "--warm", "--speed", 10)
    daemon = start_daemon(simulator.device("a", clock="counter"))
    daemon.wait_link("a")
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("device.control", device="a", action="play", regulate=True)
    wait_for(lambda: daemon.device("a")["status"]["target_dc_v"])
    simulator.set(coupling=0.77)
    wait_for(lambda: daemon.device("a")["status"]["power_a_mw"] == 13)
    events = daemon.call("session.stop", id=session)["events"]
    assert len([event for event in events if event["kind"] == "regulation"]) == 3
