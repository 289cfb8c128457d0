"""Every subject's score."""

import math

import numpy as np
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from moabb_mmi._formatting import number
from moabb_mmi.report.figures.style import INK, WIDTH, labels, new_figure, score_label
from moabb_mmi.report.results.comparison import Comparison

_SUBJECTS_IN_A_STRIP = 55
_MOST_ANNOTATED_SUBJECTS = 20


def subjects_figure(comparison: Comparison) -> Figure:
    """Draw every score as a coloured cell, in several strips if there are many subjects."""
    metric = comparison.protocol.scale
    scores = metric.factor * comparison.all_scores.to_numpy().T
    subjects = np.array(labels(comparison.subject_labels, 12))
    parts = math.ceil(len(subjects) / _SUBJECTS_IN_A_STRIP)
    few = len(subjects) <= _MOST_ANNOTATED_SUBJECTS
    height = 1.0 + parts * (0.5 + (0.27 if few else 0.17) * len(scores))
    figure = new_figure(min(WIDTH, 5.5 + 0.5 * len(subjects)), max(height, 2.2))
    strips = figure.subplots(parts, squeeze=False)[:, 0]
    low, high = np.nanmin(scores), np.nanmax(scores)
    norm = Normalize(min(low, high - 0.1 * metric.factor), high)
    colours = "YlGnBu" if metric.sign > 0 else "YlGnBu_r"
    digits = 0 if metric.factor > 1 else 2
    upright = few and max(map(len, subjects)) <= 4
    for axes, columns in zip(strips, np.array_split(np.arange(len(subjects)), parts), strict=True):
        cells = scores[:, columns]
        mesh = axes.pcolormesh(cells, cmap=colours, norm=norm, edgecolors="white", linewidth=0.4)
        for (row, column), score in np.ndenumerate(cells):
            if few or np.isnan(score):
                text = "×" if np.isnan(score) else number(score, digits)
                colour = "white" if metric.sign * (norm(score) - 0.5) > 0.05 else INK
                axes.text(
                    column + 0.5, row + 0.5, text, ha="center", va="center", color=colour, size=8
                ).set_in_layout(False)
        style = {"size": 9 if few else 6.5, "rotation": 0 if upright else 90}
        axes.set_xticks(np.arange(len(columns)) + 0.5, subjects[columns], **style)
        axes.set_yticks(np.arange(len(scores)) + 0.5, labels(comparison.all_scores.columns))
        axes.invert_yaxis()
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    strips[-1].set_xlabel("subject")
    bar = figure.colorbar(mesh, ax=strips, label=score_label(comparison), pad=0.02, aspect=25)
    bar.outline.set_visible(False)
    return figure
