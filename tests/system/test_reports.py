"""Reports: what they say, that users' text stays text, and that they print on one page."""

import base64
import re
import shutil
import subprocess
from urllib.parse import urlencode

import pytest
from examiner import cuff_script, examine
from harness import RpcError, recording, wait_for
from reports import fetch, fetch_page, hyperaemia, imported, png, raw_words

TYPED = '<script>alert(1)</script> & "Müller" $t %s'


def labels_of(described):
    channels = [channel for stream in described["streams"] for channel in stream["channels"]]
    return {channel["name"]: channel.get("label") for channel in channels}


def test_a_real_hyperaemia_is_reported_on_one_page(daemon, tmp_path):
    session = imported(daemon, recording("laser-doppler/occlusion.csv"), "--subject", "P-7")
    exam = daemon.call("exam.start", kind="hyperaemia", session=session, site="forearm", side="left")
    page = fetch(daemon, f"exams/{exam['id']}")
    for words in ["Subject P-7", "Site forearm", "Baseline 12.8", "Biological zero 4.6", "Cuff on"]:
        assert words in page.text
    assert all(result["definition"] in page.text for result in exam["results"])
    assert len(page.drawn("line")) == 3 and page.drawn("curve")
    whole = fetch(daemon, f"sessions/{session}")
    assert "Reactive hyperaemia no. 1, left forearm Baseline 12.8" in whole.text

    daemon.call("exam.adjust", id=exam["id"], points={"cuff_off": exam["points"][1]["t"] - 2})
    assert "Release was set by hand" in fetch(daemon, f"exams/{exam['id']}").text
    saved = daemon.ctl("report", "--exam", exam["id"], cwd=tmp_path).stdout.strip()
    assert saved.endswith("exam-1-report.html") and "exam.report" in daemon.ctl("audit").stdout
    if not shutil.which("chromium"):
        pytest.skip("printing needs chromium")
    flags = "--headless", "--no-sandbox", f"--user-data-dir={tmp_path}/browser", "--print-to-pdf=page.pdf"
    subprocess.run(["chromium", *flags, saved], cwd=tmp_path, check=True, capture_output=True, timeout=120)
    assert len(re.findall(rb"/Type /Page\b", (tmp_path / "page.pdf").read_bytes())) == 1


def test_a_session_keeps_text_as_text_and_draws_nothing_across_a_hole(daemon, tmp_path):
    rows = "".join(f"{t},{'' if 40 <= t < 60 else 90 if t < 40 else 96}\n" for t in range(100))
    (tmp_path / "night.csv").write_text("time_s,SpO2\n" + rows)
    session = imported(daemon, tmp_path / "night.csv", "--subject", TYPED, "--note", TYPED)
    daemon.call("subject.update", subject=TYPED, name=TYPED)
    start = daemon.call("session.get", id=session)["start"]
    for number in range(10):
        daemon.call("marker.add", id=session, text=TYPED, t=start + number)
    page = fetch(daemon, f"sessions/{session}")
    assert page.text.count(TYPED) == 3 + 6 and "and 4 more" in page.text
    assert "SpO2 93.0 90.0 96.0 %" in page.text and len(page.drawn("curve")) == 2


def test_a_report_labels_channels_as_the_api_does(bench, tmp_path):
    daemon, simulator = bench("valsalva")
    session = daemon.call("session.start", devices=["board"])["id"]
    simulator.set(hurry_s=5)
    wait_for(lambda: daemon.samples(session, "board", "pressure") > 10, "samples")
    daemon.call("session.stop", id=session)
    live = labels_of(daemon.device("board"))
    assert all(live.values()) and live["pressure_mmhg"] == "Pressure"
    stored = labels_of(daemon.call("session.get", id=session))
    assert stored.items() <= live.items()
    text = fetch(daemon, f"sessions/{session}").text
    for name in "pressure_mmhg", "pleth":
        assert re.search(rf"{stored[name]}( \S+){{4}} board \b", text), name

    (tmp_path / "own.csv").write_text("time_s,dc_v,skin_c\n0,1,30\n1,3,32\n")
    session = imported(daemon, tmp_path / "own.csv")
    assert labels_of(daemon.call("session.get", id=session)) == {"dc_v": "Mean light", "skin_c": None}
    text = fetch(daemon, f"sessions/{session}").text
    assert "Mean light 2.00" in text and "Skin c 31.0" in text


def test_an_invalid_examination_gives_its_reason_and_no_number(bench):
    daemon, simulator = bench("plethysmograph")
    exam = examine(daemon, simulator, "systolic_pressure", cuff_script(119, deflation=12))
    page = fetch(daemon, f"exams/{exam['id']}")
    assert "Systolic pressure invalid" in page.text and exam["message"] in page.text
    running = daemon.call("exam.start", kind="systolic_pressure", device="board")
    assert daemon.http(f"/api/exams/{running['id']}/report")[0] == 409
    assert "still recording" in fetch(daemon, f"sessions/{running['session']}").text
    daemon.call("exam.abort", id=running["id"])
    assert "Aborted" in fetch(daemon, f"exams/{running['id']}").text


def test_a_session_without_samples_has_a_report_and_a_wrong_number_none(start_daemon, tmp_path):
    daemon = start_daemon(f"name=a,driver=nonin,port={tmp_path}/none")
    session = daemon.call("session.start", devices=["a"])["id"]
    daemon.call("session.stop", id=session)
    text = fetch(daemon, f"sessions/{session}").text
    assert "no values to draw" in text and "Device absent" in text
    for words, code in [(["99"], 5), (["--exam", "99"], 5), ([], 2), (["1.5"], 2), (["1", "-o", "a.pdf"], 2)]:
        assert daemon.ctl("report", *words, check=False, cwd=tmp_path).returncode == code


def test_a_report_says_that_flow_is_uncalibrated(daemon, tmp_path):
    (tmp_path / "flow.csv").write_text("time_s,flow\n0,100\n1,300\n")
    text = fetch(daemon, f"sessions/{imported(daemon, tmp_path / 'flow.csv')}").text
    assert text.count("Flow, uncalibrated") == 2  # on the chart, and in the table


def test_a_visit_holds_the_days_examinations_and_only_names_an_excluded_one(daemon, tmp_path):
    code = "A/B?&" + TYPED
    details = {"subject": code, "examiner": TYPED, "comment": f"{TYPED}\nSecond line"}
    hyperaemia(daemon, tmp_path, "2025-03-01T09:00:00", peak=100, side="left", **details)
    hyperaemia(daemon, tmp_path, "2025-03-01T23:59:00", peak=60, side="right", subject=code)
    mistaken = hyperaemia(daemon, tmp_path, "2025-03-01T10:00:00", peak=300, subject=code, comment="Unseen")
    hyperaemia(daemon, tmp_path, "2025-03-02T00:00:00", subject=code)
    hyperaemia(daemon, tmp_path, "2025-03-01T11:00:00", subject="Other")
    daemon.call("exam.exclude", id=mistaken["id"], reason="Wrong arm")

    saved = daemon.ctl("report", "--subject", code, "--day", "2025-03-01", cwd=tmp_path).stdout.strip()
    assert saved.endswith("visit-2025-03-01-report.html")
    page = fetch_page(daemon, "/api/visits/report?" + urlencode({"subject": code, "day": "2025-03-01"}))
    assert re.findall(r"no\. (\d)", page.text) == ["1", "3", "2"]
    assert re.findall(r"Examination (\d), in the visit", page.text) == ["1", "2"]
    assert "no. 3, forearm Excluded. 23:59" in page.text and "Unseen" not in page.text
    assert f"Comment. {TYPED} Second line" in page.text
    unnamed = "not named (signed in as “local”)"
    assert f"Examiner {TYPED}; {unnamed}" in page.text and f"Examiner {unnamed}" in page.text
    assert "Excluded." in fetch(daemon, f"exams/{mistaken['id']}").text
    for query, status in (
        ("subject=Other&day=2025-03-02", 404),
        ("subject=Other&day=2025-02-30", 400),
        ("", 400),
    ):
        assert daemon.http(f"/api/visits/report?{query}")[0] == status


def test_a_report_has_the_clinics_name_and_a_logo_that_is_only_a_picture(daemon, tmp_path):
    exam = hyperaemia(daemon, tmp_path, "2025-03-01T09:00:00")
    (tmp_path / "logo.png").write_bytes(png())
    daemon.ctl("clinic", "set", "--name", TYPED, "--logo", tmp_path / "logo.png")
    page = fetch(daemon, f"exams/{exam['id']}")
    logo = "data:image/png;base64," + base64.b64encode(png()).decode()
    assert TYPED in page.text and [keys["src"] for tag, keys in page.elements if tag == "img"] == [logo]

    svg = b'<svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>'
    for kind, picture, words in [
        ("svg+xml", svg, "PNG or JPEG"),
        ("png", svg, "PNG or JPEG"),
        ("png", png()[:40], "whole"),
        ("svg+xml", png(), "must start with"),
        ("png", png(5000, 1), "4096 pixels"),
        ("png", png() + bytes(256 << 10), "256 KiB"),
    ]:
        with pytest.raises(RpcError, match=words):
            daemon.call("clinic.set", logo=f"data:image/{kind};base64,{base64.b64encode(picture).decode()}")
    assert daemon.refusal("clinic.set", logo=logo + '" onload="alert(1)').reason == "invalid_params"

    daemon.stop()
    daemon.start()
    assert daemon.call("clinic.set", name=None) == {"name": None, "logo": logo}


def test_a_night_has_clock_time_dips_hours_and_histograms(daemon, tmp_path):
    """Each quarter of an hour has a minute at 88 %, so a fifteenth of the night lies there."""
    rows = "".join(
        f"{t},{88 if 600 <= t % 900 < 660 else 96},{57 if t < 8100 else 72}\n" for t in range(16200)
    )
    (tmp_path / "night.csv").write_text("time_s,SpO2,pulse_bpm\n" + rows)
    session = imported(daemon, tmp_path / "night.csv", "--start", "2025-03-01T22:30:00")
    exam = daemon.call("exam.start", kind="overnight_oximetry", session=session)
    page = fetch(daemon, f"exams/{exam['id']}")
    assert "Time under 90 % 18 min" in page.text and "Time recorded 4 h 30 min" in page.text
    assert "23:00 23:30 00:00 00:30" in page.text and "Mean pulse 6" in page.text
    assert len(page.drawn("dip")) == 18 and len(page.drawn("curve")) == 2
    shares = dict(re.findall(r"From (\d+): (\S+) % of the time", page.text))
    assert shares == {"88": "6.67", "96": "93.3", "55": "50.0", "70": "50.0"}
    assert len(page.drawn("bar low")) == 1 and not raw_words(page)
