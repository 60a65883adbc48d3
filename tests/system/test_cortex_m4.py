"""The laser Doppler board's bare-metal image, in QEMU."""

import itertools
import os
import subprocess

import pytest

import ldf_host
import qemu
from harness import wait_for
from ldf_host import FLOW, LIGHT, PLAY_FLOW, PLAY_OXIMETRY, STOP_OXIMETRY, Host


def measure(port, flow_frames, light_frames):
    with Host(port) as host:
        assert host.shake_hands() == "00c444c40a05"
        assert host.command(PLAY_FLOW) == "01a444c40a05"
        flow = host.collect(FLOW, flow_frames)
        assert host.command(PLAY_OXIMETRY) == "00a444c40a05"  # refused: modes change through a stop
        assert host.command(STOP_OXIMETRY) == "014c44c40a05"
        assert host.command(PLAY_OXIMETRY) == "014a44c40a05"
        return flow, host.collect(LIGHT, light_frames)


def test_it_gives_the_results_of_the_host_build(start_simulator):
    with qemu.board("ldf") as port:
        emulated = measure(port, 100, 20)
    simulator = start_simulator("ldf", "--warm", "--test-signal", "--speed", "max")
    native = measure(simulator.link, 3000, 750)  # more, since a busy machine makes QEMU skip blocks
    worst = 0
    for frames, reference in zip(emulated, native):
        by_counter = {frame[0]: frame for frame in reference}
        for frame in frames:
            assert min(frame[1:]) > 0
            worst = max(worst, *(abs(a / b - 1) for a, b in zip(frame[1:], by_counter[frame[0]][1:])))
    print(f"greatest relative difference: {worst:.1e}")
    assert worst < 0.001


def test_it_resets_when_told_and_when_the_checks_stop():
    with qemu.board("ldf") as port, Host(port) as host:
        host.shake_hands()
        host.command(PLAY_FLOW)
        host.send(ldf_host.COMMAND, ldf_host.RESET)
        assert host.shake_hands() == "00c444c40a05"
        host.command(PLAY_FLOW)
        host.expect(ldf_host.INIT, keep_alive=False)


def test_the_daemon_records_it_like_any_board(start_daemon):
    with qemu.board("ldf") as port:
        daemon = start_daemon(f"name=m4,driver=ldf,port={port}")
        daemon.wait_link("m4")
        session = daemon.call("session.start", devices=["m4"])["id"]
        daemon.call("device.control", device="m4", action="play", power_a_mw=12)
        wait_for(lambda: daemon.samples(session, "m4", "flow") > 100, "flow")
        assert daemon.call("device.control", device="m4", action="stop")["action"] == "stop"
        flow = daemon.read(session, "m4", "flow")
    assert flow["dc_v"] == pytest.approx([1.76] * len(flow["t"]), abs=0.03)  # the stand-in's light at 12 mW
    assert min(flow["flow"]) > 100


def count_instructions(trace, blocks, ask_to_play):
    """From one block's interrupt to the next: everything but the making of the stand-in samples."""
    counts = []
    previous = None
    for number, line in enumerate(itertools.islice(trace, 20_000_000)):
        # The board's clock races while it idles, so on a busy machine it may give up on a half-read request.
        if not counts and number % 1_000_000 == 0:
            ask_to_play()
        if not line.startswith(b"Trace"):
            continue
        function = line.rpartition(b" ")[2]
        if function == b"end_block\n" and previous == b"port_on_timer\n":
            if len(counts) == blocks:
                return counts
            counts.append(0)
        if counts and function != b"test_signal_fill\n":
            counts[-1] += 1
        previous = function
    pytest.fail("the image never played")


def test_a_block_takes_at_most_80000_instructions(tmp_path):
    # QEMU logs each instruction, and its clock gives each 32 ns however slow the logging is.
    fifo = tmp_path / "trace"
    os.mkfifo(fifo)
    options = ["-icount", "shift=5,sleep=off", *qemu.single_step_options(), "-d", "exec,nochain", "-D", fifo]
    play = bytes.fromhex("7f800002" + "7f800008" + PLAY_FLOW)
    with qemu.board("ldf", *options) as port, Host(port) as host, open(fifo, "rb") as trace:
        counts = count_instructions(trace, 6, lambda: os.write(host.fd, play))
    print(f"instructions a block: {counts}")
    assert 20000 < min(counts) and max(counts) <= 80000


def test_it_needs_at_most_30_kb_of_ram():
    sizes = subprocess.check_output(["arm-none-eabi-size", qemu.image("ldf")], text=True)
    _, data, zeroed = map(int, sizes.splitlines()[1].split()[:3])
    print(f"RAM with the stack: {data + zeroed} bytes")
    assert data + zeroed <= 30000
