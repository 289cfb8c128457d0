"""XDF: the format's examples, and simulated files with the ways of real ones."""

import gzip

import numpy as np
import pytest
import pyxdf
from data.recordings.writers import LABELS, ONSETS, runs, stream, trials, write_xdf

from moabb_mmi.data.recordings import inspect_folder
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.study import benchmark

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SAMPLES = 125 * np.array(ONSETS)
CODES = [1 + (label == "right_hand") for label in LABELS]
EVENTS = ["left_hand=1", "right_hand=2"]
STAMPS = 9000 + np.arange(21 * 125) / 125.1


def signals(seed=0, count=4):
    return np.random.default_rng(seed).normal(0, 10, (len(STAMPS), count))


def eeg(values=None, stamps=STAMPS, rate=125, **options):
    return stream(
        "obci_eeg1", "EEG", stamps, signals() if values is None else values, rate, **options
    )


def cues(texts=None, stamps=STAMPS[SAMPLES], name="cues"):
    return stream(name, "Markers", stamps, texts or [f"{c:.15f}" for c in CODES], clock_offset=-300)


def samples_of(raw):
    is_trial = np.isin(raw.annotations.description, LABELS)
    return np.round(raw.annotations.onset[is_trial] * raw.info["sfreq"])


def test_the_minimal_example(xdf_folder):
    recording = RecordingFile(xdf_folder / "minimal.xdf", "").read()
    streams, _ = pyxdf.load_xdf(xdf_folder / "minimal.xdf")
    np.testing.assert_allclose(recording.data, 1e-6 * streams[0]["time_series"].T)
    assert (recording.sfreq, recording.names) == (10, ["Ch1", "Ch2", "Ch3"])
    hello = [m.sample for m in recording.markers if m.text == "Hello"]
    pairs = zip(streams[1]["time_stamps"], streams[1]["time_series"], strict=True)
    expected = [10 * (t - streams[0]["time_stamps"][0]) for t, row in pairs if row == ["Hello"]]
    assert hello == pytest.approx(expected, abs=0.01)


def test_the_example_with_a_clock_that_restarts(xdf_folder):
    """Its sender keeps no steady rate, so pyxdf's straight line is 0.2 s off the stamps too."""
    recording = RecordingFile(xdf_folder / "clock_resets.xdf", "").read()
    markers, signal = pyxdf.load_xdf(xdf_folder / "clock_resets.xdf", dejitter_timestamps=False)[0]
    assert recording.breaks == [np.diff(signal["time_stamps"]).argmax() + 1]
    nearest = np.abs(signal["time_stamps"] - markers["time_stamps"][:, None]).argmin(axis=1)
    errors = np.abs([marker.sample for marker in recording.markers] - nearest) / recording.sfreq
    assert np.isfinite(errors).sum() > 170
    assert np.median(errors) < 0.05
    assert errors[np.isfinite(errors)].max() < 0.2


def test_the_example_with_empty_streams(xdf_folder):
    inspection = inspect_folder(xdf_folder / "empty_streams.xdf")
    assert (inspection.errors, inspection.markers) == ([], {'{"state": 2}': 1})


def test_openbci(tmp_path, pipeline):
    """No labels or units, 125.1 Hz, huge offsets, dead channels, and streams in either order."""
    for run, dead in enumerate([0, 2]):
        values = signals(run) + np.array([200_000, -187_000, 150_000, 90_000])
        values[:, dead] = 0
        aux = stream("obci_eeg2", "AUX", STAMPS, signals(9, 6), 125)
        write_xdf(tmp_path / "real" / f"{run}.xdf", *[eeg(values), cues(), aux][:: 1 - 2 * run])
        write_xdf(tmp_path / "ideal" / f"{run}.xdf", eeg(signals(run)[:, [1, 3]]), cues())
    first, second = runs(tmp_path / "real", EVENTS)
    assert (first.info["bads"], second.info["bads"]) == (["Ch1"], ["Ch3"])
    assert first.info["sfreq"] == 125
    np.testing.assert_array_equal(samples_of(second), SAMPLES)
    with pytest.warns(UserWarning, match=r"Ch1 \(bad or flat in 0.xdf\); Ch3"):
        X, y, _ = trials(tmp_path / "real", EVENTS)
    np.testing.assert_allclose(X, trials(tmp_path / "ideal", EVENTS)[0], atol=0.02)
    assert list(y) == 2 * LABELS
    assert 5 < X.std() < 10

    options = {"tmax": 2, "pipelines": [pipeline()], "report": False, "progress": False}
    with pytest.warns(UserWarning, match="Ch1"):
        run = benchmark(data=tmp_path / "real", events=EVENTS, output=tmp_path / "out", **options)
    (row,) = run.results.itertuples()
    assert (row.channels, set(row.channels_left_out.split(","))) == (2, {"Ch1", "Ch3"})


@pytest.mark.parametrize(
    ("unit", "scale"), [("microvolts", 1), ("mV", 1e-3), ("V", 1e-6), ("", 1e-6)]
)
def test_units_labels_and_types(tmp_path, unit, scale):
    kinds = {"C3": "EEG", "C4": "eeg", "up": "EOG", "belt": "RESP"}
    channels = [{"label": name, "type": kind, "unit": unit} for name, kind in kinds.items()]
    (raw,) = runs(
        write_xdf(tmp_path / "a.xdf", eeg(scale * signals(), channels=channels), cues()), EVENTS
    )
    assert (raw.ch_names, raw.get_channel_types()) == (list(kinds), ["eeg", "eeg", "eog", "misc"])
    np.testing.assert_allclose(raw.get_data("eeg"), 1e-6 * signals().T[:2], rtol=1e-6)


def test_markers_with_commas_in_two_streams(tmp_path):
    texts = [["cue,left,1", "cue, right=1"][code - 1] for code in CODES]
    first, second = (
        cues(texts[:3], STAMPS[SAMPLES[:3]]),
        cues(["L", "R", "L"], STAMPS[SAMPLES[3:]], "b"),
    )
    write_xdf(tmp_path / "a.xdf", first, eeg(), second, cues(["cue"], STAMPS[[50]], "c"))
    events = ["left_hand=L,cue,left,1", "right_hand=cue, right=1,R"]
    assert list(trials(tmp_path, events)[1]) == LABELS


def test_a_marker_that_two_streams_use_differently_must_name_its_stream(tmp_path):
    answers = cues(["1", "2"], STAMPS[[400, 1200]], "classifier")
    write_xdf(tmp_path / "a.xdf", eeg(), answers, cues())
    with pytest.raises(ValueError, match="Write 'cues:1' or 'classifier:1'"):
        runs(tmp_path, EVENTS)
    assert list(trials(tmp_path, ["left_hand=cues:1", "right_hand=cues:2"])[1]) == LABELS
    assert inspect_folder(tmp_path).markers["cues:2"] == 3


def test_numeric_markers_and_trigger_lines(tmp_path):
    line = np.zeros(len(STAMPS))
    line[SAMPLES[:, None] + np.arange(4)] = np.array(CODES)[:, None]
    ways = [
        [eeg(), cues(CODES)],
        [eeg(), stream("line", "Markers", STAMPS, line, 125)],
        [eeg(np.column_stack([signals(), line]))],
        [eeg(np.column_stack([signals(), line])), cues(stamps=STAMPS[SAMPLES] + 0.001)],
    ]
    for streams in ways:
        (raw,) = runs(write_xdf(tmp_path / "a.xdf", *streams), EVENTS)
        np.testing.assert_array_equal(samples_of(raw), SAMPLES)
        assert len(raw.ch_names) == 4
    assert inspect_folder(tmp_path).markers == {"1": 3, "2": 3}


@pytest.mark.parametrize("seconds", [0.3, 2, 60])
def test_lost_samples_do_not_move_the_markers(tmp_path, seconds):
    stamps = STAMPS + seconds * (np.arange(len(STAMPS)) >= 1100)
    jitter = np.random.default_rng(0).normal(0, 0.002, len(stamps))
    write_xdf(tmp_path / "a.xdf", eeg(stamps=stamps + jitter), cues(stamps=stamps[SAMPLES]))
    with pytest.warns(UserWarning, match="Left out 1 of 6 trials"):
        (raw,) = runs(tmp_path, EVENTS)
    np.testing.assert_array_equal(samples_of(raw), np.delete(SAMPLES, 2))


@pytest.mark.parametrize("burst", [10, 32, 60])
def test_samples_that_arrive_in_bursts_are_not_lost(tmp_path, burst):
    rows = np.arange(len(STAMPS))
    stamps = STAMPS + (burst - 1 - rows % burst) / 125.1 + 1e-5 * (rows % burst)
    (raw,) = runs(write_xdf(tmp_path / "a.xdf", eeg(stamps=stamps), cues()), EVENTS)
    np.testing.assert_allclose(samples_of(raw), SAMPLES, atol=1)


def test_a_false_nominal_rate_is_corrected(tmp_path):
    with pytest.warns(UserWarning, match="claims 250 Hz"):
        (raw,) = runs(write_xdf(tmp_path / "a.xdf", eeg(rate=250), cues()), EVENTS)
    assert raw.info["sfreq"] == 125


def test_markers_after_the_last_sample(tmp_path):
    write_xdf(tmp_path / "a.xdf", eeg(signals()[:1900], STAMPS[:1900]), cues())
    with pytest.warns(UserWarning, match="Left out 2 of 6 trials"):
        assert list(trials(tmp_path, EVENTS)[1]) == LABELS[:4]


def test_compressed_truncated_and_signal_free_files(tmp_path):
    path = write_xdf(tmp_path / "a.xdf", cues(), eeg())
    content = path.read_bytes()
    (tmp_path / "b.xdfz").write_bytes(gzip.compress(content))
    assert list(trials(tmp_path / "b.xdfz", EVENTS)[1]) == LABELS
    for size in (len(content) // 2, len(content) - 1):
        path.write_bytes(content[:size])
        with pytest.raises(ValueError, match=r"a\.xdf.*truncated"):
            runs(path, EVENTS)
    with pytest.raises(ValueError, match=r"a\.xdf.*no stream of regularly sampled"):
        runs(write_xdf(path, cues()), EVENTS)


@pytest.mark.parametrize(("delay", "every", "lasting"), [(0.4, 9, 6), (1.5, 25, 20), (0.2, 3, 2.9)])
@pytest.mark.parametrize("lost", [0, 60])
def test_a_sender_that_lags_and_catches_up_keeps_its_rate(tmp_path, delay, every, lasting, lost):
    times = np.arange(125 * 150) / 125.1
    late = delay * np.clip(1 - (times - 4) % every / lasting, 0, 1) * (times > 4)
    late += np.random.default_rng(0).exponential(0.001, len(times))
    stamps = np.maximum.accumulate(1000 + times + late)
    kept = np.delete(np.arange(len(times)), np.arange(9400, 9400 + lost))
    marked = np.arange(250, 125 * 140, 875)
    values = np.random.default_rng(1).normal(0, 10, (len(kept), 3))
    cued = cues(["1"] * len(marked), 1000 + times[marked])
    path = write_xdf(tmp_path / "a.xdf", eeg(values, stamps[kept]), cued)
    recording = RecordingFile(path, "").read()
    assert (recording.sfreq, recording.breaks) == (125, [9400] if lost else [])
    samples = [marker.sample for marker in recording.markers]
    np.testing.assert_allclose(samples, np.searchsorted(kept, marked), atol=1.5)


def test_the_sensors_of_an_unlabelled_unicorn_are_no_eeg(tmp_path):
    values = signals(count=17)
    values[:, 14:] = np.c_[np.full(len(STAMPS), 93), np.arange(len(STAMPS)), np.ones(len(STAMPS))]
    recording = RecordingFile(write_xdf(tmp_path / "a.xdf", eeg(values), cues()), "").read()
    assert recording.eeg == [f"Ch{number}" for number in range(1, 9)]
    assert len(recording.markers) == len(CODES)
