#!/usr/bin/python3
"""A whole Boardlink board, to start your own from: a skin thermometer with a heater.

It prints the path of its terminal. Then:

    perfusiond --device name=skin,driver=boardlink,port=PATH

docs/boardlink.md explains the messages. Firmware in C can use protocol/boardlink_board.h instead.
"""

import contextlib
import os
import select
import struct
import time
import tty
import zlib

DESCRIBE, SET = 0x01, 0x02
BOARD, STREAM, CONTROL, STATE, SAMPLES, RESULT = range(0x81, 0x87)
I16, PLAIN = 1, 0
SETTING, BOOLEAN, NUMBER = 1, 0, 2
RATE_HZ, LAYOUT, COUNTS_PER_DEGREE = 20, 0, 100
HEATER, TARGET = 0, 1
CONTROLS = [  # key, kind, lowest, highest, unit, label
    ("heater", BOOLEAN, 0, 1, "", "Heater"),
    ("target_c", NUMBER, 30, 44, "degC", "Heat to"),
]


def cobs_encode(data: bytes) -> bytes:
    """Right for data with fewer than 254 bytes between zeros, as all of this board's is."""
    return b"".join(bytes([len(run) + 1]) + run for run in data.split(b"\0"))


def cobs_decode(frame: bytes) -> bytes:
    runs = []
    while frame:
        runs.append(frame[1:frame[0]])
        frame = frame[frame[0]:]
    return b"\0".join(runs)


def crc(message: bytes) -> bytes:
    return struct.pack("<I", zlib.crc32(message))


def texts(*words: str) -> bytes:
    return b"".join(word.encode("ascii") + b"\0" for word in words)


class Thermometer:
    def __init__(self, port: int) -> None:
        self.port = port
        self.received = b""
        self.values = [0.0, 42.0]
        self.counter = 0
        self.skin_c = 32.0

    def send(self, kind: int, body: bytes) -> None:
        message = bytes([kind]) + body
        with contextlib.suppress(BlockingIOError):  # nobody is listening
            os.write(self.port, cobs_encode(message + crc(message)) + b"\0")

    def send_state(self) -> None:
        self.send(STATE, struct.pack(f"<{len(self.values)}f", *self.values))

    def describe(self) -> None:
        self.send(BOARD, bytes([1, len(CONTROLS)]) + texts("skin thermometer", "1.0"))
        channel = struct.pack("<BBff", I16, PLAIN, 0, COUNTS_PER_DEGREE) + texts("skin_c", "degC")
        self.send(STREAM, struct.pack("<Bf", LAYOUT, RATE_HZ) + texts("temperature") + bytes([1]) + channel)
        for index, (key, kind, lowest, highest, unit, label) in enumerate(CONTROLS):
            numbers = struct.pack("<BBBff", index, SETTING, kind, lowest, highest)
            self.send(CONTROL, numbers + texts(key, unit, "", "", label))
        self.send_state()

    def obey(self, tag: bytes, pairs: bytes) -> None:
        """Making a setting twice does no harm, so this board need not remember the tag."""
        changes = list(struct.iter_unpack("<Bf", pairs))
        fit = all(i < len(CONTROLS) and CONTROLS[i][2] <= value <= CONTROLS[i][3] for i, value in changes)
        if fit:
            for index, value in changes:
                self.values[index] = value
        self.send_state()
        self.send(RESULT, tag + (texts("", "") if fit else texts("invalid_value", "no such setting")))

    def receive(self) -> None:
        *frames, self.received = (self.received + os.read(self.port, 4096)).split(b"\0")
        for data in map(cobs_decode, frames):
            message = data[:-4]
            if not message or data[-4:] != crc(message):
                continue
            if message[0] == DESCRIBE:
                self.describe()
            elif message[0] == SET and len(message) % 5 == 0:
                self.obey(message[1:5], message[5:])

    def measure(self) -> None:
        self.skin_c += ((self.values[TARGET] if self.values[HEATER] else 32) - self.skin_c) / RATE_HZ
        self.send(SAMPLES, struct.pack("<BIh", LAYOUT, self.counter, round(self.skin_c * COUNTS_PER_DEGREE)))
        self.counter += 1
        if self.counter % RATE_HZ == 0:
            self.send_state()


def main() -> None:
    port, host_side = os.openpty()
    tty.setraw(host_side)
    os.set_blocking(port, False)
    print(os.ttyname(host_side), flush=True)
    board, start = Thermometer(port), time.monotonic()
    board.describe()
    while True:
        wait_s = start + board.counter / RATE_HZ - time.monotonic()
        if select.select([port], [], [], max(wait_s, 0))[0]:
            board.receive()
        else:
            board.measure()


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt):
        main()
