"""Facts about BNCI2014_001: its subjects, its classes, and where its files lie."""

from collections.abc import Sequence
from numbers import Integral
from pathlib import Path

SUBJECTS = tuple(range(1, 10))
CLASS_CODES = {1: "left_hand", 2: "right_hand", 3: "feet", 4: "tongue"}
N_CHANNELS = 22
SFREQ = 250
SESSION_TRIALS = 288


def check_subjects(subjects: Sequence[int] | None) -> tuple[int, ...]:
    """Return the subjects sorted and without repeats; None stands for all nine."""
    if subjects is None:
        return SUBJECTS
    listed = [subjects] if isinstance(subjects, Integral | str) else list(subjects)
    if not listed or any(subject not in SUBJECTS for subject in listed):
        raise ValueError(f"Got subjects={subjects!r}. BNCI2014_001 has the subjects 1 to 9.")
    return tuple(subject for subject in SUBJECTS if subject in listed)


def recordings_folder(data_dir: Path) -> Path:
    """Return the folder under an MNE data folder in which MOABB keeps the data set."""
    return data_dir / "MNE-bnci-data" / "~bci" / "database" / "001-2014"


def recording_files(data_dir: Path, subject: int) -> tuple[Path, ...]:
    """Return a subject's files of session 1 and session 2."""
    return tuple(recordings_folder(data_dir) / f"A{subject:02d}{part}.mat" for part in "TE")
