"""`perfusionctl analyze --kind ppg` and `--kind red-ir`, on real recordings and as a command."""

import math

import numpy as np
import pulse_scoring as scoring
import pytest
from harness import recording
from pulse_scoring import analyze, analyze_wave, run_analyze, series
from pytest import approx

BIDMC = "--kind", "ppg", "--rate", 125, "--column", "PLETH"


def test_more_seconds_are_right_and_fewer_wrong_than_on_the_bedside_monitor():
    ours = monitors = 0
    for record in scoring.RECORDS:
        ecg_bpm, monitor_bpm = scoring.read_monitor(record)
        pulse_bpm = series(analyze(scoring.signals_path(record), *BIDMC), "pulse_bpm")
        ours += scoring.verdicts(ecg_bpm, pulse_bpm[scoring.SCORED_SECONDS])
        monitors += scoring.verdicts(ecg_bpm, monitor_bpm)
    margin = 0.025 * sum(ours)
    assert ours[0] > monitors[0] + margin and ours[1] < monitors[1] - margin


@pytest.mark.parametrize(
    "record, rate_hz, speed, least_f1_pct",
    [(11, 125, 1, 99.8), (15, 300, 1.6, 99.8), (43, 15, 1, 99.8), (51, 50, 0.5, 99.8), (47, 125, 1, 98)],
)
def test_beats_follow_the_r_peaks_at_other_rates_speeds_and_scales(record, rate_hz, speed, least_f1_pct):
    wave, ecg = scoring.read_signals(record)
    result = analyze_wave(5e4 - 300 * scoring.resample(wave, rate_hz / speed), rate_hz, "--invert")
    matches = scoring.beat_matches(np.array(result["beats"]) * speed, scoring.r_peaks(ecg))
    assert scoring.f1_pct(*matches) >= least_f1_pct


@pytest.mark.parametrize(
    "name, options, cuts",
    [
        ("bidmc/bidmc_41_Signals.csv", BIDMC, (700, 2502, 12345)),
        ("red-ir/ppg_smartcare.csv", ("--kind", "red-ir"), (1500, 9003, 24000)),
    ],
)
def test_cutting_a_file_short_never_changes_its_earlier_seconds(name, options, cuts):
    lines = recording(name).read_text().splitlines(keepends=True)
    whole = analyze(recording(name), *options)["series"]
    for cut in cuts:
        part = analyze("/dev/stdin", *options, table="".join(lines[:cut]))["series"]
        assert len(part["t"]) > 5
        assert part == {key: values[:len(part["t"])] for key, values in whole.items()}


def test_raw_light_agrees_with_its_oximeter():
    path = recording("red-ir/ppg_smartcare.csv")
    result = analyze(path, "--kind", "red-ir", "--column", "RED_ADC,IR_ADC")
    t_ms, pulse_bpm, spo2_pct = np.loadtxt(path, delimiter=",", skiprows=1, usecols=(0, 3, 4), unpack=True)
    rows = np.searchsorted(t_ms, 1000 * series(result, "t"))
    spo2_error = series(result, "spo2_pct") - spo2_pct[rows]
    assert np.mean(np.abs(series(result, "pulse_bpm") - pulse_bpm[rows]) <= 5) > 0.9
    assert np.sqrt(np.nanmean(spo2_error**2)) < 3
    assert np.mean(np.abs(spo2_error) < 5) > 0.9


@pytest.mark.parametrize("name, bpm", [("fingertip", 78), ("cuff", 85)])
def test_laser_doppler_flow_alone_gives_the_pulse(name, bpm):
    pulse_bpm = series(analyze(recording(f"laser-doppler/labchart_{name}.txt"), "--kind", "ppg"), "pulse_bpm")
    assert np.nanmedian(pulse_bpm) == approx(bpm, abs=3)
    assert np.mean(np.isnan(pulse_bpm[10:])) < 0.25


@pytest.fixture
def light(tmp_path):
    """Twenty seconds at 75 bpm, with a ratio of 0.6."""
    waves = [math.sin(2 * math.pi * 1.25 * i / 50) for i in range(1001)]
    rows = [f"{i / 50},{1 - 0.006 * wave:.6f},{2 - 0.02 * wave:.6f}\n" for i, wave in enumerate(waves)]
    path = tmp_path / "light.csv"
    path.write_text("time_s,red,ir\n" + "".join(rows))
    return path


def test_json_has_beats_a_value_for_each_whole_second_and_a_summary(light):
    result = analyze(light, "--kind", "red-ir")
    assert result["beats"] == approx([0.2 + 0.8 * i for i in range(25)], abs=0.02)
    assert result["series"]["t"] == list(range(21))
    assert result["series"]["pulse_bpm"][0] is None
    assert result["series"]["spo2_pct"][10:] == approx([95] * 11, abs=0.1)
    assert result["summary"]["pulse_mean_bpm"] == approx(75, abs=0.2)
    assert result["summary"]["spo2_calibrated"] is False


def test_a_curve_can_be_named_or_given_by_its_points(light):
    assert analyze(light, "--kind", "red-ir", "--curve", "ldf")["summary"]["spo2_mean_pct"] == approx(96.4)
    summary = analyze(light, "--kind", "red-ir", "--curve", "0.5:90,1:40")["summary"]
    assert (summary["spo2_mean_pct"], summary["spo2_calibrated"]) == (approx(80, abs=0.2), True)


def test_without_json_there_is_a_summary_to_read(light):
    lines = run_analyze(light, "--kind", "ppg", "--column", "ir", "--invert").stdout.splitlines()
    assert lines[0].endswith("light.csv: ir as ppg")
    assert ["pulse_mean_bpm", "75"] in [line.split() for line in lines]


@pytest.mark.parametrize(
    "options, exit_code, words",
    [
        ((), 2, "--kind must be one of ppg, red-ir"),
        (("--kind", "ppg"), 2, '"red", "ir"'),
        (("--kind", "ppg", "--column", "green"), 2, "red"),
        (("--kind", "red-ir", "--column", "red"), 2, "RED,INFRARED"),
        (("--kind", "red-ir", "--column", "red,2"), 2, "named twice"),
        (("--kind", "red-ir", "--invert"), 2, "--invert is for --kind ppg"),
        (("--kind", "red-ir", "--curve", "1:80,0.5:100"), 2, "ratios must rise"),
        (("--kind", "red-ir", "--curve", "0.5:100,"), 2, "points like"),
        (("--kind", "red-ir", "--rate", "fast"), 2, "--rate"),
        (("--kind", "red-ir", "--rate", "2"), 1, "a pulse wave needs 8"),
    ],
)
def test_a_mistake_is_named_with_its_remedy(light, options, exit_code, words):
    done = run_analyze(light, *options)
    assert (done.returncode, done.stdout) == (exit_code, "")
    assert words in done.stderr


def test_a_missing_file_is_a_file_error(tmp_path):
    assert run_analyze(tmp_path / "absent.csv", "--kind", "ppg").returncode == 7
