"""Keeps the tests away from the user's MNE settings, finds real EEG, and runs small studies."""

import atexit
import multiprocessing
import os
import shutil
import tempfile
from pathlib import Path

import pytest

# MOABB writes data paths into MNE's config file, so the scratch home precedes any import of it.
_HOME = tempfile.mkdtemp(prefix="moabb-mmi-tests-")
atexit.register(shutil.rmtree, _HOME, ignore_errors=True)
os.environ.update(
    _MNE_FAKE_HOME_DIR=_HOME, MNE_DATA=_HOME, MOABB_DOWNLOAD_PROVIDER="upstream", MPLBACKEND="Agg"
)
_THREAD_LIMITS = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
for _variable in _THREAD_LIMITS:
    os.environ.setdefault(_variable, "1")

pytest_plugins = ["made_up_results"]


def _real_data(name):
    root = os.environ.get("MOABB_MMI_DATA")
    if not root or not (Path(root) / name).is_dir():
        pytest.skip(f"real EEG is absent: set MOABB_MMI_DATA to a folder that holds {name}/")
    return (Path(root) / name).resolve()


@pytest.fixture(scope="session")
def covariance_folder():
    """The folder of real per-trial covariances of BNCI2014_001."""
    return _real_data("bnci2014_001_covariances")


@pytest.fixture(scope="session")
def session_epochs_folder():
    """The folder of real epochs of BNCI2014_004, five sessions of each subject."""
    return _real_data("bnci2014_004_epochs")


@pytest.fixture(scope="session")
def xdf_folder():
    """The folder of the XDF format's example files."""
    return _real_data("xdf")


@pytest.fixture(scope="session")
def labs_folder():
    """The folder of real exports, as their owners saved them."""
    return _real_data("labs")


@pytest.fixture
def physionet_folder(monkeypatch):
    """Points MOABB's PhysioNet loader at the real recordings."""
    folder = _real_data("mne_data")
    monkeypatch.setenv("MNE_DATA", str(folder))
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(folder))
    return folder


@pytest.fixture
def pipeline(tmp_path):
    """Writes a quick pipeline, log-variance and LDA, after an optional step of the doubles."""
    import yaml

    def write(name="LDA", first=None, grid=None, shrinkage=0.5, **parameters):
        steps = [
            {"name": "LogVariance", "from": "moabb.pipelines.features"},
            {
                "name": "LinearDiscriminantAnalysis",
                "from": "sklearn.discriminant_analysis",
                "parameters": {"solver": "lsqr", "shrinkage": shrinkage},
            },
        ]
        if first:
            module, _, step = first.rpartition(".")
            steps.insert(0, {"name": step, "from": module or "doubles", "parameters": parameters})
        content = {"name": name, "paradigms": ["MotorImagery"], "pipeline": steps}
        path = tmp_path / f"{name.encode().hex()}.yml"
        path.write_text(yaml.safe_dump(content | ({"param_grid": grid} if grid else {})), "utf-8")
        return path

    return write


@pytest.fixture
def run(tmp_path, pipeline):
    """Runs a small, quiet benchmark."""
    import doubles

    from moabb_mmi.study import benchmark

    def run(datasets=None, **options):
        defaults = {"output": tmp_path / "out", "report": False, "progress": False}
        if "pipelines" not in options:
            options["pipelines"] = [pipeline()]
        return benchmark(datasets or doubles.Small(), **defaults | options)

    return run


@pytest.fixture
def seen():
    import doubles

    doubles.SEEN.clear()
    return doubles.SEEN


@pytest.fixture(scope="session")
def processes():
    """Starts processes that need not each import MOABB again."""
    if "forkserver" not in multiprocessing.get_all_start_methods():
        pytest.skip("needs POSIX processes and signals")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["moabb_mmi.study.run", "distributed"])
    first = context.Process(target=int)
    first.start()
    first.join()
    return context
