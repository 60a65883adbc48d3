"""The life of an examination: its session, the board's settings, restarts, versions and the command line."""

import json

import jsonschema
import pytest

from examiner import DEVICE, assert_invalid, ended, examine, follow, values
from harness import recording, wait_for

SHORT = {"rest_s": 20, "occlusion_s": 40, "recovery_s": 50}
OCCLUSION = {"occlude": {"cuff_mmhg": 200}, "release": {"cuff_mmhg": 0}}


def assert_follows_schema(daemon, method, result):
    document = daemon.call("rpc.discover")
    schema = next(entry for entry in document["methods"] if entry["name"] == method)["result"]["schema"]
    jsonschema.validate(result, {**schema, "components": document["components"]})


def begin(daemon, kind, device="a", **request):
    exam = daemon.call("exam.start", kind=kind, device=device, **request)
    return daemon.call("exam.next", id=exam["id"], step=1)


def test_a_hyperaemia_from_start_to_trend(bench):
    daemon, simulator = bench("ldf", "--warm")
    request = {"subject": "P1", "site": "forearm", "side": "left", "params": SHORT}
    exam = examine(daemon, simulator, "hyperaemia", OCCLUSION, **request)
    first = values(exam)
    assert first["biological_zero"] < first["baseline"] / 4 and first["peak_over_baseline"] > 2
    assert (exam["subject"], exam["site"], exam["side"], exam["version"]) == ("P1", "forearm", "left", 1)
    assert_follows_schema(daemon, "exam.get", exam)
    wait_for(lambda: not simulator.is_lit(), "the laser to go off")
    session = daemon.call("session.get", id=exam["session"])
    assert session["state"] == "complete"
    phases = [marker["text"].split(": ")[1] for marker in session["markers"]]
    assert phases == ["Rest", "Occlusion", "Recovery"]

    release = next(point["t"] for point in exam["points"] if point["name"] == "cuff_off")
    moved = daemon.call("exam.adjust", id=exam["id"], points={"cuff_off": release - 2})
    assert values(moved)["time_to_peak_s"] == pytest.approx(first["time_to_peak_s"] + 2, abs=0.01)
    assert [values(version) for version in moved["versions"]] == [first, values(moved)]
    assert values(daemon.call("exam.adjust", id=exam["id"], points={"cuff_off": None})) == first
    assert daemon.refusal("exam.adjust", id=exam["id"], points={"nose": release}).data["param"] == "points"
    assert daemon.refusal("exam.adjust", id=exam["id"], points={"cuff_on": 5}).data["param"] == "points"

    over = daemon.call("exam.start", kind="hyperaemia", session=exam["session"], site="forearm", side="left")
    assert values(over)["peak"] == pytest.approx(first["peak"], rel=0.001)
    trend = daemon.call("exam.trend", subject="P1")
    peaks = next(series for series in trend["series"] if series["name"] == "peak")
    assert sorted(point["exam"] for point in peaks["points"]) == [exam["id"], over["id"]]
    assert_follows_schema(daemon, "exam.trend", trend)
    assert_follows_schema(daemon, "exam.list", daemon.call("exam.list"))

    assert "Time to peak" in daemon.ctl("exam", "adjust", exam["id"], "cuff_on=19").stdout
    assert "forearm" in daemon.ctl("exam", "trend", "P1").stdout
    applied = daemon.ctl("exam", "apply", "hyperaemia", exam["session"], "--point", "cuff_on=15", "--json")
    assert json.loads(applied.stdout)["points"][0]["t"] == pytest.approx(session["start"] + 15, abs=0.01)

    daemon.call("session.delete", id=exam["session"])
    assert daemon.call("exam.list")["exams"] == []
    assert daemon.refusal("exam.get", id=exam["id"]).reason == "exam_not_found"


def test_only_the_labelled_step_lights_the_laser_and_an_abort_restores_without_light(ldf):
    daemon, simulator = ldf
    exam = daemon.call("exam.start", kind="hyperaemia", device="a")
    assert exam["step"]["waiting"] and "laser" in exam["step"]["next_label"] and not simulator.is_lit()
    daemon.call("device.control", device="a", mode="oximetry", action="play")
    exam = daemon.call("exam.next", id=exam["id"])
    assert (exam["step"]["name"], exam["step"]["duration_s"]) == ("rest", 300)
    assert daemon.device("a")["status"]["mode"] == "flow"
    assert_follows_schema(daemon, "exam.next", exam)

    aborted = daemon.call("exam.abort", id=exam["id"])
    assert aborted["state"] == "aborted"
    assert_invalid(aborted, "aborted")
    wait_for(lambda: daemon.device("a")["status"]["mode"] == "oximetry", "the mode to be restored")
    assert daemon.device("a")["status"]["action"] == "stop" and not simulator.is_lit()
    for method in ("exam.next", "exam.abort"):
        assert daemon.refusal(method, id=exam["id"]).reason == "exam_not_running"


def test_a_cold_laser_leaves_the_examination_waiting(ldf):
    daemon, simulator = ldf
    simulator.set(cold_a=1)
    wait_for(lambda: not daemon.device("a")["status"]["warm_a"], "the laser to be cold")
    exam = daemon.call("exam.start", kind="hyperaemia", device="a")
    assert daemon.refusal("exam.next", id=exam["id"]).reason == "laser_cold"
    assert daemon.call("exam.get", id=exam["id"])["step"]["waiting"]


def test_the_measure_sees_more_steps_than_a_plan_has(bench):
    daemon, simulator = bench("ldf", "--warm", "--cold_a", 1)
    exam = daemon.call("exam.start", kind="hyperaemia", device=DEVICE, params=SHORT)
    for _ in range(80):
        assert daemon.refusal("exam.next", id=exam["id"]).reason == "laser_cold"
    simulator.set(cold_a=0)
    wait_for(lambda: daemon.device(DEVICE)["status"]["warm_a"], "the laser to be warm")
    exam = follow(daemon, simulator, daemon.call("exam.get", id=exam["id"]), OCCLUSION)
    assert exam["points"][0]["t"] == exam["steps"][-2]["from"]


def test_a_lost_link_ends_it_and_the_laser_does_not_resume(ldf):
    daemon, simulator = ldf
    session = daemon.call("session.start", devices=["a"])["id"]
    exam = begin(daemon, "hyperaemia")
    simulator.set(unplugged=1)
    assert_invalid(ended(daemon, exam), "board_lost")
    simulator.set(unplugged=0)
    daemon.wait_link("a")
    assert daemon.call("device.control", device="a")["action"] == "stop" and not simulator.is_lit()
    assert exam["session"] == session and daemon.call("session.get", id=session)["state"] == "recording"


@pytest.mark.parametrize("end", ["kill", "stop"])
def test_a_restart_aborts_it_and_restores_the_board(start_simulator, start_daemon, end):
    daemon = start_daemon(start_simulator("valsalva").device("a"))
    wait_for(lambda: daemon.device("a")["status"].get("baseline_control"), "the board's settings")
    exam = begin(daemon, "valsalva", params={"rest_s": 600})
    wait_for(lambda: daemon.call("exam.get", id=exam["id"])["steps"][-1]["name"] == "rest", "the rest")
    assert daemon.device("a")["status"]["baseline_control"] is False
    daemon.call("session.get", id=exam["session"])  # waits for the commit that a kill may otherwise cost
    daemon.restart(end)
    exam = daemon.call("exam.get", id=exam["id"])
    assert (exam["state"], exam["valid"], exam["reason"]) == ("aborted", False, "daemon_restarted")
    wait_for(lambda: daemon.device("a")["status"].get("baseline_control"), "baseline control to be back")


def test_mistakes_are_refused_with_their_cause(ldf):
    daemon, _ = ldf
    nose = {"name": "nose", "from": 1, "to": 2}
    for request, reason in [
        ({"device": "nobody"}, "unknown_device"),
        ({"device": "a", "kind": "valsalva"}, "device_unsuited"),
        ({"device": "a", "params": {"rest_s": -1}}, "invalid_params"),
        ({"device": "a", "params": {"rest": 10}}, "invalid_params"),
        ({"device": "a", "channels": {"flow": "none"}}, "channel_missing"),
        ({"device": "a", "points": {}}, "invalid_params"),
        ({}, "invalid_params"),
        ({"session": 99}, "session_not_found"),
        ({"session": 99, "kind": "ankle_toe_index", "parts": [nose]}, "invalid_params"),
    ]:
        assert daemon.refusal("exam.start", **{"kind": "hyperaemia", **request}).reason == reason, request
    session = daemon.call("session.start", devices=["a"], subject="P1")["id"]
    stranger = daemon.refusal("exam.start", kind="hyperaemia", device="a", subject="P2")
    assert stranger.reason == "subject_mismatch"
    exam = daemon.call("exam.start", kind="hyperaemia", device="a", subject="P1")
    assert daemon.refusal("exam.start", kind="hyperaemia", device="a").reason == "exam_running"
    assert not exam["step"]["can_repeat"]
    assert daemon.refusal("exam.next", id=exam["id"], again=True).reason == "nothing_to_repeat"
    assert daemon.refusal("exam.next", id=exam["id"], step=2).reason == "step_changed"
    assert daemon.refusal("exam.adjust", id=exam["id"], points={}).reason == "exam_running"
    daemon.call("session.stop", id=session)
    assert_invalid(ended(daemon, exam), "session_stopped")


def test_a_night_outlasts_a_lost_board_and_is_guided_in_a_terminal(bench):
    daemon, simulator = bench("nonin")
    simulator.set(speed=40, hurry_s=-1)
    guided = daemon.ctl("exam", "start", "overnight_oximetry", "duration_s=40", "--subject", "P3", input="\n")
    assert "Step 2 of 2" in guided.stderr and "Mean saturation" in guided.stdout

    exam = begin(daemon, "overnight_oximetry", DEVICE)
    simulator.set(unplugged=1)
    daemon.wait_link(DEVICE, "absent")
    simulator.set(unplugged=0, spo2_pct=85)

    def shown():
        return daemon.call("exam.get", id=exam["id"])["step"]["feedback"]["value"] or 100

    wait_for(lambda: shown() < 87, "the fall to show")
    assert values(daemon.call("exam.next", id=exam["id"]))["min_pct"] < 87


def test_it_ends_when_its_stream_stops_though_the_board_sends_another(bench):
    daemon, simulator = bench("ldf", "--warm")
    exam = begin(daemon, "hyperaemia", DEVICE)
    daemon.call("device.control", device=DEVICE, mode="oximetry")
    simulator.set(hurry_s=20)
    assert_invalid(ended(daemon, exam), "measurement_stopped")
    wait_for(lambda: not simulator.is_lit(), "the lasers to go off")


def apply_to_import(daemon, kind, path, *options):
    daemon.ctl("import", path)
    session = daemon.call("session.list")["sessions"][0]["id"]
    return values(json.loads(daemon.ctl("exam", "apply", kind, session, "--json", *options).stdout))


def test_an_imported_occlusion_gives_the_reference_values(daemon):
    points = ("--point", "cuff_on=2101.116", "--point", "cuff_off=2400.286")
    found = apply_to_import(daemon, "hyperaemia", recording("laser-doppler/occlusion.csv"), *points)
    results = [found[name] for name in ("baseline", "biological_zero", "peak", "time_to_peak_s")]
    assert results == pytest.approx([12.82, 4.62, 87.0, 16.0], rel=0.005)


def test_an_imported_night_of_eight_hours(daemon, tmp_path):
    path = tmp_path / "night.csv"
    rows = (f"{t},{88 if t % 600 >= 580 else 96}\n" for t in range(8 * 3600))
    path.write_text("time_s,SpO2\n" + "".join(rows))
    found = apply_to_import(daemon, "overnight_oximetry", path)
    assert (found["odi4_per_h"], found["t90_s"], found["valid_s"]) == (6, 960, 28800)


def test_a_device_with_one_colour_is_not_offered_for_a_night(bench):
    daemon, _ = bench("plethysmograph")

    def offered():
        return {kind["name"] for kind in daemon.call("exam.list")["kinds"] if kind["devices"]}

    assert wait_for(offered) == {"systolic_pressure", "ankle_toe_index", "venous_occlusion"}
    assert daemon.refusal("exam.start", kind="overnight_oximetry", device=DEVICE).reason == "device_unsuited"


def test_every_suited_device_is_offered_and_those_with_lasers_last(start_simulator, start_daemon):
    boards = {"a": ["nonin"], "laser": ["ldf", "--warm"], "b": ["nonin"]}
    daemon = start_daemon(*(start_simulator(*words).device(name) for name, words in boards.items()))
    for name in boards:
        daemon.wait_link(name)
    night = next(kind for kind in daemon.call("exam.list")["kinds"] if kind["name"] == "overnight_oximetry")
    assert night["devices"] == ["a", "b", "laser"]
