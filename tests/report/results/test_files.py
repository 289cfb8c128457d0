import csv

import pandas as pd
import pytest

from moabb_mmi.report import ranking, read_results, write_csv

CLEAN = """\
score,time,samples,subject,session,dataset,pipeline,simulated
0.625,1250.5,4608,1,0,Zhou2016,Café LR,False
0.75,0.25,4608,2,0,Zhou2016,Café LR,False
"""
EXPECTED = pd.DataFrame(
    {
        "score": [0.625, 0.75],
        "time": [1250.5, 0.25],
        "samples": 4608,
        "subject": [1, 2],
        "session": "0",
        "dataset": "Zhou2016",
        "pipeline": "Café LR",
        "simulated": False,
    }
)
HEADER, FIRST, SECOND = CLEAN.splitlines()
GERMAN = CLEAN.replace(",", ";").replace(".", ",").replace("False", "FALSCH")
SAVED = {
    "clean": CLEAN,
    "semicolons and decimal commas": GERMAN,
    "grouped thousands": GERMAN.replace("1250", "1.250").replace("4608", "4.608"),
    "tabs": CLEAN.replace(",", "\t"),
    "separator hint": "sep=;\n" + GERMAN,
    "title": "Results, May\n,,,\n" + CLEAN,
    "header case": CLEAN.replace(HEADER, HEADER.title()),
    "blank rows": f"{HEADER}\n\n{FIRST}\n,,,,,,,\n{SECOND}\n\n",
    "padding": CLEAN.replace(",", " , "),
    "empty last columns": CLEAN.replace("\n", ",,\n"),
    "index first": f",{HEADER}\n0,{FIRST}\n1,{SECOND}\n",
    "index last": f"{HEADER},\n{FIRST},0\n{SECOND},1\n",
    "joined files": f"{HEADER}\n{FIRST}\n\ufeff{HEADER}\n{SECOND}\n",
    "percentages": CLEAN.replace("0.625", "62.5%").replace("0.75", "75 %"),
    "whole numbers with decimals": CLEAN.replace(",1,0,", ",1.0,0.00,"),
    "no-break space": CLEAN.replace(" ", "\u00a0", 1),
    "decomposed accent": CLEAN.replace("é", "e\u0301", 1),
}


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "results.csv").write_text(text, encoding=encoding)
    return read_results(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("text", SAVED.values(), ids=SAVED)
def test_a_spreadsheet_changes_no_value(tmp_path, text, encoding):
    pd.testing.assert_frame_equal(read(tmp_path, text, encoding), EXPECTED)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        (CLEAN.replace("pipeline", "method"), "no column named pipeline"),
        (CLEAN.replace("time", "Score"), "'score' twice"),
        (CLEAN.replace("0.75", "#DIV/0!"), "line 3: the score '#DIV/0!' is not a number"),
        (CLEAN.replace("0.75", "0,75"), "line 3 does not have the header's 8 cells"),
        (CLEAN[:-20], "line 3 does not have the header's 8 cells"),
        (CLEAN + "0.69,,,,,,,\n", "line 4 has no dataset"),
        (GERMAN.replace("0,75", "0.75"), "line 3: the score '0.75' is not a number with ','"),
        (GERMAN.replace("1250,5", "1.250"), "'1.250' may have a decimal mark or a thousands"),
        (CLEAN.replace("False", "perhaps"), "simulated is 'perhaps'"),
        (CLEAN + "pipeline,score,dataset,subject\n", "line 4 starts a second table"),
    ],
)
def test_what_is_doubtful_is_refused_with_its_place(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(FileNotFoundError, match=r"no file .*results\.csv"):
        read_results(tmp_path)


def test_names_and_numbers_survive_a_round_trip(tmp_path, make_results, awkward_names):
    names = [*awkward_names, "+x", "-x", "@x", "'=x", "'x", "NA", "None", "007", "1e3", "a\nb"]
    results = make_results(names, subjects=2, tmin=-0.5)
    write_csv(results, tmp_path / "r.csv")
    pd.testing.assert_frame_equal(read_results(tmp_path / "r.csv"), results, check_exact=True)


@pytest.mark.parametrize(
    "labels",
    [["01", "1", "001"], ["01", "02", "10"], ["NA", "$x$", "<b>", "=1+1", "nan"], ["1.0", "1.1"]],
    ids=str,
)
def test_subjects_and_sessions_stay_as_written(tmp_path, make_results, labels):
    results = make_results("A", len(labels), 1).assign(subject=labels, session=labels)
    write_csv(results, tmp_path / "r.csv")
    pd.testing.assert_frame_equal(read_results(tmp_path / "r.csv"), results)
    assert ranking(tmp_path / "r.csv")["subjects"].item() == len(labels)


def test_the_columns_of_a_benchmark_survive_a_round_trip(tmp_path, make_results):
    results = make_results("A", 2, 1).assign(
        subject=["1.0", "1"],
        adapt=["none", "calibration"],
        uses_target=[None, False],
        calibration_trials=[None, 0],
        channel_choice="1,2",
        channels_left_out=["3", ""],
        class_counts='{"a": 1, "b": 2}',
    )
    write_csv(results, tmp_path / "r.csv")
    pd.testing.assert_frame_equal(read_results(tmp_path / "r.csv"), results)


def test_no_written_text_is_a_formula_but_negative_numbers_stay_numbers(tmp_path):
    table = pd.DataFrame({"=title": ["=1+1", "\t@x", "-x", "+x"], "value": -0.5})
    write_csv(table, tmp_path / "t.csv")
    rows = list(csv.reader((tmp_path / "t.csv").read_text("utf-8").splitlines()))
    assert [row[0] for row in rows] == ["'=title", "'=1+1", "'\t@x", "'-x", "'+x"]
    assert rows[1][1] == "-0.5"
