"""File names say who and what."""

import shlex

import mne
import numpy as np
import pytest
from data.recordings.writers import EVENTS, cut_by_mne, noise, save, trials

from moabb_mmi.cli import main
from moabb_mmi.data.recordings import LocalRecordings, inspect_folder
from moabb_mmi.data.recordings.pattern import compile_pattern, propose_pattern

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(
    ("pattern", "path", "fields"),
    [
        ("S{subject}R{run}.edf", "S001R04.EDF", {"subject": "001", "run": "04"}),
        ("A{subject}{session}.gdf", "A01T.gdf", {"subject": "01", "session": "T"}),
        ("{class}.*.csv", "left.12.3.csv", {"class": "left"}),
        ("{subject}\\{subject}_{run}.set", "an_na/an_na_2.set", {"subject": "an_na", "run": "2"}),
        ("**/{subject} (1).edf", "a/b/ben (1).edf", {"subject": "ben"}),
        ("{subject}/{subject}_*.edf", "anna/ben_1.edf", None),
        ("*.edf", "anna/run.edf", None),
    ],
)
def test_the_fields_of_a_path(pattern, path, fields):
    match = compile_pattern(pattern).fullmatch(path)
    assert (match and match.groupdict()) == fields


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("S001R04.edf S001R08.edf S003R08.edf", "S{subject}*.edf"),
        ("sub-1_day1.bdf sub-2_day2.bdf", "sub-{subject}_day{session}.bdf"),
        ("anna_1.xdf anna_2.xdf ben_1.xdf", "{subject}_*.xdf"),
        ("S001R04.edf S001R08.edf", None),
        ("run1.edf run2.edf", None),
        ("calibration_1.gdf online_1.gdf left_1.gdf", None),
    ],
)
def test_a_pattern_is_proposed_only_for_several_people(names, pattern):
    assert propose_pattern(names.split(), with_class=False) == pattern


def test_people_in_one_folder_are_noticed_and_parted(tmp_path):
    for seed, name in enumerate(["S001R04", "S001R08", "S003R04"]):
        save(noise(seed), tmp_path / f"{name}.edf")
    with pytest.warns(UserWarning, match=r"scored as one person.*S{subject}\*"):
        LocalRecordings(tmp_path, EVENTS, 0, 2)
    assert "S{subject}*.edf" in inspect_folder(tmp_path).command
    metadata = trials(tmp_path, pattern="S{subject}R{run}.edf")[2]
    assert metadata.groupby("subject").size().to_dict() == {"001": 12, "003": 6}


def test_a_file_named_by_its_class_is_one_trial_from_its_start(tmp_path, pipeline, capsys):
    folder = tmp_path / "data"
    raws = [noise(seed, cues=[], seconds=3) for seed in range(12)]
    for seed, raw in enumerate(raws):
        save(raw, folder / f"{('left_hand', 'right_hand')[seed // 2 % 2]}.{seed}.fif", fmt="double")
    with mne.use_log_level("ERROR"):
        X, y, _ = trials(folder, None, pattern="{class}.*.fif")
    expected = np.array([cut_by_mne(raw, onsets=[0])[0] for raw in raws])
    np.testing.assert_allclose(X[..., 50:], expected[..., 50:], atol=0.05)  # past the filter's edge
    assert list(y) == 3 * ["left_hand", "left_hand", "right_hand", "right_hand"]
    _, *line = shlex.split(inspect_folder(folder).command.replace("\\", "/"))
    options = ["--pipelines", str(pipeline()), "--no-report", "--output", str(tmp_path / "out")]
    assert main([*line, *options]) == 0
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("pattern", "message"),
    [("{subjekt}.edf", "subject"), ("P{subject}.edf", r"No recording matches.*such as S1\.edf")],
)
def test_a_faulty_pattern_names_its_cure(tmp_path, pattern, message):
    save(noise(), tmp_path / "S1.edf")
    with pytest.raises(ValueError, match=message):
        LocalRecordings(tmp_path, EVENTS, 0, 2, pattern=pattern)
