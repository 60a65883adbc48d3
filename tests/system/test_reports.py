"""Reports: what they say, that users' text stays text, and that they print on one page."""

import html.parser
import json
import re
import shutil
import subprocess

import pytest
from examiner import cuff_script, examine
from harness import recording, wait_for

TYPED = "<script>alert(1)</script> & \"Müller\" $t %s"


class Page(html.parser.HTMLParser):
    def __init__(self, body):
        super().__init__()
        self.text, self.elements = "", []
        self.feed(re.sub(r"<style>.*?</style>", "", body.decode(), count=1, flags=re.S))
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += f" {data}"

    def drawn(self, style):
        return [attributes for _, attributes in self.elements if attributes.get("class") == style]


def fetch(daemon, path):
    status, headers, body = daemon.http(f"/api/{path}/report")
    assert (status, headers["Content-Type"]) == (200, "text/html; charset=utf-8"), body
    assert "default-src 'none'" in headers["Content-Security-Policy"] and not headers["Content-Disposition"]
    page = Page(body)
    assert not [tag for tag, keys in page.elements if tag == "script" or {"src", "href"} & set(keys)]
    assert "For research use only" in page.text and not re.search(rb"\b(nan|inf)\b", body)
    return page


def imported(daemon, path, *flags):
    return json.loads(daemon.ctl("import", path, "--json", *flags).stdout)["id"]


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
    assert "Reactive hyperaemia no. 1 left forearm Baseline 12.8" in fetch(daemon, f"sessions/{session}").text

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
        assert re.search(rf"{stored[name]}( \S+){{4}} board / \w+ / {name}\b", text), name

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
