"""The networks, on simulated trials. `make test-deep` installs what they need."""

import pickle

import mne
import numpy as np
import pytest
from doubles import Small

from moabb_mmi.study import list_pipelines

deep = pytest.importorskip("moabb_mmi.deep", reason='needs the extra "deep"', exc_type=ImportError)
MODELS = list(list_pipelines().query("group == 'deep'").name)
HANDS = {"events": ["left_hand", "right_hand"], "subjects": [1], "evaluations": "cross-session"}


def trials(count, channels=3, seconds=2.0, rate=128, classes=2, seed=0):
    """Class k has a rhythm of 11 Hz in channel k."""
    rng, y = np.random.default_rng(seed), np.arange(count) % classes
    X = rng.normal(size=(count, channels, round(seconds * rate)))
    phases = 2 * np.pi * (11 * np.arange(X.shape[2]) / rate + rng.random((count, 1)))
    X[np.arange(count), y % channels] += 2 * np.sin(phases)
    return X, y


@pytest.mark.parametrize("model", MODELS)
def test_it_learns_a_rhythm_and_predicts_each_trial_alone(model):
    (X, y), (new, truth) = trials(48, classes=3), trials(30, classes=3, seed=1)
    network = deep.Network(model, 128, n_passes=40, random_state=0).fit(X, np.take(list("abc"), y))
    assert network.score(new, np.take(list("abc"), truth)) > 0.9
    loaded = pickle.loads(pickle.dumps(network))
    np.testing.assert_allclose(
        loaded.predict_proba(new[:1]), network.predict_proba(new)[:1], atol=1e-5
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize(("channels", "seconds", "rate"), [(1, 0.3, 1000), (40, 2.1, 77.5)])
def test_any_rate_window_and_channels(model, channels, seconds, rate, monkeypatch):
    monkeypatch.setattr(deep, "_EXTRA_STEPS", 2)
    X, y = trials(6, channels, seconds, rate)
    probabilities = deep.Network(model, rate, n_passes=1).fit(X, y).predict_proba(X)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1)


def test_epochs_in_volts_give_the_network_of_arrays_in_microvolts():
    X, y = trials(12)
    epochs = mne.EpochsArray(1e-6 * X, mne.create_info(3, 128, "eeg"), verbose=False)
    first = deep.Network(sfreq=128, n_passes=1, random_state=0).fit(X, y)
    second = deep.Network(n_passes=1, random_state=0).fit(epochs, y)
    np.testing.assert_allclose(second.predict_proba(epochs), first.predict_proba(X), atol=0.01)
    with pytest.raises(ValueError, match="same window"):
        first.predict(X[..., 1:])


OWN = """
import torch
from braindecode import EEGClassifier
from braindecode.models import EEGNet

network = EEGClassifier(EEGNet, max_epochs=2, train_split=None, verbose=0)
PIPELINE = {"name": "Skorch", "pipeline": network, "param_grid": {"module__F1": [2, 4]}}
"""


@pytest.mark.filterwarnings("ignore")
def test_the_seed_decides_our_networks_and_braindecodes_own_with_a_grid(run, tmp_path):
    (tmp_path / "own.py").write_text(OWN, "utf-8")
    pipelines = [{"Ours": deep.Network(n_passes=1)}, tmp_path / "own.py"]

    def decided(name, seed):
        options = {"seed": seed, "output": tmp_path / name, "tmax": 1, "channels": "C3,C4"}
        done = run(Small(), pipelines=pipelines, **options, **HANDS)
        assert not done.failures
        assert not done.results.uses_target.any()
        return (done.output / "predictions.csv").read_text("utf-8").splitlines()[1:]

    first = decided("a", 1)
    assert first == decided("b", 1)
    assert not set(first) & set(decided("c", 2))
