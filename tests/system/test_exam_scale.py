"""What a result may rest on: one scale, and no sample from before the subject was at rest."""

import contextlib
import json
import sqlite3

import pytest

from examiner import DEVICE, assert_invalid, cuff_script, examine, follow, pass_time, values, venous_script
from harness import wait_for

SHORT = {"rest_s": 15, "occlusion_s": 20, "recovery_s": 30}
OCCLUSION = {"occlude": {"cuff_mmhg": 200}, "release": {"cuff_mmhg": 0}}
CALIBRATION = {"flow_zero": 0, "flow_reference": 400}
CURVE = [[0.5, 100], [1, 82], [2, 0]]


def calibrate(daemon, **keys):
    daemon.call("device.calibrate", device=DEVICE, **keys)


def assert_refused(daemon, method, **keys):
    for key, value in keys.items():
        refusal = daemon.refusal(method, device=DEVICE, **{key: value})
        assert refusal.reason == "exam_running" and key in refusal.message


def changes_in(daemon, session, stream, **span):
    changes = daemon.call("session.stats", id=session, device=DEVICE, stream=stream, **span)["scale_changes"]
    return [(change["setting"], change["channels"]) for change in changes]


def test_a_hyperaemia_refuses_what_would_rescale_its_flow(bench):
    daemon, simulator = bench("ldf", "--warm")
    exam = examine(daemon, simulator, "hyperaemia", OCCLUSION, until="occlude", params=SHORT)
    assert_refused(daemon, "device.calibrate", flow_zero=0, flow_reference=200, reference_pu=100)
    assert_refused(daemon, "device.control", power_a_mw=20, main_laser="b", regulate=True)
    assert daemon.refusal("device.control", device=DEVICE, nonsense=1).reason == "invalid_params"
    calibrate(daemon)
    calibrate(daemon, spo2_curve=CURVE)
    assert values(follow(daemon, simulator, exam, OCCLUSION))["baseline"] == pytest.approx(400, rel=0.1)
    calibrate(daemon, **CALIBRATION)


@pytest.mark.parametrize(
    "board, kind, controls, calibration",
    [
        ("plethysmograph", "systolic_pressure", {"ch1_gain": 3, "ch1_lowpass_hz": 5, "cuff_clear": True}, {}),
        ("plethysmograph", "venous_occlusion", {"ch2_auto_balance": True, "ch2_calibrate": "clear"}, {}),
        ("valsalva", "valsalva", {"zero": True, "baseline_control": False}, {"pressure_zero_v": 1}),
        ("nirs", "tissue_oxygenation", {"zero": True, "led1_drive_v": 1, "pulse_ms": 3}, {}),
        ("valsalva", "overnight_oximetry", {}, {"spo2_curve": CURVE}),
    ],
)
def test_every_kind_refuses_what_would_rescale_its_inputs(bench, board, kind, controls, calibration):
    daemon, _ = bench(board)
    wait_for(lambda: kind in [each["name"] for each in daemon.call("exam.list")["kinds"] if each["devices"]])
    daemon.call("exam.start", kind=kind, device=DEVICE)
    assert_refused(daemon, "device.control", **controls)
    assert_refused(daemon, "device.calibrate", **calibration)


def test_the_front_panel_invalidates_the_results_of_its_channel_alone(bench):
    daemon, simulator = bench("plethysmograph")
    session = daemon.call("session.start", devices=[DEVICE])["id"]

    def examine_with_knob(channel):
        script = venous_script(3) | {"hold": {"panel_channel": channel, "turn_gain": -1}}
        params = {"rest_s": 10, "occlusion_s": 15}
        return examine(daemon, simulator, "venous_occlusion", script, params=params)

    assert examine_with_knob(1)["valid"]
    spoilt = examine_with_knob(2)
    assert_invalid(spoilt, "scale_changed")
    assert "ch2_gain" in spoilt["message"]
    assert_invalid(daemon.call("exam.adjust", id=spoilt["id"], points={}), "scale_changed")
    hold = next(step for step in spoilt["steps"] if step["name"] == "hold")
    changes = changes_in(daemon, session, "signals", **{"from": hold["from"], "to": hold["to"]})
    assert changes == [("ch2_gain", ["ch2_gauge_v", "ch2_elongation_pct"])]


def test_between_limbs_a_sensor_may_be_set_and_the_cuff_may_not(bench):
    daemon, simulator = bench("plethysmograph")
    script, params = cuff_script(120, margin=20), {"arms": "left", "legs": "left"}
    exam = examine(daemon, simulator, "ankle_toe_index", script, until="prepare", params=params)
    assert_refused(daemon, "device.control", cuff_clear=True)
    daemon.call("device.control", device=DEVICE, ch1_gain=3)
    exam = follow(daemon, simulator, exam, script)
    assert values(exam)["left_ankle_index"] == pytest.approx(1, abs=0.04) and exam["warnings"] == []


def record_occlusion(daemon, simulator, session, under_cuff=lambda: None):
    """Returns its span."""
    start = pass_time(daemon, simulator, session, 2)
    pass_time(daemon, simulator, session, 15)
    simulator.set(cuff_mmhg=200)
    pass_time(daemon, simulator, session, 10)
    under_cuff()
    pass_time(daemon, simulator, session, 10)
    simulator.set(cuff_mmhg=0)
    return {"from": start, "to": pass_time(daemon, simulator, session, 30)}


def test_nothing_spans_a_stored_recalibration_unmarked(bench):
    daemon, simulator = bench("ldf", "--warm")
    calibrate(daemon, **CALIBRATION)
    session = daemon.call("session.start", devices=[DEVICE], subject="P1")["id"]
    daemon.call("device.control", device=DEVICE, action="play", power_a_mw=12)
    before = record_occlusion(daemon, simulator, session)
    across = record_occlusion(daemon, simulator, session, lambda: calibrate(daemon, flow_reference=200))
    after = record_occlusion(daemon, simulator, session)
    daemon.call("session.stop", id=session)

    def apply(span, **request):
        return daemon.call("exam.start", kind="hyperaemia", session=session, **span, **request)

    assert_invalid(apply(across), "scale_changed")
    assert changes_in(daemon, session, "flow") == [("flow_reference", ["perfusion_pu"])]
    assert changes_in(daemon, session, "flow", **after) == []
    assert daemon.http(f"/api/sessions/{session}/report")[2].count(b"Its scale changed") == 1

    first, second = apply({"to": before["to"]}), apply(after)
    assert values(second)["peak"] > 1.5 * values(first)["peak"]
    trend = daemon.call("exam.trend", subject="P1")
    peaks = next(series for series in trend["series"] if series["name"] == "peak")
    assert ["scale_differs" in point["warnings"] for point in peaks["points"]] == [False, True]
    assert [point["scale"]["flow_reference"] for point in peaks["points"]] == [400, 200]

    # The raw flow has kept its scale. A result that was stored as valid in perfusion units has not.
    raw = apply(across, channels={"flow": "flow"})
    assert raw["valid"] and "scale_changed" not in str(raw["warnings"])
    with contextlib.closing(sqlite3.connect(daemon.database)) as database, database:
        change = "json_set(outcome, '$.traces[0].channel', 'perfusion_pu')"
        database.execute(f"UPDATE exam_version SET outcome = {change} WHERE exam_id = ?", [raw["id"]])
    stored = daemon.call("exam.get", id=raw["id"])
    assert stored["valid"] and "scale_changed" in [warning["reason"] for warning in stored["warnings"]]
    assert "scale_changed" in daemon.ctl("exam", "trend", "P1").stdout

    bundle = json.loads(daemon.http(f"/api/sessions/{session}/export?format=fhir")[2])
    results = [entry["resource"] for entry in bundle["entry"] if '"hyperaemia.peak"' in json.dumps(entry)]
    marked = ["cannot be compared" in str(each.get("note")) for each in results if "valueQuantity" in each]
    assert sorted(marked) == [False, False, True]


def test_a_request_that_repeats_the_present_values_changes_no_scale(bench):
    daemon, simulator = bench("ldf", "--warm")
    request = {"mode": "flow", "action": "play", "power_a_mw": 12, "main_laser": "a", "regulate": False}
    calibrate(daemon, **CALIBRATION)
    daemon.call("device.control", device=DEVICE, **request)
    exam = examine(daemon, simulator, "hyperaemia", OCCLUSION, until="occlude", params=SHORT)
    for _ in range(2):
        daemon.call("device.control", device=DEVICE, **request)
        calibrate(daemon, **CALIBRATION, spo2_curve=None)
    brighter = request | {"power_a_mw": 13}
    assert daemon.refusal("device.control", device=DEVICE, **brighter).reason == "exam_running"

    exam = follow(daemon, simulator, exam, OCCLUSION)
    assert exam["valid"] and "scale_changed" not in str(exam["warnings"])
    assert changes_in(daemon, exam["session"], "flow") == []


def test_repeating_what_a_restarted_board_has_fallen_back_to_is_a_change(bench):
    daemon, simulator = bench("ldf", "--warm")
    default_mw = daemon.device(DEVICE)["status"]["power_a_mw"]
    session = daemon.call("session.start", devices=[DEVICE])["id"]
    daemon.call("device.control", device=DEVICE, action="play", power_a_mw=default_mw + 2)
    pass_time(daemon, simulator, session, 5)
    simulator.set(restart=1)
    wait_for(lambda: daemon.wait_link(DEVICE)["status"]["power_a_mw"] == default_mw, "the board's restart")
    daemon.call("device.control", device=DEVICE, action="play", power_a_mw=default_mw)
    pass_time(daemon, simulator, session, 5)
    assert [setting for setting, _ in changes_in(daemon, session, "flow")] == ["power_a_mw"]


@pytest.mark.parametrize("step", ["apnoea", "rest"])
def test_a_repeated_task_takes_its_baseline_from_a_whole_rest(bench, step):
    daemon, simulator = bench("nirs")
    params = {"hyperventilation": False, "muscle_work": False, "task_s": 10, "rest_s": 15}
    exam = examine(daemon, simulator, "tissue_oxygenation", {}, until=step, params=params)
    exam = daemon.call("exam.next", id=exam["id"], again=True)
    assert exam["step"]["name"] == "rest" and "repeated" in exam["step"]["warning"]

    exam = follow(daemon, simulator, exam, {})
    assert [each["name"] for each in exam["steps"][2:]] == ["apnoea", "rest", "apnoea", "rest"]
    failed, _, repeated, _ = exam["steps"][2:]
    assert repeated["from"] - failed["to"] >= 14.99
    assert exam["valid"] and exam["phases"][0]["from"] == pytest.approx(repeated["from"], abs=0.01)


def test_a_first_zero_is_no_change_and_a_second_is(bench):
    daemon, simulator = bench("nirs")
    session = daemon.call("session.start", devices=[DEVICE])["id"]
    pass_time(daemon, simulator, session, 15)
    assert changes_in(daemon, session, "haemoglobin") == []
    daemon.call("device.control", device=DEVICE, zero=True)
    pass_time(daemon, simulator, session, 15)
    assert ("zero", ["o2hb_um", "hhb_um", "thb_um"]) in changes_in(daemon, session, "haemoglobin")
    assert changes_in(daemon, session, "phases") == []


def test_the_baseline_leaves_out_the_preparation(bench):
    daemon, simulator = bench("ldf", "--warm", "--perfusion", 1200)
    daemon.call("device.control", device=DEVICE, action="play")
    exam = daemon.call("exam.start", kind="hyperaemia", device=DEVICE, params=SHORT)
    pass_time(daemon, simulator, exam["session"], 20)
    simulator.set(perfusion=400)
    pass_time(daemon, simulator, exam["session"], 5)
    exam = follow(daemon, simulator, exam, OCCLUSION)
    applied = daemon.call("exam.start", kind="hyperaemia", session=exam["session"])
    for each in (exam, applied):
        assert values(each)["baseline"] == pytest.approx(400, rel=0.1)
        assert each["phases"][0]["from"] >= exam["steps"][1]["from"]


def test_the_valsalvas_rest_leaves_out_the_preparation(bench):
    daemon, simulator = bench("valsalva")
    exam = daemon.call("exam.start", kind="valsalva", device=DEVICE, params={"rest_s": 10, "recovery_s": 10})
    pass_time(daemon, simulator, exam["session"], 10)
    exam = follow(daemon, simulator, exam, {"blow": {"mouth_mmhg": 27}, "recover": {"mouth_mmhg": 0}})
    rest = next(step for step in exam["steps"] if step["name"] == "rest")
    assert exam["valid"] and exam["phases"][0]["from"] >= rest["from"]
