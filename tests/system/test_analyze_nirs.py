"""`perfusionctl analyze --kind nirs`, and the real recording through the simulated board."""

import pulse_scoring
import pytest
from harness import recording
from played import listen_to
from pytest import approx

TABLE = "nirs/neuro_run01_S1_D1.csv"


def analyze(path, *options):
    return pulse_scoring.analyze(path, "--kind", "nirs", *options)


@pytest.fixture
def step(tmp_path):
    path = tmp_path / "step.csv"
    path.write_text("a,b\n" + "1,2\n" * 100 + "0.99,1.94\n0,2\n,2\n1,2\n")
    return path


@pytest.fixture(scope="module")
def real():
    options = "--column", "690nm,830nm", "--wavelengths", "690,830", "--distance-cm", 2, "--dpf", 6
    return analyze(recording(TABLE), *options)["series"]


def test_the_defaults_are_the_boards_and_a_row_without_light_is_null(step):
    series = analyze(step, "--rate", 10)["series"]
    assert series["t"][100] == 10
    assert series["o2hb_um"][99:] == [0, approx(1.091, abs=0.001), None, None, 0]
    assert series["hhb_um"][100] == approx(-0.303, abs=0.001)


@pytest.mark.parametrize(
    "options, words",
    [
        (["--wavelengths", "770"], "two numbers"),
        (["--wavelengths", "850,850"], "cannot tell"),
        (["--wavelengths", "500,850"], "650 and 950"),
        (["--distance-cm", "40"], "not mm"),
        (["--dpf", "0"], "pathlength"),
    ],
)
def test_an_impossible_probe_is_refused(step, options, words):
    done = pulse_scoring.run_analyze(step, "--kind", "nirs", "--json", "--rate", 10, *options)
    assert done.returncode == 2 and words in done.stderr and not done.stdout


def test_the_real_recording_gives_the_reference_values(real):
    assert (real["o2hb_um"][4000], real["hhb_um"][4000]) == approx((2.476, 3.289), abs=0.001)
    assert analyze(recording(TABLE), "--distance-cm", 2, "--dpf", 6)["series"] == real


def test_the_real_recording_agrees_with_mne(real):
    mne, numpy = pytest.importorskip("mne"), pytest.importorskip("numpy")
    raw = mne.io.read_raw_snirf(recording("nirs/neuro_run01.snirf"), preload=True, verbose="error")
    raw.pick(["S1_D1 690", "S1_D1 830"])
    for channel in raw.info["chs"]:
        channel["loc"][3:9] = [0, 0, 0, 0.02, 0, 0]
    density = mne.preprocessing.nirs.optical_density(raw, verbose="error")
    # MNE's zero is the whole recording's mean; move it to the first ten seconds.
    light = numpy.exp(-density.get_data())
    shift = numpy.log(light[:, raw.times < 10].mean(axis=1))
    density = mne.io.RawArray(density.get_data() + shift[:, None], density.info, verbose="error")
    theirs = mne.preprocessing.nirs.beer_lambert_law(density, ppf=6).get_data() * 1e6
    assert real["o2hb_um"] == approx(theirs[0].tolist(), rel=0.001, abs=0.001)
    assert real["hhb_um"] == approx(theirs[1].tolist(), rel=0.001, abs=0.001)


def test_replayed_through_the_firmware_it_keeps_its_course(real, start_simulator, start_daemon):
    numpy = pytest.importorskip("numpy")
    simulator = start_simulator("nirs", "--standby", "--speed", 100, "--replay", recording(TABLE))
    probe = {"wavelength_1_nm": 690, "wavelength_2_nm": 830, "distance_cm": 2, "dpf": 6}
    daemon = start_daemon(simulator.device("a", clock="counter", **probe))
    client = listen_to(daemon)
    simulator.set(button=1)
    live = client.wait_samples("a", "haemoglobin", 2000)
    for channel in ("o2hb_um", "hhb_um"):
        ours = numpy.reshape(live[channel][100:2000], (-1, 100)).mean(axis=1)
        offline = numpy.interp(numpy.arange(100, 2000) / 10, real["t"], real[channel])
        offline = offline.reshape(-1, 100).mean(axis=1)
        # The board sees every second row, and so takes a slightly different zero from this noisy start.
        assert numpy.ptp(ours - offline) < 0.1 * numpy.ptp(offline)
