"""A test of a lead over several data sets, on each of which the true lead may be another.

The unit is the data set, and each counts once. Student's test of their mean differences then
errs in at most 5% of cases, from two data sets on, however unequal their sizes (Ibragimov and
Müller 2010). Weights by size or precision, as in Hartung and Knapp's test, lose that guarantee.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc, stdtr, stdtrit

from moabb_mmi._formatting import Floats
from moabb_mmi.report.results.comparison import TIE


class MeanLead:
    """One pair's lead, from its subjects' differences on each of at least two data sets."""

    def __init__(self, differences: Sequence[Floats]) -> None:
        self.sizes = np.array([len(sample) for sample in differences])
        self.leads = np.array([sample.mean() for sample in differences])
        deviations = np.array([sample.std(ddof=1) for sample in differences])
        self.variances = deviations.clip(min=TIE) ** 2 / self.sizes
        self.mean = float(self.leads.mean())

    @property
    def deviation(self) -> float:
        """How far the leads scatter, or at least would by the choice of subjects alone."""
        return float(np.sqrt(max(self.leads.var(ddof=1), self.variances.mean())))

    def p(self) -> float:
        """Return the two-sided p-value of a mean true lead of zero."""
        tails = [stdtr(freedom, -abs(self.mean) / error) for error, freedom in self._errors()]
        return float(2 * max(tails))

    def margin(self, alpha: float) -> float:
        """Return half the width of the interval of the leads that are not rejected at ``alpha``."""
        margins = [stdtrit(freedom, 1 - alpha / 2) * error for error, freedom in self._errors()]
        return float(max(margins))

    def p_disagreement(self) -> float:
        """Return the p-value of one true lead on all data sets, by Welch's analysis of variance."""
        count, weights = len(self.leads), 1 / self.variances
        pooled = np.average(self.leads, weights=weights)
        scatter = weights @ (self.leads - pooled) ** 2 / (count - 1)
        imbalance = np.sum((1 - weights / weights.sum()) ** 2 / (self.sizes - 1)) / (count**2 - 1)
        statistic = scatter / (1 + 2 * (count - 2) * imbalance)
        return float(fdtrc(count - 1, 1 / (3 * imbalance), statistic))

    def _errors(self) -> list[tuple[float, float]]:
        """Return the standard error and its degrees of freedom, between data sets and within.

        A lead must stand out from both, since a few noisy data sets can agree closely by luck.
        """
        count, total = len(self.leads), self.variances.sum()
        between = max(self.leads.std(ddof=1), TIE) / np.sqrt(count)
        satterthwaite = total**2 / np.sum(self.variances**2 / (self.sizes - 1))
        return [(between, count - 1), (np.sqrt(total) / count, satterthwaite)]
