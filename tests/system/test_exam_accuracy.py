"""Examinations through simulator, firmware and daemon. tests/soak/examinations.py has the wide sweep."""

import json

import pytest

import examiner
from examiner import assert_invalid, cuff_script, examine, strain_script, values, venous_script
from files import exported
from specifications import check_fhir, loinc_codes


@pytest.mark.parametrize(
    "board, trial",
    [
        ("plethysmograph", examiner.systolic_trial),
        ("plethysmograph", examiner.venous_trial),
        ("valsalva", examiner.valsalva_trial),
    ],
)
def test_the_reference_subjects_are_measured_within_tolerance(bench, board, trial):
    daemon, simulator = bench(board)
    for seed in range(2):
        exam, name, truth, tolerance = trial(daemon, simulator, seed)
        assert values(exam)[name] == pytest.approx(truth, abs=tolerance)


def test_a_leaking_cuff_is_invalid(bench):
    daemon, simulator = bench("plethysmograph")
    script = {**venous_script(3), "hold": {"cuff_leak_mmhg_s": 1}}
    assert_invalid(examine(daemon, simulator, "venous_occlusion", script), "cuff_leak")
    simulator.set(cuff_leak_mmhg_s=0)
    exam = examine(daemon, simulator, "systolic_pressure", cuff_script(119, deflation=7, margin=60))
    assert_invalid(exam, "deflation_too_fast")
    assert "leak" in exam["message"]


def test_a_venous_cuff_may_be_released_slowly(bench):
    daemon, simulator = bench("plethysmograph")
    script = {**venous_script(3), "release": {"cuff_deflate_mmhg_s": 3, "cuff_mmhg": 0}}
    params = {"rest_s": 8, "occlusion_s": 20}
    found = values(examine(daemon, simulator, "venous_occlusion", script, params=params))
    assert found["inflow_ml_min_100ml"] == pytest.approx(3, rel=0.05)
    assert found["cuff_mmhg"] == pytest.approx(60, abs=1)


def test_a_sensor_that_slips_is_invalid(bench):
    daemon, simulator = bench("plethysmograph")
    script = cuff_script(119)
    script["deflate"]["sensor_off"] = 1
    assert_invalid(examine(daemon, simulator, "systolic_pressure", script), "pulse_did_not_return")
    simulator.set(sensor_off=0)
    script = {**venous_script(3), "hold": {"sensor_off": 1}}
    assert_invalid(examine(daemon, simulator, "venous_occlusion", script), "out_of_range")


def test_a_weak_blow_and_a_slip_in_the_strain_are_invalid(bench):
    daemon, simulator = bench("valsalva")
    assert_invalid(examine(daemon, simulator, "valsalva", strain_script(0.55, mouth=17)), "weak_blow")
    script = {**strain_script(1), "hold": {"coupling": 0.4}}
    assert_invalid(examine(daemon, simulator, "valsalva", script), "sensor_slipped")


def test_a_board_lost_midway_is_invalid(bench):
    daemon, simulator = bench("plethysmograph")
    exam = examine(daemon, simulator, "systolic_pressure", {**cuff_script(119), "deflate": {"unplugged": 1}})
    assert_invalid(exam, "board_lost")


def test_an_index_grades_each_leg_and_a_limb_can_be_repeated(bench):
    daemon, simulator = bench("plethysmograph")
    pressures = {"right_arm": 110, "left_arm": 130, "right_ankle": 91, "left_ankle": 143}
    tries = []

    def prepare(exam):
        part = exam["step"]["part"]
        assert exam["step"]["can_repeat"] and exam["plan"][exam["step"]["number"] - 1]["part"] == part
        if part == "left_arm" and len(tries) == 1:
            part = daemon.call("exam.next", id=exam["id"], again=True)["step"]["part"]
            exam["steps"].append({})
        tries.append(part)
        return cuff_script(pressures[part])["prepare"]

    def inflate(exam):
        return {"cuff_mmhg": 0 if len(tries) == 1 else pressures[tries[-1]] + 30}

    def spoil_the_first(exam):
        if len(tries) == 1:
            for _ in range(2):
                daemon.call("exam.next", id=exam["id"])
        return inflate(exam)

    script = {**cuff_script(0), "prepare": prepare, "inflate": spoil_the_first}
    exam = examine(daemon, simulator, "ankle_toe_index", script, params={"rest_s": 6})
    assert tries == ["right_arm", "right_arm", "left_arm", "right_ankle", "left_ankle"]
    assert values(exam)["right_ankle_index"] == pytest.approx(0.7, abs=0.03)
    assert values(exam)["left_ankle_index"] == pytest.approx(1.1, abs=0.03)
    assert [result["grade"] for result in exam["results"][-2:]] == ["low", "normal"]
    observations = check_fhir(json.loads(exported(daemon, exam["session"], format="fhir")))
    indexes = [it for it in observations if loinc_codes(it) == ["77194-9"]]
    found = {it["bodySite"]["text"]: it["valueQuantity"]["value"] for it in indexes}
    assert found == pytest.approx({"right": 0.7, "left": 1.1}, abs=0.03)


def test_tasks_move_the_haemoglobins_their_own_ways(bench):
    daemon, simulator = bench("nirs")
    tasks = ("apnoea", "hyperventilation", "muscle_work")
    script = {"rest": dict.fromkeys(tasks, 0), **{task: {task: 1} for task in tasks}}
    found = values(examine(daemon, simulator, "tissue_oxygenation", script, params={"rest_s": 30}))
    assert found["muscle_work_o2hb_change_um"] < -1 and found["muscle_work_hhb_slope_um_per_min"] > 1
    assert found["apnoea_o2hb_change_um"] > 1 and found["hyperventilation_o2hb_change_um"] < -1


def test_finished_tasks_outlast_a_lost_board_and_can_be_laid_over_anew(bench):
    daemon, simulator = bench("nirs")
    script = {"apnoea": {"apnoea": 1}, "hyperventilation": {"unplugged": 1}}
    exam = examine(daemon, simulator, "tissue_oxygenation", script, params={"task_s": 20, "rest_s": 5})
    assert (exam["valid"], exam["reason"]) == (False, "board_lost")
    assert {(result["part"], result["valid"]) for result in exam["results"]} == {("apnoea", True)}

    task = {"name": "breath_hold", "from": exam["phases"][0]["from"], "to": exam["phases"][0]["to"]}
    request = {"kind": "tissue_oxygenation", "session": exam["session"]}
    again = daemon.call("exam.start", parts=[task], **request)
    assert again["results"][0]["value"] == pytest.approx(exam["results"][0]["value"], abs=0.05)
    assert daemon.refusal("exam.start", parts=[{**task, "to": 1e10}], **request).data["param"] == "parts"
