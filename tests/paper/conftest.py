"""Small surrogate inputs, and a way to run without drawing."""

import numpy as np
import pytest
from moabb_mmi.study.paper import write_surrogate_files
from scipy import io

from moabb_mmi.data.surrogate import MARKER
from moabb_mmi.paper import run
from moabb_mmi.paper.inputs import find_inputs, load_recordings


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """MOABB's downloader hands out files on disk, and fails for others as it would offline."""
    requests = []

    def retrieve(url, known_hash, fname, path, **_):
        if known_hash is None:
            requests.append(url)
            raise ConnectionError("no network")
        return f"{path}/{fname}"

    monkeypatch.setattr("moabb.datasets.download.retrieve", retrieve)
    return requests


@pytest.fixture
def no_page(monkeypatch):
    """Drawing takes seconds, and most tests read only the scores."""
    monkeypatch.setattr(run, "write_reproduction", lambda *args: args[-1] / "report.html")


@pytest.fixture(scope="session")
def surrogate_dir(tmp_path_factory):
    folder = tmp_path_factory.mktemp("surrogate")
    write_surrogate_files(folder, [1], runs=1, trials_per_run=48)
    return folder


@pytest.fixture(scope="session")
def recordings(surrogate_dir):
    """Signals, labels and sessions of a surrogate subject, through MOABB's loader."""
    return load_recordings(find_inputs(None, surrogate_dir, [1])[0])


@pytest.fixture
def write_covariances(tmp_path):
    """Writes a subject's simulated covariances; a variable given as None is left out."""
    folder = tmp_path / "covariances"
    folder.mkdir()

    def write(subject, bands=None, seed=0, channels=6, **changes):
        rng = np.random.default_rng([seed, subject])
        labels = np.tile([1, 2, 3, 4], 20)
        signals = rng.standard_normal((80, len(bands or [0]), channels, 40))
        signals[np.arange(80), :, labels - 1] *= 1.5
        matrices = (signals @ signals.mT).transpose(2, 3, 0, 1)
        content = {
            MARKER: "simulated",
            "P": matrices if bands else matrices[..., 0],
            "Label": labels[:, None],
            "Session": np.repeat([1, 2], 40),
            "Bands": bands,
        } | changes
        path = folder / f"A0{subject}.mat"
        io.savemat(path, {name: value for name, value in content.items() if value is not None})
        return path

    write.folder = folder
    return write
