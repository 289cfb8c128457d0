"""The methods text says what was run, admits what is not recorded, and invents no reference."""

import json
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from moabb_mmi.report import write_csv
from moabb_mmi.report.page.contents import contents_of
from moabb_mmi.report.page.methods import write_methods
from moabb_mmi.report.page.methods.bibliography import Bibliography

RELEASED = Path(__file__).parents[2] / "compatibility" / "version_3"
PAPER = "Müller, A. & Lee_B, 2012. 50% of {it. J. Tests, doi:10.1000/a_b(12)3."


def methods(results, folder, **options):
    write_methods(contents_of(results, **options), folder)
    return (folder / "methods.md").read_text(encoding="utf-8")


@pytest.fixture
def run_folder(make_results, awkward_names, tmp_path):
    counts = json.dumps(dict.fromkeys(["feet", "left_hand", "right_hand", "tongue"], 10))
    facts = {"class_counts": counts, "channels": 2, "sfreq": 250, "split": "shuffled", "tmin": 0.5}
    results = make_results(["Mine", *awkward_names], 7, **facts)
    results = results.assign(confound=results["subject"].map({1: "runs"}), score_unshuffled=0.5)
    write_csv(results, tmp_path / "run/results.csv")
    described = {
        "citations": [PAPER],
        "interval": [2, 6],
        "channels": [{"used": ["C3", "C4"]}],
        "trials_left_out": ["Subject 3: Left out 1 of 81 trials."],
    }
    manifest = {"datasets": {"BNCI2014-001": described}, "pipelines": ["Mine"], "failures": []}
    manifest |= {"versions": {"moabb": "0.0.7"}, "reference": "Mine", "status": "complete"}
    (tmp_path / "run/manifest.json").write_text(json.dumps(manifest))
    (tmp_path / "run/pipelines").mkdir()
    (tmp_path / "run/pipelines/Mine.yml").write_text(
        "citations: [https://doi.org/10.1000/mine]\n"
        "pipeline: [{name: SVC, from: sklearn.svm, parameters: {kernel: rbf, sfreq: 250}}]\n"
        "param_grid: {svc__C: [1, 10]}\n"
    )
    return tmp_path / "run"


def test_the_text_has_the_runs_own_facts(run_folder, tmp_path):
    text = methods(run_folder, tmp_path)
    for phrase in [
        "**BNCI2014-001** [@Muller2012]. We used 7 subjects (1-7) with 2 sessions each",
        "560 trials were scored (140 of feet,",
        "Subject 3: Left out 1 of 81 trials.",
        "2 channels (C3 and C4) at 250 Hz",
        "filtered to 8–32 Hz. Each trial ran from 0.5 to 4 s",
        "**Mine** [@mine]: `SVC` (sklearn) with `kernel=rbf`.",
        "chose from `{svc__C: [1, 10]}`",
        "(5-fold, seed 42), except where the checks below",
        "In 2 of 14 sessions of BNCI2014-001, the classes follow the runs.",
        "with all patterns of signs",
        "The family was Mine against",
        "MOABB 0.0.7",
        "do not record the steps of =1+1,",
    ]:
        assert phrase in text
    assert "random-effects" not in text
    assert "permutations of its labels" not in text
    bibliography = (tmp_path / "references.bib").read_text(encoding="utf-8")
    assert set(re.findall(r"@misc\{(.*),", bibliography)) == set(re.findall(r"@([\w-]+)", text))


def test_foreign_results_get_no_setting_that_they_do_not_record(make_results, tmp_path):
    parts = [make_results(plain=True, n_classes=2, dataset=name) for name in "XY"]
    text, _, open_points = methods(parts, tmp_path).partition("## To complete")
    assert not re.search(r"Hz|fold|checked|filter|@", text)
    assert "We combined X and Y in a random-effects analysis" in text
    for point in [
        "the band or the window",
        "their folds",
        "their metric",
        "No check",
        "No versions",
    ]:
        assert point in open_points
    assert "@misc" not in (tmp_path / "references.bib").read_text(encoding="utf-8")


def test_a_released_folder_is_credited_only_with_the_checks_that_it_had(tmp_path):
    text = methods([RELEASED / "checks", RELEASED / "adaptation"], tmp_path)
    assert "whether the classes follow the runs" in text
    assert "alternate" not in text
    assert "These data are simulated" in text
    assert "the first 20% of the test person’s trials, without their labels" in text
    assert "For learning curves" in text
    assert "measured with permutations of its labels" in text
    assert "**MDM** [@TBME-2011-2172210]: `Covariances` (pyriemann) with `estimator=oas`;" in text


def test_an_entry_has_only_what_its_source_gives():
    bibliography = Bibliography()
    assert bibliography.cite([PAPER, "https://doi.org/10.1000/A_B(12)3"]) == " [@Muller2012]"
    assert bibliography.cite(["Müller 2012, another", ""]) == " [@Muller2012-2]"
    fields = re.findall(r"^  (\w+) = \{(.*)\},$", bibliography.bibtex(), re.MULTILINE)
    assert [name for name, _ in fields] == ["doi", "howpublished", "howpublished"]
    assert fields[0][1] == "10.1000/a_b(12)3"


def test_an_authors_own_files_are_never_replaced(make_results, tmp_path):
    (tmp_path / "references.bib").write_text("@book{mine}")
    with pytest.warns(UserWarning, match=r"The new one is references-2\.bib"):
        first = methods(make_results("AB"), tmp_path)
    with pytest.warns(UserWarning, match=r"references-2\.bib"):
        second = methods(make_results("ABC"), tmp_path)
    assert first != second
    (tmp_path / "methods.md").write_text(f"{second}My sentence.", encoding="utf-8")
    with pytest.warns(UserWarning, match="holds your own text"):
        assert methods(make_results("AB"), tmp_path).endswith("My sentence.")
    assert (tmp_path / "methods-2.md").read_text(encoding="utf-8") == first
    assert (tmp_path / "references.bib").read_text() == "@book{mine}"


def test_the_text_and_its_references_compile(run_folder, tmp_path):
    if not all(map(shutil.which, ["pandoc", "pdflatex", "bibtex"])):
        pytest.skip("pandoc, pdflatex or bibtex is not installed")

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
        assert done.returncode == 0, done.stdout.decode(errors="replace")
        return done.stdout.decode(errors="replace")

    # pdfLaTeX has no Greek letters in text.
    text = methods(run_folder, tmp_path).replace("\u03b1", "a").replace("\u03b2", "b")
    (tmp_path / "methods.md").write_text(text, encoding="utf-8")
    run("pandoc", "methods.md", "--natbib", "-o", "methods.tex")
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage[numbers]{natbib}\usepackage{hyperref}"
        r"\providecommand{\tightlist}{}\begin{document}\input{methods}"
        r"\bibliographystyle{unsrt}\bibliography{references}\end{document}"
    )
    latex = ("pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "all.tex")
    run(*latex)
    run("bibtex", "all")
    run(*latex)
    assert (tmp_path / "all.bbl").read_text(encoding="utf-8").count("bibitem") == 3
