"""What `moabb-mmi inspect` prints."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from data.recordings.writers import (
    CUES,
    LABELS,
    ONSETS,
    RATE,
    noise,
    pulses,
    save,
    trials,
    with_channel,
)

from moabb_mmi.data.recordings import inspect_folder


def test_it_describes_each_session_and_survives_a_damaged_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = with_channel(noise(names=["C3", "Cz", "EOG"]), "C4", np.zeros(21 * RATE))
    first.info["bads"] = ["Cz"]
    save(first, tmp_path / "my data" / "01" / "pre" / "a.fif")
    second = with_channel(noise(names=["c4.", "C3"], cues=[]), "Line", pulses((7, 7)), "stim")
    save(second, tmp_path / "my data" / "01" / "pre" / "b.fif")
    save(noise(rate=200), tmp_path / "my data" / "02" / "post" / "a.fif")
    (tmp_path / "my data" / "02" / "post" / "b.edf").write_bytes(b"0   ")
    inspection = inspect_folder("my data")
    (error,) = inspection.errors
    assert "b.edf. The file is truncated" in error
    assert str(inspection).splitlines()[1:] == [
        "Layout: subject/session/files; 2 subjects, 2 sessions, 4 files",
        "",
        "subject  session  files   seconds  Hz   EEG   markers",
        "01       pre      2       42       100  3, 2  7 (6), T1 (3), T2 (3)",
        "02       post     1 of 2  21       200  3     T1 (3), T2 (3)",
        "",
        "All files",
        "  files     01/pre/a.fif, 01/pre/b.fif, 02/post/a.fif",
        "  rate      100 Hz (in 01/pre/a.fif, 01/pre/b.fif); 200 Hz (in 02/post/a.fif); "
        "63 s in all",
        "  EEG       3 channels: C3, C4; Cz (in 01/pre/a.fif, 02/post/a.fif)",
        "  not EEG   EOG (EOG) (in 01/pre/a.fif); Line (trigger) (in 01/pre/b.fif)",
        "  bad       Cz (in 01/pre/a.fif)",
        "  flat      C4 (in 01/pre/a.fif)",
        "  markers   7 (6), T1 (6), T2 (6)",
        "",
        "Who says what",
        "  files     the rate, the EEG and the markers",
        "  guess     Each folder is a person (01, 02), and each folder in it a session (pre, "
        "post). State it",
        "            with --pattern.",
        "  a pattern is a path such as 01/pre/a.fif, with {subject}, {session}, {run} or {class} "
        "for the",
        "            parts that tell those, and * for others. Only files that match are read, and "
        "{run=4,8}",
        "            matches those two runs.",
        "",
        "1 file cannot be read:",
        "  02/post/b.edf: The file is truncated: it ends within its header. Copy it again, or move "
        "it away.",
        "",
        "Start from this line. Its classes and window are guesses: check them.",
        "  moabb-mmi benchmark --data 'my data' --events T1 T2 --tmin 0 --tmax 3 --resample 100",
    ]


def test_the_classes_among_the_annotations_of_openvibe(tmp_path):
    steps = ["Start_Of_Trial", "Cross_On_Screen", "Feedback_Continuous", "End_Of_Trial"]
    once = ["ExperimentStart", "BaselineStart", "BaselineStop", "Beep", "Train", "ExperimentStop"]
    cues = [(t, "OVTK_GDF_" + {"T1": "Left", "T2": "Right"}[m]) for t, m in CUES]
    cues += [
        (t + shift, f"OVTK_GDF_{step}") for t in ONSETS for shift, step in enumerate(steps, -1)
    ]
    cues += [(0, f"OVTK_StimulationId_{name}") for name in once]
    inspection = inspect_folder(save(noise(cues=cues), tmp_path / "a.edf"))
    events = ["left_hand=OVTK_GDF_Left", "right_hand=OVTK_GDF_Right"]
    assert len(inspection.markers) == 12
    assert f"--events {' '.join(events)} --tmin" in inspection.command
    assert list(trials(tmp_path, events)[1]) == LABELS


@pytest.mark.skipif(os.name == "nt" or not shutil.which("bash"), reason="needs bash on POSIX")
def test_odd_names_stay_text_and_the_line_gives_them_back(tmp_path):
    markers = {"T1": "it's $HOME, [red]", "T2": "\x1b[2J\\x"}
    folder = tmp_path / "a\x07 b"
    raw = noise(names=["C3", "C\x1b4"], cues=[(t, markers[m]) for t, m in CUES])
    save(raw, folder / "s\n1" / "\x9b.fif")
    inspection = inspect_folder(folder)
    assert all(line.isprintable() for line in str(inspection).split("\n"))
    assert r"s\n1     0" in str(inspection)
    echo = subprocess.run(
        ["bash", "-c", f"printf '%s\\0' {inspection.command}"], capture_output=True
    )
    words = echo.stdout.decode().split("\0")
    assert words[3] == str(folder)
    assert sorted(word.partition("=")[2] for word in words[5:7]) == sorted(markers.values())


def test_a_file_without_markers_gets_no_command(tmp_path):
    inspection = inspect_folder(save(noise(cues=[]), tmp_path / "a.fif"))
    assert inspection.command is None
    assert "markers   none" in str(inspection)


def test_the_markers_that_frame_every_trial_are_no_classes(tmp_path):
    steps = [[(0, "100"), (1, str(1 + n % 3)), (4.5, "9")] for n in range(12)]
    cues = [(1 + 5 * n + lag, text) for n, of_trial in enumerate(steps) for lag, text in of_trial]
    save(noise(cues=cues, seconds=63), tmp_path / "run.fif")
    assert "--events class_1=1 class_2=2 class_3=3 --tmin" in inspect_folder(tmp_path).command
