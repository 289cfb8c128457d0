"""The controls: what they score, what they skip, and when they warn."""

import json
import warnings

import mne
import numpy as np
import pandas as pd
import pytest
from doubles import Small
from scipy.linalg import logm
from sklearn.linear_model import RidgeClassifier

from moabb_mmi.protocol.channel_sets import members
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.study import benchmark, quick

HANDS = ["left_hand", "right_hand"]
NAMES, RATE = ["FC3", "FC4", "C3", "Cz", "C4", "CP3", "CP4", "F7", "F8", "O1"], 100


def person(seed, glance=0.0, imagery=0.0, muscle=0.0, onset=0.5, tmin=0.0, names=NAMES):
    """Simulated trials with a twitch after the cue, a weakened rhythm, or a tense temple."""
    rng = np.random.default_rng(seed)
    y = rng.permutation(40) % 2
    times = np.arange(round(tmin * RATE), 2 * RATE + 1) / RATE
    X = rng.normal(size=(len(y), len(NAMES), len(times)))
    trials, twitch = np.arange(len(y)), (times > 0.15) & (times < 0.4)
    X[trials, 7 + y] *= 1 + glance * twitch + muscle
    X[trials, 7 + y] += glance * (times > 0.2)
    rhythm = np.sin(2 * np.pi * (10 * times + rng.random((len(y), 1)))) * (times >= onset)
    X[trials, 2 + 2 * y] += imagery * rhythm
    events = np.column_stack([1000 * trials, 0 * y, y + 1])
    info, classes = mne.create_info(names, RATE, "eeg"), {"left": 1, "right": 2}
    return mne.EpochsArray(1e-5 * X, info, events, tmin, classes, verbose="error")


@pytest.fixture
def score(tmp_path, pipeline):
    def score(data, **options):
        defaults = {"pipelines": pipeline(), "report": False, "progress": False}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            run = benchmark(data=data, output=tmp_path / "out", **defaults | options)
        assert not run.failures
        return run, " ".join(str(warning.message) for warning in caught)

    return score


def controls_of(run):
    return pd.read_csv(run.output / "controls.csv", dtype={"session": str})


def test_the_quick_decoder_is_ridge_on_log_covariances():
    rng = np.random.default_rng(0)
    signals, y = rng.normal(size=(30, 5, 40)), np.arange(30) % 2
    covariances, fold = signals @ signals.mT, (np.arange(20), np.arange(20, 30))
    shrunk = [matrix + 0.05 * np.trace(matrix) / 5 * np.eye(5) for matrix in covariances]
    logs = np.array([logm(matrix).ravel() for matrix in shrunk])
    oracle = RidgeClassifier(0.1 * logs[:20].var(axis=0).sum()).fit(logs[:20], y[:20])
    ours = quick.quick_predictions(quick.features_of(covariances), y, 2, [fold])
    np.testing.assert_allclose(10 * ours.decision, oracle.decision_function(logs[20:]), atol=1e-3)


@pytest.mark.parametrize(
    ("signal", "warning"),
    [
        ({"glance": 3}, "eyes or a response to the cue"),
        ({"glance": 3, "imagery": 0.6}, "eyes or a response to the cue"),
        ({"muscle": 0.12}, "eyes"),
        ({"imagery": 1}, None),
        ({"imagery": 0.6, "onset": 0}, None),
        ({}, None),
    ],
)
def test_a_score_that_is_not_imagery_is_warned_of_and_opens_the_page(score, signal, warning):
    run, said = score({seed: person(seed, **signal) for seed in range(3)})
    table, alarms = controls_of(run), contents_of(run.output).alarms
    assert list(table) == "dataset subject session evaluation pipeline control score".split()  # noqa: SIM905
    means = table.groupby("control").score.mean()
    assert (means["imagery"] > 0.7) == ("imagery" in signal)
    assert (means["cue"] > 0.95) == ("glance" in signal)
    assert len(run.results) == run.n_computed == 3
    if warning:
        assert warning in said
        assert warning in alarms[0].text
    else:
        assert not said
        assert not alarms


def test_each_control_equals_a_run_of_its_own(run, tmp_path):
    options = {"datasets": Small([1]), "events": HANDS, "evaluations": ["within", "cross-session"]}
    controlled = run(controls="all", **options)
    table = controls_of(controlled)
    assert (len(controlled.results), set(table.pipeline)) == (4, {"LDA"})
    own_runs = {
        "imagery": {"channels": "motor", "tmin": 1},
        "cue": {"tmax": 0.5},
        "before": {"tmin": -1.5, "tmax": 0},
    }
    for control, settings in own_runs.items():
        with warnings.catch_warnings(action="ignore"):  # the first trial has no time before it
            alone = run(controls="none", output=tmp_path / "alone", **options | settings)
        assert table[table.control == control].score.tolist() == alone.results.score.tolist()
    assert not (tmp_path / "alone" / "controls.csv").exists()
    skipped = json.loads((controlled.output / "controls.json").read_text("utf-8"))["skipped"]
    assert {row["control"] for row in skipped} == {"rim", "back", "eyes"}
    assert run(controls="all", **options).n_computed == 0


def test_all_controls_tell_whether_a_lead_survives_and_the_page_shows_the_eeg(
    score, drawn, pipeline
):
    data = {seed: person(seed, glance=3, imagery=0.3, tmin=-0.6) for seed in range(6)}
    mine = pipeline("Motor", first="FirstChannels")
    run, _ = score(data, pipelines=[pipeline(), mine], tmin=0, controls="all", report=True)
    means = controls_of(run).groupby(["pipeline", "control"]).score.mean()
    assert means["slow voltage", "eyes"] > 0.95
    assert means["LDA", "rim"] > 0.95
    assert abs(means["LDA"][["back", "before"]] - 0.5).max() < 0.15
    page = (run.output / "report.html").read_text("utf-8")
    assert "and +0.0 points (95% interval 0.0 to 0.0) on imagery alone. No clear lead" in page
    assert {"controls", "maps", "profile"} <= {name.rpartition("_")[2] for name in drawn}


def test_the_eeg_is_shown_where_when_and_in_the_band_that_it_differs(score):
    run, _ = score(person(0, imagery=1.5))
    (overview,) = contents_of(run.output).overviews
    power = overview.power.set_index(["rhythm", "channel"]).difference
    assert set(overview.power.contrast) == {"left − right"}
    assert (power.idxmax(), power.idxmin()) == (("mu", "C3"), ("mu", "C4"))
    scores = (
        overview.scores.query("channels == 'motor channels'").set_index(["over", "start"]).score
    )
    assert scores["time", 0] < 0.7 < 0.9 < scores["time"].drop(0).min()
    assert scores["bands"].drop(8).max() < 0.75 < 0.95 < scores["bands", 8]


def test_what_the_names_or_the_window_do_not_allow_is_skipped_and_said(score):
    run, _ = score(person(0, names=[f"E{k}" for k in range(10)]), tmin=0.6, controls="all")
    page = " ".join(run._repr_html_().split())
    assert controls_of(run).empty
    assert "imagery was skipped: no channel has a name of the rows FC, C and CP" in page
    assert "cue was skipped: the trials, from 0.6 to 2 s after the cue" in page
    assert "before was skipped: the stored epochs do not reach so far" in page


def test_the_sets_of_channels_go_by_the_names_of_any_cap():
    names = ["Fc3.", "EEG C3", "CCP3h", "Cz", "T7", "Fp1", "AFz", "F3", "PO7", "Oz", "P3", "C33"]
    assert members("motor", names) == names[:4]
    assert members("rim", names) == ["T7", "Fp1", "AFz"]
    assert members("back", names) == ["PO7", "Oz"]


def test_physionets_cue_is_noticed_on_folds_by_run(run, physionet_folder):
    options = {"subjects": [4, 7], "events": HANDS}
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        shuffled = controls_of(run("PhysionetMI", **options))
    assert any("eyes or a response to the cue" in str(warning.message) for warning in caught)
    with pytest.warns(UserWarning, match="eyes"):
        by_run = controls_of(run("PhysionetMI", split="runs", **options))
    pd.testing.assert_frame_equal(shuffled, by_run)


def test_the_competitions_imagery_raises_no_warning(score, session_epochs_folder):
    data, info = {}, mne.create_info(["C3", "Cz", "C4"], 250, "eeg")
    for subject in range(1, 10):
        stored = np.load(session_epochs_folder / f"subject{subject}_session3.npz")
        codes = np.unique(stored["y"], return_inverse=True)[1] + 1
        events = np.column_stack([2000 * np.arange(len(codes)), 0 * codes, codes])
        data[subject] = mne.EpochsArray(1e-6 * stored["X"].astype(float), info, events, verbose=0)
    run, said = score(data)
    assert not said
    assert controls_of(run).query("control == 'imagery'").score.mean() > 0.75
