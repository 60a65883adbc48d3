"""Starting, stopping and watching the daemon as a service."""

import os
import re
import socket
import subprocess

import pytest

from harness import BUILD, PATIENCE_S, wait_for


def run(*flags, **env):
    command = [BUILD / "perfusiond", *map(str, flags)]
    return subprocess.run(
        command, capture_output=True, text=True, timeout=PATIENCE_S, env={**os.environ, **env}
    )


@pytest.mark.parametrize(
    "flags, message",
    [
        (["--lisen", "x"], "--lisen is no option"),
        (["--db"], "--db needs a value"),
        (["--listen", "8470"], "listen must be HOST:PORT"),
        (["--device", "name=a,driver=lfd,port=x"], 'driver "lfd" is unknown; choose one of ldf,'),
        (["--device", "name=a,driver=ldf"], "port must be"),
        (["--device", "name=a,driver=ldf,port=x,speed=9"], 'no setting "speed"; it has byte_order, baud'),
        (["--config", "/nonexistent.conf"], "/nonexistent.conf cannot be read"),
    ],
)
def test_a_mistake_in_the_flags_is_named(flags, message):
    done = run(*flags)
    assert done.returncode == 2 and message in done.stderr


def test_flags_override_the_file_and_check_prints_a_file_that_means_the_same(tmp_path):
    (tmp_path / "a.conf").write_text(
        "[server]\nlisten = 127.0.0.1:1\n[device a]\ndriver=ldf\nport=/dev/x\nbaud=300\n"
    )
    printed = run(
        "--listen", "127.0.0.1:2", "--config", tmp_path / "a.conf", "--check", STATE_DIRECTORY="/s"
    ).stdout
    assert "listen = 127.0.0.1:2\n" in printed and "database = /s/recordings.db\n" in printed
    (tmp_path / "b.conf").write_text(printed)
    assert run("--config", tmp_path / "b.conf", "--check").stdout == printed


def test_a_second_daemon_says_why_it_cannot_start(daemon, tmp_path):
    token = ["--token-file", tmp_path / "token"]
    same_address = run("--db", tmp_path / "other.db", "--listen", f"127.0.0.1:{daemon.port}", *token)
    assert same_address.returncode == 1 and str(daemon.port) in same_address.stderr
    same_database = run("--db", daemon.database, "--listen", "127.0.0.1:0", *token)
    assert same_database.returncode == 1 and "another" in same_database.stderr
    assert daemon.call("device.list") == []


def test_systemd_hears_of_readiness_life_and_stopping(start_daemon, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(PATIENCE_S)
        env = {"NOTIFY_SOCKET": str(tmp_path / "notify"), "WATCHDOG_USEC": "1000000", "JOURNAL_STREAM": "1:2"}
        daemon = start_daemon(env=env)
        assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        daemon.process.terminate()
        wait_for(lambda: systemd.recv(99) == b"STOPPING=1")
    assert daemon.process.wait(PATIENCE_S) == 0
    assert daemon.log().startswith("<6>listening on")


def test_metrics_are_in_prometheus_format(ldf):
    daemon, _ = ldf
    daemon.call("device.control", device="a", action="play")
    status, _, body = daemon.http("/metrics")
    lines = [line for line in body.decode().splitlines() if not line.startswith("#")]
    assert status == 200 and 'perfusiond_device_lasers_on{device="a"} 1' in lines
    assert all(re.fullmatch(r'[a-z_]+(\{(,?[a-z]+="[\w.-]+")+\})? [\d.e+-]+', line) for line in lines)


def test_the_demo_records_all_five_boards_on_one_time_axis(start_daemon):
    daemon = start_daemon(flags=["--demo"])

    def streams_of_five_boards():
        streams = [stream for stream in daemon.call("session.get", id=1)["streams"] if stream["samples"] > 20]
        return streams if len({stream["device"] for stream in streams}) == 5 else None

    wait_for(lambda: daemon.call("session.list")["sessions"])
    streams = wait_for(streams_of_five_boards)
    end = daemon.call("session.stop", id=1)["end"]
    for stream in streams:
        assert daemon.read(1, stream["device"], stream["name"])["t"][-1] == pytest.approx(end, abs=3)
