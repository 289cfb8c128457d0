"""Channels are matched by name wherever recordings meet."""

import json
import re

import numpy as np
import pytest
from doubles import Small, assert_same_scores
from moabb.paradigms import MotorImagery

from moabb_mmi.data.channels import Montage, common_channels
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.data.joining import join
from moabb_mmi.data.loading import load_subject
from moabb_mmi.protocol.settings import Preparation

EVERY = {"evaluations": ["within", "cross-session", "cross-subject"], "folds": 2}
OTHERS = ["FC3", "FCz", "FC4", "C5", "C3", "Cz", "C4", "C6", "CP3", "CPz", "CP4"]


def edited(edit):
    """Return data in which the second session of subject 1 has been through ``edit``."""

    class Edited(Small):
        def _get_single_subject_data(self, subject):
            sessions = super()._get_single_subject_data(subject)
            if subject == 1:
                edit(sessions["1"]["0"])
            return sessions

    return Edited()


def test_order_case_dots_and_prefixes_change_no_score(run, tmp_path):
    def respell(raw):
        raw.reorder_channels([*raw.ch_names[-2::-1], "STI"])
        raw.rename_channels({name: f"EEG {name.upper()}.." for name in raw.ch_names[:-1]})

    plain = run(**EVERY, output=tmp_path / "plain")
    assert_same_scores(run(edited(respell), **EVERY).results, plain.results)


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda raw: raw.info["bads"].append("Pz"), "bad or flat in"),
        (lambda raw: raw.drop_channels("Pz"), "absent from"),
    ],
)
def test_each_evaluation_uses_what_its_recordings_share(run, tmp_path, edit, reason):
    with pytest.warns(UserWarning, match="Channels left out") as caught:
        results = run(edited(edit), **EVERY).results
    told = " ".join(str(warning.message) for warning in caught)
    assert f"across sessions: Pz ({reason} session 1)" in told
    assert f"across subjects: Pz ({reason} subject 1 session 1)" in told
    counts = results.groupby("evaluation", sort=False).channels.agg(list).tolist()
    assert counts == [[12, 11, 12, 12], [11, 11, 12, 12], [11] * 4]

    without = run(**EVERY, channels=OTHERS, output=tmp_path / "without").results
    fewer = results.channels == 11
    assert results.score[fewer].tolist() == without.score[fewer].tolist()
    assert set(results.query("evaluation == 'cross-subject'").channels_left_out) == {"Pz"}
    assert (set(results.channel_choice), set(without.channel_choice)) == (
        {"all"},
        {",".join(OTHERS)},
    )
    (recorded,) = json.loads((tmp_path / "out/manifest.json").read_text("utf-8"))[
        "datasets"
    ].values()
    used = {"evaluation": "within", "subjects": "1", "session": "1", "used": OTHERS}
    assert used in recorded["channels"]


def test_chosen_channels_are_those_that_moabb_gives():
    chosen = ("c4", "EEG C3", "Cz.")
    runs = load_subject(define_problem(Small(), None, None), Preparation(channels=chosen), 1).runs
    X, y, _ = MotorImagery(4, channels=["C4", "C3", "Cz"]).get_data(Small(), [1])
    trials = join(runs, chosen)
    assert np.array_equal(trials.X, X)
    assert trials.y.tolist() == y.tolist()


def test_an_unknown_channel_lists_those_there_are(run):
    with pytest.warns(
        UserWarning, match="no channel named 'C33'. Choose --channels from: FC3, FCz"
    ):
        assert run(channels=["C3", "C33"]).results.empty


def test_names_that_differ_only_in_spelling_within_a_file_stay_apart():
    first, second = Montage(("C3", "c3", "Cz")), Montage(("CZ", "c3", "C3"))
    assert second.positions(common_channels({"a": first, "b": second}).names) == [2, 1, 0]
    with pytest.raises(ValueError, match="no good channel in common"):
        common_channels({"a": first, "b": Montage(("1", "2"))})


@pytest.mark.parametrize(
    ("events", "evaluation", "scored", "message"),
    [
        (None, "cross-session", ["1"], "Session 0 .* other recordings have no trial of left_hand"),
        (["left_hand", "feet"], "within", ["0"], "Session 1 .* only trials of feet"),
        (["left_hand", "feet"], "cross-subject", ["0"], "Session 1 .* test trials are all of feet"),
    ],
)
def test_a_session_without_a_class_costs_only_its_folds(run, events, evaluation, scored, message):
    data = edited(lambda raw: raw.apply_function(lambda stim: stim * (stim != 1), picks="stim"))
    for _ in range(2):
        with pytest.warns(UserWarning, match="Session"):
            result = run(data, events=events, evaluations=evaluation, folds=2)
        assert result.results.query("subject == 1").session.tolist() == scored
        (failure,) = result.failures
        assert failure.subject == 1
        assert re.match(message, failure.message)
