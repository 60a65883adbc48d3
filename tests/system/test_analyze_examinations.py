"""`perfusionctl analyze --kind perfusion` and `--kind spo2`, on real people's recordings and on bad input."""

import pytest

from harness import recording
from offline import summary
from pulse_scoring import run_analyze


def test_a_real_occlusion_gives_the_reference_values():
    path = recording("laser-doppler/occlusion.csv")
    cuff = "2101.116,2400.286"
    found = summary(path, "--kind", "perfusion", "--column", "perfusion_pu", "--occlusion", cuff)
    reference = {"baseline": 12.82, "biological_zero": 4.62, "peak": 87.0, "time_to_peak_s": 16.0}
    for name, value in reference.items():
        assert found[name] == pytest.approx(value, rel=0.005), name
    assert found["valid"]


def test_the_cuff_of_a_real_occlusion_is_found_from_the_flow():
    found = summary(recording("laser-doppler/occlusion.csv"), "--kind", "perfusion")
    assert found["cuff_on_s"] == pytest.approx(2101.1, abs=7)
    assert found["cuff_off_s"] == pytest.approx(2400.3, abs=2)
    assert found["baseline"] == pytest.approx(12.82, rel=0.02)


def test_a_span_without_occlusion_gives_a_reason_and_no_number():
    found = summary(recording("laser-doppler/occlusion.csv"), "--kind", "perfusion", "--occlusion", "600,900")
    assert (found["valid"], found["reason"], found["peak"]) == (False, "flow_did_not_fall", None)


def test_a_real_desaturation_gives_the_reference_values():
    found = summary(recording("desaturation/100001.csv"), "--kind", "spo2", "--column", "SpO2 2")
    assert found["mean_pct"] == pytest.approx(87.32, abs=0.005)
    assert (found["min_pct"], found["t90_s"], found["valid_s"]) == (70, 556, 1090)


def test_a_column_of_zeros_has_no_saturation():
    found = summary(recording("desaturation/100001.csv"), "--kind", "spo2", "--column", "SpO2 3")
    assert (found["reason"], found["mean_pct"], found["odi3_per_h"]) == ("no_data", None, None)


@pytest.mark.parametrize("occlusion", ["5", "9,3", "a,b", "3,9,12", "-4,9", "50,500"])
def test_a_wrong_occlusion_is_refused(tmp_path, occlusion):
    path = tmp_path / "flow.csv"
    path.write_text("flow\n" + "100\n" * 600)
    done = run_analyze(path, "--kind", "perfusion", "--rate", 10, f"--occlusion={occlusion}")
    assert done.returncode != 0 and "--occlusion" in done.stderr and not done.stdout
