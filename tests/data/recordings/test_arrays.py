"""Arrays of trials in NumPy's and MATLAB's files, and Epochs and Raw that a program holds."""

import h5py
import mne
import numpy as np
import pandas as pd
import pytest
import scipy.io
from data.recordings.writers import EVENTS, NAMES, noise, save
from doubles import assert_same_scores

from moabb_mmi.data.recordings import inspect_folder
from moabb_mmi.data.recordings.file import RecordingFile
from moabb_mmi.data.recordings.reading import Reading
from moabb_mmi.study import benchmark

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
X = np.random.default_rng(0).normal(0, 10, (20, 3, 200))
Y = np.arange(20) % 2 + 1
CUES = [(2 + 3 * n, f"T{1 + n // 2 % 2}") for n in range(20)]


def write(path, **arrays):
    if path.suffix == ".npz":
        np.savez(path, **arrays)
    elif path.stem != "v73":
        scipy.io.savemat(path, arrays)
    else:
        with h5py.File(path, "w", userblock_size=512) as file:
            for name, array in arrays.items():
                file[name] = np.atleast_2d(array).astype(float).T
                file[name].attrs["MATLAB_class"] = np.bytes_("double")
        with path.open("r+b") as file:
            file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
    return path


def trials_of(path, **options):
    recording = RecordingFile(path, "", reading=Reading(**options)).read()
    signals = np.array(
        [recording.data[:, int(marker.sample) :][:, :200] for marker in recording.markers]
    )
    return 1e6 * signals, [marker.text for marker in recording.markers], recording


@pytest.mark.parametrize("name", ["a.npz", "a.mat", "v73.mat"])
@pytest.mark.parametrize("axes", [(0, 1, 2), (2, 1, 0), (1, 2, 0), (0, 2, 1)])
def test_trials_in_any_order_of_axes(tmp_path, name, axes):
    signals, labels, recording = trials_of(
        write(tmp_path / name, data=X.transpose(axes), y=Y, fs=100)
    )
    np.testing.assert_allclose(signals, X)
    assert (labels, recording.sfreq) == (list(map(str, Y)), 100)


def test_names_classes_and_start_come_with_the_trials(tmp_path):
    classes = np.array(["left", "right"])[Y - 1]
    content = {"X": X, "labels": classes, "ch_names": NAMES, "srate": 100, "tmin": -0.5}
    recording = RecordingFile(write(tmp_path / "a.mat", study=content), "").read()
    assert (recording.names, recording.epoch_times[0]) == (NAMES, -0.5)
    assert [marker.text for marker in recording.markers] == list(classes)


def test_open_axes_and_a_missing_rate_are_asked_for(tmp_path):
    square = np.tile(X, (1, 7, 1))[:, :20]
    path = write(tmp_path / "a.npz", X=square.T, y=Y)
    with pytest.raises(ValueError, match="--axes times,channels,trials for 20 trials of 20"):
        trials_of(path)
    with pytest.raises(ValueError, match="Give --sfreq"):
        trials_of(path, axes="times,channels,trials")
    np.testing.assert_allclose(trials_of(path, axes="times,channels,trials", sfreq=100)[0], square)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_no_pickle_is_loaded(tmp_path):
    write(tmp_path / "a.npz", X=X, y=np.array([Trap(tmp_path / "sprung")] * 20), fs=100)
    assert "would need a pickle" in inspect_folder(tmp_path).errors[0]
    assert not (tmp_path / "sprung").exists()


@pytest.fixture
def score(tmp_path, pipeline):
    options = {"pipelines": [pipeline()], "report": False, "progress": False}
    return lambda data, output="out", **more: benchmark(
        data=data, output=tmp_path / output, **options | more
    )


def epochs_of(seed):
    raw = noise(seed, cues=CUES, seconds=63)
    events = mne.events_from_annotations(raw, verbose="error")
    return mne.Epochs(raw, *events, 0, 2, baseline=None, verbose="error")


def test_objects_score_as_their_files_and_stay_unchanged(tmp_path, score):
    data = {
        name: {day: noise(seed + k, cues=CUES, seconds=63) for k, day in enumerate(("mon", "tue"))}
        for seed, name in ((0, "p1"), (2, "p2"))
    }
    for name, days in data.items():
        for day, raw in days.items():
            save(raw, tmp_path / "data" / name / day / "run.fif", fmt="double")
    options = {"events": EVENTS, "tmax": 2, "evaluations": ["within", "cross-session"]}
    held = score(data, **options).results
    assert_same_scores(held, score(tmp_path / "data", "files", **options).results)
    assert list(held.session[:2]) == ["mon", "tue"]
    untouched = noise(0, cues=CUES, seconds=63)
    np.testing.assert_array_equal(data["p1"]["mon"].get_data(), untouched.get_data())


def test_epochs_need_no_options_and_resume_by_their_content(score):
    data = {"p1": epochs_of(0), "p2": epochs_of(1)}
    first = score(data, jobs=2)
    assert set(first.results.class_counts) == {'{"T1": 10, "T2": 10}'}
    second = score({"p1": epochs_of(0), "p2": epochs_of(2)})
    assert (first.n_computed, second.n_reused, second.n_computed) == (2, 1, 1)


def test_the_runs_of_epochs_come_from_their_metadata(score):
    epochs = epochs_of(0)
    with mne.use_log_level("ERROR"):
        epochs.metadata = pd.DataFrame({"run": np.repeat(["a", "b"], 10)})
    predictions = pd.read_csv(score({"p1": epochs}, split="runs").output / "predictions.csv")
    assert predictions.groupby("fold").run.agg(set).tolist() == [{"a"}, {"b"}]


@pytest.mark.parametrize(
    ("data", "message"),
    [({}, "data is empty"), ({"p1": X}, "ndarray, not Epochs or Raw"), ({"p1": []}, "is empty")],
)
def test_other_objects_are_refused(score, data, message):
    with pytest.raises(ValueError, match=message):
        score(data)
