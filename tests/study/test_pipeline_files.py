"""Pipeline files as people type and save them."""

import codecs
from dataclasses import replace

import pytest
import yaml

from moabb_mmi.study import copy_pipelines, list_pipelines
from moabb_mmi.study.catalogue import find_pipelines
from moabb_mmi.study.pipeline_yaml import dump_yaml, load_yaml

CLEAN = """name: Größe
paradigms:
  - MotorImagery
pipeline:
  - name: LogisticRegression
    from: sklearn.linear_model
    parameters:
      C: 0.001
      max_iter: 100
      class_weight: null
      solver: lbfgs
param_grid:
  logisticregression__tol: [0.01, 1000.0, -0.5]
"""


@pytest.fixture
def read(tmp_path):
    def read(content, name="pipeline.yml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return replace(find_pipelines([tmp_path])[0], path=None)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.replace("0.001", "1e-3").replace("0.01, 1000.0, -0.5", "1E-2, 1e3, -.5"),
        CLEAN.replace("null", "None"),
        CLEAN.replace("100\n", "0100\n"),
        CLEAN.replace("-0.5", "\u22120.5").replace("  ", "\u00a0 "),
        CLEAN.replace(": ", ":\t").replace("\n", " \t\n"),
        CLEAN.replace("name", "Name").replace("param_grid", "param-grid"),
        CLEAN.replace("\n  - MotorImagery", " motor_imagery"),
        CLEAN.replace("paradigms:\n  - MotorImagery", "description: mine"),
        CLEAN.replace("\n", "\r\n"),
        codecs.BOM_UTF8 + CLEAN.encode(),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
    ],
    ids=range(12),
)
def test_variants_equal_the_clean_file(read, content):
    found = read(content, "pipeline.YAML")
    clean = yaml.safe_load(CLEAN)
    assert (found.name, found.steps) == (clean["name"], clean["pipeline"])
    assert found.grid == [clean["param_grid"]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("0.001", "0,001", "line 8: 0,001 would be read as text. Write 0.5"),
        ("0.001", "(8, 12)", "line 8.*square brackets"),
        ("0.001", "[(8, 12), (12, 16)]", "line 8.*square brackets"),
        ("lbfgs", "\u201clbfgs\u201d", "line 11.*straight quotes"),
        ("      C", "\tC", "line 8.*tab"),
        ("max_iter", "C", "line 9: 'C' is given twice"),
        ("parameters", "params", "Did you mean 'parameters'"),
        ("param_grid", "param_gird", "Did you mean 'param_grid'"),
        ("      solver", "    solver", "'solver'.*indentation"),
        ("      solver", "solver", "'solver'.*indentation"),
        ("    from: sklearn.linear_model\n", "", "Step 1 needs"),
        ("MotorImagery", "P300", "not for motor imagery"),
        ("[0.01, 1000.0, -0.5]", "0.01, 1", "Give a list"),
        ("-0.5]", "-0.5", "line 14: this is not valid YAML"),
        (CLEAN, "", "not a pipeline file"),
        ("lbfgs", "lb\x81fgs", "line 11 has a control character"),
    ],
    ids=range(16),
)
def test_what_is_ambiguous_or_would_be_ignored_is_refused(read, old, new, message):
    with pytest.raises(ValueError, match=f"pipeline.yml.*{message}"):
        read(CLEAN.replace(old, new))


@pytest.mark.parametrize("name", ["1e3", "None", "no", "007", "1,5", "CSP (paper tree)"])
def test_a_name_is_always_text(read, name):
    assert read(CLEAN.replace("Größe", name)).name == name


def test_a_number_in_quotes_is_pointed_out(read):
    with pytest.warns(UserWarning, match=r"pipeline.yml, line 8: '0.001' is in quotes"):
        assert read(CLEAN.replace("0.001", '"0.001"')).steps[0]["parameters"]["C"] == "0.001"


@pytest.mark.filterwarnings("ignore:.*is in quotes")
def test_saved_yaml_means_the_same_to_moabb_and_to_us(tmp_path):
    content = {"a": [1e-5, 1e22, None, "None", "1e-3", "08", "0,5", "(a, b)", "ü", (8, 12), abs]}
    path = tmp_path / "saved.yml"
    path.write_text(dump_yaml(content), encoding="ascii")
    assert load_yaml(path) == yaml.load(path.read_text("utf-8"), yaml.FullLoader) == content


def test_shipped_names_match_loosely():
    names = [file.name for file in find_pipelines(["mmi_lint", "ts-lr", "TS+LR", "SLOW"])]
    assert names == ["MMI-LinT", "TS+LR", "ACM+TS+SVM", "FgMDM-pyRiemann", "TS+EL"]
    with pytest.raises(ValueError, match="Did you mean 'MMI-LinT'"):
        find_pipelines(["MMI-LniT"])
    with pytest.raises(FileNotFoundError, match=r"no file or folder mine\.yml"):
        find_pipelines(["mine.yml"])


def test_copies_can_be_edited_and_are_never_overwritten(tmp_path):
    shipped = list_pipelines().query("group == 'default'")
    assert len(copy_pipelines(tmp_path)) == len(copy_pipelines(tmp_path)) == len(shipped)
    assert [file.name for file in find_pipelines([tmp_path])] == shipped.name.tolist()
    with pytest.raises(ValueError, match="both named 'MDM'"):
        find_pipelines(["MDM", tmp_path])

    (tmp_path / "MDM.yml").write_text("mine")
    with pytest.raises(FileExistsError, match=r"MDM\.yml"):
        copy_pipelines(tmp_path, ["TS+EL", "MDM"])
    assert (tmp_path / "MDM.yml").read_text("utf-8") == "mine"
    assert not (tmp_path / "TS_EL.yml").exists()
