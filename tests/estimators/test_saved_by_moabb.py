"""The models that MOABB's evaluations save. The signals are simulated."""

import pickle
from types import MethodType

import pytest
import simulate
from moabb.evaluations.utils import _ensure_fitted
from numpy.testing import assert_array_equal
from sklearn.pipeline import make_pipeline

import moabb_mmi as mmi

X, Y = simulate.trials(8, n_classes=2)
PIPELINES = {
    **{name: make_pipeline(mmi.make_decoder(name, sfreq=100)) for name in mmi.METHODS},
    "calibrated": mmi.make_decoder("CSP", sfreq=100, hierarchy="direct", calibrate=True),
    "own steps": make_pipeline(
        mmi.FilterBankCSP(sfreq=100), mmi.R2Selection(), mmi.MMILinT(), mmi.KDEClassifier()
    ),
}


@pytest.mark.parametrize("name", PIPELINES)
def test_a_model_that_moabb_marked_as_fitted_loads(name):
    model = _ensure_fitted(PIPELINES[name].fit(X, Y))
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba(X), model.predict_proba(X))


def test_a_step_that_moabb_saved_from_the_first_release_loads():
    def _sklearn_is_fitted_true(self):
        return True

    step = mmi.BandCovariances(sfreq=100).fit(X)
    expected = step.transform(X)
    del step._range, step.unusable_trials_
    step.__sklearn_is_fitted__ = MethodType(_sklearn_is_fitted_true, step)
    assert_array_equal(pickle.loads(pickle.dumps(step)).transform(X), expected)
