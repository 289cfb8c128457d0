import base64
import html
import re
import shutil
import subprocess
from urllib.parse import unquote

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist

from moabb_mmi.report import ranking, write_report
from moabb_mmi.report.figures.style import labels, report_style
from moabb_mmi.report.page.latex import escape, to_latex
from moabb_mmi.report.page.sections.comparison import comparison_section
from moabb_mmi.report.results.comparison import comparisons


def run(program, *arguments, folder):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    done = subprocess.run([program, *arguments], cwd=folder, capture_output=True, check=False)
    output = done.stdout.decode(errors="replace")
    assert done.returncode == 0, output
    return output


def compile_latex(sources, folder):
    preamble = r"\documentclass{article}\usepackage{array,booktabs,graphicx}"
    body = "\\clearpage\n".join(sources)
    source = f"{preamble}\\begin{{document}}\n{body}\\end{{document}}"
    (folder / "all.tex").write_text(source, encoding="utf-8")
    return run("pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "all.tex", folder=folder)


@pytest.fixture(scope="module")
def results(make_results, awkward_names):
    return make_results(awkward_names, 4, 1, dataset="../$x$", simulated=True).iloc[1:]


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    output = tmp_path_factory.mktemp("report") / "deep" / "out"
    with matplotlib.rc_context({"text.usetex": True}):  # the user's settings must not matter
        assert write_report(results, output, title="<b>Mine</b>") == output / "report.html"
        assert matplotlib.rcParams["text.usetex"]
    return output


def test_the_page_links_every_file_and_needs_none(folder):
    text = (folder / "report.html").read_text(encoding="utf-8")
    links = {folder / unquote(link) for link in re.findall('href="([^#"]+)"', text)}
    written = {path for path in folder.parents[1].rglob("*") if path.is_file()}
    assert links == written - {folder / "report.html"}
    assert len(links) == 2 * 6 + 2 * 5 + 2
    sources = [source.split("data:image/png;base64,") for source in re.findall('src="(.*?)"', text)]
    assert {base64.b64decode(data) for _, data in sources} == {
        path.read_bytes() for path in folder.glob("figures/*.png")
    }
    assert not re.search(r"https?:|<link|@import|url\(", text)


def test_names_stay_text_on_the_page(folder, awkward_names):
    text = (folder / "report.html").read_text(encoding="utf-8")
    assert "<script" not in text
    assert "<b>" not in text
    cells = {html.unescape(cell) for cell in re.findall("<td[^>]*>([^<]*)</td>", text)}
    assert cells >= set(awkward_names)


def test_every_figure_names_simulated_data_and_its_subjects(folder):
    texts = {
        path.stem.split("_")[-1]: run("pdftotext", path.name, "-", folder=path.parent)
        for path in folder.glob("figures/*.pdf")
    }
    assert set(texts) == {"answers", "ranking", "subjects", "paired", "tests", "time"}
    for text in texts.values():
        assert "SIMULATED DATA" in text
        assert "../$x$ · within-session · " in text
        assert "compared on 3 of 4 subjects" in text
        assert "_hidden" in text
    assert r"$\bad{ $ & 50% #1 ~^" in texts["ranking"]


def test_the_page_and_every_table_name_simulated_data(folder):
    assert "<strong>Simulated data" in (folder / "report.html").read_text(encoding="utf-8")
    for path in folder.glob("tables/*.csv"):
        assert pd.read_csv(path)["simulated"].all()
        assert "SIMULATED DATA" in path.with_suffix(".tex").read_text(encoding="utf-8")


def test_the_ranking_is_the_same_in_every_form(folder, results):
    means = ranking(results)["mean"]
    (path,) = folder.glob("tables/*ranking.csv")
    assert list(pd.read_csv(path)["mean"]) == pytest.approx(list(means))
    for form in (path.with_suffix(".tex"), folder / "report.html"):
        text = form.read_text(encoding="utf-8")
        assert all(f"{100 * mean:.1f}" in text for mean in means)


def test_latex_compiles_whatever_the_names(folder, tmp_path):
    characters = [chr(code) for code in [*range(0x400), 0x2212, 0x4E2D, 0x1F600]]
    names = ["".join(characters[k : k + 8]) for k in range(0, len(characters), 8)]
    table = pd.DataFrame({"name": [*names, "[x]", "*x", r"\input{missing}"], "value": "1"})
    sources = [path.read_text(encoding="utf-8") for path in folder.glob("tables/*.tex")]
    log = compile_latex([*sources, to_latex(table, "50% & more", names=1)], tmp_path)
    assert "too large for page" not in log
    assert "Overfull" not in log


def test_latex_tables_of_any_shape_fit_the_page_and_lose_no_cell(tmp_path):
    wide = pd.DataFrame([[f"{k}.{n} (1.3)" for n in range(40)] for k in range(70)])
    wide.insert(0, "name", "W" * 30)
    narrow = pd.DataFrame({"name": ["x" * 60] * 30, "value": "1"})
    sources = [to_latex(table, "A caption. " * 30, names=1) for table in (wide, narrow)]
    assert all(f" {cell} " in sources[0] for cell in wide.iloc[:, 1:].to_numpy().ravel())
    log = compile_latex(sources, tmp_path)
    assert "Overfull" not in log
    assert "too large for page" not in log


def test_latex_escapes():
    assert escape("a_b--c 5% ±é") == r"a\_b-{}-c 5\% $\pm$é"


def test_long_names_keep_what_tells_them_apart():
    names = [f"Augmented covariances of order {k} in the tangent space, SVM" for k in (4, 8)]
    short = labels(names)
    assert "order 4" in short[0]
    assert "order 8" in short[1]
    assert max(map(len, short)) <= 32


def test_figures_show_the_numbers_of_the_tables(make_results, drawn, tmp_path):
    results = make_results()
    text = write_report(results, tmp_path, reference="b").read_text(encoding="utf-8")
    assert "Simulated data" not in text
    scores = 100 * results.pivot_table(index="subject", columns="pipeline", values="score")
    axes = {name.split("_")[-1]: figure.axes[0] for name, figure in drawn.items()}
    assert [label.get_text() for label in axes["ranking"].get_yticklabels()] == list("ABC")
    assert np.allclose(axes["ranking"].collections[-1].get_offsets()[:, 0], scores.mean())
    assert np.allclose(axes["subjects"].collections[0].get_array(), scores.T)
    assert (axes["paired"].get_xlabel(), axes["paired"].get_ylabel()) == ("A", "B")
    assert np.allclose(axes["paired"].collections[0].get_offsets(), scores[["A", "B"]])
    lead = scores["A"] - scores["C"]
    assert axes["tests"].collections[0].get_array()[0, 1] == pytest.approx(
        min(2, lead.mean() / lead.std())
    )
    assert np.allclose(axes["time"].collections[0].get_offsets()[0], [0.5, scores["A"].mean()])


def test_pipelines_of_one_score_and_time_keep_readable_numbers(make_results, drawn, tmp_path):
    write_report(make_results("ABCDEF", score=0.7, time=1.0), tmp_path)
    (axes,) = (figure.axes[0] for name, figure in drawn.items() if name.endswith("time"))
    places = axes.transData.transform([text.get_position() for text in axes.texts])
    assert len(places) == 6
    assert pdist(places).min() * 72 / axes.figure.dpi > 10


def test_several_data_sets_get_a_meta_analysis_and_files_of_their_own(
    make_results, drawn, tmp_path
):
    parts = [
        make_results("ABC", dataset="x"),
        make_results("AB", dataset="X", draw=1),
        make_results("D", 1, dataset="lone"),
    ]
    text = write_report(pd.concat(parts), tmp_path).read_text(encoding="utf-8")
    assert "Across 3 data sets" in text
    assert "with one subject or pipeline: lone" in text
    assert len({name.lower() for name in drawn if name.endswith("ranking")}) == 2
    drawn["meta-analysis_within_accuracy_forest"].draw_without_rendering()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("arguments", "parts", "phrase"),
    [
        ({"subjects": 1}, "ranking time", "cannot be tested against each other"),
        ({"pipelines": "A", "time": np.nan}, "ranking subjects", "A has a mean accuracy"),
        ({"score": 1.0, "time": 0}, "ranking subjects paired tests", "A, B and C tie for the"),
    ],
    ids=["one subject", "one pipeline", "all tied"],
)
def test_thin_results_give_what_they_can(make_results, arguments, parts, phrase):
    section = comparison_section(*comparisons(make_results(**{"subjects": 3} | arguments)), None)
    assert [part.name for part in section.parts] == parts.split()
    assert phrase in " ".join([section.verdict, *section.notes])
    with report_style():
        for part in filter(lambda part: part.draw, section.parts):
            figure = part.draw()
            figure.set_layout_engine("none")
            figure.draw_without_rendering()


def test_many_subjects_and_pipelines(make_results, tmp_path):
    results = make_results([f"Pipeline-{k}" for k in range(14)], 109, 1)
    parts = {part.name: part for part in comparison_section(*comparisons(results), None).parts}
    strips = parts["subjects"].draw().axes[:-1]
    shown = [label.get_text() for axes in strips for label in axes.get_xticklabels()]
    assert shown == [str(subject) for subject in range(1, 110)]
    assert len(parts["tests"].table.cells) == 91
    tables = [part.table for part in parts.values() if part.table]
    log = compile_latex([to_latex(t.cells, t.caption, t.names) for t in tables], tmp_path)
    assert "too large for page" not in log
    assert "Overfull" not in log


@pytest.mark.parametrize(("subjects", "powerless"), [(5, True), (6, False)])
def test_the_page_says_when_no_test_could_be_significant(make_results, subjects, powerless):
    results = make_results("AB", subjects)
    results["score"] -= 0.3 * (results["pipeline"] == "B")
    section = comparison_section(*comparisons(results), None)
    assert any("no difference can be significant" in note for note in section.notes) == powerless
    assert section.parts[3].table.data["better"].item() == ("" if powerless else "A")


def test_bad_arguments_write_nothing(make_results, tmp_path):
    with pytest.raises(ValueError, match="no pipeline named 'Z'"):
        write_report(make_results(), tmp_path / "out", reference="Z")
    assert not list(tmp_path.iterdir())
    (tmp_path / "file").touch()
    with pytest.raises(OSError, match="Give a folder"):
        write_report(make_results(), tmp_path / "file")
