"""What the benchmarks share: a terminal that plays a laser Doppler board, and subscribers in C."""

import contextlib
import json
import os
import socket
import subprocess
import tempfile
import tty
from pathlib import Path

import numpy

from harness import BUILD, Daemon, Simulator, wait_for

PROBE = BUILD / "tests/bench/probe"
START = b"\x7f\x80\x00"


class Rig(contextlib.ExitStack):
    """Ends whatever was started through it. Its folder is on the build's disk, not in memory."""

    def __enter__(self):
        super().__enter__()
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory(dir=BUILD)))
        return self

    def terminal(self):
        master, slave = os.openpty()
        tty.setraw(slave)
        self.callback(os.close, master)
        self.callback(os.close, slave)
        return master, os.ttyname(slave)

    def simulator(self, name, board, *flags):
        simulator = Simulator(self.folder / name, board, *flags)
        self.callback(simulator.stop)
        return simulator

    def daemon(self, *devices):
        daemon = Daemon(self.folder / "daemon", *devices)
        self.callback(daemon.close)
        return daemon

    def program(self, *command):
        process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        self.callback(process.wait)
        self.callback(process.terminate)
        return process

    def connect(self, port):
        def attempt():
            with contextlib.suppress(ConnectionRefusedError):
                return socket.create_connection(("127.0.0.1", port))

        return self.enter_context(wait_for(attempt))

    def subscribe(self, daemon):
        connection = self.connect(daemon.port)
        headers = [
            "GET /api HTTP/1.1",
            f"Host: 127.0.0.1:{daemon.port}",
            "Upgrade: websocket",
            "Connection: Upgrade",
        ]
        headers += ["Sec-WebSocket-Key: " + "A" * 22 + "==", "Sec-WebSocket-Version: 13"]
        connection.sendall("\r\n".join([*headers, f"Authorization: Bearer {daemon.token}", "", ""]).encode())
        heard = b""
        while not heard.endswith(b"\r\n\r\n"):
            heard += connection.recv(1)
        send_call(connection, 1, "subscribe")
        return connection

    def played_board(self, settings=""):
        """A daemon that records a board, and that board's terminal, handshaken and playing."""
        master, path = self.terminal()
        daemon = self.daemon(f"name=a,driver=ldf,port={path}{settings}")
        os.write(master, START + b"\x01")
        read_until(master, START + b"\x02")
        os.write(master, START + b"\x03" + START + bytes.fromhex("09 01 c4 44 c4 0a 05"))
        daemon.wait_link("a")
        daemon.call("session.start", devices=["a"])
        connection = self.subscribe(daemon)
        send_call(connection, 2, "device.control", device="a", action="play")
        read_until(master, START + b"\x08")
        os.write(master, START + bytes.fromhex("09 01 a4 44 c4 0a 05"))
        return daemon, master, connection


class Counter:
    """A subscriber in a process of its own, which counts one stream's samples."""

    def __init__(self, connection, stream):
        self.connection = connection
        command = [PROBE, "count", str(connection.fileno()), stream]
        self.process = subprocess.Popen(command, pass_fds=[connection.fileno()], stdout=subprocess.PIPE)

    def finish(self):
        """(samples, `dropped` notifications) up to now."""
        send_call(self.connection, "end", "auth.whoami")
        return tuple(map(int, self.process.communicate()[0].split()))


def send_call(connection, number, method, **params):
    text = json.dumps({"jsonrpc": "2.0", "id": number, "method": method, "params": params}).encode()
    connection.sendall(bytes([0x81, 0x80 | len(text), 0, 0, 0, 0]) + text)


def read_until(descriptor, wanted):
    heard = b""
    while wanted not in heard:
        heard += os.read(descriptor, 4096)


def flow_frames(count):
    """Noisy, pulsing values with all their digits, as a board sends them."""
    random, seconds = numpy.random.default_rng(1), numpy.arange(count) * 0.01024
    frames = numpy.zeros(
        count, [("start", ">u4"), ("ms", ">u4"), ("dc", ">f4"), ("volume", ">f4"), ("speed", ">f4")]
    )
    frames["start"], frames["ms"] = 0x7F800010, seconds * 1000
    frames["dc"] = random.normal(1.5, 0.005, count)
    frames["volume"] = random.normal(0.25, 0.01, count) + 0.04 * numpy.sin(7.5 * seconds)
    frames["speed"] = random.normal(1600, 50, count)
    return frames
