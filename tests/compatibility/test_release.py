"""Programs written for a release keep working, and what it stored opens whole."""

import gzip
import json
import pickle
import re
import shutil
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from compatibility import release

from moabb_mmi import make_decoder, tsmmi
from moabb_mmi._compat import MOVED
from moabb_mmi.report import ranking, read_results, rescore, unshuffled

VERSIONS = sorted(Path(__file__).parent.glob("version_*"))
TUNED = {"C", "domain_tradeoff"}
each_version = pytest.mark.parametrize("version", VERSIONS, ids=lambda path: path.name)


def interface(version, part):
    return json.loads((version / "interface.json").read_text("utf-8"))[part]


def contents(folder):
    # A run that resumes brings the manifest up to date.
    files = (path for path in folder.rglob("*") if path.name != "manifest.json")
    return {path.read_bytes() for path in files if path.is_file()}


@each_version
def test_released_names_take_their_released_arguments(version):
    now = release.public_names()
    assert not set(interface(version, "names")) - set(now)
    for name, released in interface(version, "names").items():
        if ".peers:" in name:  # fixed settings made these rivals weak
            released = [[it[0], it[1], "'auto'"] if it[0] in TUNED else it for it in released]
        by_position = [parameter for parameter in released if parameter[1].startswith("POSITIONAL")]
        assert now[name][: len(by_position)] == by_position, name
        defaults = {parameter: default for parameter, _, default in now[name]}
        assert all(defaults[parameter] == default for parameter, _, default in released), name
        added = [
            parameter for parameter in now[name] if parameter[0] not in [p[0] for p in released]
        ]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@each_version
def test_released_flags_keep_their_meaning(version):
    now, released = release.flags(), interface(version, "flags")
    assert released["report results"] == ["results", None]
    released["report results"] = ["results", "+"]  # one or more, where it took one
    assert {flag: now.get(flag) for flag in released} == released


@pytest.mark.parametrize("name", MOVED)
def test_a_moved_module_has_the_objects_of_its_new_places(name):
    released = import_module(f"moabb_mmi.{name}")
    assert released.__spec__.origin is None  # no file shadows the table
    homes = [vars(import_module(f"moabb_mmi.{place}")) for place in MOVED[name]]
    assert released.__all__
    for member in released.__all__:
        assert any(home.get(member) is getattr(released, member) for home in homes)


def test_names_in_the_manual_can_be_imported():
    pages = Path(__file__).parents[2].glob("docs/*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    for name in {"moabb_mmi.hierarchy.Level", *re.findall(r"\bmoabb_mmi(?:\.\w+)+", text)}:
        if name.startswith("moabb_mmi.deep") and not find_spec("braindecode"):
            continue
        try:
            import_module(name)
        except ModuleNotFoundError:
            module, _, attribute = name.rpartition(".")
            assert hasattr(import_module(module), attribute), name


@each_version
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickled_decoders_predict_as_before_and_can_be_saved_and_fitted_again(version):
    saved = pickle.loads(gzip.decompress((version / "decoders.pkl.gz").read_bytes()))
    assert len(saved) > 10
    X, _ = release.trials(1)
    for name, (pickled, expected) in saved.items():
        decoder = pickle.loads(pickle.dumps(pickle.loads(pickled)))
        # TS+MMI computes in single precision.
        tolerance = 1e-4 if "TS" in name else 1e-8
        np.testing.assert_allclose(decoder.predict_proba(X), expected, atol=tolerance, err_msg=name)
        assert decoder.fit(*release.trials(0)).score(*release.trials(1)) > 0.6, name


def test_the_steps_of_ts_mmi_are_instances_of_the_released_classes():
    kinds = (tsmmi.ViewCovariances, tsmmi.TangentMatrices, tsmmi.TangentMMI)
    decoder = make_decoder("TS+MMI")
    assert [[isinstance(step, kind) for kind in kinds] for step in decoder] == np.eye(3).tolist()


@pytest.mark.parametrize(
    "stored",
    [
        path
        for version in VERSIONS
        for path in (version / "benchmark", version / "adaptation", version / "checks")
        if path.is_dir()
    ],
    ids=lambda path: f"{path.parent.name}-{path.name}",
)
def test_a_benchmark_folder_opens_gives_the_same_scores_and_loses_nothing(stored, tmp_path):
    folder = shutil.copytree(stored, tmp_path / "out")
    released = pd.read_csv(folder / "results.csv").drop(columns="time")
    assert set(ranking(unshuffled(read_results(folder)))["pipeline"]) == set(released["pipeline"])
    assert not getattr(release, f"run_{stored.name}")(folder).failures
    pd.testing.assert_frame_equal(pd.read_csv(folder / "results.csv")[released.columns], released)
    assert contents(stored) <= contents(folder)


def test_stored_predictions_and_chance_levels_open_whole():
    folder = Path(__file__).parent / "version_3" / "checks"
    predictions = pd.read_csv(folder / "predictions.csv")
    is_right = predictions["label"] == predictions["predicted"]
    accuracy = is_right.groupby([predictions["split"], predictions["fold"]]).mean()
    levels = pd.read_csv(folder / "chance.csv").set_index(["metric", "split"])["chance"]
    (row,) = rescore(folder, "accuracy").itertuples()
    assert row.score == pytest.approx(accuracy["shuffled"].mean())
    assert row.score_unshuffled == pytest.approx(accuracy["runs"].mean())
    assert row.chance_unshuffled == pytest.approx(levels["accuracy", "runs"])


@each_version
def test_a_reproduction_folder_gives_the_same_scores_and_loses_nothing(
    version, tmp_path, monkeypatch
):
    monkeypatch.setattr("moabb_mmi.paper.run.write_reproduction", lambda *args: args[-1])
    folder = shutil.copytree(version / "reproduction", tmp_path / "out")
    assert not release.run_reproduction(folder, tmp_path).failures
    for name in ("scores.csv", "confusions.csv"):
        assert (folder / name).read_text("utf-8") == (version / "reproduction" / name).read_text(
            "utf-8"
        )
    assert contents(version / "reproduction") <= contents(folder)
