"""The forest plot of the answers."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from moabb_mmi.protocol.metrics import Metric
from moabb_mmi.report.figures.answers import answers_figure
from moabb_mmi.report.page.answers import Answer
from moabb_mmi.report.page.sections import dagger_key, made_up
from moabb_mmi.report.page.tables.pairs import answers_table
from moabb_mmi.report.page.writer import Part, Section
from moabb_mmi.report.results.comparison import Comparison
from moabb_mmi.report.results.marks import Marks
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS
from moabb_mmi.report.statistics.questions import AFTER_THE_FACT
from moabb_mmi.report.statistics.summaries import stamped


def answers_section(
    answered: Sequence[tuple[Comparison, Answer]], drawn_elsewhere: set[str]
) -> Section:
    """Describe the one forest plot of the comparisons that have tests.

    Those with a title in ``drawn_elsewhere`` are only in its table.
    """
    protocols = [comparison.protocol for comparison, _ in answered]
    is_simulated = [protocol.simulated for protocol in protocols]
    blocks, stored = [], []
    for comparison, answer in answered:
        heading = f"{comparison.title} · {comparison.protocol.metric_name} · {comparison.scope}"
        if comparison.protocol.simulated and not all(is_simulated):
            heading += " · simulated"
        blocks.append((heading, comparison.marks.on(answer.tests)))
        stored.append(stamped(answer.tests, comparison))
    origin = "Paired differences between pipelines"
    if len(blocks) == 1:
        origin, tests = blocks[0]
        blocks = [("", tests)]
    marks = Marks.joined(comparison.marks for comparison, _ in answered)
    part = answers_part(blocks, pd.concat(stored, ignore_index=True), protocols[0].scale)
    drawn = [
        block
        for block, (comparison, _) in zip(blocks, answered, strict=True)
        if comparison.title not in drawn_elsewhere
    ]
    if not drawn:
        part = replace(part, heading="Differences on each data set", text="", draw=None)
    elif len(drawn) < len(blocks):
        part = replace(part, draw=partial(answers_figure, drawn, protocols[0].scale))
    return Section(
        name="",
        title="",
        origin=origin + dagger_key(marks),
        made_up=made_up(any(is_simulated)),
        stamp=lambda table: table,
        settings=[],
        parts=[part],
    )


def answers_part(
    blocks: list[tuple[str, pd.DataFrame]], data: pd.DataFrame, metric: Metric
) -> Part:
    """Describe tests that are shown in titled blocks, and stored as ``data``."""
    shown = pd.concat([tests.assign(comparison=title) for title, tests in blocks])
    is_one_point = len(shown) == 1 and shown["ci_low"].isna().all()
    return Part(
        "answers",
        "Differences",
        f"Mean differences over subjects. {correction(shown)} The 95% intervals come from the "
        f"same test, which needs {FEWEST_SUBJECTS} subjects.",
        None if is_one_point else partial(answers_figure, blocks, metric),
        answers_table(data, shown.reset_index(drop=True), metric),
        folded=not is_one_point,
    )


def correction(tests: pd.DataFrame) -> str:
    """Say what the p-values of these answers are corrected for."""
    is_picked = tests["family"] == AFTER_THE_FACT
    sentences = []
    if not is_picked.all():
        sentences.append("Each family of pairs was fixed beforehand, and p is corrected within it.")
    if is_picked.any():
        sentences.append(
            "The best mean was picked after the fact, so its p is corrected for all pairs; name "
            "your own pipeline with --reference."
        )
    return " ".join(sentences)
