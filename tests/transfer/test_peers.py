"""The peers against pyRiemann's own pipelines. The data are simulated."""

import warnings

import numpy as np
import pytest
import simulate
from numpy.testing import assert_allclose
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from pyriemann.transfer import MDWM, TLCenter, TLClassifier, TLRotate, TLScale, encode_domains
from simulate_people import person, sources
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.utils.metadata_routing import get_routing_for_object

from moabb_mmi import DataWarning
from moabb_mmi.transfer.peers import (
    CalibrationTangentLR,
    ProcrustesTangentLR,
    RecentredTangentLR,
    WeightedMeansMDM,
)

X, Y, NAMES = sources(2, 30, n_classes=3)
TARGET, TARGET_Y = person(0, 45, n_classes=3)
LABELLED = {"X_target_labeled": TARGET[:15], "y_target_labeled": TARGET_Y[:15]}
PEERS = [RecentredTangentLR, ProcrustesTangentLR, WeightedMeansMDM, CalibrationTangentLR]


def by_pyriemann(*steps):
    domains = np.r_[NAMES, ["target"] * 15]
    tagged = encode_domains(np.r_[X, TARGET[:15]], np.r_[Y, TARGET_Y[:15]], domains)
    return make_pipeline(*steps).fit(*tagged)


def tangent_lr():
    # A weight on every class is the same as C, in any version of scikit-learn.
    model = LogisticRegression(class_weight=dict.fromkeys([*Y, *map(str, Y)], 0.3))
    return TLClassifier("target", make_pipeline(TangentSpace(), model))


def test_recentring_equals_pyriemann():
    model = RecentredTangentLR(0.3, True, target_weight=1).fit(X, Y, NAMES, **LABELLED)
    expected = by_pyriemann(TLCenter("target"), tangent_lr())
    assert_allclose(model.predict_proba(TARGET), expected.predict_proba(TARGET), atol=1e-6)


def test_a_weight_counts_a_trial_that_often():
    model = RecentredTangentLR(0.3, True, target_weight=3).fit(X, Y, NAMES, **LABELLED)
    thrice = {key: np.repeat(value, 3, axis=0) for key, value in LABELLED.items()}
    expected = RecentredTangentLR(0.3, True, target_weight=1).fit(X, Y, NAMES, **thrice)
    assert_allclose(model.predict_proba(TARGET), expected.predict_proba(TARGET), atol=1e-3)


def test_validation_trusts_the_target_where_the_sources_mislead():
    trials, truth = person(0, 90, n_classes=3, contrast=1)
    given = {"X_target_labeled": trials[:30], "y_target_labeled": truth[:30]}
    known, labels, _ = sources(2, 90, n_classes=3, contrast=1)
    for Peer in (RecentredTangentLR, WeightedMeansMDM):
        peer = Peer(precomputed=True).fit(known, (labels + 1) % 3, **given)
        assert peer.score(trials[30:], truth[30:]) > 0.7


def test_validation_raises_the_penalty_where_the_sources_disagree():
    trials, labels, names = sources(3, n_classes=3, contrast=1)
    turned = (labels + np.repeat(range(3), 60)) % 3
    chosen = [
        RecentredTangentLR(precomputed=True).fit(trials, y, names).C_ for y in (labels, turned)
    ]
    assert chosen == [1, 0.001]


def test_the_baseline_learns_from_the_labelled_trials_alone():
    model = CalibrationTangentLR(1, True).fit(X, Y, NAMES, **LABELLED)
    expected = make_pipeline(TangentSpace(), LogisticRegression()).fit(*LABELLED.values())
    assert_allclose(model.predict_proba(TARGET), expected.predict_proba(TARGET), atol=1e-6)
    with pytest.warns(DataWarning, match="have one class"):
        model.fit(X, Y, NAMES, TARGET[:2], [0, 0])


@pytest.mark.parametrize("Peer", [RecentredTangentLR, WeightedMeansMDM, CalibrationTangentLR])
@pytest.mark.parametrize("given", [LABELLED, {}], ids=["adapted", "plain"])
def test_another_unit_is_noticed(Peer, given):
    peer = Peer(1.0, precomputed=True).fit(X, Y, **given)
    with warnings.catch_warnings(action="error"):
        peer.predict(TARGET)
    with pytest.warns(DataWarning, match="another space or unit"):
        peer.predict(1e-12 * TARGET)


def test_a_setting_that_is_no_number_is_refused():
    with pytest.raises(ValueError, match='target_weight must be "auto" or a number'):
        RecentredTangentLR(precomputed=True, target_weight="high").fit(X, Y)


@pytest.mark.filterwarnings("ignore:Convergence not reached")
def test_procrustes_equals_pyriemann():
    model = ProcrustesTangentLR(0.3, True, target_weight=1).fit(X, Y, NAMES, **LABELLED)
    spread = by_pyriemann(TLCenter("target"), TLScale("target", 1, True))[1].scales_["target"]
    stretch = TLScale("target", spread, centered_data=True)
    expected = by_pyriemann(
        TLCenter("target"), stretch, TLRotate("target", tol_step=1e-4, maxiter=100), tangent_lr()
    )
    assert_allclose(model.predict_proba(TARGET), expected.predict_proba(TARGET), atol=1e-3)


def test_weighted_means_equal_pyriemann():
    model = WeightedMeansMDM(0.3, precomputed=True).fit(X, Y, **LABELLED)
    expected = by_pyriemann(MDWM(0.3, "target"))
    assert_allclose(model.predict_proba(TARGET), expected.predict_proba(TARGET), atol=1e-6)


def test_without_target_data_they_are_their_plain_methods():
    trials, labels = simulate.trials(8, 2)
    for peer, steps in [
        (RecentredTangentLR(1), [TangentSpace(), LogisticRegression()]),
        (CalibrationTangentLR(1), [TangentSpace(), LogisticRegression()]),
        (ProcrustesTangentLR(1), [TangentSpace(), LogisticRegression()]),
        (WeightedMeansMDM(), [MDM()]),
    ]:
        expected = make_pipeline(Covariances("oas"), *steps).fit(trials, labels)
        for form in (trials, simulate.epochs(trials)):
            probabilities = peer.fit(form, labels).predict_proba(form)
            assert_allclose(probabilities, expected.predict_proba(trials), atol=1e-3)


@pytest.mark.parametrize("Peer", PEERS)
@pytest.mark.parametrize("classes", [[0], [0, 1], [0, 1, 2]], ids=str)
def test_one_labelled_trial_of_some_classes(Peer, classes):
    rows = [np.argmax(code == TARGET_Y) for code in classes]
    given = {"X_target_labeled": TARGET[rows], "y_target_labeled": classes}
    options = {"max_iter": 5} if Peer is ProcrustesTangentLR else {}
    proba = Peer(precomputed=True, **options).fit(X, Y, **given).predict_proba(TARGET)
    assert proba.shape == (45, 3)
    assert_allclose(proba.sum(axis=1), 1)


def test_each_requests_only_what_it_uses():
    offered = {"subjects", "X_target_unlabeled", *LABELLED}
    requested = [get_routing_for_object(Peer()).consumes("fit", offered) for Peer in PEERS]
    assert requested == [offered, {"subjects", *LABELLED}, set(LABELLED), {"subjects", *LABELLED}]


@pytest.mark.parametrize("C", [0, -1, "best"])
def test_a_bad_penalty_is_named(C):
    with pytest.raises(ValueError, match=r'^C .*"auto" or a number'):
        RecentredTangentLR(C, True).fit(X, Y, NAMES)
