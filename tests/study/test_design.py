"""From the labels alone: whether classes follow runs or time, and the splits that undo it."""

import numpy as np
import pytest
from moabb.datasets import Cho2017
from scipy.io import loadmat

from moabb_mmi.data.chronology import recording_order
from moabb_mmi.protocol.confounds import alternating_sessions
from moabb_mmi.study.design import Design
from moabb_mmi.study.permutations import permutation

MIXED = "0110100110010110"
FEET = MIXED.translate(str.maketrans("01", "23"))


def design(*runs):
    numbers = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    return Design(np.array(list("".join(runs))), numbers)


@pytest.mark.parametrize(
    ("runs", "confound"),
    [
        ([MIXED] * 3, ""),
        (["01" * 30], ""),
        ([MIXED * 2, "00"], ""),
        (list(MIXED * 2), ""),  # a file for each trial
        ([MIXED, FEET] * 3, "runs"),
        (["0" * 8, "1" * 8] * 2, "runs"),
        (["0" * 4, "0" * 4, "1" * 4, "1" * 4], "runs"),
        (["0000000001" * 3, "1111111110" * 3], "runs"),
        ([("0" * 10 + "1" * 10) * 3], "time"),
        (["0" * 10 + "1" * 10] * 3, "time"),
        ([(MIXED * 2 + FEET * 2) * 2], "time"),
        (["0" * 30, "1" * 30], "inseparable"),
        (["0" * 5 + "1" * 5], "inseparable"),
        (["0" * 10, "1" * 10, "0" * 10], "inseparable"),
        ([MIXED, FEET], "inseparable"),
    ],
)
def test_what_the_classes_follow(runs, confound):
    assert design(*runs).confound == confound


def test_interleaved_designs_raise_no_alarm():
    rng = np.random.default_rng(0)
    for _ in range(150):
        shape = rng.integers(1, 5), rng.integers(12, 40)
        labels = rng.integers(rng.integers(2, 5), size=shape)
        assert not Design(labels.ravel(), np.repeat(range(shape[0]), shape[1])).confound


def test_no_session_of_the_competition_raises_an_alarm(covariance_folder, session_epochs_folder):
    sessions = [(np.load(file)["y"], 20) for file in session_epochs_folder.glob("*.npz")]
    for file in covariance_folder.glob("*.mat"):
        sessions += [(y, 48) for y in np.split(loadmat(file)["Label"].ravel(), 2)]
    assert len(sessions) == 63
    designs = [Design(y, np.arange(len(y)) // run_length) for y, run_length in sessions]
    assert not any(session.confound for session in designs)
    p_values = [session.p_alternation for session in designs]
    assert not any(alternating_sessions(p_values[:45]) + alternating_sessions(p_values[45:]))
    assert not any(alternating_sessions([p])[0] for p in p_values)


def test_cues_in_pairs_alternate_and_free_ones_do_not():
    rng, runs = np.random.default_rng(0), np.repeat(range(3), 16)
    paired = [np.concatenate([rng.permutation(2) for _ in range(24)]) for _ in range(10)]
    free = [rng.permuted(np.tile([0, 1], (3, 8)), axis=1).ravel() for _ in range(60)]
    assert all(alternating_sessions([Design(y, runs).p_alternation])[0] for y in paired)
    assert not any(alternating_sessions([Design(y, runs).p_alternation for y in free]))
    assert Design(paired[0], runs, is_timed=False).p_alternation == 1


def test_weak_evidence_counts_only_where_most_sessions_have_it():
    assert alternating_sessions([0.03]) == [False]
    assert alternating_sessions([0.03, 0.02, 0.04, 0.3]) == [True, True, True, False]
    assert not any(alternating_sessions([0.03, *np.full(40, 0.15)]))


@pytest.mark.parametrize(
    ("runs", "sets"),
    [
        ([MIXED * 2 + "2" * 20 + MIXED], [["0", "1"]]),
        ([MIXED, FEET], [["0", "1"], ["2", "3"]]),
        (["0" * 30, "1" * 30], []),
    ],
)
def test_the_classes_that_can_be_ranked_are_found(runs, sets):
    assert design(*runs).confound == "inseparable"
    assert design(*runs).separable_classes() == sets


def test_no_fold_block_or_permutation_parts_a_group():
    rng = np.random.default_rng(0)
    for _ in range(30):
        sizes = rng.integers(1, 5, size=40)
        groups, labels = np.repeat(range(40), sizes), np.repeat(rng.integers(2, size=40), sizes)
        grouped = Design(labels, np.sort(rng.integers(3, size=len(labels))), groups)
        assert grouped.confound == "shared"
        for parts in (grouped.run_folds(5), grouped.blocks(6)):
            assert len(parts) > 1
            assert sum(len(set(groups[part])) for part in parts) == 40
        permuted = permutation(grouped, rng.integers(5, size=len(labels)), rng)
        assert len(set(zip(groups, permuted, strict=True))) == 40
        assert (permuted != labels).any()


@pytest.mark.parametrize(
    ("runs", "most", "groups"),
    [
        ([MIXED, FEET] * 3, 5, [{0, 1}, {2, 3}, {4, 5}]),
        ([MIXED, MIXED, FEET, FEET], 5, [{0, 2}, {1, 3}]),
        ([MIXED] * 6, 3, [{0, 1}, {2, 3}, {4, 5}]),
        ([MIXED, MIXED, "000"], 5, [{0, 2}, {1}]),
    ],
)
def test_runs_are_grouped_so_that_each_fold_has_every_class(runs, most, groups):
    found = design(*runs)
    assert [set(found.runs[group]) for group in found.run_folds(most)] == groups


def test_random_designs_are_cut_into_whole_parts():
    rng, n_cut = np.random.default_rng(0), 0
    for _ in range(100):
        lengths = rng.integers(1, rng.integers(2, 12), size=rng.integers(6, 30))
        labels = np.repeat(rng.integers(3, size=len(lengths)), lengths)
        found = Design(labels, np.sort(rng.integers(rng.integers(1, 5), size=len(labels))))
        blocks, groups = found.blocks(5), found.run_folds(5)
        for parts in filter(None, (blocks, groups)):
            assert 2 <= len(parts) <= 5
            assert sorted(np.concatenate(parts)) == list(range(len(labels)))
            assert all(set(labels[part]) == set(labels) for part in parts)
        assert all(np.diff(np.concatenate([[-1], *blocks])) == 1)
        n_cut += bool(blocks)
    assert n_cut > 50


def test_one_run_is_cut_between_its_blocks():
    blocks = design(("0" * 7 + "1" * 7) * 3).run_folds(5)
    assert [(block[0], len(block)) for block in blocks] == [(0, 14), (14, 14), (28, 14)]


def test_permuted_trials_stay_in_their_run_and_keep_the_folds_stratified():
    found, rng = design(*[MIXED, FEET] * 3), np.random.default_rng(0)
    folds = np.empty(96, int)
    folds[np.lexsort((rng.random(96), found.classes))] = np.arange(96) % 5
    permuted = np.array([permutation(found, folds, rng) for _ in range(100)])
    for groups in (found.runs, folds):
        expected = np.bincount(4 * groups + found.classes, minlength=24)
        assert all(
            (np.bincount(4 * groups + it, minlength=24) == expected).all() for it in permuted
        )
    assert np.mean(permuted == found.classes) == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("runs", [["0" * 6, "1" * 6] * 3, [("0" * 6 + "1" * 6) * 3]])
def test_blocks_are_permuted_whole(runs):
    rng = np.random.default_rng(0)
    drawn = {tuple(permutation(design(*runs), np.arange(36) % 5, rng)) for _ in range(300)}
    assert len(drawn) == 20
    assert not np.ptp(np.reshape(list(drawn), (20, 6, 6)), axis=2).any()


@pytest.mark.parametrize(
    ("periods", "first"),
    [([(500, 600), (0, 100)], 1), ([(5, 105), (0, 100)], 0), ([(500, 600), None], 0)],
)
def test_the_clock_orders_runs_unless_they_would_overlap(periods, first):
    runs = [("0", str(k), np.zeros(2), period) for k, period in enumerate(periods)]
    assert recording_order(None, runs)[first].tolist() == [0, 1]


def test_trials_that_moabb_stacks_by_class_are_taken_in_turns():
    y = np.repeat(["left_hand", "right_hand"], 100)
    (order,) = recording_order(Cho2017(), [("0", "0", y, None)])
    assert y[np.argsort(order)][:4].tolist() == ["left_hand", "right_hand"] * 2
