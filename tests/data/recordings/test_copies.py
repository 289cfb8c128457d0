"""A trial counts once, whatever was done to its copy and wherever that lies."""

import warnings

import mne
import numpy as np
import pytest
from data.recordings.writers import CUES, EVENTS, noise, runs, save

from moabb_mmi.data.recordings import LocalRecordings, inspect_folder, survey
from moabb_mmi.data.recordings.in_memory import held_layout
from moabb_mmi.study import benchmark

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CLASSES = {"left": ["T1"], "right": ["T2"]}


@pytest.fixture(autouse=True)
def quiet_mne():
    with mne.use_log_level("ERROR"):
        yield


def cut(raw, tmin=-0.5, tmax=3.5):
    events = mne.events_from_annotations(raw, {"T1": 1, "T2": 2})
    return mne.Epochs(raw, *events, tmin, tmax, baseline=None, preload=True)


def without_strongest_source(raw):
    source = np.linalg.svd(raw.get_data()[:, ::20], full_matrices=False)[0][:, :2]
    return raw.apply_function(lambda x: x - source @ (source.T @ x), channel_wise=False)


def renamed(raw):
    return raw.reorder_channels(raw.ch_names[::-1]).rename_channels(lambda name: f"E{name}x")


PROCESSING = {
    "cut": cut,
    "cut short": lambda raw: cut(raw, 0, 2).drop([1, 3, 4]),
    "filtered and resampled": lambda raw: raw.filter(8, 30).resample(100),
    "filtered forwards": lambda raw: raw.filter(8, 30, method="iir", phase="forward"),
    "re-referenced": lambda raw: raw.set_eeg_reference(),
    "cleaned": without_strongest_source,
    "three channels": lambda raw: raw.pick(["C3..", "Cz..", "C4.."]),
    "renamed": renamed,
    "cropped": lambda raw: raw.crop(20, 70),
    "everything": lambda raw: cut(raw.pick(range(8)).filter(7, 35).set_eeg_reference()).resample(
        128
    ),
}


@pytest.mark.parametrize("name", PROCESSING)
def test_a_processed_copy_of_real_eeg_yields_to_its_original(physionet_folder, name):
    files = (next(physionet_folder.rglob(f"S001R{run:02d}.edf")) for run in (4, 8))
    original, other = (mne.io.read_raw_edf(file, preload=True) for file in files)
    data = {"a": PROCESSING[name](original.copy()), "b": other, "c": original}
    first, second, third = survey.survey(held_layout(data).files(), CLASSES, (0, 2)).values()
    # Nothing tells which of two equal files came first.
    copy, kept = (third, first) if name in ("renamed",) else (first, third)
    assert (copy.own_trials, second.own_trials, kept.own_trials) == (0, 15, 15)


def test_no_physionet_run_is_taken_for_a_copy(physionet_folder):
    dataset = LocalRecordings(physionet_folder, EVENTS, 0, 3, pattern="**/S{subject}R{run}.edf")
    findings = survey.survey(dataset._layout.files(), CLASSES, (0, 3))
    assert len(findings) > 2
    assert {finding.own_trials for finding in findings.values()} == {15}


def test_copies_in_other_sessions_and_subjects_are_named_and_not_scored(tmp_path, pipeline):
    cues = [(2 + 3 * n, f"T{1 + n // 2 % 2}") for n in range(12)]
    first, second = (noise(seed, cues=cues, seconds=40) for seed in range(2))
    save(first, tmp_path / "data/anna/1/run.edf")
    save(first.copy().filter(5, 35), tmp_path / "data/anna/2/run.fif")
    save(second, tmp_path / "data/ben/1/run.fif")
    save(cut(first, -0.2, 2.5), tmp_path / "data/ben/1/run-epo.fif")
    options = {"pipelines": [pipeline()], "report": False, "progress": False, "tmax": 2}
    with pytest.warns(UserWarning, match="copy of anna/1/run.edf") as caught:
        run = benchmark(data=tmp_path / "data", events=EVENTS, output=tmp_path / "out", **options)
    told = " ".join(str(warning.message) for warning in caught)
    assert "anna/2/run.fif" in told
    assert "ben/1/run-epo.fif" in told
    assert run.results[["subject", "session"]].values.tolist() == [["anna", "1"], ["ben", "1"]]
    assert set(run.results.class_counts) == {'{"left_hand": 6, "right_hand": 6}'}
    assert "as it is a copy of anna/1/run.edf" in str(inspect_folder(tmp_path / "data"))


def test_runs_beside_the_file_that_joins_them_count_once(tmp_path):
    parts = [noise(seed) for seed in range(3)]
    for number, raw in enumerate(parts):
        save(raw, tmp_path / f"run{number}.fif")
    save(mne.concatenate_raws(parts), tmp_path / "all.fif")
    with pytest.warns(UserWarning, match="all.fif: Passed over, as it is a copy of run"):
        assert len(runs(tmp_path)) == 3


def test_files_that_overlap_keep_each_trial_once(tmp_path):
    cues = [(2 + 4 * n, f"T{1 + n % 2}") for n in range(16)]
    raw = noise(cues=cues, seconds=68)
    save(raw.copy().crop(0, 41.5), tmp_path / "a.fif")
    save(raw.copy().crop(29, None), tmp_path / "b.fif")
    with pytest.warns(UserWarning, match="b.fif: Left out 3 trials that are also in a.fif"):
        loaded = runs(tmp_path)
    assert (
        sum(np.char.endswith(raw.annotations.description.tolist(), "hand").sum() for raw in loaded)
        == 16
    )


def test_a_trial_that_epochs_hold_twice_counts_once():
    epochs = cut(noise(), 0, 2.5)
    with warnings.catch_warnings(action="ignore"):
        doubled = mne.concatenate_epochs([epochs, epochs[:2]])
    (finding,) = survey.survey(held_layout(doubled).files(), CLASSES, (0, 2)).values()
    assert finding.own_trials == len(CUES)


def test_a_response_that_every_trial_shares_makes_no_copies():
    data = {seed: noise(seed) for seed in range(4)}
    response = 4e-5 * np.random.default_rng(9).normal(size=(3, 60))
    for raw in data.values():
        for onset, _ in CUES:
            raw._data[:, 100 * onset + 20 :][:, :60] += response
    findings = survey.survey(held_layout(data).files(), CLASSES, (0, 2))
    assert [finding.own_trials for finding in findings.values()] == [len(CUES)] * 4


def test_each_file_is_compared_with_few_others(monkeypatch):
    calls, compare = [], survey.same_trials
    monkeypatch.setattr(survey, "same_trials", lambda *args: calls.append(1) or compare(*args))
    data = {seed: noise(seed % 39) for seed in range(40)}
    findings = survey.survey(held_layout(data).files(), CLASSES, (0, 2))
    assert [label for label, finding in findings.items() if finding.copied] == ["data[39]"]
    assert len(calls) < 2 * len(data)
