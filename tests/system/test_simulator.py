"""perfusion-sim as its users meet it, with a host that shares no code with it."""

import json
import os
import subprocess
import time

import pytest

from harness import BUILD, wait_for
from ldf_host import FLOW, INIT, PLAY_FLOW, Host, split_frames


def run(*arguments):
    command = [BUILD / "perfusion-sim", *map(str, arguments)]
    return subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=30)


def play(port, frames):
    with Host(port) as host:
        host.shake_hands()
        host.command(PLAY_FLOW)
        return host.collect(FLOW, frames)


@pytest.mark.parametrize(
    "arguments, code, message",
    [
        ([], 2, "must be a board: ldf"),
        (["ldf", "--set", "puls=3"], 2, "no key 'puls'"),
        (["ldf", "--set", "spo2_pct=nan"], 2, "from 0 to 100"),
        (["ldf", "--speed", "0"], 2, "speed takes a number"),
        (["ldf", "--seed", "-1"], 2, "whole number"),
        (["ldf", "--link"], 2, "needs a value"),
        (["ldf", "--rate", "100"], 2, "--replay"),
        (["ldf", "--replay", "missing.csv"], 1, "missing.csv"),
    ],
)
def test_a_mistake_is_explained(arguments, code, message):
    done = run(*arguments)
    assert (done.returncode, done.stdout) == (code, "") and message in done.stderr


def test_the_link_never_replaces_a_file(tmp_path):
    (tmp_path / "notes").write_text("keep")
    assert "no symbolic link" in run("ldf", "--link", tmp_path / "notes").stderr
    assert (tmp_path / "notes").read_text() == "keep"


def test_it_outlives_its_input_and_its_hosts_and_cleans_up(tmp_path):
    link = tmp_path / "board"
    command = [BUILD / "perfusion-sim", "ldf", "--warm", "--link", link]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as simulator:
        try:
            assert simulator.stdout.readline().strip() == os.readlink(link)
            play(link, 3)
            with Host(link) as host:
                host.expect(INIT, keep_alive=False)
        finally:
            simulator.terminate()
    assert simulator.returncode == 0 and not link.is_symlink()


def test_a_line_with_a_mistake_changes_nothing(start_simulator):
    simulator = start_simulator("ldf", "--set", "pulse_bpm=50", "--spo2-pct=90")
    assert simulator.ask("pulse_bpm=99 spo2_pct=101") == "error: spo2_pct takes a number from 0 to 100"
    assert simulator.ask("x" * 5000).startswith("error: a line has")
    assert simulator.ask("restart sensor_off=on") == "ok"
    state = json.loads(simulator.ask("state"))
    assert [state[key] for key in ("pulse_bpm", "spo2_pct", "sensor_off", "restarts")] == [50, 90, 1, 1]


def test_unplugging_takes_the_link_away_and_brings_a_working_one(start_simulator):
    simulator = start_simulator("ldf", "--warm")
    simulator.set(unplugged=1)
    wait_for(lambda: not simulator.link.is_symlink())
    simulator.set(unplugged=0)
    wait_for(simulator.link.exists)
    assert play(simulator.link, 1)[0][0] == 0


def test_at_full_speed_it_waits_for_a_slow_host_and_logs_what_it_sent(start_simulator, tmp_path):
    simulator = start_simulator("ldf", "--warm", "--speed", "max", "--log", tmp_path / "sent")
    with Host(simulator.link) as host:
        host.shake_hands()
        host.command(PLAY_FLOW)

        def stands_still():
            host.keep_alive()
            before = simulator.state()["t_s"]
            time.sleep(0.05)
            return simulator.state()["t_s"] == before

        wait_for(stands_still, "back-pressure")
        frames = host.collect(FLOW, 5000)
    assert [frame[0] for frame in frames] == [block * 1024 // 100 for block in range(5000)]
    simulator.state()  # by its answer, the log has caught up
    logged, _ = split_frames((tmp_path / "sent").read_bytes())
    assert [values for kind, values in logged if kind == FLOW][:5000] == frames


def test_a_replay_starts_with_the_play_and_says_when_it_ends(start_simulator, tmp_path):
    (tmp_path / "step.csv").write_text("pu\n" + "10\n" * 50 + "30\n" * 50)
    flags = ["--replay", tmp_path / "step.csv", "--rate", 10, "--replay-gain", 10, "--speed", 100]
    simulator = start_simulator("ldf", "--warm", *flags)
    wait_for(lambda: simulator.state()["t_s"] > 10)
    flow = [volume * speed for _, _, volume, speed in play(simulator.link, 980)]
    assert [sum(flow[:400]) / 400, sum(flow[500:900]) / 400] == pytest.approx([100, 300], rel=0.05)
    wait_for(lambda: simulator.news == ["replay ended"])
