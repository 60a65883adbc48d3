"""The manual's links, and the commands of the README and the walk-throughs, taken from the pages."""

import contextlib
import csv
import json
import os
import re
import shutil
import signal
import subprocess
from urllib.request import HTTPCookieProcessor, ProxyHandler, build_opener

import pytest

from harness import BUILD, PATIENCE_S, ROOT, wait_for

FENCE = re.compile(r"^```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
WALKTHROUGHS = ROOT / "docs" / "walkthroughs"


def write_script(path, command):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{command}\n")
    path.chmod(0o755)


class Reader:
    """Types a page's commands in a scratch folder that looks like a built checkout."""

    def __init__(self, folder):
        self.folder, self.servers = folder, []
        self.output = self.transcript = ""  # of the last block, and of all
        # Without a desktop, `perfusionctl open` only prints its link.
        unset = ("PERFUSION_", "STATE_DIRECTORY", "DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
        self.env = {name: value for name, value in os.environ.items() if not name.startswith(unset)}
        self.env["XDG_STATE_HOME"] = str(folder / "state")

        # Tests run side by side, so the daemon takes a free port, and nothing is built.
        write_script(folder / "build/perfusiond", f'exec "{BUILD}/perfusiond" --listen 127.0.0.1:0 "$@"')
        write_script(folder / "scripts/build", "true")
        shutil.copy(ROOT / "scripts/demo", folder / "scripts")
        for program in "perfusionctl", "perfusion-sim":
            (folder / "build" / program).symlink_to(BUILD / program)
        (folder / "examples").symlink_to(ROOT / "examples")

    def follow(self, text):
        """Runs the `sh` blocks, saves the `python` ones, and expects the `text` ones as output."""
        for block in FENCE.finditer(text):
            language, lines = block.groups()
            if language == "python":
                name = re.findall(r"Save this as `(.+?)`", text[: block.start()])[-1]
                (self.folder / name).write_text(lines)
            elif language == "text":
                printed = [line.split() for line in self.output.splitlines()]
                assert all(line.split() in printed for line in lines.splitlines()), self.output
            elif "# runs until Ctrl-C" in lines:
                self.start(lines)
            else:
                self.run(lines)

    def run(self, lines):
        assert "/dev/" not in lines, "a test must not open a real port"
        options = {"cwd": self.folder, "env": self.env, "stdin": subprocess.DEVNULL, "text": True}
        done = subprocess.run(["bash", "-ec", lines], capture_output=True, timeout=3 * PATIENCE_S, **options)
        assert done.returncode == 0, lines + done.stdout + done.stderr
        self.output = done.stdout
        self.transcript += done.stdout
        return self.output

    def start(self, line):
        """Gives the command a terminal of its own, and waits as a person would until it is ready."""
        log = self.folder / f"terminal-{len(self.servers)}.log"
        with log.open("w") as terminal:
            pipes = {"stdin": subprocess.DEVNULL, "stdout": terminal, "stderr": terminal}
            server = subprocess.Popen(
                ["bash", "-c", line], cwd=self.folder, env=self.env, start_new_session=True, **pipes
            )
        self.servers.append(server)

        def is_ready():
            self.output = log.read_text()
            assert server.poll() is None, self.output
            if "scripts/demo" in line:
                return "Ctrl-C stops" in self.output
            return ("/dev/pts/" if "perfusion-sim" in line else "listening on") in self.output

        wait_for(is_ready, line)
        if "--device" in line:
            wait_for(lambda: self.call("device.list")[0]["link"] == "connected", "the board")

    def call(self, method, **params):
        return json.loads(self.run(f"build/perfusionctl call {method} '{json.dumps(params)}'"))

    def close(self):
        for server in reversed(self.servers):
            if server.poll() is None:
                os.killpg(server.pid, signal.SIGINT)
            server.wait(PATIENCE_S)


@pytest.fixture
def reader(tmp_path):
    with contextlib.closing(Reader(tmp_path)) as opened:
        yield opened


def test_the_first_examination_begins_with_a_link_that_signs_in(reader):
    """tests/browser/examinations.test.mjs takes the page's steps in the browser."""
    reader.follow((WALKTHROUGHS / "first-examination.md").read_text())
    link = re.search(r"signed in: +(\S+)", reader.output)[1]
    browser = build_opener(ProxyHandler({}), cookies := HTTPCookieProcessor())
    with browser.open(link, timeout=PATIENCE_S):
        assert len(cookies.cookiejar) == 1
    session = reader.call("session.get", id=1)
    assert (session["subject"], session["state"]) == ("DEMO", "recording")

    # Nothing scrolls the link away, not even what the daemon logs.
    reader.call("session.stop", id=1)
    assert (reader.folder / "terminal-0.log").read_text().split()[-1] == link


def test_a_demo_that_cannot_start_says_why(reader):
    assert "--no-such-option" in reader.run("! scripts/demo --no-such-option 2>&1")


def test_a_night_from_a_file_and_through_a_cable(reader):
    reader.follow((WALKTHROUGHS / "night.md").read_text())
    results = {result["name"]: result["value"] for result in reader.call("exam.get", id=1)["results"]}
    assert results["falls4"] == 60
    assert results["odi4_per_h"] == pytest.approx(60 / (7.5 - 10 / 60), rel=0.001)
    assert "P-002" in (reader.folder / "night.html").read_text()

    wait_for(lambda: reader.call("exam.get", id=2)["state"] == "complete", "the second night's end")
    assert reader.call("exam.get", id=2)["devices"] == ["bed1"]


def test_a_scripted_acquisition_ends_in_a_plot_and_a_dark_laser(reader):
    reader.follow((WALKTHROUGHS / "scripted-acquisition.md").read_text())
    assert (reader.folder / "flow.png").read_bytes().startswith(b"\x89PNG")
    with open(reader.folder / "flow.csv", encoding="utf-8-sig") as file:
        flow = [float(row["flow"]) for row in csv.DictReader(file)]
    stored = reader.call("session.read", id=1, device="finger", stream="flow")["values"]["flow"]
    assert flow and flow == stored and f"has {len(flow)} samples" in reader.transcript
    wait_for(lambda: not reader.call("device.list")[0]["lasers_on"], "the laser to go off")


def test_the_readmes_ways_to_your_own_data(start_simulator, reader):
    section = re.search(r"## Your own data\n(.*?)\n## ", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    for port, board in {"/dev/ttyUSB0": "contec-v7", "/dev/ttyACM0": "text"}.items():
        section = section.replace(port, str(start_simulator(board).link))
    (reader.folder / "night.csv").write_text("time_s,SpO2\n0,97\n1,96\n2,95\n")

    reader.follow(section.replace("--duration 5m", "--duration 2s").replace("--count 10", "--count 1"))
    assert b"Pleth" in (reader.folder / "finger.edf").read_bytes()
    assert [session["subject"] for session in reader.call("session.list")["sessions"]] == ["P-0042"] * 2
    assert re.search(r"sketch.*spo2_pct", reader.transcript)


def prose_of(page):
    return FENCE.sub("", page.read_text())


def anchors_of(page):
    """As GitHub makes them from headings."""
    anchors = set()
    for heading in re.findall(r"^#+ +(.*)", prose_of(page), re.MULTILINE):
        words = re.sub(r"\]\(.*?\)", "", heading).lower()
        first = anchor = re.sub(r"[^\w -]", "", words).replace(" ", "-")
        repeats = 0
        while anchor in anchors:
            repeats += 1
            anchor = f"{first}-{repeats}"
        anchors.add(anchor)
    return anchors


def broken_links(page):
    without_code = re.sub(r"`[^`\n]*`", "", prose_of(page))
    for link in re.findall(r"\]\(([^)\s]+)\)", without_code):
        if re.match(r"\w+:", link):
            continue
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target)):
            yield link


def test_every_relative_link_and_anchor_resolves():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md"), *ROOT.glob("examples/**/*.md")]
    assert ROOT / "README.md" in pages
    assert [f"{page.relative_to(ROOT)}: {link}" for page in pages for link in broken_links(page)] == []


def test_a_broken_link_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("# A `b`, c\n## D\n## D\n[1](#a-b-c) [2](page.md#d-1) [3](#d-2) ![4](gone.png)\n")
    assert list(broken_links(page)) == ["#d-2", "gone.png"]
