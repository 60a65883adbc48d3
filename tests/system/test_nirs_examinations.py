"""The cerebral response and the occlusion test: through simulator, firmware and daemon, and on recordings."""

import numpy as np
import pytest

from examiner import DEVICE, LEAD_S, SPEED, assert_invalid, bench, examine, follow, values, warnings_of
from harness import recording
from offline import applied, imported, summary
from reports import fetch, raw_words

TASKS = "inspiratory_apnoea", "expiratory_apnoea", "hyperventilation"
BREATHING = {
    "inspiratory_apnoea": {"apnoea": 1},
    "expiratory_apnoea": {"apnoea": 1},
    "hyperventilation": {"hyperventilation": 1},
    "rest": {"apnoea": 0, "hyperventilation": 0},
}
CUFF = {"occlude": {"cuff_mmhg": 200}, "release": {"cuff_mmhg": 0}}


def directions(exam):
    graded = [result for result in exam["results"] if result["name"].endswith("_direction")]
    return {
        result["name"].removesuffix("_direction"): (result["value"], result["grade"]) for result in graded
    }


def write(path, header, *columns):
    np.savetxt(path, np.column_stack(columns), "%.3f", ",", header=header, comments="")
    return path


@pytest.mark.parametrize(
    "reactivity, direction", [(1, (1, "expected")), (-1, (-1, "opposite")), (0, (0, "unclear"))]
)
def test_each_cerebral_task_gives_its_direction(start_simulator, start_daemon, reactivity, direction):
    daemon, simulator = bench(start_simulator, start_daemon, "nirs", f"--reactivity={reactivity}")
    exam = examine(daemon, simulator, "cerebral_response", BREATHING, side="right")
    assert directions(exam) == dict.fromkeys(TASKS, direction) and warnings_of(exam) == []
    assert values(exam)["inspiratory_apnoea_o2hb_change_um"] == pytest.approx(2.5 * reactivity, abs=0.2)
    assert values(exam)["hyperventilation_hhb_change_um"] == pytest.approx(reactivity, abs=0.15)


class Head:
    """One subject under two boards."""

    def __init__(self, *simulators):
        self.simulators = simulators

    def set(self, **keys):
        for simulator in self.simulators:
            simulator.set(**keys)


def test_two_boards_give_both_hemispheres(start_simulator, start_daemon):
    flags = "--speed", SPEED, "--hurry_s", LEAD_S
    left, right = start_simulator("nirs", *flags), start_simulator("nirs", *flags, "--reactivity=-1")
    daemon = start_daemon(left.device("a", clock="counter"), right.device("b", clock="counter"))
    daemon.wait_link("a")
    daemon.wait_link("b")
    request = {"kind": "cerebral_response", "params": {"expiratory_apnoea": False}}
    assert "both sides" in daemon.refusal("exam.start", **request, devices=["a", "b"], side="right").message
    assert "two boards" in daemon.refusal("exam.start", **request, device="a", side="both").message

    exam = follow(
        daemon, Head(left, right), daemon.call("exam.start", **request, devices=["a", "b"]), BREATHING
    )
    assert exam["side"] == "both" and directions(exam) == {
        "inspiratory_apnoea_left": (1, "expected"),
        "inspiratory_apnoea_right": (-1, "opposite"),
        "hyperventilation_left": (1, "expected"),
        "hyperventilation_right": (-1, "opposite"),
    }
    traces = [(trace["device"], trace["label"]) for trace in exam["traces"]]
    assert traces == [("a", "O2Hb, left"), ("a", "HHb, left"), ("b", "O2Hb, right"), ("b", "HHb, right")]

    page = fetch(daemon, f"exams/{exam['id']}")
    assert "Left Right Left Right Direction expected opposite expected opposite" in page.text
    assert not raw_words(page)


def test_a_stored_response_is_filtered_and_may_be_mixed(daemon, tmp_path):
    t = np.arange(0, 150, 0.1)
    pulse = 2 * np.sin(2 * np.pi * 1.2 * t)
    apnoea, panting = np.interp(t, [30, 40, 60, 65], [0, 1, 1, 0]), np.interp(
        t, [90, 100, 120, 125], [0, 1, 1, 0]
    )
    path = write(tmp_path / "head.csv", "time_s,o2hb_um,hhb_um", t, pulse + apnoea - 2 * panting, -panting)
    session = imported(daemon, path)
    exam = applied(
        daemon,
        "cerebral_response",
        session,
        "--part=expiratory_apnoea=30,60",
        "--part=hyperventilation=90,120",
    )
    assert directions(exam) == {"expiratory_apnoea": (1, "expected"), "hyperventilation": (0, "mixed")}

    parts = [{"name": "running", "from": exam["start"] + 30, "to": exam["start"] + 60}]
    assert (
        "a task is"
        in daemon.refusal("exam.start", kind="cerebral_response", session=session["id"], parts=parts).message
    )


def test_a_task_after_a_skipped_rest_has_a_warning(start_simulator, start_daemon):
    daemon, simulator = bench(start_simulator, start_daemon, "nirs")
    params = {"muscle_work": False, "task_s": 10, "rest_s": 25}
    assert warnings_of(examine(daemon, simulator, "tissue_oxygenation", {}, params=params)) == []

    exam = examine(daemon, simulator, "tissue_oxygenation", {}, params=params, until="rest")
    exam = follow(daemon, simulator, daemon.call("exam.next", id=exam["id"]), {})
    assert exam["valid"] and warnings_of(exam) == ["short_rest"]


def test_the_board_gives_the_muscle_s_oxygen_use(start_simulator, start_daemon):
    daemon, simulator = bench(start_simulator, start_daemon, "nirs", "--oxygen_use_um_min=15")
    params = {"rest_s": 20, "occlusion_s": 60, "recovery_s": 45}
    exam = examine(daemon, simulator, "nirs_occlusion", CUFF, params=params, until="occlude")
    assert exam["step"]["cuff_may_be_inflated"]
    exam = follow(daemon, simulator, exam, CUFF)
    found = values(exam)
    assert found["o2hb_desaturation_um_per_min"] == pytest.approx(-15, rel=0.03) and warnings_of(exam) == []
    assert found["o2hb_lowest_um"] - found["o2hb_baseline_um"] == pytest.approx(-14.5, abs=1.5)
    assert (
        found["o2hb_reoxygenation_um_per_min"] > 60 and found["o2hb_peak_um"] > found["o2hb_baseline_um"] + 2
    )

    again = applied(daemon, "nirs_occlusion", {"id": exam["session"]}, "--device", DEVICE)
    assert values(again) == pytest.approx(found, rel=0.1, abs=0.1)

    params = {"rest_s": 5, "occlusion_s": 20, "recovery_s": 15}
    assert_invalid(examine(daemon, simulator, "nirs_occlusion", {}, params=params), "no_fall")


@pytest.mark.parametrize(
    "name, release_s, reference",
    [
        ("oxymon", 1961, {"o2hb_desaturation_um_per_min": -23.8, "o2hb_reoxygenation_um_per_min": 273}),
        (
            "moxy",
            716,
            {
                "sto2_desaturation_pct_per_s": -0.30,
                "sto2_reoxygenation_pct_per_s": 3.29,
                "sto2_baseline_pct": 82.9,
                "sto2_lowest_pct": 11,
                "sto2_peak_pct": 89,
            },
        ),
    ],
)
def test_a_real_occlusion_is_found_in_its_curve(daemon, name, release_s, reference):
    path = recording(f"nirs/{name}_occlusion.csv")
    exam = applied(daemon, "nirs_occlusion", imported(daemon, path))
    found = summary(path, "--kind", "nirs-occlusion")
    print(name, values(exam))
    assert values(exam) == {name: found[name] for name in values(exam)}
    assert {name: found[name] for name in reference} == pytest.approx(reference, rel=0.15)
    assert found["cuff_off_s"] == pytest.approx(release_s, abs=1) and warnings_of(exam) == ["cuff_from_curve"]


def test_markers_choose_the_occlusion_and_points_overrule_them(daemon, tmp_path):
    t = np.arange(900)
    saturation = np.interp(t, [100, 220, 232, 300, 500, 680, 700, 800], [70, 58, 76, 70, 70, 34, 84, 70])
    notes = {20: "probe on", 100: "Cuff inflated", 219: "End of occlusion"}
    rows = "".join(f"{second},{value:.2f},{notes.get(second, '')}\n" for second, value in zip(t, saturation))
    path = tmp_path / "arm.csv"
    path.write_text("time_s,calf,event\n" + rows)
    session = imported(daemon, path)
    assert (
        daemon.refusal("exam.start", kind="nirs_occlusion", session=session["id"]).reason == "channel_missing"
    )

    for _ in "the first examination's own markers change nothing", "in the second":
        exam = applied(daemon, "nirs_occlusion", session, "--channel=saturation=calf")
        assert values(exam)["sto2_desaturation_pct_per_s"] == pytest.approx(-0.1) and warnings_of(exam) == []
    found = summary(path, "--kind", "nirs-occlusion", "--column", "calf")
    assert (found["cuff_on_s"], found["sto2_reoxygenation_pct_per_s"]) == pytest.approx((100, 1.5), rel=0.02)

    points = {"cuff_on": exam["start"] + 500, "cuff_off": exam["start"] + 680}
    moved = values(daemon.call("exam.adjust", id=exam["id"], points=points))
    assert (moved["sto2_desaturation_pct_per_s"], moved["sto2_reoxygenation_pct_per_s"]) == pytest.approx(
        (-0.2, 2.5)
    )
