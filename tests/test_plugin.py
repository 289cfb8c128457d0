"""The shipped YAML files in unmodified MOABB, on its simulated FakeDataset."""

import os
import re
import warnings
from pathlib import Path

import moabb
import numpy as np
import pytest
import yaml
from moabb.datasets.fake import FakeDataset
from moabb.pipelines.utils import parse_pipelines_from_directory
from sklearn.model_selection import ParameterGrid

from moabb_mmi import PAPER_METHODS, contexts_file, pipelines_dir, resources

METHODS = (*PAPER_METHODS, "TS+MMI")
RIVALS = ("CSP+LDA", "MDM", "FgMDM", "TS+LR")
PAPER_CLASSES = ["feet", "left_hand", "right_hand", "tongue"]


def run(tmp_path, pipelines, paradigm="MotorImagery", events=PAPER_CLASSES, **options):
    dataset = FakeDataset(
        events, n_sessions=2, n_runs=1, n_subjects=1, n_events=10 * len(events), seed=0
    )
    return moabb.benchmark(
        pipelines=pipelines,
        contexts=contexts_file(),
        paradigms=[paradigm],
        include_datasets=[dataset],
        results=str(tmp_path / "results"),
        output=str(tmp_path),
        plot=False,
        **{"evaluations": ["CrossSession"], "n_jobs": 1, **options},
    )


@pytest.mark.parametrize(
    ("paradigm", "events", "evaluations"),
    [
        ("MotorImagery", PAPER_CLASSES, ["CrossSession"]),
        ("LeftRightImagery", ["left_hand", "right_hand"], ["WithinSession"]),
    ],
)
def test_every_pipeline_gets_its_rows(tmp_path, paradigm, events, evaluations):
    results = run(tmp_path, pipelines_dir(), paradigm, events, evaluations=evaluations)
    rows = results.groupby(["pipeline", "evaluation"]).size().to_dict()
    assert rows == {(name, kind): 2 for name in METHODS + RIVALS for kind in evaluations}
    assert results["score"].between(0, 1).all()


def test_the_papers_tree_reaches_the_right_codes(tmp_path):
    assert run(tmp_path, pipelines_dir("bnci2014_001"))["pipeline"].nunique() == len(PAPER_METHODS)
    X, y = np.random.default_rng(0).normal(size=(16, 6, 250)), np.arange(16) % 4
    for config in parse_pipelines_from_directory(pipelines_dir("bnci2014_001")):
        levels = config["pipeline"].fit(X, y)[-1][-1].levels_
        assert [PAPER_CLASSES[level.left[0]] for level in levels] == [
            "tongue",
            "feet",
            "right_hand",
        ]


def test_a_grid_searches_the_decoder(tmp_path):
    config = yaml.safe_load((Path(pipelines_dir()) / "MMI-LinT.yml").read_text("utf-8"))
    config["param_grid"] = {"pipeline__classifier__estimator__reduce__n_components": [1, 3]}
    file = tmp_path / "grid.yml"
    file.write_text(yaml.safe_dump(config), "utf-8")
    assert len(run(tmp_path, str(file), n_jobs=2)) == 2
    config["param_grid"] = {"pipeline__classifier__estimator__reduce__n_components": [0]}
    file.write_text(yaml.safe_dump(config), "utf-8")
    with pytest.raises(ValueError, match="n_components"):
        run(tmp_path, str(file), overwrite=True)


@pytest.mark.parametrize("group", [None, "slow", "transfer"])
def test_no_file_uses_anything_deprecated(group):
    X, y = np.random.default_rng(0).normal(size=(12, 6, 500)), np.arange(12) % 2
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for config in parse_pipelines_from_directory(pipelines_dir(group)):
            config["pipeline"].fit(X, y).predict(X)
    assert [it.message for it in caught if re.search("Deprec|Future", it.category.__name__)] == []


def test_the_slow_pipelines_have_moabbs_grids():
    X, y = np.random.default_rng(0).normal(size=(12, 3, 250)), np.arange(12) % 2
    sizes = {}
    for config in parse_pipelines_from_directory(pipelines_dir("slow")):
        grid = ParameterGrid(config.get("param_grid") or {})
        assert len(config["pipeline"].set_params(**grid[len(grid) - 1]).fit(X, y).predict(X)) == 12
        sizes[config["name"]] = len(grid)
    assert sizes == {"TS+EL": 5, "ACM+TS+SVM": 600, "FgMDM-pyRiemann": 1}


@pytest.mark.parametrize("group", [None, "slow", "transfer", "bnci2014_001"])
def test_files_cite_their_source_and_agree_with_the_context(group):
    context = yaml.safe_load(Path(contexts_file()).read_text("utf-8"))
    configs = [
        yaml.safe_load(file.read_text("utf-8")) for file in Path(pipelines_dir(group)).glob("*.yml")
    ]
    assert configs
    for config in configs:
        assert config["citations"][0].startswith("https://doi.org/")
        step = config["pipeline"][0]
        if step["name"] == "make_decoder":
            rates = {context[paradigm]["resample"] for paradigm in config["paradigms"]}
            assert rates == {step["parameters"]["sfreq"]}


def test_a_read_only_install_hands_moabb_a_copy(monkeypatch):
    shipped = Path(pipelines_dir())
    monkeypatch.setattr(resources, "_root", resources._root.__wrapped__)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != shipped)
    assert shipped not in Path(contexts_file()).parents
    assert len(parse_pipelines_from_directory(pipelines_dir())) == len(METHODS + RIVALS)
