"""Runs the examples, and the Python blocks of the README and the manual."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from data.recordings.writers import RATE, noise, save
from moabb.datasets import BNCI2014_001
from moabb_mmi.study.paper import write_surrogate_files

from moabb_mmi import PAPER_METHODS, __version__
from moabb_mmi.limits import LIMITS

ROOT = Path(__file__).parents[1]


def run_blocks(page):
    """Run a page's blocks in order, and return their variables."""
    text = (ROOT / page).read_text(encoding="utf-8")
    variables = {"__name__": "manual"}
    for block in re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        exec(compile(block, page, "exec"), variables)
    return variables


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda p: p.stem)
def test_example(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    assert re.search(r"\d\.\d\d", capsys.readouterr().out)


def test_moabbs_own_benchmark_with_a_surrogate_for_the_download(tmp_path, monkeypatch):
    write_surrogate_files(tmp_path / "data", subjects=[1], runs=1)
    for variable in ("MNE_DATA", "MNE_DATASETS_BNCI_PATH"):
        monkeypatch.setenv(variable, str(tmp_path / "data"))
    construct = BNCI2014_001.__init__

    def with_one_subject(self):
        construct(self)
        self.subject_list = [1]

    monkeypatch.setattr(BNCI2014_001, "__init__", with_one_subject)
    results = run_blocks("docs/moabb.md")["results"]
    assert set(results["pipeline"]) > {*PAPER_METHODS, "TS+MMI"}


@pytest.mark.parametrize("page", ["docs/commands.md", "docs/rivals.md", "docs/transfer.md"])
def test_page_prints_a_score(page, capsys):
    run_blocks(page)
    assert re.search(r"0\.\d\d", capsys.readouterr().out)


def simulated_recording(seed, markers):
    """Noise in which imagery of a hand weakens the opposite channel; the hands alternate."""
    onsets = 2 + 3 * np.arange(20)
    cues = [(onset, markers[index % 2]) for index, onset in enumerate(onsets)]
    gains = np.ones((3, 64 * RATE))
    for index, onset in enumerate(onsets):
        gains[(2, 0)[index % 2], onset * RATE : (onset + 3) * RATE] = 0.5
    raw = noise(seed, cues=cues, seconds=64)
    return raw.apply_function(lambda signals: gains * signals, channel_wise=False)


@pytest.mark.filterwarnings("error::moabb_mmi.DataWarning")
def test_page_on_decoders(tmp_path):
    save(simulated_recording(0, ["T1", "T2"]), tmp_path / "calibration" / "run.edf")
    save(simulated_recording(1, ["cue", "cue"]), tmp_path / "tomorrow.edf")
    variables = run_blocks("docs/decoders.md")
    assert variables["decoder"].classes_.tolist() == ["left", "right"]
    assert variables["answers"].tolist() == ["left_hand", "right_hand"] * 10


@pytest.mark.parametrize(
    ("page", "limit", "words"),
    [
        ("decoder-input.md", "channels", "channels"),
        ("formats.md", "MB of text in a table", "MB and"),
        ("formats.md", "columns in a table", "columns"),
        ("formats.md", "MB of arrays in a file", "MB of arrays"),
    ],
)
def test_the_manual_states_the_limits_in_force(page, limit, words):
    assert f"{LIMITS[limit]:,} {words}" in (ROOT / "docs" / page).read_text(encoding="utf-8")


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
