"""Real runs, exported to each format, must score as MOABB's own data set does."""

import warnings

import mne
import numpy as np
import pytest
from data.recordings.writers import export_xdf, save, save_bids, trials, write_gdf
from moabb.datasets import PhysionetMI
from moabb.paradigms import LeftRightImagery
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline

CHANNELS = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4"]
RUNS = (4, 8, 12)
_loaded = {}


def score(X, y):
    model = make_pipeline(Covariances("cov"), MDM("logeuclid"))
    folds = StratifiedKFold(5, shuffle=True, random_state=42)
    return cross_val_score(model, X, y, cv=folds, scoring="roc_auc").mean()


@pytest.fixture
def original(physionet_folder):
    """The three runs of subject 1 on a few channels, and MOABB's trials of all channels."""
    if not _loaded:
        dataset = PhysionetMI()
        dataset.feet_runs = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)  # MOABB's name for its montage
            epochs, y, _ = LeftRightImagery().get_data(dataset, [1], return_epochs=True)
        files = [next(physionet_folder.rglob(f"S001R{run:02d}.edf")) for run in RUNS]
        raws = [mne.io.read_raw_edf(file, preload=True, verbose="error") for file in files]
        raws = [raw.pick([epochs.ch_names.index(name) for name in CHANNELS]) for raw in raws]
        X = 1e6 * epochs.get_data(CHANNELS)
        _loaded.update(files=files, raws=raws, epochs=epochs, X=X, y=y, score=score(X, y))
    return _loaded


def test_the_original_files_give_the_same_trials_exactly(original, tmp_path):
    for file in original["files"]:
        (tmp_path / file.name).write_bytes(file.read_bytes())
    X, y, _ = trials(tmp_path, tmax=3)
    np.testing.assert_array_equal(X, 1e6 * original["epochs"].get_data())
    np.testing.assert_array_equal(y, original["y"])


def export(raw, folder, run, kind):
    if kind.startswith("BIDS"):
        save_bids(raw.copy(), folder, run=run, format=kind.split()[1])
    elif kind == "gdf":
        write_gdf(folder / f"run{run}.gdf", raw, {"T0": 768, "T1": 769, "T2": 770}, 2.2)
    elif kind == "xdf":
        export_xdf(folder / f"run{run}.xdf", raw)
    else:
        save(raw, folder / f"run{run}.{kind}")


@pytest.mark.parametrize(
    "kind", ["edf", "bdf", "vhdr", "set", "fif", "gdf", "xdf", "BIDS EDF", "BIDS BrainVision"]
)
def test_an_export_scores_as_physionet(original, tmp_path, kind):
    for run, raw in zip(RUNS, original["raws"], strict=True):
        export(raw, tmp_path, run, kind)
    markers = (769, 770) if kind == "gdf" else ("T1", "T2")
    X, y, _ = trials(tmp_path, dict(zip(["left_hand", "right_hand"], markers, strict=True)), 0, 3)
    np.testing.assert_array_equal(y, original["y"])
    np.testing.assert_allclose(X, original["X"], atol=0.03 if "edf" in kind.lower() else 1e-3)
    assert score(X, y) == pytest.approx(original["score"], abs=1e-9)


def test_epochs_with_room_for_the_filter_score_as_physionet(original, tmp_path):
    for run, raw in zip(RUNS, original["raws"], strict=True):
        events, codes = mne.events_from_annotations(raw, {"T1": 1, "T2": 2}, verbose="error")
        epochs = mne.Epochs(raw, events, codes, -1, 4, baseline=None, verbose="error")
        save(epochs, tmp_path / f"run{run}-epo.fif")
    X, y, _ = trials(tmp_path, tmax=3)
    np.testing.assert_allclose(X, original["X"], atol=0.01)
    assert score(X, y) == pytest.approx(original["score"], abs=1e-9)
