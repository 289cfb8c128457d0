"""What is said in words about a reproduction, on the page and in the terminal."""

from dataclasses import dataclass

import pandas as pd

from moabb_mmi.paper.published import BEST_SIZE_ON_TEST, PROPOSED
from moabb_mmi.paper.tables import means_table
from moabb_mmi.report.page.terminal import format_table, to_ascii_marks

SURROGATE = "SURROGATE DATA: made-up signals, which support no claim about accuracy"
_PAPER_SUBJECTS = 9
_PAPER_REPEATS = 5


@dataclass(frozen=True)
class ReproductionSetup:
    """How the scores of a reproduction were made.

    Attributes
    ----------
    surrogate : bool
        Whether the input was surrogate data.
    from_covariances : bool
        Whether the input was covariances, not the time series.
    repeats, seed : int
        Those of the cross-validation.
    notes : tuple of str
        Absent rows, failures and warnings.
    """

    surrogate: bool
    from_covariances: bool
    repeats: int
    seed: int
    notes: tuple[str, ...] = ()

    def settings(self, scores: pd.DataFrame) -> list[str]:
        """Return the settings as short phrases."""
        return [
            f"{scores['subject'].nunique()} of {_PAPER_SUBJECTS} subjects",
            "per-trial covariances" if self.from_covariances else "time series, 3-6 s of the trial",
            f"{self.repeats}x5-fold CV",
            f"seed {self.seed}",
        ]

    def all_notes(self, scores: pd.DataFrame) -> tuple[str, ...]:
        """Return the notes, with every way in which the run falls short of the paper's."""
        n_subjects = scores["subject"].nunique()
        methods = set(scores["method"])
        notes = list(self.notes)
        if self.from_covariances:
            notes.append(
                "The covariances were computed elsewhere, and their band and time window may "
                "differ from the paper's."
            )
        if n_subjects < _PAPER_SUBJECTS:
            notes.append(
                f"Only {n_subjects} of the {_PAPER_SUBJECTS} subjects. The paper's means are "
                "taken over the same subjects as ours."
            )
        if self.repeats != _PAPER_REPEATS:
            notes.append(f"Repeats of the folds: {self.repeats}. The paper has {_PAPER_REPEATS}.")
        if BEST_SIZE_ON_TEST in methods:
            notes.append(
                f"{BEST_SIZE_ON_TEST} follows the paper: it picks 2, 4 or 6 features by their test "
                "accuracy, so it is optimistic."
            )
        if n_subjects < 2 or len(methods) < 2 or methods.isdisjoint(PROPOSED):
            notes.append(
                "There are no t-tests. They need two subjects, and MMI-LinT or MMI-NonLinT "
                "beside another method."
            )
        return tuple(notes)


Run = ReproductionSetup  # released as moabb_mmi.report.paper.Run


def summary(means: pd.DataFrame, surrogate: bool) -> str:
    """Set the mean accuracies as plain text.

    Parameters
    ----------
    means : DataFrame
        The rows of :func:`compare_accuracies` for the mean over subjects.
    surrogate : bool
        Whether to head the text with a warning that the data are surrogate.

    Returns
    -------
    str
        A table with its caption.
    """
    table = means_table(means)
    cells = format_table(table.cells.to_dict("list"), table.names)
    lines = [table.caption, "", cells]
    if surrogate:
        lines.insert(0, f"{SURROGATE}.")
    return to_ascii_marks("\n".join(lines))
