"""Default bands follow the filter that the trials went through. All signals are simulated."""

import mne
import moabb
import numpy as np
import pytest
import simulate
import yaml
from moabb.datasets.fake import FakeDataset
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, sosfiltfilt
from sklearn.base import clone
from sklearn.metrics import roc_auc_score

from moabb_mmi import METHODS, DataWarning, FilterBankCSP, make_decoder
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.study.binding import bind
from moabb_mmi.study.catalogue import find_pipelines

SFREQ = 128
NARROW = [(8, 13), (13, 30), (4, 8), (30, 45)]
strict = pytest.mark.filterwarnings("error")


def band_pass(X, band):
    return sosfiltfilt(butter(4, band, "bandpass", fs=SFREQ, output="sos"), X)


def filtered(band, n_channels=6, seconds=2.0, n_per_class=40):
    """Trials whose classes differ only within the band, filtered to it before they were cut."""
    X, y = simulate.trials(n_per_class, 2, n_channels, 5 * SFREQ, contrast=1)
    X[np.arange(len(y)), y] += 2 * band_pass(X[np.arange(len(y)), y], band)
    return band_pass(X, band)[..., SFREQ : SFREQ + int(seconds * SFREQ)], y


@strict
@pytest.mark.parametrize("band", NARROW, ids=str)
@pytest.mark.parametrize(("n_channels", "seconds"), [(6, 2), (3, 0.5)])
@pytest.mark.parametrize("method", ["CSP", "MMI-Selection", "MMI-LinT", *METHODS[-2:]])
def test_every_band_holds_signal_and_the_classes_are_found(method, band, n_channels, seconds):
    X, y = filtered(band, n_channels, seconds)
    decoder = clone(make_decoder(method, sfreq=SFREQ, passband=band)).fit(X[:50], y[:50])
    for low, high in decoder["covariances"].bands_:
        assert min(high, band[1]) - max(low, band[0]) > (high - low) / 3
    assert roc_auc_score(y[50:], decoder.decision_function(X[50:])) > 0.9


@strict
@pytest.mark.parametrize("band", [(8, 32), (8, 30), (1, 45), (None, 40), (None, None)], ids=str)
@pytest.mark.parametrize("method", ["CSP", "FBCSP", "TS+MMI"])
def test_a_filter_that_keeps_mu_and_beta_changes_nothing(method, band):
    X, y = filtered((8, 32), n_per_class=8)
    plain, told = (make_decoder(method, sfreq=SFREQ, passband=given) for given in (None, band))
    assert_array_equal(told.fit(X, y).predict_proba(X), plain.fit(X, y).predict_proba(X))


@pytest.mark.parametrize(
    ("band", "edges"),
    [
        ((13, 30), [11.375, 17.2, 22.7, 34.29]),
        ((13, None), [11.375, 17.2, 22.7, 34.29]),
        ((None, 10), [4.375, 11.43]),
        ((50, 63), [43.75, 60.8]),  # it stays below the Nyquist frequency
    ],
    ids=str,
)
def test_the_edges_of_the_filter_bank(band, edges):
    csp = FilterBankCSP(sfreq=SFREQ, passband=band).fit(*filtered((8, 32), n_per_class=4))
    assert_allclose(np.unique(csp.covariances_.bands_), edges, atol=0.01)


@strict
@pytest.mark.parametrize("method", ["FBCSP", "TS+MMI", "TS+MMI-Transfer"])
def test_chosen_bands_are_kept_and_named_if_they_are_empty(method):
    X, y = filtered((8, 13), n_per_class=8)
    decoder = make_decoder(method, sfreq=SFREQ, passband=(8, 13))
    assert decoder.set_params(covariances__bands=[(9, 12)]).fit(X, y)[0].bands_ == ((9, 12),)
    with pytest.warns(DataWarning, match="fmin=8 and fmax=13 Hz.* include 8-30 Hz"):
        decoder.set_params(covariances__bands=[(8, 30)]).fit(X, y)
    assert decoder[0].bands_ == ((8, 30),)


@strict
def test_epochs_that_were_filtered_narrowly_get_the_cure():
    X, y = simulate.trials(8, 2, n_times=400)
    epochs = simulate.epochs(X)
    with mne.use_log_level("error"):
        make_decoder("FBCSP").fit(epochs.filter(8, 30, method="iir"), y)
        epochs.filter(8, 13, method="iir")
    with pytest.warns(DataWarning, match=r"Set passband=\(8, 13\)"):
        make_decoder("FBCSP").fit(epochs, y)
    make_decoder("FBCSP", passband=(8, 13)).fit(epochs, y)


@pytest.mark.parametrize("band", [8, (13, 8), (8, 13, 30), "mu", (np.nan, 13), (70, 90)], ids=str)
def test_a_bad_passband_is_refused(band):
    with pytest.raises(ValueError, match="passband="):
        make_decoder("CSP", sfreq=SFREQ, passband=band).fit(*filtered((8, 32), n_per_class=4))


@pytest.mark.parametrize(
    ("stated", "band", "in_use", "saved"),
    [
        (None, (8, 32), [8, 32], None),
        (None, (8, 13), [8, 13], [8, 13]),
        ([8, 13], (8, 32), [8, 13], [8, 13]),
        ([8, 13], (13, 30), [13, 30], [13, 30]),
    ],
)
def test_the_benchmark_tells_files_and_objects_its_band(pipeline, stated, band, in_use, saved):
    path = pipeline(first="moabb_mmi.make_decoder", method="FBCSP", passband=stated)
    problem = define_problem("SimulatedImagery", None, None)
    file, held = find_pipelines([path, {"held": make_decoder("FBCSP", passband=stated)}])
    bound = bind(file, problem, SFREQ, band=band)
    assert bound.estimator[0][0].passband == in_use
    assert bind(held, problem, SFREQ, band=band).estimator[0].passband == in_use
    content = yaml.safe_load(bound.yaml)
    assert content["pipeline"][0]["parameters"]["passband"] == saved
    assert "param_grid" not in content


def test_a_narrow_run_gives_the_same_scores_in_plain_moabb(run, tmp_path):
    def dataset():
        events = ["left_hand", "right_hand"]
        return FakeDataset(events, 1, 1, 1, sfreq=SFREQ, n_events=30, duration=100, seed=3)

    told = make_decoder("FBCSP", passband=(8, 13))
    ours = run(dataset(), pipelines=["FBCSP", {"told": told}], fmin=8, fmax=13).results
    saved = tmp_path / "out" / "pipelines"
    theirs = moabb.benchmark(
        pipelines=str(saved / "FBCSP.yml"),
        contexts=str(saved / "contexts" / "default.yml"),
        include_datasets=[dataset()],
        evaluations=["WithinSession"],
        results=str(tmp_path / "cache"),
        output=str(tmp_path / "analysis"),
        n_jobs=1,
    )
    assert_allclose(ours["score"], [theirs["score"].item()] * 2, atol=1e-6)
