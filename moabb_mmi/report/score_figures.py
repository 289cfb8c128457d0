"""Figures of the scores of one comparison."""

import math

import numpy as np
import pandas as pd
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from moabb_mmi.report.comparison import Comparison
from moabb_mmi.report.conditions import baseline
from moabb_mmi.report.statistics import TIE
from moabb_mmi.report.style import (
    BLUE,
    FAINT,
    INK,
    MUTED,
    ORANGE,
    PALE_BLUE,
    WIDTH,
    labels,
    new_figure,
    plain,
)
from moabb_mmi.report.tables import percent, subject_labels

_SUBJECTS_IN_A_STRIP = 55
_MOST_ANNOTATED_SUBJECTS = 20
_PANELS_IN_A_ROW = 5


def ranking_figure(comparison: Comparison, ranks: pd.DataFrame) -> Figure:
    """Draw each pipeline's mean and interval over its subjects' scores."""
    scores = 100 * comparison.scores
    ranks = ranks.dropna(subset="rank")
    rows = np.arange(len(ranks))
    figure = new_figure(WIDTH, 1.4 + 0.32 * len(rows))
    axes = figure.subplots()
    # A subject has the same offset in every row.
    offsets = np.linspace(-0.27, 0.27, len(scores) + 2)[1:-1, None]
    size = 16 if len(scores) < 30 else 7
    axes.scatter(scores, rows + offsets, s=size, color=PALE_BLUE, linewidths=0)
    axes.hlines(rows, 100 * ranks["ci_low"], 100 * ranks["ci_high"], color=INK, linewidth=1.6)
    axes.scatter(100 * ranks["mean"], rows, s=48, color=BLUE, edgecolors="white", zorder=3)
    if guess := baseline(comparison):
        axes.axvline(100 * guess.score, color=MUTED, linestyle=":", linewidth=1)
        place, label = axes.get_xaxis_transform(), labels([guess.label], 40)[0]
        axes.text(
            100 * guess.score, 1, label, transform=place, ha="center", va="bottom", color=MUTED
        )
    for row, mean in enumerate(ranks["mean"]):
        place = axes.get_yaxis_transform()
        axes.text(1.06, row, percent(mean), transform=place, ha="right", va="center")
    axes.set_yticks(rows, labels(scores.columns))
    axes.set(ylim=(len(rows) - 0.4, -0.6), xlabel=score_label(comparison))
    axes.tick_params(left=False)
    axes.spines["left"].set_visible(False)
    axes.grid(axis="x")
    return figure


def subjects_figure(comparison: Comparison) -> Figure:
    """Draw every score as a coloured cell, in several strips if there are many subjects."""
    scores = 100 * comparison.all_scores.to_numpy().T
    subjects = np.array(labels(subject_labels(comparison), 12))
    parts = math.ceil(len(subjects) / _SUBJECTS_IN_A_STRIP)
    few = len(subjects) <= _MOST_ANNOTATED_SUBJECTS
    height = 1.0 + parts * (0.5 + (0.27 if few else 0.17) * len(scores))
    figure = new_figure(min(WIDTH, 5.5 + 0.5 * len(subjects)), max(height, 2.2))
    strips = figure.subplots(parts, squeeze=False)[:, 0]
    low, high = np.nanmin(scores), np.nanmax(scores)
    norm = Normalize(min(low, high - 10), high)
    upright = few and max(map(len, subjects)) <= 4
    for axes, columns in zip(strips, np.array_split(np.arange(len(subjects)), parts), strict=True):
        cells = scores[:, columns]
        mesh = axes.pcolormesh(cells, cmap="YlGnBu", norm=norm, edgecolors="white", linewidth=0.4)
        for (row, column), score in np.ndenumerate(cells):
            if few or np.isnan(score):
                text = "×" if np.isnan(score) else f"{score:.0f}"
                colour = "white" if norm(score) > 0.55 else INK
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


def paired_figure(comparison: Comparison, reference: str) -> Figure:
    """Draw each other pipeline against the reference, a point for each subject."""
    scores = 100 * comparison.scores
    names = dict(zip(scores, labels(scores.columns, 20), strict=True))
    others = [name for name in scores if name != reference]
    rows = math.ceil(len(others) / _PANELS_IN_A_ROW)
    columns = math.ceil(len(others) / rows)
    side = min(2.8, (WIDTH - 0.4) / columns)
    figure = new_figure(max(5.5, 0.4 + side * columns), 0.8 + (side + 0.4) * rows)
    low, high = scores.min(axis=None) - 3, scores.max(axis=None) + 3
    ticks = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    for position, name in enumerate(others):
        axes = figure.add_subplot(rows, columns, position + 1)
        lead = scores[reference] - scores[name]
        colours = np.select([lead > 100 * TIE, lead < -100 * TIE], [BLUE, ORANGE], MUTED)
        axes.fill([low, high, low], [low, high, high], color=FAINT, alpha=0.5, linewidth=0)
        axes.plot([low, high], [low, high], color=MUTED, linewidth=0.7)
        size = 20 if len(scores) < 30 else 8
        axes.scatter(scores[name], scores[reference], s=size, c=colours, alpha=0.8, linewidths=0)
        for colour, x, y, align in [(BLUE, 0.04, 0.9, "left"), (ORANGE, 0.96, 0.04, "right")]:
            count = str((colours == colour).sum())
            axes.text(x, y, count, transform=axes.transAxes, ha=align, color=colour)
        axes.set(xticks=ticks, xlim=(low, high), yticks=[], ylim=(low, high), aspect="equal")
        axes.set_xlabel(names[name], size=8.5)
        if position % columns == 0:
            axes.set(yticks=ticks, ylim=(low, high))
            axes.set_ylabel(names[reference], size=8.5)
    figure.supxlabel(f"{score_label(comparison)} on both axes", fontsize=9, color=MUTED)
    return figure


def score_label(comparison: Comparison) -> str:
    """Name the metric for an axis."""
    return plain(f"{comparison.protocol.metric_name}, %")
