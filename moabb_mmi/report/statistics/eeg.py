"""A data set's class differences in power, and its scores over time and bands, by person."""

from dataclasses import dataclass

import pandas as pd

from moabb_mmi.names import channel_key
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.controls import Controls, Record


@dataclass(frozen=True)
class Overview:
    """Means over each subject's sessions.

    ``power`` has a ``difference`` in dB by ``subject``, ``rhythm``, ``contrast`` and ``channel``.
    ``scores`` has the quick decoder's ``score`` by ``subject``, ``over`` (time or bands),
    ``channels``, ``start`` and ``end``. ``locations`` are those that the recordings give.
    """

    title: str
    comparison: Comparison
    power: pd.DataFrame
    scores: pd.DataFrame
    metric: str
    chance: float
    locations: dict[str, list[float]]

    @property
    def subjects(self) -> list[str]:
        return list(dict.fromkeys([*self.power["subject"], *self.scores["subject"]]))


def overviews(controls: list[Controls]) -> list[Overview]:
    """Return an overview of each set of trials, for the subjects of its first comparison."""
    datasets = []
    for records in controls:
        comparison = records.comparisons[0]
        subjects = set(map(str, comparison.all_scores.index))
        if sessions := [row for row in records.eeg if str(row["subject"]) in subjects]:
            datasets.append(_overview(f"The EEG · {records.name}", comparison, sessions))
    return datasets


def _overview(title: str, comparison: Comparison, sessions: list[Record]) -> Overview:
    spellings: dict[str, str] = {}
    locations: dict[str, list[float]] = {}
    power, scores = [], []
    for session in sessions:
        names = [spellings.setdefault(channel_key(name), name) for name in session["channels"]]
        locations.update(zip(names, session["locations"] or (), strict=False))
        power += _differences(session, names)
        scores += _scores(session)
    n_classes = sum(map(bool, sessions[0]["counts"]))
    return Overview(
        title,
        comparison,
        _means(power, ["subject", "rhythm", "contrast", "channel", "difference"]),
        _means(scores, ["subject", "over", "channels", "start", "end", "score"]),
        sessions[0]["metric"],
        1 / n_classes,
        locations,
    )


def _differences(session: Record, names: list[str]) -> list[tuple]:
    """Set the first of two classes against the second, or each of more against the others."""
    rows = []
    for rhythm, by_class in session["power"].items():
        power = pd.DataFrame(by_class, names)
        for name in power.columns[: 1 if power.shape[1] == 2 else None]:
            others = power.drop(columns=name)
            contrast = f"{name} − {others.columns[0] if others.shape[1] == 1 else 'the others'}"
            difference = power[name] - others.mean(axis=1)
            rows += [
                (str(session["subject"]), rhythm, contrast, *cell) for cell in difference.items()
            ]
    return rows


def _scores(session: Record) -> list[tuple]:
    rows = []
    for over in ("time", "bands"):
        for channels, points in session[over].items():
            rows += [(str(session["subject"]), over, channels, *point) for point in points]
    return rows


def _means(rows: list[tuple], columns: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=columns)
    return table.groupby(columns[:-1], sort=False, as_index=False)[columns[-1]].mean()
