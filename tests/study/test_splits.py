"""Splits by run and by time, the warning where they are needed, and the test against chance."""

import warnings

import numpy as np
import pandas as pd
import pytest
from doubles import Drifting
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from moabb_mmi import report
from moabb_mmi.cli import main
from moabb_mmi.study import chance, scoring
from moabb_mmi.transfer.peers import RecentredTangentLR

MIXED = "0110100110010110"
BY_RUN = ["0" * 8, "1" * 8] * 4
HANDS = ["left_hand", "right_hand"]


def predictions(result):
    return pd.read_csv(result.output / "predictions.csv", dtype={"session": str})


def test_a_score_from_the_run_is_noticed_and_replaced(run, capsys, drawn):
    data = Drifting(*BY_RUN, n_subjects=6)
    with pytest.warns(UserWarning, match="subjects 1-6: .* follow the runs.*--split runs"):
        shuffled = run(data, events=HANDS, permutations=20)
    rows = shuffled.results
    assert rows.score.mean() > 0.85
    assert rows.chance.mean() > 0.85
    assert rows.score_unshuffled.mean() < 0.7
    assert set(predictions(shuffled).split) == {"shuffled", "runs"}
    with pytest.warns(UserWarning, match="can be too high"):
        assert report.ranking(rows)["mean"][0] == pytest.approx(rows.score.mean())
    believed = report.ranking(report.unshuffled(rows))["mean"][0]
    assert believed == pytest.approx(rows.score_unshuffled.mean())

    main(["report", str(shuffled.output), "--output", str(shuffled.output.with_name("page"))])
    page = (shuffled.output.with_name("page") / "report.html").read_text(encoding="utf-8")
    both = f"{rows.score.mean():.1%} with shuffled folds, and {believed:.1%} by run. Believe"
    assert both in page[: page.index("Answers")]
    assert both in " ".join(capsys.readouterr().out.split())
    assert {"splits", "people", "confusion"} <= {name.rpartition("_")[2] for name in drawn}

    by_run = run(data, events=HANDS, split="runs", permutations=20)
    assert by_run.results.score.tolist() == rows.score_unshuffled.tolist()
    assert by_run.results.chance.tolist() == rows.chance_unshuffled.tolist()
    assert set(predictions(by_run).groupby(["subject", "run"]).fold.nunique()) == {1}
    with pytest.raises(ValueError, match="No result is comparable"):
        report.leaderboard_entry(by_run.results.assign(simulated=False, dataset="Zhou2016"))


def test_nothing_is_claimed_if_each_class_has_one_run(run):
    data = Drifting("0" * 20, "1" * 20)
    with pytest.warns(UserWarning, match="No --split can help.*Mix the classes"):
        result = run(data, events=HANDS, report=True)
    assert result.results.score[0] > 0.9
    page = (result.output / "report.html").read_text(encoding="utf-8")
    assert "nothing is claimed for subject 1" in page
    assert "highest" not in page
    with pytest.warns(UserWarning, match="not scored with --split runs.*Mix the classes"):
        assert run(data, events=HANDS, split="runs").results.empty


@pytest.mark.filterwarnings("error")
def test_a_split_by_time_trains_only_on_the_past(run, monkeypatch):
    folds, fit = [], scoring.fit_and_predict
    monkeypatch.setattr(scoring, "fit_and_predict", lambda *it: folds.append(it[2]) or fit(*it))
    run(Drifting(MIXED, MIXED, MIXED, starts=[2e3, 3e3, 1e3]), events=HANDS, split="time")
    runs = [(set(fold.train // 16), set(fold.test // 16)) for fold in folds]
    assert runs == [({2}, {0}), ({2, 0}, {1})]

    folds.clear()
    run(Drifting(MIXED * 3), events=HANDS, split="time")
    assert [(len(fold.train), fold.test[0]) for fold in folds] == [
        (8 * k,) * 2 for k in range(1, 6)
    ]

    options = {"events": HANDS, "split": "time", "evaluations": "cross-session"}
    rows = run(Drifting(MIXED, n_sessions=3), **options).results
    assert dict(zip(rows.session, rows.samples, strict=True)) == {"1": 16, "2": 32}


def test_an_offer_that_lacks_a_class_is_named(run):
    options = {"events": HANDS, "evaluations": "cross-session", "adapt": "labeled-20"}
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        run(Drifting("0" * 20 + "1" * 20, n_sessions=2), **options)
    assert any("offered trials of session 0 have no trial of right" in str(it) for it in caught)


def test_uneven_offered_trials_and_a_fallback_are_named(run):
    options = {"evaluations": "cross-session", "adapt": "unlabeled-20", "events": HANDS}
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        run(Drifting("00010010" + MIXED * 2, n_sessions=2), pipelines="TS+MMI-Transfer", **options)
    said = " ".join(str(it.message) for it in caught)
    assert "offered trials of session 0 have uneven classes" in said
    assert "falls back (few trials)" in said


class Distortion(BaseEstimator):
    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X * np.geomspace(30, 10, X.shape[1])[:, None]


def test_the_target_goes_through_the_steps_before_a_transfer_decoder(run):
    plain = RecentredTangentLR(1.0)
    behind = make_pipeline(make_pipeline(Distortion()), make_pipeline(plain))
    options = {"evaluations": "cross-session", "adapt": "unlabeled-full", "events": HANDS}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*another space")
        data = Drifting(MIXED * 2, n_sessions=2, effect=1.0)
        results = run(data, pipelines=[{"behind": behind}], **options).results
    assert results.score.min() > 0.9


@pytest.mark.parametrize("evaluation", ["within", "cross-session"])
def test_people_with_a_signal_beat_chance_and_others_do_not(run, evaluation, drawn):
    options = {"events": HANDS, "evaluations": evaluation, "permutations": 20, "report": True}
    result = run(Drifting(MIXED * 2, n_sessions=2, effect=1.0), **options)
    assert result.results.p_chance.tolist() == [1 / 21] * 2
    assert result.results.chance.between(0.4, 0.6).all()
    assert "Subject 1 is better than chance" in (result.output / "report.html").read_text("utf-8")
    result = run(Drifting(MIXED * 2, n_sessions=2), **options)
    assert "Subject 1 is not shown to be" in (result.output / "report.html").read_text("utf-8")


def test_sharing_the_steps_without_labels_changes_no_permuted_score(run, tmp_path, monkeypatch):
    options = {"events": HANDS, "pipelines": ["TS+MMI", "CSP+LDA"], "permutations": 3, "folds": 2}
    with pytest.warns(UserWarning, match="corrected p can be below 0.05"):
        shared = run(Drifting(MIXED * 2), **options).results
    monkeypatch.setattr(chance, "_WITHOUT_LABELS", ())
    with pytest.warns(UserWarning, match="corrected p can be"):
        alone = run(Drifting(MIXED * 2), output=tmp_path / "alone", **options).results
    np.testing.assert_allclose(shared.chance, alone.chance)


def test_physionets_runs_are_taken_as_they_were_recorded(run, physionet_folder):
    options = {"subjects": [1, 2], "channels": ["C3", "Cz", "C4"], "tmax": 1}
    assert set(run("PhysionetMI", events=HANDS, **options).results.confound) == {"alternating"}
    options["events"] = [*HANDS, "hands", "feet"]
    found = predictions(run("PhysionetMI", split="time", **options))
    assert found.groupby("fold").run.agg(set).tolist() == [{1, 4}, {2, 5}]
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        result = run("PhysionetMI", evaluations="cross-subject", adapt="labeled-50", **options)
    assert any("order of recording" in str(it) for it in caught)
    assert set(predictions(result).run) == {2, 4, 5}
    assert set(result.results.n_classes) == {4}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"split": "run"}, "Did you mean 'runs'"),
        ({"split": "time", "repeats": 2}, "--repeats adds nothing"),
        ({"permutations": -1}, "whole number"),
        ({"metric": "f1"}, "no metric named 'f1'. Choose from: accuracy"),
    ],
)
def test_bad_options_are_refused(run, options, cause):
    with pytest.raises(ValueError, match=cause):
        run(**options)


def test_chance_is_tested_on_folds_of_each_sessions_own(run, monkeypatch):
    tests, permuted = [], chance._refitted
    monkeypatch.setattr(
        chance,
        "_refitted",
        lambda *args: tests.append(args[2].test) or permuted(*args),
    )
    result = run(Drifting(MIXED * 2, n_subjects=2), events=HANDS, permutations=20, folds=2)
    scored = predictions(result).query("fold == 0").groupby("subject").trial.apply(frozenset)
    assert scored[1] == scored[2]
    assert len({scored[1], frozenset(tests[0]), frozenset(tests[2])}) == 3
    assert all(sum(int((MIXED * 2)[row]) for row in test) == 8 for test in tests)
