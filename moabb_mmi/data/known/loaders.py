"""The code that single rows of the table name."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import moabb.datasets

from moabb_mmi.data.bnci2014_001 import recording_files
from moabb_mmi.data.network import data_folder, is_network_error
from moabb_mmi.data.surrogate import is_surrogate
from moabb_mmi.names import format_subjects


def spare_physionet_runs(dataset: Any, subjects: Sequence[int], events: Sequence[str]) -> None:
    """Load no run that holds none of the chosen classes."""
    if not {"hands", "feet", "rest"} & set(events):
        dataset.feet_runs = []
    if not {"left_hand", "right_hand", "rest"} & set(events):
        dataset.hand_runs = []


def physionet_run_numbers(dataset: Any) -> list[int]:
    """The loader returns the hand runs first, though they alternated with the feet runs."""
    return [*dataset.hand_runs, *dataset.feet_runs]


def mark_surrogates(dataset: Any, subjects: Sequence[int], events: Sequence[str]) -> None:
    """Keep made-up files of BNCI2014_001 from passing for the real ones."""
    folder = data_folder("BNCI")
    files = [file for subject in subjects for file in recording_files(folder, int(subject))]
    dataset.simulated = any(map(is_surrogate, files))


class Stieger2021(moabb.datasets.Stieger2021):
    """MOABB's loader asks its host for the list of files, even when all of them are on disk."""

    def data_path(self, subject: int, *args: Any, **kwargs: Any) -> list[str]:
        """Ask the host only if a session is not on disk, and go on if it does not answer."""
        folder = data_folder("STIEGER2021") / f"MNE-{self.code}-data"
        wanted: dict[int, Path] = {
            session: folder / f"S{subject}_Session_{session}.mat"
            for session in self.sessions or range(1, self.n_sessions + 1)
        }
        on_disk = {session: str(path) for session, path in wanted.items() if path.is_file()}
        if len(on_disk) < len(wanted):
            try:
                return super().data_path(subject, *args, **kwargs)
            except Exception as error:
                if not on_disk or not is_network_error(error):
                    raise
            warnings.warn(
                f"Sessions {format_subjects(on_disk)} are on disk and were read. The host could "
                "not be asked whether there are more; a person has 7 or 11.",
                stacklevel=2,
            )
        return list(on_disk.values())


def stieger_from_disk(dataset: Any) -> Any:
    """Return an equal data set that needs no network. A user's own subclass is left as it is."""
    if type(dataset) is not moabb.datasets.Stieger2021:
        return dataset
    reader = Stieger2021()
    reader.__dict__.update(vars(dataset))
    return reader
