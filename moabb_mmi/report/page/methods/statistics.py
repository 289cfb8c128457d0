"""The methods text on the tests that the page really shows."""

from collections.abc import Iterator

import pandas as pd

from moabb_mmi.report.page.methods.draft import Draft, paragraph, series
from moabb_mmi.report.statistics.meta import MetaAnalysis
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS
from moabb_mmi.report.statistics.permutation import DRAWS, EXACT_UP_TO
from moabb_mmi.report.statistics.questions import AFTER_THE_FACT, TOO_FEW


def statistics_paragraphs(draft: Draft) -> Iterator[str]:
    """Describe the tests on each data set, and those across data sets."""
    contents = draft.contents
    yield "We report means and standard deviations over subjects, who are the unit of analysis."
    tables = [answer.tests for _, answer in contents.comparisons if len(answer.tests)]
    tests = pd.concat(tables) if tables else pd.DataFrame({"verdict": []})
    tested = tests[tests["verdict"] != TOO_FEW]
    if len(tested):
        yield paragraph(_max_t(tested), _families(tested), _shared_training(draft))
        draft.open_points.append(
            "Add the reference for the max-T test: Westfall and Young, *Resampling-Based Multiple "
            "Testing*, 1993. Say whether the pipelines and pairs were chosen before you saw scores."
        )
    if len(tested) < len(tests):
        yield f"With fewer than {FEWEST_SUBJECTS} subjects, no difference could be significant."
    analyses = [analysis for analysis, answer in contents.analyses if len(answer.tests)]
    if analyses:
        yield _random_effects(analyses)
        draft.open_points.append(
            "Add the reference for the test across data sets: Ibragimov and Müller, *t-Statistic "
            "Based Correlation and Heterogeneity Robust Inference*, 2010."
        )


def _max_t(tests: pd.DataFrame) -> str:
    patterns = f"{DRAWS:,} random patterns of signs"
    if tests["subjects"].max() <= EXACT_UP_TO:
        patterns = "all patterns of signs"
    elif tests["subjects"].min() <= EXACT_UP_TO:
        patterns = (
            f"all patterns of signs up to {EXACT_UP_TO} subjects, and {DRAWS:,} random ones beyond"
        )
    return (
        "On each data set, pipelines were compared by a two-sided step-down max-T permutation test "
        f"of the subjects’ paired differences (Westfall and Young 1993), with {patterns}. It holds "
        "the family-wise error to 5% within each family of pairs. The 95% interval of a difference "
        "holds the values that this test does not reject."
    )


def _families(tests: pd.DataFrame) -> str:
    sentences = []
    for name, family in tests.groupby("family", sort=False):
        if name == AFTER_THE_FACT:
            sentences.append(
                "Where the pipeline with the best mean was compared with the rest, the correction "
                "covers all pairs."
            )
        else:
            leads, rivals = series(family["pipeline"].unique()), series(family["versus"].unique())
            count = "The" if tests["family"].nunique() == 1 else "One"
            sentences.append(f"{count} family was {leads} against {rivals}.")
    return paragraph(*sentences)


def _shared_training(draft: Draft) -> str:
    if not any(comparison.protocol.kind.is_pooled for comparison, _ in draft.contents.comparisons):
        return ""
    return "Across subjects the fits share training data, so those p-values are optimistic."


def _random_effects(analyses: list[MetaAnalysis]) -> str:
    groups = dict.fromkeys(
        series(protocol.dataset for protocol in analysis.protocols) for analysis in analyses
    )
    return (
        f"We combined {'; and separately '.join(groups)} in a random-effects analysis in which "
        "each data set counts once. The mean of the data sets’ mean differences had to pass both "
        "Student’s t-test over data sets (Ibragimov and Müller 2010) and Welch’s test against the "
        "variance between subjects, two-sided at 5% with Holm’s correction within the family. "
        "Disagreement between data sets was tested by Welch’s analysis of variance."
    )
