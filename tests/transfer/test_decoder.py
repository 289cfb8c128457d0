"""What TS+MMI-Transfer takes, learns and keeps to itself. The data are simulated."""

import pickle
import warnings

import numpy as np
import pytest
import simulate
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from simulate_people import person, sources
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from moabb_mmi import DataWarning, make_decoder
from moabb_mmi.transfer import RecordingCovariances, clear_cache

X, Y, NAMES = sources(shift=0.5)
TARGET, TARGET_Y = person(0, shift=0.5)
MODES = {
    "none": {},
    "few": {"X_target_unlabeled": TARGET[:5]},
    "unlabelled": {"X_target_unlabeled": TARGET[:60]},
    "labelled": {"X_target_labeled": TARGET[:20], "y_target_labeled": TARGET_Y[:20]},
}
MODES["both"] = MODES["labelled"] | {"X_target_unlabeled": TARGET[20:80]}


def decoder(**options):
    return make_decoder("TS+MMI-Transfer", precomputed=True, **options)


@pytest.mark.parametrize("mode", MODES)
def test_routing_nesting_saving_and_batching_change_nothing(mode):
    given = {"subjects": NAMES, **MODES[mode]}
    model = decoder().fit(X, Y, **given)
    expected = model.predict_proba(TARGET)
    with sklearn.config_context(enable_metadata_routing=True):
        for routed in (clone(model), make_pipeline(clone(model))):
            assert_array_equal(routed.fit(X, Y, **given).predict_proba(TARGET), expected)
    assert_array_equal(pickle.loads(pickle.dumps(model)).predict_proba(TARGET), expected)
    alone = np.vstack([model.predict_proba(trial[None]) for trial in TARGET[:9]])
    assert_allclose(alone, expected[:9], atol=1e-9)
    assert_array_equal(model.fit(X, Y).predict(TARGET), decoder().fit(X, Y).predict(TARGET))


def test_a_search_cuts_the_subjects_and_keeps_the_target():
    search = GridSearchCV(
        decoder(), {"classifier__information": [False]}, cv=GroupKFold(3), error_score="raise"
    )
    with sklearn.config_context(enable_metadata_routing=True):
        search.fit(X, Y, groups=NAMES, subjects=NAMES, X_target_unlabeled=TARGET)
    assert search.score(TARGET, TARGET_Y) > 0.85


@pytest.mark.parametrize("mode", ["unlabelled", "labelled"])
def test_a_step_in_front_reaches_the_target_or_is_noticed(mode):
    gains = np.geomspace(0.1, 10, 6)
    step = FunctionTransformer(lambda matrices: gains[:, None] * matrices * gains)
    given = {"subjects": NAMES, **MODES[mode]}
    by_hand = {
        key: step.transform(value) if key[0] == "X" else value for key, value in given.items()
    }
    expected = decoder().fit(step.transform(X), Y, **by_hand).predict_proba(step.transform(TARGET))
    inserted = decoder()
    inserted.steps.insert(0, ("gains", step))
    passing = make_pipeline(
        step, decoder(), transform_input=["X_target_unlabeled", "X_target_labeled"]
    )
    with sklearn.config_context(enable_metadata_routing=True), warnings.catch_warnings():
        warnings.filterwarnings("error", ".*another space")
        for model in (inserted, passing):
            assert_array_equal(model.fit(X, Y, **given).predict_proba(TARGET), expected)
        with pytest.warns(DataWarning, match="another space.*transform_input"):
            make_pipeline(step, decoder()).fit(X, Y, **given).predict(TARGET)


def test_proportions_by_name_by_order_and_as_counts_are_the_same():
    names = np.array(["right", "left"])[Y]
    probabilities = [
        decoder().fit(X, names, NAMES, TARGET, target_proportions=shares).predict_proba(TARGET)
        for shares in ({"right": 0.25, "left": 0.75}, [3, 1], [1, 3])
    ]
    assert_allclose(probabilities[0], probabilities[1])
    assert probabilities[0][:, 0].mean() > 0.6 > 0.4 > probabilities[2][:, 0].mean()


def mean_score(give, n_classes=2, information=True, theirs=None, **options):
    scores = []
    for seed in range(4):
        trials, truth = person(seed, 200, n_classes, **options)
        model = decoder().set_params(classifier__information=information)
        model.fit(*sources(n_classes=n_classes, **theirs or {}), **give(trials, truth))
        scores.append(model.score(trials[40:], truth[40:]))
    return np.mean(scores)


def nothing(trials, truth):
    return {}


def unlabelled(trials, truth):
    return {"X_target_unlabeled": trials}


def labelled(trials, truth):
    return {"X_target_labeled": trials[:40], "y_target_labeled": truth[:40]}


def test_alignment_undoes_a_shift():
    options = {"theirs": {"shift": 0.5}, "shift": 0.5}
    assert mean_score(unlabelled, **options) > mean_score(nothing, **options) + 0.1


def test_information_finds_sources_that_have_turned():
    options = {"n_classes": 3, "turn": 0.25, "shift": 0, "contrast": 0.7}
    with_it, without = (mean_score(unlabelled, information=i, **options) for i in (True, False))
    assert with_it > without + 0.02


def test_drift_is_cancelled_in_single_trials():
    options = {"information": False, "shift": 0}
    assert mean_score(unlabelled, drift=0.5, **options) > mean_score(unlabelled, **options) - 0.04


def test_labels_overrule_sources_that_mislead():
    swapped = decoder().fit(X, 1 - Y, NAMES, **labelled(TARGET, TARGET_Y))
    sound = decoder().fit(X, Y, NAMES, **labelled(TARGET, TARGET_Y))
    assert swapped["classifier"].source_weight_ < 0.3 < 0.6 < sound["classifier"].source_weight_
    assert swapped.score(TARGET[40:], TARGET_Y[40:]) > 0.8


@pytest.mark.parametrize("classes", [[0], [0, 1], [1] * 20], ids=["one", "one each", "one class"])
def test_very_few_labels_or_one_class(classes):
    trials, truth = person(0, 200, shift=0)
    rows = [np.flatnonzero(truth == code)[place] for place, code in enumerate(classes)]
    known = sources(shift=0)
    model = decoder().fit(*known, X_target_labeled=trials[rows], y_target_labeled=classes)
    assert model.score(trials, truth) > decoder().fit(*known).score(trials, truth) - 0.04


def test_one_own_trial_of_each_class():
    trials, truth = person(0, contrast=1.5)
    rows = [np.argmax(truth == 0), np.argmax(truth == 1)]
    assert decoder().fit(trials[rows], [0, 1]).score(trials, truth) > 0.9


def test_validation_leaves_out_whole_recordings():
    # The classes are clear within each person, but two of the four have them the other way round.
    trials, labels, names = sources(4, contrast=1)
    labels = np.where(np.isin(names, ["p0", "p1"]), labels, 1 - labels)
    assert decoder().fit(trials, labels, names)["classifier"].reliability_ < 0.01
    assert decoder().fit(trials[:60], labels[:60])["classifier"].reliability_ > 0.5


@pytest.mark.parametrize("grouping", ["sorted", "one class each", "single trials"])
def test_awkward_sources_keep_their_classes(grouping):
    trials, labels, names = sources(shift=0)
    order = np.lexsort((labels, names))
    names = {"sorted": names, "one class each": labels, "single trials": order}[grouping]
    model = decoder().fit(trials[order], labels[order], names[order])
    assert model.score(*person(0, shift=0)) > 0.85


@pytest.mark.parametrize("mode", ["none", "unlabelled"])
def test_recentring_and_observing(mode):
    trials, truth = person(5, 60, shift=0.6)
    causal = decoder(recenter="causal").fit(X, Y, NAMES, **MODES[mode])
    expected, online = causal.predict_proba(trials), []
    for trial in trials[:10, None]:
        online.append(causal.predict_proba(trial))
        causal.observe(trial)
    assert_allclose(np.vstack(online), expected[:10], atol=1e-5)
    assert_array_equal(causal.forget().predict_proba(trials), expected)
    assert decoder(recenter="batch").fit(X, Y, NAMES, **MODES[mode]).score(trials, truth) > 0.8
    with pytest.raises(ValueError, match="recenter=None"):
        decoder().fit(X, Y).observe(trials)


def test_epochs_of_the_target_are_matched_by_name_and_may_lack_rank():
    trials, labels = simulate.trials(16, 2)
    target, truth = simulate.trials(16, 2, seed=1)
    trials[:16, 7] = target[:, 6] = 0
    given = simulate.epochs(target)
    given.reorder_channels(given.ch_names[::-1])
    names = np.repeat([0, 1], 16)
    model = make_decoder("TS+MMI-Transfer").fit(simulate.epochs(trials), labels, names, given)
    expected = make_decoder("TS+MMI-Transfer", sfreq=100).fit(trials, labels, names, target)
    assert_allclose(model.predict_proba(given), expected.predict_proba(target), atol=1e-3)
    assert model.score(given, truth) > 0.9


def test_flat_trials_are_named_and_left_out():
    def with_flat(trials, place):
        return np.insert(trials, place, 0, axis=0)

    expected = decoder().fit(X, Y, NAMES, **MODES["both"]).predict_proba(TARGET)
    with pytest.warns(DataWarning) as caught:
        model = decoder().fit(
            with_flat(X, 70),
            with_flat(Y, 70),
            np.insert(NAMES, 70, "p1"),
            with_flat(TARGET[20:80], 3),
            with_flat(TARGET[:20], 5),
            with_flat(TARGET_Y[:20], 5),
        )
    starts = [str(warning.message).split(" (")[0] for warning in caught]
    assert starts == ["Training trial 70", "Trial 5", "Trial 3"]
    assert_allclose(model.predict_proba(TARGET), expected, atol=1e-9)


def test_a_recording_is_aligned_once_and_never_confused(monkeypatch):
    sizes, learn = [], RecordingCovariances.learn_recording
    monkeypatch.setattr(
        RecordingCovariances,
        "learn_recording",
        lambda step, trials: sizes.append(len(trials)) or learn(step, trials),
    )
    clear_cache()
    first = decoder().fit(X, Y, NAMES).predict_proba(TARGET)
    assert_array_equal(decoder().fit(X.copy(), Y, NAMES).predict_proba(TARGET), first)
    assert len(sizes) == 3 + 1  # the first recording sets the shared components in every fit
    changed = X.copy()
    changed[-1, 2, 2] *= 1 + 1e-9
    decoder().fit(changed, Y, NAMES)
    assert len(sizes) == 4 + 2


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"subjects": NAMES[1:]}, r"180 trials but subjects has shape \(179,\)"),
        ({"subjects": [None, *NAMES[1:]]}, "no value for trial 0 "),
        ({"X_target_labeled": TARGET}, "y_target_labeled is missing"),
        ({"y_target_labeled": TARGET_Y}, "X_target_labeled has 0 trials"),
        ({"X_target_labeled": TARGET[:2], "y_target_labeled": ["a", "b"]}, "holds 'a', 'b'"),
        ({"X_target_unlabeled": TARGET[:, 1:, 1:]}, "In X_target_unlabeled: .* 5 channels"),
        ({"X_target_unlabeled": TARGET * np.nan}, "In X_target_unlabeled: .* NaN"),
        ({"target_proportions": [1, 1]}, "which has no trials"),
        (MODES["few"] | {"target_proportions": {"left": 1}}, "names 'left'"),
        (MODES["few"] | {"target_proportions": [1, -1]}, "a share of 0 or more"),
        (MODES["few"] | {"target_proportions": [1, 1, 1]}, "for each of the classes"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_input_is_named(given, message):
    with pytest.raises(ValueError, match=message):
        decoder().fit(X, Y, **given)
