"""Imports and exports as a client does them, and tables to import."""

import csv
import io
import json
import struct
from urllib.parse import urlencode

import numpy as np

START = 1706702400  # 2024-01-31 12:00:00 UTC


def try_import(daemon, content, **params):
    """Returns (status, the answer's JSON)."""
    body = content.encode() if isinstance(content, str) else content
    status, _, answer = daemon.http("/api/imports?" + urlencode(params), body)
    return status, json.loads(answer)


def imported(daemon, content, **params):
    status, answer = try_import(daemon, content, **params)
    assert status == 200, answer
    return answer


def previewed(daemon, content, **params):
    body = content.encode() if isinstance(content, str) else content
    status, _, answer = daemon.http("/api/imports/preview?" + urlencode(params), body)
    assert status == 200, answer
    return json.loads(answer)


def try_export(daemon, session, **params):
    return daemon.http(f"/api/sessions/{session}/export?" + urlencode(params))


def exported(daemon, session, **params):
    status, _, body = try_export(daemon, session, **params)
    assert status == 200, body
    return body


def columns_of(body, delimiter=","):
    """A CSV as {name: [cell, ...]}."""
    rows = list(csv.reader(io.StringIO(body.decode("utf-8-sig")), delimiter=delimiter))
    assert all(len(row) == len(rows[0]) for row in rows)
    return {column[0]: list(column[1:]) for column in zip(*rows)}


def table_of(columns):
    rows = zip(*(np.asarray(values).tolist() for values in columns.values()))
    return ",".join(columns) + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


def edf(signals, records, variant="", annotations=None, **fields):
    """`signals` are (label, unit, lowest, highest, values). Made from the specification, without libedf."""

    def digital(low, high, values):
        return (
            np.round((np.asarray(values) - low) / (high - low) * 65535 - 32768)
            .astype("<i2")
            .reshape(records, -1)
        )

    data = [digital(*signal[2:]) for signal in signals]
    heads = [
        (label, "", unit, low, high, -32768, 32767, "", each.shape[1], "")
        for (label, unit, low, high, _), each in zip(signals, data)
    ]
    if variant:
        heads.append(("EDF Annotations", "", "", -1, 1, -32768, 32767, "", 60, ""))
        lists = [
            (annotations or {}).get(n, f"+{n}\x14\x14\0").encode().ljust(120, b"\0") for n in range(records)
        ]
        data.append(np.frombuffer(b"".join(lists), "<i2").reshape(records, -1))
    fixed = {
        "version": 0,
        "patient": "X X X X",
        "recording": "Startdate X X X X",
        "date": "14.03.25",
        "time": "23.58.00",
        "size": 256 * (len(heads) + 1),
        "variant": variant,
        "count": records,
        "duration": 1,
        "signals": len(heads),
        **fields,
    }
    text = "".join(
        str(value).ljust(width) for value, width in zip(fixed.values(), (8, 80, 80, 8, 8, 8, 44, 8, 8, 4))
    )
    for column, width in zip(zip(*heads), (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        text += "".join(str(value).ljust(width) for value in column)
    return text.encode("latin-1") + np.hstack(data).tobytes()


def pulse_wave(t, bpm):
    phase = t * bpm / 60 % 1
    return np.exp(-(((phase - 0.2) / 0.09) ** 2)) + 0.35 * np.exp(-(((phase - 0.5) / 0.14) ** 2))


def card_cycle(first_v, second_v, dark_v=0.05, flags=(1, 2, 3)):
    """One cycle of the tissue oximeter, as it is sent and as its SD card holds it."""
    slots = zip(flags, [first_v + dark_v, second_v + dark_v, dark_v])
    return b"".join(struct.pack("<5f", flag, v, 0.01, v + 0.02, v - 0.02) for flag, v in slots)


CARD_END = struct.pack("<f", 5.1)


def hyperaemia_table(peak=80, occluded=2):
    """A flow of 20 at 10 Hz, with a cuff from 60 to 180 s and the peak 10 s later."""
    t = np.arange(3000) / 10
    since_release = np.maximum(t - 180, 0) / 10
    flow = 20 + (peak - 20) * since_release * np.exp(1 - since_release)
    return table_of({"time_s": t, "perfusion_pu": np.where((t >= 60) & (t < 180), occluded, flow)})
