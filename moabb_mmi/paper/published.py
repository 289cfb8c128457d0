"""The names of the paper's experiments, and the figures that it prints."""

from pathlib import Path

import pandas as pd

CITATION = (
    "O. Özdenizci and D. Erdoğmuş, Information Theoretic Feature Transformation Learning for "
    "Brain Interfaces, IEEE Trans. Biomed. Eng., 2019, doi:10.1109/TBME.2019.2908099"
)

# The paper's class order, which is also its tree: each class against those after it.
CLASSES = ("tongue", "feet", "right_hand", "left_hand")

SESSION_1, SESSION_2, ACROSS = "Within Session 1", "Within Session 2", "Across Sessions"
BINARY_EXPERIMENTS = ("Speech vs Motor", "Feet vs Hand", "Right vs Left")
FOUR_CLASS_EXPERIMENTS = (SESSION_1, SESSION_2, ACROSS)
EXPERIMENTS = BINARY_EXPERIMENTS + FOUR_CLASS_EXPERIMENTS

SIZE_FROM_TRAINING = "MMI-Selection (size from training)"
BEST_SIZE_ON_TEST = "MMI-Selection (best size on test)"
PROPOSED = ("MMI-LinT", "MMI-NonLinT")
ROWS = (
    "CSP",
    "FBCSP",
    "R2-Selection",
    "SDA-Selection",
    "mRMR-Selection",
    SIZE_FROM_TRAINING,
    BEST_SIZE_ON_TEST,
    *PROPOSED,
)


def published_accuracies() -> pd.DataFrame:
    """Return Tables I and II of the paper.

    Returns
    -------
    DataFrame
        Columns experiment, method, subject ("1" to "9", or "mean"), accuracy and sd, in %.
    """
    return _read("published_accuracies.csv")


def published_p_values() -> pd.DataFrame:
    """Return the p-values that the paper's text gives. It prints none below 0.001.

    Returns
    -------
    DataFrame
        Columns experiment, reference, method and p.
    """
    return _read("published_p_values.csv")


def _read(name: str) -> pd.DataFrame:
    table = pd.read_csv(Path(__file__).with_name(name), comment="#", dtype={"subject": str})
    table["experiment"] = table["experiment"].str.removesuffix(" (5x5 Fold CV)")
    table["method"] = table["method"].replace("MMI-Selection", BEST_SIZE_ON_TEST)
    return table
