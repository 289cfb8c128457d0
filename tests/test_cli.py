import inspect
import re
import subprocess
import sys
from pathlib import Path

import pytest
from moabb_mmi.study.paper import reproduce

from moabb_mmi import cli, report
from moabb_mmi.cli import main
from moabb_mmi.study import SimulatedImagery, benchmark

FUNCTIONS = {
    "benchmark": lambda: benchmark,
    "reproduce": lambda: reproduce,
    "report": lambda: report.write_report,
    "leaderboard": lambda: report.leaderboard_entry,
}


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def options_of(command):
    (commands,) = (action for action in cli._parser()._actions if action.metavar == "COMMAND")
    return [action for action in commands.choices[command]._actions if action.dest != "help"]


def test_help_loads_no_heavy_library():
    code = "import sys, moabb_mmi.cli as c; c.main([]); print(*sys.modules, file=sys.stderr)"
    root = Path(cli.__file__).parents[1]
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True, cwd=root
    )
    assert all(command in done.stdout for command in (*FUNCTIONS, "pipelines"))
    assert not {"numpy", "scipy", "sklearn", "pandas", "rich"} & set(done.stderr.split())


@pytest.mark.parametrize("command", FUNCTIONS)
def test_each_option_is_a_parameter_with_the_default_that_its_help_states(command):
    parameters = inspect.signature(FUNCTIONS[command]()).parameters
    for option in options_of(command):
        assert option.dest in [*parameters, "no_filter"]
        if stated := re.search(r"default: (\d+)\)", option.help):
            assert parameters[option.dest].default == int(stated[1])


def test_the_function_takes_each_option_with_a_value_by_the_commands_name(pipeline):
    options = [option for option in options_of("benchmark") if option.nargs != 0]
    names = {option.option_strings[0][2:].replace("-", "_") for option in options}
    assert names <= set(inspect.signature(benchmark).parameters)

    quick = {"subjects": 1, "pipelines": pipeline(), "report": False, "controls": "none"}
    rows = benchmark(
        dataset=SimulatedImagery(n_trials=4), evaluation="cross-session", **quick
    ).results
    assert set(zip(rows.evaluation, rows.samples, strict=True)) == {("cross-session", 16)}
    with pytest.raises(ValueError, match="dataset and datasets mean the same"):
        benchmark("AlexMI", dataset="BNCI2014_001")


def test_the_manual_has_every_option_of_benchmark():
    manual = (Path(__file__).parents[1] / "docs" / "commands.md").read_text(encoding="utf-8")
    for option in options_of("benchmark"):
        assert f"`{option.option_strings[0]}" in manual


def test_benchmark_ranks_what_ran_and_fails_for_what_did_not(pipeline, capsys):
    paths = [pipeline("[b]Sound"), pipeline("Fails", "Trouble", kind="error")]
    arguments = ["benchmark", "--subjects", "1-2", "--no-report", "--pipelines", *map(str, paths)]
    assert main(arguments) == 1
    out, err = capsys.readouterr()
    mean = report.read_results("results").score.mean()
    assert re.search(rf"\[b\]Sound +{100 * mean:.1f} ", out)
    assert "These data are simulated" in out
    assert re.search(r"subject 1: 3/6 done, about [\d:]+ left", err)
    assert err.count("it did not converge") == 1

    assert main([*arguments[:-1], "--quiet"]) == 0
    assert capsys.readouterr().err == ""
    assert main(["leaderboard", "results"]) == 2
    assert "simulated" in capsys.readouterr().err


def test_ctrl_c_says_how_to_resume(pipeline, capsys, monkeypatch):
    monkeypatch.setenv("TEST_INTERRUPT", "1")
    path = pipeline(first="Trouble", kind="interrupt")
    assert main(["benchmark", "--pipelines", str(path)]) == 130
    assert "The same command resumes" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("benchmark --dataset BNCI2014_01", "Did you mean 'BNCI2014_001'"),
        ("benchmark --dataset BNCI2014_008", "is a p300 data set"),
        ("benchmark --dataset simulated SimulatedImagery", "given twice"),
        ("benchmark --subjects 0 3-6", "no subject 0, 4-6. Choose from 1-3"),
        ("benchmark --subjects S01", "Give numbers or ranges"),
        ("benchmark --subjects 1-999999999999", "Give numbers or ranges"),
        ("benchmark --events left_hand", "Two classes or more"),
        ("benchmark --events left_hand foot", "feet"),
        ("benchmark --evaluation cross-sesion", "Did you mean 'cross-session'"),
        ("benchmark --dataset PhysionetMI --evaluation cross-session", "has one session"),
        ("benchmark --subjects 1 --evaluation cross-subject", "needs two"),
        ("benchmark --pipelines TSLE", "Did you mean"),
        ("benchmark --fmin 40", "fmin < fmax"),
        ("benchmark --fmax nan", "finite"),
        ("benchmark --tmin 3", "last 3 s"),
        ("benchmark --resample 50", "more than 64 Hz"),
        ("benchmark --folds 1", "from 2"),
        ("benchmark --seed -1", "from 0"),
        ("benchmark --jobs 0", "-1 for every core"),
        ("benchmark --jobs 2 --scheduler scheduler.json", "not both"),
        ("benchmark --adapt labeled-20", "Add --evaluation cross-session"),
        ("benchmark --adapt labeled-30 --evaluation cross-subject", "Did you mean 'labeled-"),
        ("benchmark --calibration-trials -1", "from 0"),
        ("benchmark --reference TS+EL", "no chosen pipeline named"),
        ("benchmark --data . --dataset BNCI2014_001", "one of the two"),
        ("benchmark --data .", "holds no recording"),
        ("inspect absent", "absent"),
        ("report absent.csv", "absent.csv"),
        ("leaderboard absent.csv", "absent.csv"),
        ("reproduce --subjects 10", "10"),
        ("pipelines MMI-Lin", "Did you mean 'MMI-LinT'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_nothing(arguments, message, tmp_path, capsys):
    assert main(arguments.split()) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert line.startswith("error: ")
    assert message in line
    assert not list(tmp_path.iterdir())


def test_a_misspelt_option_gets_a_suggestion(capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["benchmark", "--datasets", "BNCI2014_001"])
    assert "Did you mean --dataset?" in capsys.readouterr().err


def test_pipelines_lists_shows_and_copies(capsys, tmp_path):
    assert main(["pipelines"]) == 0
    assert re.search(r"ACM\+TS\+SVM +slow", capsys.readouterr().out)
    assert main(["pipelines", "ts_lr", "--copy", "mine"]) == 0
    capsys.readouterr()
    assert main(["pipelines", "ts_lr"]) == 0
    assert capsys.readouterr().out == (tmp_path / "mine" / "TS_LR.yml").read_text("utf-8")
