"""Regions and artefacts: keeping them, their figures against NumPy's, and their place in exports."""

import json
import re

import h5py
import mne
import numpy as np
import pytest

from examiner import DEVICE, pass_time
from files import CARD_END, START, card_cycle, columns_of, exported, imported, table_of, try_export
from harness import wait_for
from reports import fetch, raw_words

RATE_HZ = 50


def recording(daemon):
    """Two minutes, with a gap from 30 to 36 s, a jolt from 44 to 47 s, and no `tilt` from 80 to 85 s."""
    t = np.arange(120 * RATE_HZ) / RATE_HZ
    t = t[(t < 30) | (t >= 36)]
    noise = np.random.default_rng(1).normal(size=(2, len(t)))
    flow = 100 + 0.5 * t + 8 * noise[0] + np.where((t >= 44) & (t < 47), 900, 0)
    tilt = np.where((t >= 80) & (t < 85), "", np.round(noise[1] - 0.01 * t, 4).astype(str))
    content = table_of({"time_s": t, "perfusion_pu": flow.round(3), "tilt": tilt})
    return imported(daemon, content, start=START)["id"]


def add(daemon, session, what, start_s, end_s, origin=START, **params):
    return daemon.call(
        f"{what}.add", id=session, **{"from": origin + start_s, "to": origin + end_s}, **params
    )


def table(daemon, session, channel):
    return {row["name"]: row for row in daemon.call("region.table", id=session, channels=[channel])["rows"]}


def numpy_figures(t, values, start_s, end_s, artefact):
    kept = (t >= start_s) & (t < end_s) & ~((t >= artefact[0]) & (t < artefact[1])) & ~np.isnan(values)
    t, values = t[kept], values[kept]
    return {
        "count": len(values),
        "known_s": len(values) / RATE_HZ,
        "mean": values.mean(),
        "sd": values.std(ddof=1),
        "median": np.median(values),
        "min": values.min(),
        "max": values.max(),
        "area": values.sum() / RATE_HZ,
        "slope_per_s": np.polyfit(t, values, 1)[0],
    }


def test_the_figures_agree_with_numpy_across_a_gap_and_an_artefact(daemon):
    session = recording(daemon)
    spans = {"rest": (0, 20), "across": (20, 60.02), "late": (70, 120)}
    for name, span in spans.items():
        add(daemon, session, "region", *span, name=name)
    add(daemon, session, "artefact", 43, 46)
    add(daemon, session, "artefact", 45, 48, device="file")

    columns = columns_of(exported(daemon, session))
    t = np.array(columns["elapsed_s"], float)
    for channel in ("perfusion_pu", "tilt"):
        values = np.array([cell or "nan" for cell in columns[channel]], float)
        rows = table(daemon, session, channel)
        expected = {name: numpy_figures(t, values, *span, (43, 48)) for name, span in spans.items()}
        for name, figures in expected.items():
            assert {key: rows[name][key] for key in figures} == pytest.approx(figures, rel=1e-6), name
        assert rows["late"]["change"] == pytest.approx(expected["late"]["mean"] - expected["rest"]["mean"])
        assert (rows["rest"]["reference"], rows["rest"]["change"]) == (True, None)
    assert rows["late"]["known_s"] == 45
    assert rows["late"]["change_pct"] is None, "the reference's mean is below zero"

    across, rest = (table(daemon, session, "perfusion_pu")[name] for name in ("across", "rest"))
    assert (across["duration_s"], across["known_s"], across["artefact_s"]) == (40.02, 29.02, 5)
    assert across["change_pct"] == pytest.approx(100 * (across["mean"] / rest["mean"] - 1), rel=1e-5)

    span = {"from": across["from"], "to": across["to"]}
    stats = daemon.call("session.stats", id=session, device="file", stream=across["stream"], all=True, **span)
    assert stats["channels"]["perfusion_pu"].items() <= across.items()


def test_a_region_without_values_has_no_figures(daemon):
    session = recording(daemon)
    add(daemon, session, "artefact", 43, 48)
    for name, span in {"rest": (0, 20), "gap": (31, 35), "spoilt": (44, 47), "one": (50, 50.01)}.items():
        add(daemon, session, "region", *span, name=name)
    rows = table(daemon, session, "perfusion_pu")
    for name in ("gap", "spoilt"):
        assert (rows[name]["count"], rows[name]["known_s"]) == (0, 0)
        assert {rows[name][key] for key in ("mean", "sd", "median", "min", "area", "change")} == {None}
    assert rows["one"]["median"] == rows["one"]["mean"]
    assert (rows["one"]["count"], rows["one"]["sd"], rows["one"]["slope_per_s"]) == (1, None, None)


def test_they_are_edited_and_go_with_their_session(daemon):
    session = recording(daemon)
    client = daemon.connect()
    first = add(daemon, session, "region", 0, 20, name="rest")
    second = add(daemon, session, "region", 50, 60, name="Mrs Secret's arm", reference=True)
    artefact = add(daemon, session, "artefact", 43, 48, note="Secret moved", device="file")
    assert table(daemon, session, "tilt")["rest"]["change"] is not None
    client.wait("session", lambda params: params["artefacts"] == [artefact])

    daemon.call("region.update", id=session, region=first["id"], name="base", to=START + 25, reference=True)
    daemon.call("artefact.update", id=session, artefact=artefact["id"], device=None)
    before = table(daemon, session, "tilt")
    daemon.call("session.update", id=session, start=START + 3600)
    described = daemon.call("session.get", id=session)
    assert [(it["name"], it["to"] - START, it["reference"]) for it in described["regions"]] == [
        ("base", 3625, True),
        (second["name"], 3660, False),
    ]
    assert [(it["from"] - START, it["device"], it["note"]) for it in described["artefacts"]] == [
        (3643, None, "Secret moved")
    ]
    assert table(daemon, session, "tilt")["base"]["median"] == before["base"]["median"]

    trail = json.dumps(daemon.call("audit.list"))
    assert "artefact.update" in trail and "Secret" not in trail
    assert daemon.refusal("region.delete", id=session, region=artefact["id"]).reason == "region_not_found"
    daemon.call("region.delete", id=session, region=first["id"])
    assert table(daemon, session, "tilt")[second["name"]]["reference"]
    daemon.call("session.delete", id=session)
    assert b"Secret" not in open(daemon.call("storage.backup")["path"], "rb").read()


def test_mistakes_are_named(daemon):
    session = recording(daemon)

    def refusal(what, start, end, **params):
        return daemon.refusal(f"{what}.add", id=session, **{"from": start, "to": end}, **params)

    assert "end after" in refusal("region", START + 5, START + 5, name="a").message
    assert "lie in the session" in refusal("region", 0, 20, name="a").message
    assert "lie in the session" in refusal("artefact", START + 130, START + 140).message
    assert "needs a name" in refusal("region", START, START + 5, name="  ").message
    assert refusal("artefact", START, START + 5, device="other").reason == "unknown_device"
    assert daemon.refusal("region.table", id=session, channels=["flw"]).reason == "unknown_channel"
    assert daemon.refusal("region.table", id=session + 1).reason == "session_not_found"
    assert json.loads(try_export(daemon, session, format="regions")[2])["error"]["data"]["reason"] == (
        "nothing_to_export"
    )


def test_a_change_of_scale_in_an_open_session_is_marked(bench):
    daemon, simulator = bench("ldf", "--warm")
    session = daemon.call("session.start", devices=[DEVICE])["id"]
    daemon.call("device.control", device=DEVICE, mode="flow", action="play")
    first = pass_time(daemon, simulator, session, 8)
    daemon.call("device.control", device=DEVICE, power_a_mw=20)
    wait_for(
        lambda: "power_a_mw" in json.dumps(daemon.call("session.get", id=session)["events"]), "the event"
    )
    last = pass_time(daemon, simulator, session, 8)
    spans = {"a": (first - 4, first - 3), "b": (first - 2, first - 1), "over": (first - 1, last)}
    for name, span in {**spans, "after": (last - 2, last)}.items():
        add(daemon, session, "region", *span, origin=0, name=name)

    rows = table(daemon, session, "flow")
    assert [name for name in rows if rows[name]["scale_changed"]] == ["over"]
    assert [name for name in rows if rows[name]["scale_differs"]] == ["over", "after"]
    assert [name for name in rows if rows[name]["change"] is not None] == ["b"]
    assert "other scale" in fetch(daemon, f"sessions/{session}").text


def test_the_command_line_keeps_shows_and_saves_them(daemon):
    session = recording(daemon)
    daemon.ctl("regions", "add", session, "=1+1", "--from", 0, "--to", "20s")
    start = daemon.call("session.get", id=session)["start"]
    daemon.ctl("regions", "add", session, "Secret", "--from", start + 40, "--to", "1min")
    daemon.ctl("artefacts", "add", session, "--from", 43, "--to", 48, "--note", "jolt")
    daemon.ctl("regions", "change", session, 2, "--reference")
    assert re.search(r"Secret +20 +15 +12\d\.\d+ .* reference", daemon.ctl("regions", session).stdout)
    assert re.search(r"43.000 s +48.000 s +\(all\) +jolt", daemon.ctl("artefacts", session).stdout)

    saved = columns_of(daemon.ctl("regions", session, "-o", "-", "--decimal-comma").stdout.encode(), ";")
    assert saved["region"][:2] == ["'=1+1", "Secret"]
    assert (saved["from_s"][1], saved["known_s"][1]) == ("40", "15")
    assert saved["mean"][1] == str(table(daemon, session, "perfusion_pu")["Secret"]["mean"]).replace(".", ",")

    anonymous = columns_of(exported(daemon, session, format="regions", anonymous=1))
    assert set(anonymous["region"]) == {"region 1", "region 2"}
    assert "tilt" not in anonymous["channel"] and anonymous["from_s"][1] == "40"

    daemon.ctl("artefacts", "delete", session, 3)
    assert table(daemon, session, "perfusion_pu")["Secret"]["max"] > 900


def test_exports_hold_them_where_the_format_has_a_place(daemon, tmp_path):
    session = recording(daemon)
    plain = exported(daemon, session)
    add(daemon, session, "region", 10, 20, name="Secret, warm")
    add(daemon, session, "region", 15, 25, name="b")
    add(daemon, session, "artefact", 43, 48, note="Secret")
    assert exported(daemon, session) == plain

    columns = columns_of(exported(daemon, session, region_columns=1))
    t = np.array(columns["elapsed_s"], float)
    assert np.array_equal(np.array(columns["artefact"], int), (t >= 43) & (t < 48))
    names = [columns["region"][second * RATE_HZ] for second in (9, 10, 15, 20, 25)]
    assert names == ["", "Secret, warm", "Secret, warm | b", "b", ""]

    (tmp_path / "a.edf").write_bytes(exported(daemon, session, format="edf"))
    found = {
        it["description"]: (it["onset"], it["duration"]) for it in mne.read_annotations(tmp_path / "a.edf")
    }
    assert (found["region: Secret, warm"], found["BAD_artefact"]) == ((10, 10), (43, 5))
    for options in ({"format": "edf"}, {"region_columns": 1}):
        assert b"Secret" not in exported(daemon, session, anonymous=1, **options)

    card = imported(daemon, card_cycle(1, 1.2) * 600 + CARD_END, start=START)["id"]
    add(daemon, card, "region", 1, 3, name="task")
    add(daemon, card, "artefact", 4, 5)
    (tmp_path / "a.snirf").write_bytes(exported(daemon, card, format="snirf"))
    with h5py.File(tmp_path / "a.snirf") as file:
        stimuli = [group for name, group in file["nirs"].items() if name.startswith("stim")]
        assert {it["name"][()]: it["data"][0, 1] for it in stimuli} == {b"task": 2, b"BAD_artefact": 1}


def test_the_means_of_fhir_and_of_the_report_leave_artefacts_out(daemon):
    t = np.arange(60)
    content = table_of({"time_s": t, "spo2_pct": np.where((t >= 20) & (t < 30), 61, 97)})
    session = imported(daemon, content, start=START)["id"]
    add(daemon, session, "region", 0, 60, name="<b>all</b>")
    add(daemon, session, "artefact", 20, 30, note="<i>probe off")

    resources = [entry["resource"] for entry in json.loads(exported(daemon, session, format="fhir"))["entry"]]
    assert [it["valueQuantity"]["value"] for it in resources if "valueQuantity" in it] == [97]

    page = fetch(daemon, f"sessions/{session}")
    assert len(page.drawn("region")) == len(page.drawn("artefact")) == 1 and not raw_words(page)
    assert re.search(r"<b>all</b> \S+ 1:00 50.0 s 97.0 0.00 97.0 97.0 97.0 4850", page.text)
    assert "<i>probe off" in page.text and "61.0" not in page.text
