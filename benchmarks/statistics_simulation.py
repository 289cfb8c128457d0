"""False verdicts and power of the report's max-T test and of Holm's, on simulated scores.

python benchmarks/statistics_simulation.py [studies]
"""

import sys
from itertools import combinations

import numpy as np

from moabb_mmi.report.page.terminal import format_table
from moabb_mmi.report.statistics.paired import ALPHA, holm
from moabb_mmi.report.statistics.permutation import max_t, sign_flip_p

PIPELINES = 13
NOISE = 0.03  # of one score, so a paired difference has a deviation of 4.2 points
ALL_PAIRS = list(combinations(range(PIPELINES), 2))
# The leading pipeline is the first.
FAMILIES = {
    "all 78 pairs": ALL_PAIRS,
    "reference, 12": [(0, rival) for rival in range(1, PIPELINES)],
    "transforms, 8": [(lead, rival) for lead in (0, 1) for rival in range(2, 6)],
    "TS+MMI, 4": [(0, rival) for rival in range(1, 5)],
}
TRUTHS = {
    "all equal": np.zeros(PIPELINES),
    "one leads by 15": 0.15 * (np.arange(PIPELINES) == 0),
    "two groups, 10 apart": 0.10 * (np.arange(PIPELINES) % 2),
    "equal twins, 20 apart": 0.20 * (np.arange(PIPELINES) // 2),
}


def noise(kind, subjects, rng):
    """Return subjects by pipelines, with a mean of zero for every pipeline."""
    normal = rng.normal(size=(subjects, PIPELINES))
    if kind == "unequal, correlated":
        kinship = rng.normal(size=(subjects, 3))[:, np.arange(PIPELINES) % 3]
        return NOISE * (normal * np.linspace(0.2, 2, PIPELINES) + kinship)
    if kind == "45 trials":
        skill = rng.uniform(0.5, 0.95, (subjects, 1))
        return rng.binomial(45, skill, normal.shape) / 45 - skill
    if kind == "skewed":
        return NOISE * (1 - rng.exponential(size=normal.shape))
    if kind == "one skewed":  # it fails badly on a few subjects, so signs are not symmetric
        normal[:, 1] = 3 * (1 - rng.exponential(size=subjects))
    return NOISE * normal


def differences(scores, pairs):
    first, second = np.transpose(pairs)
    return scores[..., first] - scores[..., second]


def false_verdicts(truth, kind, subjects, pairs, studies, rng):
    """Return the share of studies in which two equal pipelines are told apart."""
    is_null = differences(truth, pairs) == 0
    found = [
        max_t(differences(truth + noise(kind, subjects, rng), pairs))[is_null] < ALPHA
        for _ in range(studies)
    ]
    return np.any(found, axis=1).mean()


def power(lead, pairs, correct, studies, rng):
    """Return the share of the first pipeline's leads that 9 subjects show."""
    truth = lead * (np.arange(PIPELINES) == 0)
    leads = differences(truth, pairs) > 0
    found = [
        correct(differences(truth + noise("normal", 9, rng), pairs))[leads] < ALPHA
        for _ in range(studies)
    ]
    return np.mean(found)


def holm_on_sign_flips(columns):
    return holm([2 * sign_flip_p(column * np.sign(column.sum())) for column in columns.T])


def main(studies=2000):
    rng = np.random.default_rng(0)
    kinds = ["normal", "unequal, correlated", "45 trials", "skewed", "one skewed"]
    for subjects, family, count in [
        (9, "all 78 pairs", studies),
        (9, "transforms, 8", studies),
        (25, "transforms, 8", studies // 2),
    ]:
        error = 100 * np.sqrt(ALPHA * (1 - ALPHA) / count)
        print(f"\nStudies with a false verdict, %: {subjects} subjects, {family}")
        print(f"({count} simulated studies a cell, standard error {error:.1f})")
        table = {"truth": list(TRUTHS)}
        for kind in kinds:
            table[kind] = [
                f"{100 * false_verdicts(truth, kind, subjects, FAMILIES[family], count, rng):.1f}"
                for truth in TRUTHS.values()
            ]
        for row, truth in enumerate(TRUTHS.values()):
            if differences(truth, FAMILIES[family]).all():
                for kind in kinds:
                    table[kind][row] = "no equal pair"
        print(format_table(table, left=1), flush=True)

    print("\nLeads found with 9 subjects, %: max-T (Holm)")
    table = {"family": list(FAMILIES)}
    for points in (3, 5, 7.5, 10, 15):
        table[f"{points} points"] = [
            f"{100 * power(points / 100, pairs, max_t, studies, rng):.0f} "
            f"({100 * power(points / 100, pairs, holm_on_sign_flips, studies // 10, rng):.0f})"
            for pairs in FAMILIES.values()
        ]
    print(format_table(table, left=1))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
