"""The shipped YAML files in unmodified MOABB, on its simulated FakeDataset and on PhysioNet."""

import os
import re
import warnings
from pathlib import Path

import mne
import moabb
import numpy as np
import pytest
import yaml
from moabb.datasets import PhysionetMI
from moabb.datasets.fake import FakeDataset
from moabb.evaluations import WithinSessionEvaluation
from moabb.paradigms import LeftRightImagery
from moabb.pipelines.utils import parse_pipelines_from_directory
from sklearn.base import clone
from sklearn.model_selection import ParameterGrid

from moabb_mmi import (
    PAPER_METHODS,
    EpochsToArray,
    contexts_file,
    make_decoder,
    pipelines_dir,
    resources,
)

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


def shipped(*groups):
    files = [
        file for group in groups for file in parse_pipelines_from_directory(pipelines_dir(group))
    ]
    return {file["name"]: file["pipeline"] for file in files}


def test_evaluation_classes_score_real_eeg_with_and_without_epochs(physionet_folder, tmp_path):
    pipelines = shipped(None)
    pipelines = {name: pipelines[name] for name in ("TS+MMI", "MMI-LinT", "TS+LR", "FgMDM")}

    def scores(return_epochs, resample):
        dataset = PhysionetMI(subjects=[7])
        dataset.feet_runs = []
        evaluation = WithinSessionEvaluation(
            paradigm=LeftRightImagery(channels=["C3", "C4", "CP3", "CP4"], resample=resample),
            datasets=[dataset],
            return_epochs=return_epochs,
            random_state=0,
            overwrite=True,
            hdf5_path=str(tmp_path),
        )
        return evaluation.process(pipelines).set_index("pipeline")["score"].sort_index()

    of_epochs, of_arrays = scores(True, None), scores(False, 250)
    assert list(of_epochs.index) == sorted(pipelines)
    assert of_epochs.min() > 0.8
    np.testing.assert_allclose(of_epochs, of_arrays, atol=0.05)


def simulated_epochs(sfreq=160):
    X, y = np.random.default_rng(0).normal(size=(16, 5, 320)), np.arange(16) % 4
    info = mne.create_info(["C3", "Cz", "C4", "Pz", "EOG"], sfreq, ["eeg"] * 4 + ["eog"])
    return mne.EpochsArray(X, info, verbose=False), y


@pytest.mark.parametrize("group", [None, "slow", "transfer", "bnci2014_001"])
def test_every_file_reads_epochs_at_their_own_rate(group):
    epochs, y = simulated_epochs()
    X = epochs.get_data(picks="eeg")
    for name, pipeline in shipped(group).items():
        if name == "TS+EL":
            pipeline.set_params(logisticregression__random_state=0)
        true_rates = {key: 160 for key in pipeline.get_params() if key.endswith("sfreq")}
        on_arrays = clone(pipeline).set_params(**true_rates).fit(X, y)
        pipeline.fit(epochs, y)
        method = "predict_proba" if hasattr(pipeline, "predict_proba") else "decision_function"
        answers, expected = getattr(pipeline, method)(epochs), getattr(on_arrays, method)(X)
        np.testing.assert_allclose(answers, expected, atol=1e-3, err_msg=name)


def test_a_rate_that_contradicts_the_epochs_is_refused():
    epochs, y = simulated_epochs()
    with pytest.raises(ValueError, match="160 Hz, but sfreq says 250 Hz"):
        make_decoder("CSP", sfreq=250).fit(epochs, y)
    on_arrays = make_decoder("CSP", sfreq={"arrays": 250}).fit(epochs.get_data(picks="eeg"), y)
    with pytest.raises(ValueError, match="160 Hz, but the decoder was fitted at 250 Hz"):
        on_arrays.predict(epochs)
    with pytest.raises(ValueError, match="Give a rate in Hz"):
        make_decoder("CSP", sfreq={"array": 250}).fit(epochs, y)


def test_epochs_become_arrays_of_the_training_channels():
    epochs, _ = simulated_epochs()
    step = EpochsToArray().fit(epochs)
    reordered = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    np.testing.assert_array_equal(step.transform(reordered), epochs.get_data(picks="eeg"))
    with pytest.raises(ValueError, match="fitted at 160 Hz"):
        step.transform(simulated_epochs(128)[0])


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
    assert [
        warning.message
        for warning in caught
        if re.search("Deprec|Future", warning.category.__name__)
    ] == []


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
            assert rates == {step["parameters"]["sfreq"]["arrays"]}


def test_a_read_only_install_hands_moabb_a_copy(monkeypatch):
    shipped = Path(pipelines_dir())
    monkeypatch.setattr(resources, "_root", resources._root.__wrapped__)
    monkeypatch.setattr(os, "access", lambda path, mode: Path(path) != shipped)
    assert shipped not in Path(contexts_file()).parents
    assert len(parse_pipelines_from_directory(pipelines_dir())) == len(METHODS + RIVALS)
