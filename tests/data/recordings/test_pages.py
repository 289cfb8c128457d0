"""Runs the tutorial, and the examples of the page on recordings."""

import re
import shlex
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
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


def test_the_tutorial():
    variables = {}
    for language, block in blocks("tutorial.md"):
        if language == "python":
            exec(compile(block, "tutorial.md", "exec"), variables)
        else:
            program, *arguments = shlex.split(block.replace("\\\n", ""))
            assert (program, main(arguments)) == ("moabb-mmi", 0)
    page = (DOCS / "report.md").read_text(encoding="utf-8")
    promised = ["tables/summary.tex", "figures/answers.pdf", "methods.md", "references.bib"]
    assert [name for name in promised if f"`{name}`" not in page] == []
    assert [name for name in promised if not Path("results", name).is_file()] == []
    assert pd.read_csv("results/results.csv").groupby("pipeline")["score"].mean().min() > 0.6
    assert Path("decoder.pdf").read_bytes().startswith(b"%PDF")


def test_the_page_on_recordings(tmp_path, capsys):
    cues = [(2 + 4 * trial, f"T{1 + trial // 2 % 2}") for trial in range(40)]
    for seed, subject in enumerate(["01", "02"]):
        save(noise(seed, cues=cues, seconds=165), tmp_path / "study" / subject / "run.edf")
    command, output, reader = (block for _, block in blocks("recordings.md"))
    capsys.readouterr()
    assert main(shlex.split(command)[1:]) == 0
    assert capsys.readouterr().out.partition("\n")[2] == output

    (tmp_path / "reader.py").write_text(reader, encoding="utf-8")
    with h5py.File(tmp_path / "run.h5", "w") as file:
        file["eeg"], file["onsets"], file["labels"] = 1e6 * noise().get_data(), ONSETS, LABELS
    X, _, _ = trials("run.h5", ["left_hand", "right_hand"], reader="reader.py")
    np.testing.assert_allclose(X, cut_by_mne(noise()))
