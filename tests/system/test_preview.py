"""The preview of an import: it says what the import then does, and stores nothing."""

import json

import numpy as np
import pytest
from files import START, exported, imported, previewed, table_of, try_import
from imports import INSTRUMENTS


def wave(rows, rate_hz=100):
    t = np.arange(rows) / rate_hz
    return table_of(
        {"time_s": t.round(3), "CH1": np.sin(7 * t).round(4), "Cuff (mmHg)": np.arange(rows) % 200}
    )


def assert_import_follows_preview(daemon, content, what, **params):
    preview = previewed(daemon, content, modified=START, **params)
    status, answer = try_import(daemon, content, modified=START, **params)
    if preview["refusal"]:
        assert status != 200 and answer["error"]["message"] == preview["refusal"]["message"], what
        return preview

    session = daemon.call("session.get", id=answer["id"])
    assert (preview["start"], preview["start_is_guess"]) == (
        session["start"],
        session["start_is_guess"],
    ), what
    assert preview["notes"] == answer["notes"][: len(preview["notes"])], what
    assert preview["marker_count"] == len(session["markers"]), what
    stored = {stream["name"]: stream for stream in answer["streams"]}
    assert set(stored) <= {stream["name"] for stream in preview["streams"]} | set(preview["derived"]), what
    for stream in preview["streams"]:
        assert stream["samples"] == stored[stream["name"]]["samples"], what
        columns = daemon.read(answer["id"], "file", stream["name"])
        for i, channel in enumerate(stream["channels"]):
            values = columns[channel["name"]]
            assert [row["values"][i] for row in stream["rows"]] == values[:8], what
            assert max(filter(None, channel["plot"]["max"]), default=0) >= max(
                filter(None, values), default=0
            ), what
    return preview


def test_the_import_of_each_instruments_file_is_as_previewed(daemon):
    paths = [path for path in sorted(INSTRUMENTS.iterdir()) if path.is_file()]
    previews = [assert_import_follows_preview(daemon, path.read_bytes(), path.name) for path in paths[::3]]
    assert any(preview["dialect"] for preview in previews)


def test_choices_change_a_preview_which_stores_nothing(daemon):
    plain = previewed(daemon, wave(3000))
    assert (plain["format"], plain["kind"], plain["derived"], plain["duration_s"]) == (
        "table",
        "plain",
        [],
        30,
    )
    assert [(it["name"], it["meaning"]) for it in plain["columns"]] == [
        ("time_s", "time"),
        ("CH1", "number"),
        ("Cuff (mmHg)", "number"),
    ]
    cuff = plain["streams"][0]["channels"][1]
    assert (cuff["column"], min(cuff["plot"]["min"]), max(cuff["plot"]["max"])) == (3, 0, 199)

    chosen = previewed(daemon, wave(3000), meaning="2=pleth:V,3=ignore", rate=50, start=START)
    assert (chosen["derived"], chosen["duration_s"]) == (["vitals", "beats"], 60)
    assert (chosen["start"], chosen["start_is_guess"]) == (START, False)
    assert [(it["name"], it["unit"]) for it in chosen["streams"][0]["channels"]] == [("pleth", "V")]

    assert "--rate" in previewed(daemon, "x\n1\n5\n2\n")["refusal"]["message"]
    assert previewed(daemon, b"\0\1\2" * 99)["refusal"]["reason"] == "bad_file"
    assert daemon.http("/api/imports/preview?rate=fast", b"x\n1\n")[0] == 400
    viewer = daemon.call("token.create", name="guest", role="viewer")["token"]
    assert daemon.http("/api/imports/preview", b"x\n1\n", token=viewer)[0] == 403
    assert daemon.call("session.list")["sessions"] == daemon.call("transfer.list") == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32"])
def test_a_head_may_be_cut_anywhere(daemon, encoding):
    whole = wave(4000).encode(encoding)
    for cut in range(len(whole) // 2, len(whole) // 2 + 35, 7):
        preview = previewed(daemon, whole[:cut], size=len(whole))
        assert not preview["refusal"] and not preview["needs_whole"]
        assert preview["duration_s"] == pytest.approx(40, rel=0.05)
        assert preview["share_read"] == pytest.approx(0.5, abs=0.01)
        assert len(preview["notes"]) == 2  # of the start and of the unknown columns, and none of a broken row


def test_a_binary_file_is_wanted_whole_and_keeps_its_guess(daemon):
    edf = exported(daemon, imported(daemon, wave(3000))["id"], format="edf")
    assert previewed(daemon, edf[:5000], size=len(edf))["needs_whole"]
    preview = assert_import_follows_preview(daemon, edf, "EDF")
    assert (preview["format"], preview["needs_whole"], preview["start_is_guess"]) == ("EDF", False, True)


def test_the_command_prints_the_preview(daemon, tmp_path):
    large, timeless = tmp_path / "large.csv", tmp_path / "timeless.csv"
    large.write_text(wave(150_000))
    timeless.write_text("x\n1\n5\n2\n")

    text = daemon.ctl("import", large, "--preview", "--meaning", "CH1=pleth").stdout
    for wanted in ["--whole reads it all", "(a guess)", "vitals, beats", "cuff_mmhg", "at 100 Hz", "▅"]:
        assert wanted in text
    whole = json.loads(daemon.ctl("import", large, "--preview", "--whole", "--json").stdout)
    assert (whole["share_read"], whole["streams"][0]["samples"]) == (1, 150_000)

    refused = daemon.ctl("import", timeless, "--preview", check=False)
    assert refused.returncode == 1 and "--rate" in refused.stderr
    assert daemon.call("session.list")["sessions"] == []
