import io
from pathlib import Path

import moabb.datasets
import numpy as np
import pandas as pd
import pytest

import moabb_mmi.leaderboard
from moabb_mmi.leaderboard.standard import (
    ALL_CLASSES,
    BINARY_TABLES,
    published_table,
    whole_dataset,
)
from moabb_mmi.report import leaderboard_entry, write_csv

ALL = "within_session_mi_all_classes.csv"
LEFT_RIGHT = {"events": "left_hand right_hand", "metric": "roc_auc"}
ATTEST = {"attest_standard_protocol": True}


def test_a_row_has_the_format_and_rank_of_the_published_ones(make_results):
    results = make_results(["New"], score=[0.6, 0.86] * 9)
    entry = leaderboard_entry(results)
    published = Path(moabb_mmi.leaderboard.__file__).parent / "published" / ALL
    header = published.read_text(encoding="utf-8").splitlines()[0]
    assert entry.rows == {ALL: f"{header}\n`New`_,,73.00±13.00,,,,\n"}
    (row,) = entry.ranks.itertuples()
    assert (row.rank, row.of, row.leader) == (2, 17, "ACM+TS+SVM (77.82)")
    assert "`New`_,,73.00±13.00" in str(entry)
    assert "arXiv:2404.15319" in str(entry)


@pytest.mark.parametrize("name", ["FgMDM", "FgMDM-pyRiemann"])
def test_either_fgmdm_is_a_check_of_the_published_row(make_results, name):
    entry = leaderboard_entry(make_results([name], score=[0.6, 0.8] * 9))
    (row,) = entry.ranks.itertuples()
    assert (row.published, row.of) == ("70.14±15.13", 16)
    assert f"Already published, so a check rather than a new row: {name}." in entry.notes


def test_the_published_deviations_divide_by_n():
    # AlexMI has 8 subjects of 60 trials, so the squared counts of correct trials sum to an integer.
    def is_possible(cell, ddof):
        mean, sd = (0.6 * float(number) for number in cell.split("±"))
        total = round(8 * mean)
        low, high = ((8 - ddof) * (sd + e) ** 2 + total**2 / 8 for e in (-0.003, 0.003))
        return any(n % 2 == total % 2 for n in range(int(np.ceil(low)), int(high) + 1))

    cells = published_table((ALL_CLASSES, *BINARY_TABLES.values())[0])["AlexMI"]
    assert all(is_possible(cell, 0) for cell in cells)
    assert not all(is_possible(cell, 1) for cell in cells)


def test_every_column_is_a_data_set_of_moabb():
    summary = pd.read_csv(Path(moabb.datasets.__file__).parent / "summary_imagery.csv", index_col=0)
    for name in {
        name for table in (ALL_CLASSES, *BINARY_TABLES.values()) for name in published_table(table)
    }:
        dataset = whole_dataset(getattr(moabb.datasets, name)().code)
        assert dataset.name == name
        assert (len(dataset.sessions), dataset.channels) == tuple(
            summary.loc[name, ["#Subj", "#Chan"]].astype(int)
        )


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"simulated": True}, "simulated"),
        ({"dataset": "Stieger2021"}, "no table has a column"),
        ({"subjects": 7}, r"7 of the 9 subjects \(missing: 8, 9\)"),
        ({"subjects": 10}, "no subject 10"),
        ({"sessions": 1}, "subject 1 has 1 of 2"),
        ({"events": "feet left_hand right_hand"}, "no table has the classes"),
        ({"events": "feet tongue", "metric": "roc_auc"}, "no table has the classes"),
        ({"n_classes": 3}, "scored on 3 classes"),
        ({"tmin": 1, "tmax": 4}, "window is 1 to 4 s"),
        ({"tmax": 3}, "window is 0 to 3 s"),
        ({"fmax": 30}, "band is 8–30 Hz"),
        ({"fmin": 0}, "band is 0–32 Hz"),
        ({"resample": 50}, "cuts into the band"),
        ({"cv": "5x5-fold"}, "5x5-fold"),
        ({"evaluation": "cross-session"}, "evaluation is cross-session"),
        ({"paradigm": "FilterBankMotorImagery"}, "paradigm is FilterBank"),
        ({"metric": "roc_auc"}, "metric is roc_auc"),
        ({"events": "left_hand right_hand"}, "metric is accuracy"),
        ({"channels": 3}, "3 of the 22 channels"),
        ({"channels": 25}, "used 25 channels"),
        ({"channel_choice": "C3,C4"}, r"chosen channels \(C3, C4\)"),
        ({"channels_left_out": ["Cz"] + [""] * 17}, r"left out \(Cz\)"),
        ({"samples": 220, "samples_test": 44}, "220 trials, not 288"),
        ({"samples": 576}, "576 trials, not 288"),
        ({"dataset_arguments": '{"artifact_handling": "reject"}'}, "artifact_handling='reject'"),
        ({"adapt": "unlabeled-full"}, "adapt is unlabeled-full"),
        ({"adapt": "calibration", "calibration_trials": 0}, "adapt is calibration"),
        ({"samples": 288, "samples_test": 28}, "not those of 5 folds"),
        ({"data_size": 0.5}, "learning curve"),
        ({"seed": [1, 2] * 9}, "joins several runs"),
        ({"score": [np.nan] + [0.5] * 17}, "subject 1 has 1 of 2"),
    ],
    ids=lambda value: "-".join(value) if isinstance(value, dict) else "",
)
def test_what_is_not_comparable_is_refused_even_if_attested(make_results, tmp_path, change, reason):
    with pytest.raises(ValueError, match=reason.replace(" ", r"\s+")):
        leaderboard_entry(make_results("A", **change), tmp_path / "entry", **ATTEST)
    assert not (tmp_path / "entry").exists()


def test_the_whole_window_may_be_spelled_out_and_a_rate_is_noted(make_results):
    entry = leaderboard_entry(make_results(tmax=4, resample=250, seed=1))
    assert not entry.refused
    assert "resampled to 250 Hz" in str(entry)
    assert "seed is not 42" in str(entry)


def test_a_standard_run_passes_with_every_column_recorded(make_results):
    recorded = {
        "adapt": "none",
        "channel_choice": "all",
        "class_counts": '{"feet": 72}',
        "dataset_arguments": '{"accept": true}',
    }
    entry = leaderboard_entry(make_results(["\x1b[2J"], samples=288, channels=22, **recorded))
    assert not entry.refused
    assert "\x1b" not in str(entry)
    assert "do not record the data set's arguments" not in " ".join(entry.notes)
    old = leaderboard_entry(make_results())
    assert "do not record the data set's arguments" in " ".join(old.notes)


def test_third_sessions_are_required_where_they_exist(make_results):
    task = {"dataset": "BNCI2015-001", "events": "feet right_hand", "metric": "roc_auc"}
    results = make_results("A", 12, 3, **task)
    third = results["session"] == "2"
    entry = leaderboard_entry(results[~third | results["subject"].between(8, 11)])
    assert list(entry.rows) == ["within_session_mi_right_hand_vs_feet.csv"]
    with pytest.raises(ValueError, match=r"8\s+has\s+2\s+of\s+3"):
        leaderboard_entry(results[~third])


def test_bnci2015_004_enters_as_corrected_and_nothing_else_may_depart(make_results):
    task = {"events": "feet right_hand", "metric": "roc_auc", "tmax": 7}
    departures = "corrected classes and interval"
    entry = leaderboard_entry(make_results(dataset="BNCI2015-004", departures=departures, **task))
    assert set(entry.ranks["dataset"]) == {"BNCI2015_004"}
    assert "Say that your run corrected this." in " ".join(entry.notes)
    with pytest.raises(ValueError, match=r"use\s+'feet\s+right_hand'"):
        leaderboard_entry(
            make_results(dataset="BNCI2015-004", **task | {"events": "baseline count"})
        )
    with pytest.raises(ValueError, match=r"read\s+otherwise"):
        leaderboard_entry(make_results(departures=departures))


def test_a_cell_whose_classes_were_recorded_apart_is_marked(make_results):
    events = "feet hands left_hand left_hand_right_foot rest right_hand right_hand_left_foot"
    task = {
        "dataset": "Weibo2014",
        "events": events,
        "confound": "inseparable",
        "split": "shuffled",
    }
    entry = leaderboard_entry(make_results("A", 10, 1, **task))
    (note,) = [note for note in entry.notes if "Say so with your entry" in note]
    assert note.startswith("Weibo2014")
    assert "score_unshuffled" not in str(entry)


def test_plain_results_need_the_users_word(make_results):
    results = make_results(plain=True, n_classes=4, samples=288, samples_test=57)
    with pytest.raises(ValueError, match="attest_standard_protocol=True"):
        leaderboard_entry(results)
    entry = leaderboard_entry(results, **ATTEST)
    assert entry.rows == leaderboard_entry(make_results()).rows
    assert "attested by you" in str(entry)


def test_two_classes_of_plain_results_are_never_guessed(make_results):
    results = make_results(plain=True, n_classes=2)
    with pytest.raises(ValueError, match="which classes"):
        leaderboard_entry(results, **ATTEST)
    named = leaderboard_entry(results, events=["Right-Hand", "feet"], **ATTEST)
    assert list(named.rows) == ["within_session_mi_right_hand_vs_feet.csv"]
    evident = leaderboard_entry(results.assign(paradigm="LeftRightImagery"), **ATTEST)
    assert list(evident.rows) == ["within_session_mi_left_vs_right_hand.csv"]


def test_what_is_comparable_is_kept_and_the_rest_is_named(make_results):
    zhou = make_results("A", 4, 3, dataset="Zhou2016", events="feet left_hand right_hand")
    parts = [make_results("AB").iloc[:-1], zhou, make_results("A", **LEFT_RIGHT)]
    entry = leaderboard_entry(pd.concat([*parts, make_results("A", evaluation="cross-session")]))
    row = pd.read_csv(io.StringIO(entry.rows[ALL]), index_col=0).loc["`A`_"].dropna()
    assert list(row.index) == [":class:`BNCI2014_001`", ":class:`Zhou2016`"]
    assert len(entry.ranks) == 3
    assert [line[0] for line in entry.refused] == ["B", "A"]


def test_two_runs_cannot_compete_for_one_cell(make_results):
    with pytest.raises(ValueError, match="run twice"):
        leaderboard_entry(pd.concat([make_results(), make_results(resample=250)]))


def test_a_published_pipeline_is_not_ranked_against_itself(make_results):
    (row,) = leaderboard_entry(make_results(["TS + LR"], score=0.71)).ranks.itertuples()
    assert (row.published, row.rank, row.of) == ("71.97±15.46", 4, 16)


def test_the_folder_holds_the_rows_and_only_the_accepted_pipelines(make_results, tmp_path):
    write_csv(make_results(["=a, `b`", "lost", "short"]).iloc[:-1], tmp_path / "results.csv")
    files = {"a.yml": "name: =a, `b`\n", "s.yml": "name: short\n", "contexts/c.yml": "X: {}\n"}
    (tmp_path / "pipelines" / "contexts").mkdir(parents=True)
    for name, text in files.items():
        (tmp_path / "pipelines" / name).write_text(text, encoding="utf-16")
    output = tmp_path / "entry"
    entry = leaderboard_entry(tmp_path, output)
    written = {p.relative_to(output).as_posix() for p in output.rglob("*") if p.is_file()}
    assert written == {
        ALL,
        "ranks.csv",
        "summary.txt",
        "pipelines/a.yml",
        "pipelines/contexts/c.yml",
    }
    assert (output / "pipelines" / "a.yml").read_text("utf-8") == files["a.yml"]
    assert list(pd.read_csv(output / ALL)["Pipeline"]) == [r"`=a, \`b\``_", "`lost`_"]
    assert "No YAML file was found for lost." in str(entry)
