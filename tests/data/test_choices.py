"""A data set's arguments, --sessions, the check of its size, and the list of data sets."""

import json
import math

import pytest
from doubles import Small

from moabb_mmi.cli import main
from moabb_mmi.data.choices import chosen_sessions
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.data.known import TABLE
from moabb_mmi.data.loading import load_subject
from moabb_mmi.data.sizes import footprint
from moabb_mmi.protocol.settings import Preparation
from moabb_mmi.study import benchmark

pytestmark = pytest.mark.usefixtures("no_network")


def test_arguments_are_literals_and_are_recorded():
    problem = define_problem(" stieger-2021 (interval=[0, 2.5], fix_bads=False)", None, None)
    assert (problem.dataset.interval, problem.dataset.fix_bads) == ([0, 2.5], False)
    assert json.loads(problem.arguments) == {"fix_bads": False, "interval": [0, 2.5]}
    assert define_problem("Lee2019_MI(test_run=True)", None, None).dataset.test_run
    assert define_problem("Simulated(n_subjects=5)", None, None).subjects == (1, 2, 3, 4, 5)


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ("Ofner2017(executed=false)", "executed=false is no literal"),
        ("Ofner2017(executed=bool(0))", "is no literal"),
        ("Ofner2017(executed='False')", "without quotes"),
        ("Ofner2017(execute=False)", "Did you mean 'executed'"),
        ("Ofner2017(False)", "by its name"),
        ("Ofner2017(**{'executed': False})", "by its name"),
        ("Ofner2017(executed=False, executed=True)", "once|cannot be read"),
        ("Ofner2017(executed=False", "cannot be read"),
        ("Ofner2017().download()", "cannot be read"),
        ("Ofner2107(executed=False)", "Did you mean 'Ofner2017'"),
        ("Stieger2021(interval=[0, 9])", "Stieger2021 refuses these arguments"),
    ],
)
def test_bad_arguments_are_refused(typed, message):
    with pytest.raises(ValueError, match=message):
        define_problem(typed, None, None)


@pytest.mark.parametrize(
    ("typed", "known", "chosen"),
    [
        ([1], ["0train", "1test"], ("1test",)),
        (["10,1-2"], ["1", "2", "10", "11"], ("1", "2", "10")),
        (["2024-01", "ses-a"], ["2024-01", "a", "b"], ("2024-01", "a")),
        ([2], ["01", "02"], ("02",)),
        (["2-3", "pre"], [], ("2", "3", "pre")),
    ],
)
def test_sessions_are_named_or_numbered(typed, known, chosen):
    assert chosen_sessions("Set", typed, known) == chosen


def test_sessions_are_checked_before_loading_where_their_names_are_known(run):
    with pytest.raises(ValueError, match=r"no session '2'\. Choose --sessions from 0train, 1test"):
        run("BNCI2014_001", sessions=2)
    with pytest.raises(ValueError, match="has one session"):
        run("BNCI2014_001", sessions=1, evaluations="cross-session")
    with pytest.raises(ValueError, match="no session 7, only 0, 1"):
        load_subject(define_problem(Small(), None, None, sessions=[7]), Preparation(), 1)


def test_a_chosen_session_scores_as_among_all(run):
    whole = run(Small([1]), folds=2).results.set_index("session")
    chosen = run(Small([1]), folds=2, sessions=1).results.set_index("session")
    assert chosen["score"].to_dict() == {"1": whole["score"]["1"]}
    assert json.loads(chosen["dataset_arguments"]["1"]) == {"sessions": ["1"]}


def test_sessions_of_the_users_recordings(tmp_path, pipeline):
    days = {}
    for name, seed in (("day 1", 0), ("day 2", 1), ("follow-up", 2)):
        raw = Small(seed=seed).get_data([1])[1]["0"]["0"]
        days[name] = raw.drop_channels("STI")
    options = {"events": ["left_hand", "right_hand"], "tmax": 2, "pipelines": [pipeline()]}
    options |= {"evaluations": "cross-session", "report": False, "progress": False}
    data = {"p1": days}
    done = benchmark(data=data, sessions=["follow-up", "day 1"], output=tmp_path / "out", **options)
    assert done.results[["session", "samples"]].to_numpy().tolist() == [
        ["day 1", 10],
        ["follow-up", 10],
    ]
    with pytest.raises(ValueError, match="Choose --sessions from day 1, day 2, follow-up"):
        benchmark(data=data, sessions="day 3", output=tmp_path / "out", **options)


def test_the_memory_is_checked_before_one_job_loads_a_large_subject(run, monkeypatch):
    monkeypatch.setattr("moabb_mmi._run.memory.available_memory", lambda: 8e9)
    with pytest.raises(ValueError, match=r"about 2\d\.\d GB .* Load fewer --sessions"):
        run("Stieger2021", subjects=1)
    with pytest.warns(UserWarning, match="may slow down or end the run|not on disk") as caught:
        run("Stieger2021", subjects=1, sessions="1-4")
    assert "8.0 GB are available" in str(caught[0].message)


@pytest.mark.parametrize("events", [None, ["left_hand", "right_hand"]])
def test_the_footprint_is_near_that_of_real_files(physionet_folder, events):
    problem = define_problem("PhysionetMI", [1], events)
    estimate, loaded = footprint(problem, Preparation()), load_subject(problem, Preparation(), 1)
    assert estimate.trials == pytest.approx(sum(run.X.nbytes for run in loaded.runs), rel=0.6)
    assert 0.9 < estimate.signals / loaded.raw_bytes < 2


def test_the_command_lists_and_describes_every_data_set(capsys):
    assert main(["datasets"]) == 0
    rows = {line.split()[0]: line for line in capsys.readouterr().out.splitlines() if line}
    assert set(TABLE) <= set(rows)
    assert rows["BNCI2014_001"].split()[3:8] == ["9", "2", "4", "22", "250"]
    assert main(["datasets", "bnci2015-004"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "navigation right_hand feet trial 7 s, from 3 s" in text
    assert "leaderboard feet against right_hand" in text
    assert main(["datasets", "Weibo"]) == 2
    assert "Did you mean 'Weibo2014'" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "events", "cue", "window"),
    [
        ("BNCI2014_001", None, 0, (-math.inf, math.inf)),
        ("BNCI2015_004", None, 0, (-math.inf, math.inf)),
        ("BNCI2015_004", ["count", "baseline"], 3, (-math.inf, math.inf)),
        ("Yang2025", None, -1.5, (-math.inf, math.inf)),
        ("Weibo2014", None, 0, (-3, 5)),
        ("BCIComp2020UpperLimb", None, -3, (0, 4)),
    ],
)
def test_the_controls_know_the_cue_and_what_was_recorded(name, events, cue, window):
    problem = define_problem(name, None, events)
    assert (problem.cue, problem.available_window()) == (cue, window)
