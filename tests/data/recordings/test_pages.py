"""Runs the tutorial, and the Python of the page on recordings."""

import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pytest
from data.recordings.writers import LABELS, ONSETS, cut_by_mne, noise, save, trials

from moabb_mmi.cli import main

DOCS = Path(__file__).parents[3] / "docs"


def blocks(page):
    text = (DOCS / page).read_text(encoding="utf-8")
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_tutorial(capsys):
    variables = {}
    for language, block in blocks("tutorial.md"):
        if language == "python":
            exec(compile(block, "tutorial.md", "exec"), variables)
        elif language == "sh":
            program, *arguments = shlex.split(block.replace("\\\n", ""))
            assert (program, main(arguments)) == ("moabb-mmi", 0)
        else:
            assert block in capsys.readouterr().out
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    promised = re.findall(r"\| `([\w/-]+\.\w+)` \|$", page, re.MULTILINE)
    assert len(promised) == 5
    assert [name for name in promised if not Path("results", name).is_file()] == []
    assert variables["ranking"]["mean"].min() > 0.6
    assert Path("decoder.pdf").read_bytes().startswith(b"%PDF")


def test_the_page_on_recordings(tmp_path):
    save(noise(), tmp_path / "study" / "01" / "run.edf")
    reader, block = (block for language, block in blocks("recordings.md") if language == "python")
    variables = {}
    exec(compile(block, "recordings.md", "exec"), variables)
    assert list(variables["y"]) == LABELS
    assert list(variables["decoder"].classes_) == ["left_hand", "right_hand"]

    (tmp_path / "reader.py").write_text(reader, encoding="utf-8")
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["eeg"], file["onsets"], file["labels"] = 1e6 * noise().get_data(), ONSETS, LABELS
    X, _, _ = trials("run.h5", ["left_hand", "right_hand"], reader="reader.py")
    np.testing.assert_allclose(X, cut_by_mne(noise()))
