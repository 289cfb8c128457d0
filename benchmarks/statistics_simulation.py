"""False verdicts and power of the report's tests, on simulated scores.

python benchmarks/statistics_simulation.py [one | across | needed] [studies]
"""

import argparse
from itertools import combinations

import numpy as np
from scipy import stats

from moabb_mmi.report.page.terminal import format_table
from moabb_mmi.report.statistics.paired import ALPHA, holm
from moabb_mmi.report.statistics.permutation import max_t, sign_flip_p
from moabb_mmi.report.statistics.power import units_needed
from moabb_mmi.report.statistics.random_effects import MeanLead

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
# The subjects of each data set.
DESIGNS = [(9, 9), (100, 9), (9, 9, 9), (100, 12, 12), (100, 50, 14, 9, 9, 4)]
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
    is_decided = [
        max_t(differences(truth + noise(kind, subjects, rng), pairs))[is_null] < ALPHA
        for _ in range(studies)
    ]
    return np.any(is_decided, axis=1).mean()


def power(lead, pairs, correct, studies, rng, subjects=9):
    """Return the share of the first pipeline's leads that the subjects show."""
    truth = lead * (np.arange(PIPELINES) == 0)
    leads = differences(truth, pairs) > 0
    is_decided = [
        correct(differences(truth + noise("normal", subjects, rng), pairs))[leads] < ALPHA
        for _ in range(studies)
    ]
    return np.mean(is_decided)


def holm_on_sign_flips(columns):
    return holm([2 * sign_flip_p(column * np.sign(column.sum())) for column in columns.T])


def on_one_dataset(studies, rng):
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


def study_across(sizes, lead, spread, kind, rng):
    """Return the first two pipelines' differences on data sets whose true leads vary."""
    leads = rng.normal(lead, spread, len(sizes))
    return [
        true_lead + differences(noise(kind, size, rng), [(0, 1)])[:, 0]
        for size, true_lead in zip(sizes, leads, strict=True)
    ]


def pooled_p(sample):
    """Stouffer's method with MOABB's weights, on Student's tests."""
    z = [
        stats.norm.isf(stats.ttest_1samp(part, 0, alternative="greater").pvalue) for part in sample
    ]
    weights = np.sqrt([len(part) for part in sample])
    return 2 * stats.norm.sf(abs(weights @ np.clip(z, -8, 8)) / np.linalg.norm(weights))


def hartung_knapp_p(sample):
    """Hartung and Knapp's test, with DerSimonian and Laird's variance between data sets."""
    lead = MeanLead(sample)
    weights, freedom = 1 / lead.variances, len(sample) - 1
    scatter = weights @ (lead.leads - np.average(lead.leads, weights=weights)) ** 2
    between = max(0, (scatter - freedom) / (weights.sum() - weights @ weights / weights.sum()))
    weights = 1 / (lead.variances + between)
    mean = np.average(lead.leads, weights=weights)
    variance = np.average((lead.leads - mean) ** 2, weights=weights) / freedom
    return 2 * stats.t.sf(abs(mean) / np.sqrt(variance), freedom)


def ours_p(sample):
    return MeanLead(sample).p()


def disagreement_p(sample):
    return MeanLead(sample).p_disagreement()


def print_shares(title, columns, studies, rng):
    """Each column has a test, the mean and the spread of the true leads in points, and a noise."""
    print(f"\n{title}, % of {studies} simulated studies")
    table = {"subjects": [", ".join(map(str, sizes)) for sizes in DESIGNS]}
    for heading, (test, lead, spread, kind) in columns.items():
        table[heading] = []
        for sizes in DESIGNS:
            samples = (
                study_across(sizes, lead / 100, spread / 100, kind, rng) for _ in range(studies)
            )
            table[heading].append(f"{100 * np.mean([test(s) < ALPHA for s in samples]):.1f}")
    print(format_table(table, left=1), flush=True)


def across_datasets(studies, rng):
    columns = {f"spread {spread}": (ours_p, 0, spread, "normal") for spread in (0, 2, 5)}
    columns["one skewed, 2"] = (ours_p, 0, 2, "one skewed")
    columns["pooled, 2"] = (pooled_p, 0, 2, "normal")
    columns["Hartung-Knapp, 2"] = (hartung_knapp_p, 0, 2, "normal")
    print_shares("False verdicts across data sets", columns, studies, rng)
    columns = {
        f"{lead} points, spread {spread}": (ours_p, lead, spread, "normal")
        for spread in (0, 2)
        for lead in (3, 5, 10)
    }
    print_shares("True leads found across data sets", columns, studies, rng)
    columns = {f"spread {spread}": (disagreement_p, 0, spread, "normal") for spread in (0, 2, 5)}
    print_shares("Disagreement reported", columns, studies, rng)

    print(f"\nAny false verdict among 4 pairs, spread 2, % of {studies // 2} simulated studies")
    for sizes in DESIGNS:
        is_decided = []
        for _ in range(studies // 2):
            scores = [
                noise("normal", n, rng) + rng.normal(0, 0.02 / 2**0.5, PIPELINES) for n in sizes
            ]
            by_pair = zip(*(differences(s, FAMILIES["TS+MMI, 4"]).T for s in scores), strict=True)
            is_decided.append(holm([ours_p(sample) for sample in by_pair]).min() < ALPHA)
        print(f"{sizes}: {100 * np.mean(is_decided):.1f}", flush=True)


def people_needed(studies, rng):
    """Run a study of the size that the page would ask for, had it seen the true values."""
    print(f"\nLeads found with the people needed, % of {studies // 5} simulated studies")
    table = {"pairs": [1, 4]}
    for points in (2, 3):
        table[f"{points} points"] = []
        for n_pairs in table["pairs"]:
            size = units_needed(points / 100, NOISE * 2**0.5, 6, ALPHA / n_pairs)
            pairs = FAMILIES["TS+MMI, 4"][:n_pairs]
            share = power(points / 100, pairs, max_t, studies // 5, rng, size)
            table[f"{points} points"].append(f"{100 * share:.0f} with {size}")
    print(format_table(table, left=1))


if __name__ == "__main__":
    parts = {"one": on_one_dataset, "across": across_datasets, "needed": people_needed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts, nargs="?")
    parser.add_argument("studies", type=int, nargs="?", default=2000)
    options = parser.parse_args()
    for name in [options.part] if options.part else parts:
        parts[name](options.studies, np.random.default_rng(0))
