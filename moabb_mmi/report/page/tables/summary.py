"""The table that a paper prints: pipelines by data sets, with marks for the corrected tests."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from string import ascii_lowercase

import pandas as pd

from moabb_mmi._formatting import ABSENT
from moabb_mmi.names import counted
from moabb_mmi.report.page.answers import Answer
from moabb_mmi.report.page.tables import Table
from moabb_mmi.report.results.comparison import Comparison, competition_ranks, ordered_by_lead
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS
from moabb_mmi.report.statistics.questions import AFTER_THE_FACT, BETTER, TOO_FEW, WORSE

# The verdict is on the lead, and the mark stands at its rival.
_ARROWS = {BETTER: "↓", WORSE: "↑"}
_WRAPPER = textwrap.TextWrapper(20, break_long_words=False, break_on_hyphens=False)


def summary_table(answered: Sequence[tuple[Comparison, Answer]]) -> Table:
    """Tabulate mean ± SD, with a column for each comparison. The CSV has the cells as printed."""
    comparisons = [comparison for comparison, _ in answered]
    order = ordered_by_lead(comparisons)
    headings = _headings(comparisons)
    decided = [_decided(answer) for _, answer in answered]
    leads = list(dict.fromkeys(lead for tests in decided for lead in tests["pipeline"]))
    letters = dict.fromkeys(leads, "")
    if len(leads) > 1:
        letters = dict(zip(leads, cycle(ascii_lowercase)))

    cells = {"Pipeline": order}
    raised = {"Pipeline": [letters.get(name, "") for name in order]}
    bold = {"Pipeline": [False for _ in order]}
    data = pd.DataFrame({"pipeline": order})
    for comparison, tests, parts in zip(comparisons, decided, headings, strict=True):
        title = "\n".join([*map(_WRAPPER.fill, parts), f"n = {len(comparison.scores)}"])
        cells[title] = [_mean_and_deviation(comparison, name) for name in order]
        raised[title] = [_marks(tests, name, letters) for name in order]
        bold[title] = [name in _best(comparison) for name in order]
        printed = zip(cells[title], raised[title], strict=True)
        data[" · ".join(parts)] = [f"{text} {marks}".strip() for text, marks in printed]
    if len(leads) > 1:
        data.insert(1, "letter", raised["Pipeline"])
    caption = " ".join([_scores_caption(comparisons), *_tests_caption(answered, letters)])
    return Table(data, pd.DataFrame(cells), caption, 1, pd.DataFrame(bold), pd.DataFrame(raised))


def shared_parts(comparisons: Sequence[Comparison]) -> list[str]:
    """Return what the titles of all comparisons say, and the metric if they share it."""
    first, *others = map(_parts, comparisons)
    return [part for part in first if all(part in other for other in others)]


def _parts(comparison: Comparison) -> list[str]:
    protocol = comparison.protocol
    details = comparison.title.removeprefix(protocol.dataset).split(" · ")[1:]
    details = [part for part in details if part not in (protocol.metric_name, "simulated")]
    if protocol.simulated:
        details.append("simulated")
    return [*details, protocol.metric_label]


def _headings(comparisons: Sequence[Comparison]) -> list[list[str]]:
    """Head each column with its data set, and with what not all columns share."""
    shared = shared_parts(comparisons)
    return [
        [comparison.protocol.dataset, *(part for part in _parts(comparison) if part not in shared)]
        for comparison in comparisons
    ]


def _decided(answer: Answer) -> pd.DataFrame:
    tests = answer.tests.reindex(columns=["pipeline", "versus", "verdict"])
    return tests[tests["verdict"].isin(list(_ARROWS))]


def _mean_and_deviation(comparison: Comparison, name: str) -> str:
    if name not in comparison.scores:
        return ABSENT
    scores, metric = comparison.scores[name], comparison.protocol.scale
    if len(scores) == 1:
        return metric.text(scores.mean())
    return f"{metric.text(scores.mean())} ± {metric.text(scores.std())}"


def _marks(decided: pd.DataFrame, name: str, letters: dict[str, str]) -> str:
    against = decided[decided["versus"] == name]
    return "".join(_ARROWS[test.verdict] + letters[test.pipeline] for test in against.itertuples())


def _best(comparison: Comparison) -> list[str]:
    ranks = competition_ranks(comparison.protocol.scale.sign * comparison.scores.mean())
    return list(ranks.index[ranks == 1]) if len(ranks) > 1 else []


def _scores_caption(comparisons: Sequence[Comparison]) -> str:
    caption = "Mean ± standard deviation over the n subjects of each column."
    if any(map(_best, comparisons)):
        caption += " The best mean is bold."
    return caption


def _tests_caption(
    answered: Sequence[tuple[Comparison, Answer]], letters: dict[str, str]
) -> list[str]:
    tables = [answer.tests for _, answer in answered if len(answer.tests)]
    if not tables:
        return []
    tests = pd.concat(tables)
    is_too_few = tests["verdict"] == TOO_FEW
    sentences = []
    if not is_too_few.all():
        families = list(tests.loc[~is_too_few, "family"].unique())
        names = [
            name.replace(AFTER_THE_FACT, "the best mean against the rest") for name in families
        ]
        correction = "within each family and column"
        if AFTER_THE_FACT in families:
            correction += ", and for all pairs where the best mean was picked"
        level = f"p < 0.05, two-sided max-T permutation test, corrected {correction}"
        if letters:
            than = "the pipeline of that letter" if len(letters) > 1 else next(iter(letters))
            sentences.append(
                f"↓ marks a pipeline that is worse than {than}, and ↑ a better one ({level})."
            )
        else:
            sentences.append(f"No tested pair differs clearly ({level}).")
        sentences.append(f"Tested: {'; '.join(names)}.")
    if is_too_few.any():
        sentences.append(
            f"A column with fewer than {counted(FEWEST_SUBJECTS, 'subject')} has no test."
        )
    return sentences
