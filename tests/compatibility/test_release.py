"""Programs written for a release keep working, and what it stored opens whole."""

import gzip
import json
import pickle
import re
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from compatibility import release

from moabb_mmi.report import ranking, read_results

VERSION_1 = Path(__file__).with_name("version_1")
INTERFACE = json.loads((VERSION_1 / "interface.json").read_text())


def contents(folder):
    return {path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_released_names_take_their_released_arguments():
    now = release.public_names()
    assert not set(INTERFACE["names"]) - set(now)
    for name, released in INTERFACE["names"].items():
        by_position = [parameter for parameter in released if parameter[1].startswith("POSITIONAL")]
        assert now[name][: len(by_position)] == by_position, name
        defaults = {parameter: default for parameter, _, default in now[name]}
        assert all(defaults[parameter] == default for parameter, _, default in released), name
        added = [
            parameter for parameter in now[name] if parameter[0] not in [p[0] for p in released]
        ]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


def test_released_flags_keep_their_meaning():
    now = release.flags()
    assert {flag: now.get(flag) for flag in INTERFACE["flags"]} == INTERFACE["flags"]


def test_names_in_the_manual_can_be_imported():
    pages = Path(__file__).parents[2].glob("docs/*.md")
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    for name in {"moabb_mmi.hierarchy.Level", *re.findall(r"\bmoabb_mmi(?:\.\w+)+", text)}:
        try:
            import_module(name)
        except ModuleNotFoundError:
            module, _, attribute = name.rpartition(".")
            assert hasattr(import_module(module), attribute), name


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickled_decoders_predict_as_before():
    saved = pickle.loads(gzip.decompress((VERSION_1 / "decoders.pkl.gz").read_bytes()))
    assert list(saved) == list(release.DECODERS)
    for name, (pickled, expected) in saved.items():
        found = pickle.loads(pickled).predict_proba(release.trials(1)[0])
        # TS+MMI computes in single precision.
        np.testing.assert_allclose(
            found, expected, atol=1e-4 if "TS" in name else 1e-8, err_msg=name
        )


def test_a_benchmark_folder_opens_gives_the_same_scores_and_loses_nothing(tmp_path):
    folder = shutil.copytree(VERSION_1 / "benchmark", tmp_path / "out")
    released = pd.read_csv(folder / "results.csv").drop(columns="time")
    assert len(ranking(read_results(folder))) == 6
    assert not release.run_benchmark(folder).failures
    pd.testing.assert_frame_equal(pd.read_csv(folder / "results.csv")[released.columns], released)
    assert contents(VERSION_1 / "benchmark") <= contents(folder)


def test_a_reproduction_folder_gives_the_same_scores_and_loses_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("moabb_mmi.paper.run.write_reproduction", lambda *args: args[-1])
    folder = shutil.copytree(VERSION_1 / "reproduction", tmp_path / "out")
    assert not release.run_reproduction(folder, tmp_path).failures
    for name in ("scores.csv", "confusions.csv"):
        assert (folder / name).read_text() == (VERSION_1 / "reproduction" / name).read_text()
    assert contents(VERSION_1 / "reproduction") <= contents(folder)
