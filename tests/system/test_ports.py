"""Ports that come, go and misbehave, and devices that are added while the daemon runs."""

import os
import signal
import socket
import termios
import threading
import time

import pytest

from harness import wait_for
from observing import problem_of
from played import listen_to
from processes import cpu_seconds, open_descriptors

FRAME = bytes([0x85, 50, 5, 72, 97])  # of a BerryMed oximeter: 72 bpm, 97 %


@pytest.fixture
def terminal():
    master, slave = os.openpty()
    yield master, os.ttyname(slave)
    os.close(master)
    os.close(slave)


def test_an_absent_board_is_waited_for(start_daemon, start_simulator, tmp_path):
    daemon = start_daemon(f"name=a,driver=ldf,port={tmp_path}/later")
    assert "plug the board in" in problem_of(daemon, "a", "port_missing")
    start_simulator("ldf", link=tmp_path / "later")
    assert daemon.wait_link("a")["problem"] is None


def test_unplugging_leaks_nothing_and_never_spins(ldf):
    daemon, simulator = ldf
    descriptors = open_descriptors(daemon.process.pid, "/dev/")
    for _ in range(5):
        simulator.set(unplugged=1)
        daemon.wait_link("a", "absent")
        simulator.set(unplugged=0)
        daemon.wait_link("a")
    assert open_descriptors(daemon.process.pid, "/dev/") == descriptors
    simulator.set(unplugged=1)
    before = cpu_seconds(daemon.process.pid)
    time.sleep(1)
    assert cpu_seconds(daemon.process.pid) - before < 0.1


def test_a_link_that_now_leads_elsewhere_is_followed(start_daemon, start_simulator, terminal, tmp_path):
    (tmp_path / "port").symlink_to(terminal[1])
    daemon = start_daemon(f"name=a,driver=ldf,port={tmp_path}/port")
    daemon.wait_link("a", "connecting")
    start_simulator("ldf", link=tmp_path / "port")
    assert daemon.wait_link("a")["status"]["action"] == "stop"


def test_a_port_in_use_is_named_and_taken_once_it_is_free(ldf, start_daemon):
    first, simulator = ldf
    second = start_daemon(simulator.device("b"))
    assert "is in use" in problem_of(second, "b", "port_in_use")
    assert first.device("a")["counters"].get("links_lost", 0) == 0
    first.stop()
    second.wait_link("b")


def test_the_drivers_line_settings_are_applied(start_daemon, terminal):
    master, path = terminal
    start_daemon(f"name=a,driver=ldf,port={path}").wait_link("a", "connecting")
    input_flags, _, control_flags, local_flags, speed, *_ = termios.tcgetattr(master)
    assert speed == termios.B57600 and control_flags & termios.CRTSCTS
    assert not input_flags & (termios.IXON | termios.IXOFF) and not local_flags & (
        termios.ECHO | termios.ICANON
    )


def test_garbage_suggests_the_speed(start_daemon, terminal):
    master, path = terminal
    daemon = start_daemon(f"name=a,driver=berrymed,port={path},baud=9600")
    daemon.wait_link("a", "connecting")
    os.write(master, bytes(100))
    assert "9600 baud" in problem_of(daemon, "a", "garbled")


def test_a_serial_server_is_reached_again_after_it_hangs_up(start_daemon):
    def serve():
        for count in (50, 1000):
            with server.accept()[0] as connection:
                while count and not done.wait(0.01):
                    connection.sendall(FRAME)
                    count -= 1

    done = threading.Event()
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        daemon = start_daemon(f"name=a,driver=berrymed,port=tcp:localhost:{server.getsockname()[1]}")
        assert "refused" in problem_of(daemon, "a", "host_unreachable")
        server.listen()
        threading.Thread(target=serve, daemon=True).start()
        wait_for(lambda: daemon.device("a")["counters"]["bytes"] > 60 * len(FRAME))
        assert daemon.wait_link("a")["counters"]["links_lost"] == 1
        done.set()


def test_devices_are_added_changed_and_removed_for_good(daemon, start_simulator):
    first, second = start_simulator("ldf"), start_simulator("ldf", "--warm")
    client = daemon.connect()
    daemon.call("device.add", name="bed-1", driver="ldf", port=str(first.link))
    assert not daemon.wait_link("bed-1")["status"]["warm_a"]
    session = daemon.call("session.start", devices=["bed-1"])["id"]
    assert daemon.refusal("device.remove", name="bed-1").reason == "device_recording"
    assert daemon.refusal("device.update", name="bed-1", driver="nirs").reason == "device_recording"
    daemon.call("device.update", name="bed-1", port=str(second.link))
    assert daemon.wait_link("bed-1")["status"]["warm_a"]
    daemon.call("session.stop", id=session)
    daemon.call("device.update", name="bed-1", settings={"baud": 115200})
    client.wait("device", lambda device: device.get("removed"))
    daemon.kill()
    daemon.start()
    assert daemon.wait_link("bed-1")["settings"]["baud"] == 115200
    daemon.call("device.remove", name="bed-1")
    daemon.kill()
    daemon.start()
    assert daemon.call("device.list") == []


def test_the_api_takes_only_terminals_usb_and_allowed_hosts(start_daemon, tmp_path):
    daemon = start_daemon(
        "name=fixed,driver=ldf,port=/dev/none", config="[ports]\nallowed_tcp_hosts = localhost\n"
    )
    (tmp_path / "file").write_text("text")
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        number = unused.getsockname()[1]
        for port, reason in [
            (f"{tmp_path}/file", "not_a_terminal"),
            ("/dev/null", "not_a_terminal"),
            (f"replay:{tmp_path}/file", "port_not_allowed"),
            (f"tcp:127.0.0.1:{number}", "port_not_allowed"),
            ("usb:xyz", "invalid_params"),
        ]:
            assert daemon.refusal("device.add", name="a", driver="ldf", port=port).reason == reason
        daemon.call("device.add", name="a", driver="ldf", port=f"tcp:localhost:{number}")
        daemon.call("device.update", name="a", port=f"{tmp_path}/later")
    (tmp_path / "later").symlink_to(tmp_path / "file")
    problem_of(daemon, "a", "not_a_terminal")
    assert daemon.refusal("device.add", name="a", driver="ldf", port="/dev/none").reason == "device_exists"
    assert daemon.refusal("device.add", name="a b", driver="ldf", port="/dev/none").data["param"] == "name"
    assert daemon.refusal("device.remove", name="fixed").reason == "device_fixed"


def test_sighup_reads_the_devices_again_and_survives_a_mistake(start_daemon, start_simulator):
    simulator = start_simulator("ldf")
    kept = f"[device kept]\ndriver = ldf\nport = {simulator.link}\n"
    daemon = start_daemon(config=kept + "[device old]\ndriver = nirs\nport = /dev/none\n")
    daemon.wait_link("kept")
    daemon.config_file.write_text(kept + "[device new]\ndriver = nrs\n")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "perfusiond.conf:5: " in daemon.log())
    assert daemon.device("old")
    daemon.config_file.write_text(kept + "[device new]\ndriver = nirs\nport = /dev/none\n")
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: [device["name"] for device in daemon.call("device.list")] == ["kept", "new"])
    assert "links_lost" not in daemon.device("kept")["counters"]


def test_a_capture_replays_to_the_same_values(start_daemon, start_simulator):
    daemon = start_daemon(start_simulator("ldf", "--warm").device("a", capture="on"))
    daemon.wait_link("a")
    client = listen_to(daemon)
    daemon.call("device.control", device="a", action="play")
    client.wait_samples("a", "flow", 100)
    client.call("device.control", device="a", action="stop")  # its answer follows the last samples
    original = client.samples("a", "flow")
    daemon.stop()

    (capture,) = (daemon.folder / "captures").iterdir()
    again = start_daemon(config="")
    client = listen_to(again)
    again.config_file.write_text(f"[device a]\ndriver = ldf\nport = replay:{capture}\n")
    again.process.send_signal(signal.SIGHUP)
    client.wait("device", lambda device: device["problem"] and device["problem"]["reason"] == "replay_ended")
    assert client.samples("a", "flow")["flow"] == original["flow"]
