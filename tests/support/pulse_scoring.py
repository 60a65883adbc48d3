"""Runs `perfusionctl analyze` on the intensive-care recordings, and scores it against their ECG."""

import json
import subprocess

import numpy as np
from harness import BUILD, recording

RATE_HZ = 125
RHYTHM_RATE_HZ = 50
RECORDS = range(1, 54, 2)
SCORED_SECONDS = np.arange(10, 480)
PULSE_TOLERANCE_BPM = 5
BEAT_TOLERANCE_S = 0.15


def run_analyze(path, *options, table=None):
    command = [BUILD / "perfusionctl", "analyze", path, *map(str, options)]
    return subprocess.run(command, input=table, capture_output=True, text=True)


def analyze(path, *options, table=None):
    done = run_analyze(path, "--json", *options, table=table)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def analyze_wave(wave, rate_hz, *options):
    table = "wave\n" + "".join(f"{value:.9g}\n" for value in wave.tolist())
    return analyze("/dev/stdin", "--kind", "ppg", "--rate", rate_hz, *options, table=table)


def signals_path(record):
    return recording(f"bidmc/bidmc_{record:02}_Signals.csv")


def read_signals(record):
    """The pulse wave and lead II."""
    return np.loadtxt(signals_path(record), delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)


def read_monitor(record):
    """The monitor's ECG rate and its own pulse rate, for each scored second."""
    rows = np.genfromtxt(recording(f"bidmc/bidmc_{record:02}_Numerics.csv"), delimiter=",", skip_header=1)
    return rows[SCORED_SECONDS, 1], rows[SCORED_SECONDS, 2]


def series(result, name):
    return np.array(result["series"][name], dtype=float)


def verdicts(ecg_bpm, pulse_bpm):
    """The seconds that are right, wrong and blank."""
    known = ~np.isnan(ecg_bpm)
    error = np.abs(np.where(pulse_bpm == 0, np.nan, pulse_bpm) - ecg_bpm)[known]
    right, wrong = sum(error <= PULSE_TOLERANCE_BPM), sum(error > PULSE_TOLERANCE_BPM)
    return np.array([right, wrong, len(error) - right - wrong])


def rhythm_seconds(folder, change=None):
    """For each record, the verdict (1 right, 0 wrong, NaN blank), quality and flag of each scored second.

    `change` turns a wave of RHYTHM_RATE_HZ into another, its rate and the options for it."""
    records = {}
    for path in sorted(recording(f"pulse/{folder}").glob("*_signal.csv")):
        if change:
            result = analyze_wave(*change(np.genfromtxt(path, delimiter=",", skip_header=1, usecols=1)))
        else:
            result = analyze(path, "--kind", "ppg")
        truth_path = path.with_name(path.name.replace("signal", "truth"))
        second, least, most = np.loadtxt(truth_path, int, delimiter=",", skiprows=1, ndmin=2).T
        names = "pulse_bpm", "quality", "irregular"
        pulse_bpm, quality, irregular = (np.append(series(result, name), np.nan)[second] for name in names)
        right = (pulse_bpm >= least - PULSE_TOLERANCE_BPM) & (pulse_bpm <= most + PULSE_TOLERANCE_BPM)
        records[path.name[:3]] = np.array([np.where(np.isnan(pulse_bpm), np.nan, right), quality, irregular])
    return records


def rhythm_shares(*records):
    """Right and wrong in percent of all seconds, and irregular in percent of those with a pulse."""
    verdict, _, irregular = np.hstack(records)
    shown = max(1, np.sum(~np.isnan(verdict)))
    return 100 * np.mean(verdict == 1), 100 * np.mean(verdict == 0), 100 * np.nansum(irregular) / shown


def cheap_light(wave, spo2_pct, seed=0):
    """Red and infrared by 110 - 25 R, with 0.05 % of noise on a pulse of 0.6 %."""
    low, high = np.percentile(wave, [1, 99])
    absorbed = 0.006 * (wave - low) / (high - low)
    noise = np.random.default_rng(seed).normal(0, 0.0005, (2, len(wave)))
    return 1e5 * (1 - np.array([absorbed * (110 - spo2_pct) / 25, absorbed]) + noise)


def analyze_light(light, rate_hz):
    table = "red,ir\n" + "".join(f"{red:.1f},{infrared:.1f}\n" for red, infrared in light.T.tolist())
    return analyze("/dev/stdin", "--kind", "red-ir", "--rate", rate_hz, table=table)


def resample(wave, rate_hz, from_hz=RATE_HZ):
    """As a converter behind an ideal filter would have sampled it."""
    mirrored = np.concatenate([wave[:-1], wave[:0:-1]])
    count = round(len(mirrored) * rate_hz / from_hz)
    return np.fft.irfft(np.fft.rfft(mirrored), count)[:count // 2] * rate_hz / from_hz


def r_peaks(ecg):
    """The QRS complexes' times: peaks of the energy in 6 to 30 Hz that nothing within 0.28 s exceeds."""
    frequencies = np.fft.rfftfreq(len(ecg), 1 / RATE_HZ)
    response = 1 / (1 + (6 / np.maximum(frequencies, 0.01)) ** 4) / (1 + (frequencies / 30) ** 4)
    band = np.fft.irfft(np.fft.rfft(ecg) * response, len(ecg))
    energy = np.sqrt(np.convolve(band**2, np.hanning(13), "same"))
    reach = round(0.28 * RATE_HZ)
    around = np.lib.stride_tricks.sliding_window_view(np.pad(energy, reach), 2 * reach + 1).max(axis=1)
    peaks = np.flatnonzero(energy == around)
    return peaks[energy[peaks] > 0.42 * np.percentile(energy[peaks], 75)] / RATE_HZ


def count_matches(times, others):
    return int(sum(np.abs(others - t).min(initial=np.inf) <= BEAT_TOLERANCE_S for t in times))


def beat_matches(beats, ecg_beats, duration_s=480):
    """The beats that are true, false and missed, at the delay from heart to finger that fits best."""
    beats = np.array(beats)
    lags = (beats[:, None] - ecg_beats).ravel()
    lags = lags[(lags > -0.5) & (lags < 1.5)]
    candidates = np.arange(-0.3, 1.3, 0.02)
    best = max(candidates, key=lambda lag: np.sum(np.abs(lags - lag) <= 0.1))
    expected = ecg_beats + np.median(lags[np.abs(lags - best) <= 0.1])
    expected = expected[(expected > 0) & (expected < duration_s)]
    true = count_matches(expected, beats)
    return np.array([true, len(beats) - true, len(expected) - true])


def f1_pct(true, false, missed):
    return 200 * true / (2 * true + false + missed)
