"""Ports whose calls wait as the kernel's do for a hung device. tests/kernel/ has the same on real drivers."""

import os
import signal
import socket
import termios
import time

import pytest

from hardware import ACK1, ACK2, INIT, INTERRUPT, STATUS
from harness import BUILD, wait_for
from observing import Bystander, longest_delay_s, problem_of

LIBRARY = str(BUILD / "tests" / "libstalling_calls.so")
RELEASE_INTERFACE = "80045510"
MORE_THAN_THE_WORKERS = 6  # libuv has four


class Stalls:
    def __init__(self, folder):
        self.folder = folder
        folder.mkdir()
        self.env = {"LD_PRELOAD": LIBRARY, "STALLED_CALLS": str(folder)}
        self.env["ASAN_OPTIONS"] = "verify_asan_link_order=0"

    def env_with(self, hardware):
        return {**hardware.env, **self.env, "LD_PRELOAD": f"{LIBRARY} {hardware.env['LD_PRELOAD']}"}

    def file(self, call, subject):
        return self.folder / f"{call}-{os.path.basename(subject)}"

    def begin(self, call, subject):
        self.file(call, subject).touch()

    def end(self, call, subject):
        self.file(call, subject).unlink()

    def is_waiting(self, call, subject):
        return self.file(call, f"{subject}.waits").exists()

    def wait(self, call, subject):
        wait_for(lambda: self.is_waiting(call, subject), f"{call} to wait")


@pytest.fixture
def stalls(tmp_path):
    return Stalls(tmp_path / "stalls")


@pytest.fixture
def open_terminal():
    """Gives (the board's descriptor, the path)."""
    pairs = []

    def open_one():
        pairs.append(os.openpty())
        return pairs[-1][0], os.ttyname(pairs[-1][1])

    yield open_one
    for pair in pairs:
        for descriptor in pair:
            os.close(descriptor)


@pytest.mark.parametrize("call", ["open", "tcsetattr", "close"])
def test_hung_terminals_harm_nothing_else(stalls, open_terminal, start_simulator, start_daemon, call):
    simulator = start_simulator("ldf", "--warm")
    daemon = start_daemon(simulator.device("bystander"), env=stalls.env)
    bystander, client = Bystander(daemon, simulator), daemon.connect()

    paths = [open_terminal()[1] for _ in range(MORE_THAN_THE_WORKERS)]
    for number, path in enumerate(paths):
        stalls.begin(call, path)
        client.send("device.add", name=f"hung{number}", driver="ldf", port=path)
    for number, path in enumerate(paths):
        if call == "close":
            daemon.wait_link(f"hung{number}", "connecting")
            client.call("device.remove", name=f"hung{number}")
        stalls.wait(call, path)
    if call != "close":
        assert "does not respond" in problem_of(daemon, "hung0", "port_busy")

    daemon.call("device.add", name="late", driver="berrymed", port=str(start_simulator("berrymed").link))
    daemon.wait_link("late")
    bystander.finish()
    daemon.stop()


def test_a_port_that_is_still_closing_is_not_opened_again(stalls, open_terminal, start_daemon):
    _, path = open_terminal()
    daemon = start_daemon(env=stalls.env)
    assert daemon.call("device.add", name="a", driver="ldf", port=path)["link"] == "connecting"
    stalls.begin("close", path)
    stalls.begin("open", path)
    daemon.call("device.update", name="a", settings={"rts_cts": False})
    problem_of(daemon, "a", "port_busy")
    assert stalls.is_waiting("close", path) and not stalls.is_waiting("open", path)
    stalls.end("close", path)
    stalls.end("open", path)
    daemon.wait_link("a", "connecting")


def test_a_usb_device_that_hangs_in_its_release_holds_up_no_other(stalls, hardware, start_daemon):
    report = "4700600080"
    for number in (5, 6):
        hardware("plug_usb", number, 0x1234, 0x5678, f"S{number}", INTERRUPT)
    daemon = start_daemon(env=stalls.env_with(hardware))
    daemon.call("device.add", name="hung", driver="wireless-oximeter", port="usb:1234:5678:S5")
    daemon.wait_link("hung", "connecting")
    stalls.begin("ioctl", RELEASE_INTERFACE)
    stalls.begin("open", "serial")  # the kernel holds that device's lock, which guards its texts
    daemon.call("device.remove", name="hung")
    stalls.wait("ioctl", RELEASE_INTERFACE)

    daemon.call("device.add", name="other", driver="wireless-oximeter", port="usb:1234:5678:S6")
    hardware("send", report)
    daemon.wait_link("other")
    daemon.stop()


def test_a_scan_that_waits_holds_up_nothing_else(stalls, hardware, start_daemon):
    hardware("plug_usb", 5, 0x1234, 0x5678, "S5", INTERRUPT)
    stalls.begin("open", "serial")
    daemon = start_daemon(env=stalls.env_with(hardware))
    client = daemon.connect()
    asked = [client.send("port.list") for _ in range(MORE_THAN_THE_WORKERS)]
    stalls.wait("open", "serial")
    client.call("session.list")
    assert not any(number in client.replies for number in asked)
    stalls.end("open", "serial")
    wait_for(lambda: all(number in client.replies for number in asked), "the lists")


def test_a_silent_name_server_holds_up_no_other_port(stalls, start_daemon):
    stalls.begin("getaddrinfo", "localhost")
    with socket.create_server(("127.0.0.1", 0)) as server:
        number = server.getsockname()[1]
        waiting = [f"name=a{n},driver=ldf,port=tcp:localhost:{number}" for n in range(MORE_THAN_THE_WORKERS)]
        daemon = start_daemon(*waiting, f"name=b,driver=ldf,port=tcp:127.0.0.1:{number}", env=stalls.env)
        stalls.wait("getaddrinfo", "localhost")
        daemon.wait_link("b", "connecting")
        daemon.stop()


def test_a_short_write_to_a_serial_server_is_resumed(stalls, start_daemon):
    (stalls.folder / "short-writes").touch()
    with socket.create_server(("127.0.0.1", 0)) as server:
        start_daemon(f"name=a,driver=ldf,port=tcp:127.0.0.1:{server.getsockname()[1]}", env=stalls.env)
        with server.accept()[0] as board:
            board.settimeout(10)
            board.sendall(bytes.fromhex(INIT))
            assert board.makefile("rb").read(4).hex() == ACK1


def test_a_command_that_could_not_leave_is_never_sent_later(open_terminal, start_daemon):
    board, path = open_terminal()
    line = os.open(path, os.O_RDWR | os.O_NOCTTY)
    daemon = start_daemon(f"name=a,driver=ldf,port={path}")
    daemon.wait_link("a", "connecting")
    os.write(board, bytes.fromhex(INIT))
    assert os.read(board, 4).hex() == ACK1
    os.write(board, bytes.fromhex(ACK2 + STATUS))
    daemon.wait_link("a")

    termios.tcflow(line, termios.TCOOFF)
    daemon.refusal("device.control", device="a", action="play")
    wait_for(lambda: "takes no commands" in daemon.log(), "the commands to be dropped")
    daemon.wait_link("a", "connecting")
    termios.tcflow(line, termios.TCOON)
    os.close(line)

    os.write(board, bytes.fromhex(INIT))
    heard = ""
    while not heard.endswith(ACK1):
        heard += os.read(board, 999).hex()
    assert "7f800008" not in heard


def test_the_loops_delay_is_reported(stalls, start_daemon):
    """Reading the settings again is one of the few things that the loop waits for."""
    daemon = start_daemon(config="", env=stalls.env)
    stalls.begin("open", daemon.config_file)
    daemon.process.send_signal(signal.SIGHUP)
    stalls.wait("open", daemon.config_file)
    time.sleep(0.5)
    stalls.end("open", daemon.config_file)
    assert longest_delay_s(daemon) >= 0.5


def test_a_stopped_daemon_reports_its_delay_and_an_idle_one_none(start_simulator, start_daemon):
    idle, stopped = start_daemon(), start_daemon(start_simulator("plethysmograph").device("a"))
    stopped.wait_link("a")
    time.sleep(0.2)
    with stopped.paused():
        time.sleep(2.5)
    assert longest_delay_s(stopped) > 2 > longest_delay_s(idle)
