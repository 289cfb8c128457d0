"""The contract with scikit-learn, and with the process that imports the package."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import simulate
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import moabb_mmi as mmi

REDUCTIONS = [
    mmi.MMILinT(random_state=0),
    mmi.MMINonLinT(n_epochs=5, random_state=0),
    mmi.R2Selection(),
    mmi.SDASelection(),
    mmi.MRMRSelection(),
    mmi.MMISelection(),
]
ON_FEATURES = [*REDUCTIONS, mmi.KDEClassifier(), mmi.HierarchicalDecoder()]
every_decoder = pytest.mark.parametrize("method", mmi.METHODS)
# The paper's methods differ only in their reductions, which have tests of their own.
every_structure = pytest.mark.parametrize(
    "method", ["CSP", "MMI-Selection", "MMI-LinT", *mmi.METHODS[len(mmi.PAPER_METHODS) :]]
)


@parametrize_with_checks(ON_FEATURES)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("reduction", REDUCTIONS, ids=repr)
def test_data_frames_keep_names_and_index(reduction):
    import pandas as pd

    X, y = simulate.blobs(n_features=8)
    frame = pd.DataFrame(X, columns=list("abcdefgh"), index=np.arange(len(y)) + 100)
    model = clone(reduction).set_output(transform="pandas")
    output = model.fit_transform(frame, y)
    assert list(output.columns) == list(model.get_feature_names_out())
    assert output.index.equals(frame.index)
    assert_allclose(output, clone(reduction).fit_transform(X, y))


@pytest.mark.parametrize("reduction", [*REDUCTIONS, "passthrough"], ids=repr)
def test_constant_collinear_and_huge_features(reduction):
    X, y = simulate.blobs(n_features=3, distance=5)
    X = 1e12 * np.column_stack([np.ones(len(y)), X, X[:, 0], X[:, 1] - X[:, 2]])
    model = clone(make_pipeline(reduction, mmi.KDEClassifier())).fit(X[:60], y[:60])
    assert model.score(X[60:], y[60:]) > 0.8
    assert_allclose(model.predict_proba(1e150 * X).sum(axis=1), 1)
    with pytest.warns(mmi.NotLearnedWarning):
        assert_allclose(model.fit(np.ones_like(X), y).predict_proba(X), 1 / 3)


@pytest.mark.parametrize("estimator", ON_FEATURES, ids=repr)
def test_huge_feature_matrices_are_refused_unread(estimator):
    with pytest.raises(ValueError, match="exceed the limit"):
        clone(estimator).fit(np.broadcast_to(np.float32(1), (10**5, 10**5)), np.arange(10**5) % 2)


@every_structure
def test_grid_search_under_metadata_routing(method):
    X, y = simulate.trials(n_classes=2)
    grid = {"covariances__estimator": ["oas", "scm"]}
    search = GridSearchCV(mmi.make_decoder(method, sfreq=100), grid, cv=2, scoring="roc_auc")
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(X, y).cv_results_["mean_test_score"].min() > 0.9
        assert search.best_estimator_.score(X, y) > 0.9


@every_decoder
def test_threads_give_the_serial_result(method):
    X, y = simulate.trials(8)
    shared = mmi.make_decoder(method, sfreq=100).fit(X, y)

    def fit_and_predict(_):
        return clone(shared).fit(X, y).predict_proba(X), shared.predict_proba(X)

    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(fit_and_predict, range(3)))
    assert_array_equal(results, np.tile(shared.predict_proba(X), (3, 2, 1, 1)))


@every_structure
def test_decoders_under_pandas_output(method):
    X, y = simulate.trials(8)
    model = mmi.make_decoder(method, sfreq=100)
    with pytest.raises(NotFittedError):
        model.predict(X)
    expected = clone(model).fit(X, y).predict_proba(X)
    with sklearn.config_context(transform_output="pandas"):
        proba = model.set_output(transform="pandas").fit(X, y).predict_proba(X)
    assert_allclose(proba, expected, atol=1e-6)


def test_csp_names_its_columns():
    csp = mmi.FilterBankCSP(1, [(8, 13)], sfreq=100).set_output(transform="pandas")
    frame = csp.fit_transform(*simulate.trials(n_classes=2))
    assert list(frame.columns) == ["8-13Hz_csp0", "8-13Hz_csp1"]


def test_method_names_are_forgiving():
    assert repr(mmi.make_decoder("mmi_lint")) == repr(mmi.make_decoder("MMI-LinT"))
    with pytest.raises(ValueError, match="MMI-NonLinT"):
        mmi.make_decoder("MMI-NonLin")


def test_importing_loads_no_study_code_and_keeps_subnormals():
    program = (
        "import sys, moabb_mmi\n"
        "loaded = {'moabb', 'mne', 'matplotlib'} & set(sys.modules)\n"
        "print(sorted(loaded), sys.float_info.min / 4 > 0)"
    )
    assert subprocess.check_output([sys.executable, "-c", program], text=True).strip() == "[] True"
