"""Real people's recordings, imported and examined as a user would. With -s it prints the figures."""

import numpy as np
import pytest

from examiner import values, warnings_of
from harness import recording
from offline import applied, imported, summary


def assert_analyze_agrees(daemon, path):
    """Returns the examination."""
    exam = applied(daemon, "overnight_oximetry", imported(daemon, path))
    found = summary(path, "--kind", "spo2")
    assert values(exam) == {name: found[name] for name in values(exam)}
    assert exam["warnings"] == found["warnings"] and len(exam["dips"]) == found["falls3"]
    for stored, analyzed in zip(exam["dips"], found["dips"], strict=True):
        times = {key: round(stored[key] - exam["start"], 3) for key in ("from", "to", "lowest_t")}
        assert {**stored, **times} == analyzed
    return exam


@pytest.mark.parametrize(
    "night, odi3, odi4, burden",
    [
        ("psg_ap01", 7.0, 3.4, None),
        ("psg_ap03", 8.7, 2.7, None),
        ("psg_ap05", 32.0, 23.9, 52),
        ("physiozoo_304", 70.8, 69.5, 394),
        ("physiozoo_example", 9.0, 8.0, None),
    ],
)
def test_a_night_agrees_with_the_pobm_toolbox(daemon, night, odi3, odi4, burden):
    exam = assert_analyze_agrees(daemon, recording(f"nights/{night}.csv"))
    found = values(exam)
    print(night, found["odi3_per_h"], found["odi4_per_h"], found["burden_pct_min_per_h"])
    assert (found["odi3_per_h"], found["odi4_per_h"]) == pytest.approx((odi3, odi4), abs=4)
    assert burden is None or found["burden_pct_min_per_h"] == pytest.approx(burden, rel=0.3)
    assert warnings_of(exam) == (["short_night"] if night == "physiozoo_example" else [])


@pytest.mark.parametrize("rate_hz", [0.25, 1, 3, 4, 60])
def test_analyze_and_the_examination_agree_at_any_rate(daemon, tmp_path, rate_hz):
    t = np.arange(600 * rate_hz) / rate_hz
    spo2 = 96.3 - 8.1 * (t % 100 >= 68) + np.random.default_rng(1).normal(0, 0.2, len(t))
    spo2[(t > 220.2) & (t < 240.3)] = 127
    pulse = 60 + t / 60
    columns = np.c_[t, spo2, pulse, t >= 480]
    header = "time_s,SpO2,Pulse,irregular"
    np.savetxt(tmp_path / "night.csv", columns, "%.5f", ",", header=header, comments="")
    found = values(assert_analyze_agrees(daemon, tmp_path / "night.csv"))
    assert (found["falls4"], found["odi4_per_h"]) == (6, None)
    assert found["min_pct"] == pytest.approx(88, abs=0.6)
    assert (found["pulse_mean_bpm"], found["irregular_pct"]) == pytest.approx((65, 20), abs=0.1)


# Silber's ratio is from feet and peaks that a script found, and the heart-rate ratio from the ECG's R peaks.
@pytest.mark.parametrize("subject, silber, heart_rate", [(1, 0.44, 3.20), (5, 0.67, 2.14), (7, 0.79, 2.10)])
def test_a_real_valsalva_manoeuvre(daemon, subject, silber, heart_rate):
    session = imported(daemon, recording(f"valsalva/subject{subject}.csv"))
    band = "low_mmhg=35", "high_mmhg=45"
    exam = applied(daemon, "valsalva", session, "--channel=pulse=finger_bp_mmhg", *band)
    print("subject", subject, values(exam)["ratio_silber"], values(exam)["ratio_heart_rate"])
    assert values(exam)["ratio_silber"] == pytest.approx(silber, abs=0.06)
    assert values(exam)["ratio_heart_rate"] == pytest.approx(heart_rate, rel=0.06)

    end = exam["points"][1]["t"]
    for shift_s in -1, -0.5, 0.5, 1:
        moved = daemon.call("exam.adjust", id=exam["id"], points={"strain_end": end + shift_s})
        print("  end moved by", shift_s, values(moved)["ratio_silber"])
        assert values(moved)["ratio_silber"] == pytest.approx(silber, abs=0.07)


def test_a_deformed_wave_at_153_bpm_is_marked_as_less_certain(daemon):
    session = imported(daemon, recording("valsalva/subject2.csv"))
    band = "low_mmhg=35", "high_mmhg=45"
    exam = applied(daemon, "valsalva", session, "--channel=pulse=finger_bp_mmhg", *band)
    print("subject 2", values(exam)["ratio_silber"], values(exam)["ratio_heart_rate"])
    assert warnings_of(exam) == ["unlike_beats"]
    assert values(exam)["ratio_heart_rate"] == pytest.approx(2.90, rel=0.06)


def test_a_valsalva_manoeuvre_without_a_mouth_pressure(daemon, tmp_path):
    lines = recording("valsalva/subject5.csv").read_text().splitlines()
    (tmp_path / "finger.csv").write_text("".join(",".join(line.split(",")[:2]) + "\n" for line in lines))
    session = imported(daemon, tmp_path / "finger.csv")
    request = {"kind": "valsalva", "session": session["id"], "channels": {"pulse": "finger_bp_mmhg"}}
    assert daemon.refusal("exam.start", **request).reason == "channel_missing"

    points = "--point=strain_start=34.8", "--point=strain_end=49.6"
    exam = applied(daemon, "valsalva", session, "--channel=pulse=finger_bp_mmhg", *points)
    assert values(exam)["ratio_silber"] == pytest.approx(0.67, abs=0.06)
    assert values(exam)["strain_mmhg"] is None and warnings_of(exam) == ["pressure_unknown"]
    assert [trace["channel"] for trace in exam["traces"]] == ["finger_bp_mmhg"]


def test_a_real_reperfusion_and_real_exercise_are_no_slip(daemon, tmp_path):
    table = np.loadtxt(recording("nirs/oxymon_occlusion.csv"), delimiter=",", skiprows=1, usecols=(0, 1, 2))
    table[:, 1:] *= 4 / 3.5  # to the board's pathlength factor
    np.savetxt(tmp_path / "nirs.csv", table, "%.4f", ",", header="time_s,o2hb_um,hhb_um", comments="")
    parts = "--part=cuff=1760,1820", "--part=reflow=1961,1971", "--part=exercise=10,1700"
    found = values(applied(daemon, "tissue_oxygenation", imported(daemon, tmp_path / "nirs.csv"), *parts))
    slopes = found["cuff_o2hb_slope_um_per_min"], found["reflow_o2hb_slope_um_per_min"]
    print("O2Hb slopes at a pathlength factor of 4", [slope * 3.5 / 4 for slope in slopes])
    assert slopes == pytest.approx((-23.8 * 4 / 3.5, 273 * 4 / 3.5), rel=0.05)


def test_a_cuff_of_four_seconds_is_no_hyperaemia(daemon):
    path = recording("laser-doppler/labchart_cuff.txt")
    exam = applied(daemon, "hyperaemia", imported(daemon, path))
    assert exam["reason"] == summary(path, "--kind", "perfusion")["reason"] == "occlusion_too_short"
    assert all(point["t"] for point in exam["points"])
