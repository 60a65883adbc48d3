"""Imported sessions, read back whole."""

from datetime import datetime
from pathlib import Path

import numpy as np
from files import imported, try_import

# Central European time, spelled out so that no table of zones is needed.
BERLIN = "CET-1CEST,M3.5.0,M10.5.0/3"
INSTRUMENTS = Path(__file__).resolve().parents[1] / "formats" / "instruments"


def at(iso):
    return datetime.fromisoformat(iso).timestamp()


MORNING = at("2025-03-14T10:15:30+01:00")
NIGHT = at("2025-03-14T23:58:00+01:00")
BOOT = [
    "ets Jun  8 2016 00:22:57",
    "rst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)",
    "mode:DIO, clock div:2",
    *(f"load:0x4008{part}400,len:{part}104" for part in range(1, 5)),
    "entry 0x4008064c",
    "I (29) boot: chip revision: 3",
    "I (212) cpu_start: freq: 160000000 Hz",
]


def lines(rows):
    return "".join(f"{row}\n" for row in rows)


def refusal(daemon, content, statuses=(400, 422), **params):
    status, answer = try_import(daemon, content, **params)
    assert status in statuses, answer
    return answer["error"]["message"]


class Imported:
    """`session["pleth"]` is a channel of the file's own stream, and `session.t` its times from the start."""

    def __init__(self, daemon, content, **params):
        answer = imported(daemon, content.read_bytes() if isinstance(content, Path) else content, **params)
        self.daemon, self.id, self.notes = daemon, answer["id"], " | ".join(answer["notes"])
        described = daemon.call("session.get", id=self.id)
        self.start, self.gaps = described["start"], described["gaps"]
        self.markers = [(round(it["t"] - self.start, 3), it["text"]) for it in described["markers"]]

        streams = described["streams"]
        derived = {"vitals", "beats", "haemoglobin", "quality"} if len(streams) > 1 else set()
        (own,) = [stream for stream in streams if stream["name"] not in derived]
        self.stream, self.rate_hz = own["name"], own["rate_hz"]
        self.units = {channel["name"]: channel["unit"] for channel in own["channels"]}
        self.columns = daemon.read(self.id, "file", self.stream)
        self.t = np.round(np.array(self.columns["t"]) - self.start, 6)

    def __getitem__(self, channel):
        return self.columns[channel]

    def nulls(self, channel):
        return [row for row, value in enumerate(self[channel]) if value is None]

    def derived_bpm(self):
        pulse = self.daemon.read(self.id, "file", "vitals")["pulse_bpm"]
        return np.median([value for value in pulse if value is not None])
