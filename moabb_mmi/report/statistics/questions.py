"""The comparisons that are fixed before any score is seen. Each family is corrected on its own."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import pandas as pd

from moabb_mmi.names import name_key
from moabb_mmi.report.statistics.paired import FEWEST_SUBJECTS, Pair, both_ways, named_pairs

TRANSFORMS = ("MMI-LinT", "MMI-NonLinT")
SELECTIONS = ("R2-Selection", "SDA-Selection", "mRMR-Selection", "MMI-Selection")
PYRIEMANN = ("TS+LR", "TS+EL", "ACM+TS+SVM", "FgMDM", "FgMDM-pyRiemann", "MDM", "CSP+LDA")
TRANSFER_PEERS = ("Recentred-TS+LR", "RPA+TS+LR", "MDWM", "Calibration-TS+LR")
NETWORKS = ("EEGNet", "ShallowConvNet", "CTNet")
BETTER, WORSE, UNCLEAR, TOO_FEW = "better", "worse", "no clear difference", "too few subjects"
AFTER_THE_FACT = "The best mean against the rest"
ALL_PAIRS = "All pairs"
# What a pair takes from its family. The other columns do not depend on the correction, or are
# Holm's and Benjamini and Hochberg's over all pairs.
_OF_THE_FAMILY = ["ci_low", "ci_high", "better", "p_maxt", "subjects_needed"]
_OF_THE_FAMILY += ["p_random", "p_disagreement", "datasets_needed"]

Tester = Callable[[Sequence[Pair] | None], pd.DataFrame]


@dataclass(frozen=True)
class Family:
    """Pairs that answer one question. ``rival`` is what the second of a pair is called."""

    name: str
    rival: str
    pairs: list[Pair]


def fixed_families(pipelines: Sequence[str], reference: str | None) -> list[Family]:
    """Return the reference against the rest, or else the standard families that were run."""
    if reference is not None and reference in pipelines:
        pairs = [(reference, name) for name in sorted(pipelines) if name != reference]
        return [Family(f"{reference} against the rest", "other pipeline", pairs)] if pairs else []
    present = {name_key(name): name for name in pipelines}

    def that_ran(names: Sequence[str], suffix: str) -> list[str]:
        keys = [name_key(name + suffix) for name in names]
        return [present[key] for key in keys if key in present]

    def between(leads: Sequence[str], rivals: Sequence[str], suffix: str = "") -> list[Pair]:
        return list(product(that_ran(leads, suffix), that_ran(rivals, suffix)))

    families = [
        Family(
            "TS+MMI-Transfer against pyRiemann’s transfer methods",
            "transfer peer",
            between(["TS+MMI-Transfer"], TRANSFER_PEERS),
        ),
        Family("TS+MMI against pyRiemann", "pyRiemann pipeline", between(["TS+MMI"], PYRIEMANN)),
        Family("TS+MMI against the networks", "network", between(["TS+MMI"], NETWORKS)),
        Family(
            "MMI transforms against feature selection",
            "selection baseline",
            between(TRANSFORMS, SELECTIONS) + between(TRANSFORMS, SELECTIONS, " (paper tree)"),
        ),
    ]
    return [family for family in families if family.pairs]


def lead_pipeline(pipelines: Sequence[str], reference: str | None) -> str | None:
    """Return the pipeline that speaks for each person, if it was fixed beforehand."""
    present = {name_key(name): name for name in pipelines}
    if reference in pipelines:
        return reference
    for name in ("TS+MMI-Transfer", "TS+MMI"):
        if name_key(name) in present:
            return present[name_key(name)]
    return pipelines[0] if len(pipelines) == 1 else None


def answering_tests(
    test: Tester,
    best_first: Sequence[str],
    reference: str | None,
) -> list[tuple[Family, pd.DataFrame]]:
    """Test each fixed family. Without one, take the leader's rows from the tests of all pairs."""
    tested = [(family, test(family.pairs)) for family in fixed_families(best_first, reference)]
    tested = [(family, tests) for family, tests in tested if len(tests)]
    if tested:
        return tested
    # The leader was picked by its score, so every pair must count in the correction.
    tests = both_ways(test(None)).reset_index()
    leader = next((name for name in best_first if name in set(tests["pipeline"])), None)
    tests = tests[tests["pipeline"] == leader].reset_index(drop=True)
    pairs = named_pairs(tests)
    return [(Family(AFTER_THE_FACT, "other pipeline", pairs), tests)] if pairs else []


def every_pair(test: Tester, best_first: Sequence[str], reference: str | None) -> pd.DataFrame:
    """Test each pair once: within its ``family`` if it has a fixed one, or else among all pairs."""
    tests = test(None).assign(family=ALL_PAIRS).set_index(["pipeline", "versus"])
    columns = tests.columns.intersection(_OF_THE_FAMILY)
    for family in fixed_families(best_first, reference):
        planned = both_ways(test(family.pairs))
        pairs = tests.index.intersection(planned.index)
        tests.loc[pairs, columns] = planned.loc[pairs, columns]
        tests.loc[pairs, "family"] = family.name
    return tests.reset_index()


def verdicts(tests: pd.DataFrame) -> list[str]:
    """Word what each test says of the first of its pair."""
    return [_verdict(test) for test in tests.itertuples()]


def _verdict(test: Any) -> str:
    if test.better == test.pipeline:
        return BETTER
    if test.better == test.versus:
        return WORSE
    return TOO_FEW if test.subjects < FEWEST_SUBJECTS else UNCLEAR
