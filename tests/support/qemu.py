"""Runs a board's Cortex-M4F image in QEMU, with its UART on a pseudo-terminal.

    with qemu.board("ldf") as port:
        ...  # open `port`, or give it to the daemon
"""

import contextlib
import fcntl
import functools
import os
import shutil
import subprocess
import termios
import tty
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build" / "cortex-m4"


def require(tool):
    return shutil.which(tool) or pytest.skip(f"{tool} is not installed")


@functools.cache
def image(name):
    """The image's path, brought up to date."""
    require("arm-none-eabi-gcc")
    require("qemu-system-arm")
    target = f"firmware/cortex-m4/{name}.elf"
    BUILD.mkdir(parents=True, exist_ok=True)
    with open(BUILD / "tests.lock", "w") as lock:  # tests run in parallel
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (BUILD / "build.ninja").exists():
            cross = ["--cross-file", "firmware/cortex-m4/cross.ini", "-Dwerror=true"]
            subprocess.run(["meson", "setup", BUILD, *cross], cwd=ROOT, check=True)
        subprocess.run(["ninja", "-C", BUILD, target], check=True)
    return BUILD / target


def single_step_options():
    """QEMU 7.2 knows only the first way to say it, and QEMU 10 only the second."""
    usage = subprocess.check_output([require("qemu-system-arm"), "-help"], text=True)
    return ["-singlestep"] if "-singlestep" in usage else ["-accel", "tcg,one-insn-per-tb=on"]


@contextlib.contextmanager
def board(name, *options):
    """Yields the terminal's path. What the board sends waits there until someone reads it."""
    command = ["qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-monitor", "none"]
    command += ["-chardev", "stdio,id=uart,signal=off", "-serial", "chardev:uart"]
    command += ["-kernel", image(name), *options]
    board_side, host_side = os.openpty()
    tty.setraw(host_side)
    settings = termios.tcgetattr(host_side)
    settings[tty.OFLAG] = 0  # QEMU switches output processing back on; leave it nothing to do
    termios.tcsetattr(host_side, termios.TCSANOW, settings)
    process = subprocess.Popen(command, stdin=board_side, stdout=board_side)
    try:
        yield os.ttyname(host_side)
    finally:
        process.kill()
        process.wait()
        os.close(board_side)
        os.close(host_side)
