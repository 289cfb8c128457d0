"""Sharing work between methods changes no prediction, and lets nothing leak from test trials."""

from dataclasses import replace

import joblib
import numpy as np
import pytest
from sklearn.metrics import accuracy_score

from moabb_mmi import PAPER_METHODS, make_decoder
from moabb_mmi.paper.folds import FIXED_SIZES, TREE, SharedDecoders, make_folds, predict_fold
from moabb_mmi.paper.published import BEST_SIZE_ON_TEST, CLASSES, SIZE_FROM_TRAINING
from moabb_mmi.paper.scoring import count_outcomes, tabulate
from moabb_mmi.paper.trials import Trials


@pytest.fixture(scope="module")
def trials(recordings):
    return Trials.from_signals(*recordings)


@pytest.fixture(scope="module")
def fold(trials):
    return next(make_folds(trials, 1, 1, 42))


@pytest.fixture(scope="module")
def shared(trials, fold):
    return predict_fold(trials, fold, PAPER_METHODS)


def paper_decoder(method, seed=0, hierarchy=CLASSES):
    return make_decoder(method, sfreq=250, hierarchy=hierarchy, covariance="scm", random_state=seed)


@pytest.mark.parametrize("name", [*PAPER_METHODS, *FIXED_SIZES])
def test_shared_path_gives_exactly_the_predictions_of_make_decoder(name, recordings, fold, shared):
    signals, labels, _ = recordings
    decoder = paper_decoder(name.split(" ")[0], fold.seed)
    if name in FIXED_SIZES:
        decoder.set_params(classifier__estimator__reduce__n_features=FIXED_SIZES[name])
    decoder.fit(signals[fold.train], labels[fold.train])
    scores = TREE.combine(shared[name])
    predicted = np.take(CLASSES, scores.argmax(axis=1))
    np.testing.assert_array_equal(predicted, decoder.predict(signals[fold.test]))
    expected = decoder.predict_log_proba(signals[fold.test])
    np.testing.assert_array_equal(scores[:, np.argsort(CLASSES)], expected)


def test_test_trials_and_labels_change_no_model(recordings, trials, fold, monkeypatch):
    fit, models = SharedDecoders.fit, []

    def spy(self, *arguments):
        models.append(joblib.hash(fit(self, *arguments).levels))
        return self

    def fitted(changed):
        signals, labels, sessions = (array.copy() for array in recordings)
        noise = np.random.default_rng(0).standard_normal(signals[changed].shape)
        signals[changed] += 20 * noise
        labels[changed] = [CLASSES[CLASSES.index(label) - 1] for label in labels[changed]]
        predict_fold(Trials.from_signals(signals, labels, sessions), fold, PAPER_METHODS)
        return models[-2:]

    monkeypatch.setattr(SharedDecoders, "fit", spy)
    predict_fold(trials, fold, PAPER_METHODS)
    original = models[-2:]
    assert fitted(np.setdiff1d(np.arange(len(trials.labels)), fold.train)) == original
    assert set(fitted(fold.train[:1])).isdisjoint(original)


def test_each_repeat_tests_every_trial_of_its_session_once(trials):
    folds = list(make_folds(trials, 1, 5, 42))
    assert len(folds) == len({fold.seed for fold in folds}) == 52
    assert len({tuple(fold.test) for fold in folds}) == 52
    for session in (1, 2):
        members = np.flatnonzero(trials.sessions == session).tolist()
        for repeat in range(1, 6):
            name = f"Within Session {session}"
            group = [f for f in folds if (f.experiment, f.repeat) == (name, repeat)]
            assert sorted(np.concatenate([f.test for f in group])) == members
            assert all(sorted([*f.train, *f.test]) == members for f in group)
    across = [(set(trials.sessions[f.train]), set(trials.sessions[f.test])) for f in folds[-2:]]
    assert across == [({1}, {2}), ({2}, {1})]


@pytest.mark.parametrize(
    ("experiment", "first", "others"),
    [
        ("Speech vs Motor", "tongue", ["feet", "right_hand", "left_hand"]),
        ("Feet vs Hand", "feet", ["right_hand", "left_hand"]),
        ("Right vs Left", "right_hand", ["left_hand"]),
    ],
)
def test_table_one_is_the_accuracy_of_a_two_class_decoder(
    experiment, first, others, recordings, trials, csp_scores
):
    signals, labels, _ = recordings
    members = np.flatnonzero(np.isin(labels, [first, *others]))
    sides, actual, predicted = labels != first, [], []
    for fold in list(make_folds(trials, 1, 1, 42))[:5]:
        train, test = (np.intersect1d(part, members) for part in (fold.train, fold.test))
        decoder = paper_decoder("CSP", hierarchy=None).fit(signals[train], sides[train])
        actual += sides[test].tolist()
        predicted += decoder.predict(signals[test]).tolist()
    (row,) = csp_scores[csp_scores["experiment"] == experiment].itertuples()
    assert row.trials == 12 * (1 + len(others))
    assert row.accuracy == pytest.approx(100 * accuracy_score(actual, predicted))


@pytest.fixture(scope="module")
def csp_scores(trials):
    return tabulate(count_outcomes(trials, 1, ["CSP"], 1, 42))[0]


def test_confusion_rows_are_the_actual_classes(trials):
    labels = trials.labels.copy()
    labels[np.flatnonzero(labels == "feet")[:4]] = "tongue"
    _, confusions = tabulate(count_outcomes(replace(trials, labels=labels), 1, ["CSP"], 1, 42))
    session = confusions[confusions["experiment"] == "Within Session 1"]
    totals = session.groupby("actual")["count"].sum().to_dict()
    assert totals == {"tongue": 16, "feet": 8, "right_hand": 12, "left_hand": 12}


def test_best_size_is_chosen_per_subject_on_the_mean_of_the_repeats():
    correct = {1: [(9, 1), (6, 6), (5, 5), (3, 3)], 2: [(2, 2), (4, 4), (4, 6), (8, 8)]}
    outcomes = []
    for subject, rows in correct.items():
        for method, row in zip([*FIXED_SIZES, "MMI-Selection"], rows, strict=True):
            cell = {"experiment": "Across Sessions", "method": method, "subject": subject}
            for repeat, hits in enumerate(row, 1):
                counts = np.diag([hits, 0, 0, 0]) + np.diag([10 - hits, 0, 0], 1)
                outcomes.append(cell | {"repeat": repeat, "counts": counts})
    scores = tabulate(outcomes)[0].set_index("method")
    assert scores.loc[BEST_SIZE_ON_TEST, "accuracy"].tolist() == [60, 60, 40, 60]
    assert scores.loc[BEST_SIZE_ON_TEST, "size"].tolist() == [4, 4, 6, 6]
    assert scores.loc[SIZE_FROM_TRAINING, "accuracy"].tolist() == [30, 30, 80, 80]


def test_a_flat_training_trial_is_left_out(trials, fold):
    damaged = trials.csp.copy()
    damaged[fold.train[3]] = 0
    predicted = predict_fold(replace(trials, csp=damaged), fold, ["CSP"])
    without = predict_fold(trials, replace(fold, train=np.delete(fold.train, 3)), ["CSP"])
    np.testing.assert_array_equal(predicted["CSP"], without["CSP"])
