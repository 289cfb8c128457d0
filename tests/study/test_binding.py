from pathlib import Path

import pytest
import yaml

from moabb_mmi import METHODS
from moabb_mmi.data.datasets import define_problem
from moabb_mmi.study.binding import bind
from moabb_mmi.study.catalogue import find_pipelines


def trees(request, dataset="BNCI2014_001", events=None):
    bound = bind(find_pipelines([request])[0], define_problem(dataset, None, events), 250.0)
    parameters = bound.estimator.get_params()
    assert not any(value for key, value in parameters.items() if key.endswith("encoded_labels"))
    return [value for key, value in parameters.items() if key.endswith("__hierarchy")], bound


# MOABB's codes: feet 0, left_hand 1, right_hand 2, tongue 3.
@pytest.mark.parametrize(
    ("dataset", "events", "tree"),
    [
        ("BNCI2014_001", None, [3, 0, 2, 1]),
        ("BNCI2014_001", ["left_hand", "tongue", "right_hand"], [2, 1, 0]),
        ("BNCI2014_001", ["left_hand", "feet"], [0, 1]),
        ("SimulatedImagery", None, None),
    ],
)
def test_only_bnci2014_001_gets_the_papers_tree(dataset, events, tree):
    found, bound = trees("MMI-LinT", dataset, events)
    assert found == [tree]
    assert yaml.safe_load(bound.yaml)["pipeline"][0]["parameters"].get("hierarchy") == tree


@pytest.mark.parametrize(
    ("typed", "events", "tree"),
    [
        ([["Left Hand", "right_hand"], ["feet", "tongue"]], None, [[1, 2], [0, 3]]),
        ([["left_hand", "right_hand"], ["feet", "tongue"]], ["feet", "tongue"], [0, 1]),
        ([[0, 1], [2, 3]], None, [[0, 1], [2, 3]]),
        (None, None, [3, 0, 2, 1]),
    ],
)
def test_a_files_own_tree_becomes_codes(pipeline, typed, events, tree):
    path = pipeline(
        first="moabb_mmi.make_decoder", method="CSP", hierarchy=typed, encoded_labels=True
    )
    assert trees(path, events=events)[0] == [tree]


def test_direct_decoding_and_trees_in_a_grid(pipeline):
    assert (
        trees(pipeline(first="moabb_mmi.make_decoder", method="CSP", hierarchy="direct"))[0] == []
    )
    grid = {"spy__hierarchy": [["feet", "tongue", "left_hand", "right_hand"]]}
    assert trees(pipeline(first="Spy", grid=grid))[1].grid == [{"spy__hierarchy": [[0, 3, 1, 2]]}]


@pytest.mark.parametrize(
    ("tree", "message"),
    [
        (["feet", "tonge", "left_hand", "right_hand"], "Did you mean 'tongue'"),
        (["feet", "left_hand", "right_hand"], "each class once"),
        (["feet", "feet", "left_hand", "right_hand"], "each class once"),
        ([1, 2, 3, 4], "0 'feet', 1 'left_hand'"),
    ],
)
def test_a_wrong_tree_is_refused(pipeline, tree, message):
    with pytest.raises(ValueError, match=message):
        trees(pipeline(first="Spy", hierarchy=tree))


def test_a_misspelt_step_or_grid_key_gets_a_suggestion(pipeline):
    with pytest.raises(ValueError, match="Did you mean 'StandardScaler'"):
        trees(pipeline(first="sklearn.preprocessing.standardscaler"))
    with pytest.raises(ValueError, match="Did you mean 'lineardiscriminantanalysis__shrinkage'"):
        trees(pipeline(grid={"lineardiscriminantanalysis__shrinkge": [0.1]}))


def test_the_manuals_pipeline_file_is_valid(tmp_path):
    manual = (Path(__file__).parents[2] / "docs" / "commands.md").read_text(encoding="utf-8")
    (tmp_path / "example.yml").write_text(manual.split("```yaml\n")[1].split("```")[0], "utf-8")
    assert trees(tmp_path / "example.yml")[0] == [[[1, 2], [0, 3]]]


def test_shipped_pipelines_gain_no_grid_when_saved():
    for file in find_pipelines(METHODS):
        assert "param_grid" not in yaml.safe_load(trees(file.path)[1].yaml), file.name


def test_a_study_runs_pyriemanns_pipelines_as_moabb_defines_them():
    _, bound = trees("TS+LR")
    steps = [type(step).__name__ for step in bound.estimator]
    assert steps == ["Covariances", "TangentSpace", "LogisticRegression"]
    assert "moabb_mmi" not in bound.yaml
