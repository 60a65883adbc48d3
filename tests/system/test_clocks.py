"""Sessions through steps of the wall clock, a suspend, a stall of the daemon and a board's burst."""

import struct
import time

import pytest

from harness import BUILD, wait_for
from played import PlayedDevice
from recorded import assert_whole, causes, play, start_playing, wait_more

HOUR = 3600


@pytest.fixture
def shifted(start_simulator, start_daemon, tmp_path):
    """(daemon, simulator, shift), where shift() sets how far the daemon's clocks have moved in all."""
    shifts = tmp_path / "shifts"
    shifts.write_bytes(bytes(16))

    def shift(stepped_s=0, asleep_s=0):
        # Stopped, the daemon cannot read one clock before the change and another after it.
        with daemon.paused(), shifts.open("r+b") as file:
            file.write(struct.pack("qq", stepped_s, asleep_s))

    env = {"LD_PRELOAD": str(BUILD / "tests" / "libshifted_clocks.so"), "SHIFTED_CLOCKS": str(shifts)}
    simulator = start_simulator("ldf", "--warm")
    daemon = start_daemon(simulator.device("a"), env={**env, "ASAN_OPTIONS": "verify_asan_link_order=0"})
    daemon.wait_link("a")
    return daemon, simulator, shift


def kinds(session):
    return [event["kind"] for event in session["events"]]


def stop_whole(daemon, session):
    stopped = daemon.call("session.stop", id=session)
    assert_whole(stopped, daemon.read(session, "a", "flow")["t"])
    return stopped


@pytest.mark.parametrize("step_s", [-HOUR, HOUR])
def test_a_session_keeps_its_time_through_a_step_and_a_crash_and_the_next_follows(shifted, step_s):
    daemon, _, shift = shifted
    session = start_playing(daemon)
    wait_more(daemon, session)
    shift(stepped_s=step_s)
    wait_more(daemon, session)
    daemon.kill()
    daemon.start()
    assert daemon.call("session.get", id=session)["state"] == "recording"
    play(daemon)
    wait_more(daemon, session)
    stopped = stop_whole(daemon, session)
    assert causes(stopped) == ["daemon_restart"] and kinds(stopped).count("clock_step") == 1
    assert stopped["end"] == pytest.approx(time.time(), abs=60)

    following = daemon.call("session.start", devices=["a"])["id"]
    wait_more(daemon, following)
    assert stop_whole(daemon, following)["start"] == pytest.approx(time.time() + step_s, abs=60)


def test_a_step_back_before_a_session_hides_none_of_its_gaps(shifted):
    daemon, _, shift = shifted
    shift(stepped_s=-HOUR)
    session = start_playing(daemon)
    wait_more(daemon, session)
    daemon.call("device.control", device="a", action="pause")
    paused = time.monotonic()
    wait_for(lambda: time.monotonic() > paused + 0.3, "a pause long enough to be a gap")
    play(daemon)
    wait_more(daemon, session)
    assert causes(stop_whole(daemon, session)) == ["paused"]


def test_a_suspend_is_a_gap_and_leaves_the_lasers_off(shifted):
    daemon, simulator, shift = shifted
    session = start_playing(daemon)
    wait_more(daemon, session)
    shift(asleep_s=HOUR)
    wait_for(lambda: causes(daemon.call("session.get", id=session)), "the gap")
    assert not daemon.wait_link("a")["lasers_on"] and not simulator.state()["laser_a"]["lit"]
    play(daemon)
    wait_more(daemon, session)
    stopped = stop_whole(daemon, session)
    (gap,) = stopped["gaps"]
    assert gap["cause"] == "suspend" and HOUR < gap["to"] - gap["from"] < HOUR + 60
    assert "suspend" in kinds(stopped) and "clock_step" not in kinds(stopped)


def test_a_burst_of_twenty_seconds_is_stored_whole_at_its_own_rate(start_daemon):
    wave = [1 + i % 100 for i in range(2000)]
    with PlayedDevice() as oximeter:
        daemon, client = oximeter.attach(start_daemon, "berrymed", "clock=fit")
        session = daemon.call("session.start", devices=["a"])["id"]
        oximeter.send(b"".join(bytes([0x85, value, 5, 72, 97]) for value in wave))
        live = client.wait_samples("a", "pleth", len(wave))
        assert daemon.read(session, "a", "pleth") == live and live["pleth"] == wave
        assert live["t"][-1] - live["t"][0] == pytest.approx(19.99, abs=0.03)


def test_samples_that_were_on_their_way_at_the_start_are_stored(start_daemon):
    with PlayedDevice() as board:
        daemon, client = board.attach(start_daemon, "ldf", "clock=fit")
        board.send(bytes.fromhex("7f800001 7f800003 7f800009 00c444c40a05"))
        board.repeat(bytes.fromhex("7f800005"), 0.5)
        daemon.wait_link("a")

        def send_flow(times_ms):
            board.send(b"".join(struct.pack(">IIfff", 0x7F800010, ms, 1.5, 0.25, 1600) for ms in times_ms))

        send_flow([0])
        first_s = client.wait_samples("a", "flow", 1)["t"][0]
        wait_for(lambda: time.time() > first_s + 0.6, "the link to hold samples back")
        session = daemon.call("session.start", devices=["a"])["id"]
        send_flow(range(10, 600, 10))
        client.wait_samples("a", "flow", 60)
        stored = daemon.read(session, "a", "flow")
        assert stored["board_ms"] == list(range(10, 600, 10))
        assert daemon.call("session.stop", id=session)["start"] <= stored["t"][0]
