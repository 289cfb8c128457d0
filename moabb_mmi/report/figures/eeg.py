"""Scalp maps of the class differences in power, and the score over time and over bands."""

from functools import cache

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from moabb_mmi.names import channel_key
from moabb_mmi.protocol.metrics import metric_of
from moabb_mmi.report.figures.style import BLUE, MUTED, ORANGE, WIDTH, labels, new_figure
from moabb_mmi.report.statistics.eeg import Overview

MOST_PEOPLE = 5
_FEWEST_ON_A_MAP = 6
_MOST_BARS = 24
_MOST_COLUMNS = 6
_COLOURS = "RdBu_r"
_AXES = {"time": "seconds after the cue", "bands": "frequency (Hz)"}


def maps_figure(overview: Overview) -> Figure:
    """Draw each rhythm's difference for everyone, and for each person if they are few."""
    power = pd.concat(
        [rows.assign(who=who) for who, rows in _by_person(overview, overview.power, "difference")]
    )
    n_people, n_contrasts = power["who"].nunique(), power["contrast"].nunique()
    if n_people * n_contrasts <= _MOST_COLUMNS:
        row_keys, column_keys = ["rhythm"], ["who", "contrast"]
    else:
        row_keys, column_keys = ["who", "rhythm"], ["contrast"]
    rows, columns = (
        list(dict.fromkeys(map(tuple, power[keys].to_numpy()))) for keys in (row_keys, column_keys)
    )
    side = min(2.1, (WIDTH - 1.2) / len(columns))
    figure = new_figure(max(5.5, 1.2 + side * len(columns)), 1.1 + side * len(rows))
    grid = figure.subplots(len(rows), len(columns), squeeze=False)
    positions = _positions(overview)
    norm = CenteredNorm(halfrange=power["difference"].abs().max() or 1)
    panels = dict(list(power.groupby([*row_keys, *column_keys])))
    for (row, column), axes in np.ndenumerate(grid):
        values = panels.get((*rows[row], *columns[column]))
        if values is None:
            axes.set_axis_off()
            continue
        _draw_power(axes, values.set_index("channel")["difference"], positions, norm)
        if row == 0:
            shown = columns[column] if n_contrasts > 1 else columns[column][:1]
            axes.set_title("\n".join(labels(shown, 26)), size=8)
        if column == 0:
            axes.set_ylabel("\n".join(labels(rows[row], 22)))
    key = labels([power["contrast"].iloc[0]], 40)[0] if n_contrasts == 1 else "difference"
    bar = figure.colorbar(ScalarMappable(norm, _COLOURS), ax=grid, aspect=30, shrink=0.9)
    bar.set_label(f"{key} (dB)")
    bar.outline.set_visible(False)
    return figure


def profile_figure(overview: Overview) -> Figure:
    """Draw the quick decoder's score over time and over bands."""
    metric, people = metric_of(overview.metric), _by_person(overview, overview.scores, "score")
    figure = new_figure(WIDTH, 1.5 + (2.0 if len(people) == 1 else 1.35) * len(people))
    grid = figure.subplots(len(people), 2, sharex="col", sharey=True, squeeze=False)
    lines = {}
    for (who, scores), panels in zip(people, grid, strict=True):
        for axes, over in zip(panels, _AXES, strict=True):
            curves = scores[scores["over"] == over].groupby("channels")
            for (channels, points), colour in zip(curves, (ORANGE, BLUE), strict=False):
                points = points.sort_values("start")
                middles = (points["start"] + points["end"]) / 2
                (lines[channels],) = axes.plot(
                    middles, metric.factor * points["score"], "o-", color=colour, ms=3.5
                )
            lines["chance"] = axes.axhline(metric.factor * overview.chance, color=MUTED, ls=":")
            axes.grid()
        panels[0].set_ylabel(f"{labels([who], 22)[0]}\n{metric.label} in %")
    for axes, text in zip(grid[-1], _AXES.values(), strict=True):
        axes.set_xlabel(text)
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=len(lines))
    return figure


def _by_person(
    overview: Overview, table: pd.DataFrame, value: str
) -> list[tuple[str, pd.DataFrame]]:
    """Return the mean over people, unless there is one, and then each person if they are few."""
    subjects, people = overview.subjects, []
    if len(subjects) > 1:
        keys = [column for column in table if column not in ("subject", value)]
        means = table.groupby(keys, sort=False, as_index=False)[value].mean()
        people.append((f"mean of {len(subjects)}", means))
    if len(subjects) <= MOST_PEOPLE:
        people += [(f"subject {name}", table[table["subject"] == name]) for name in subjects]
    return people


def _draw_power(
    axes: Axes, values: pd.Series, positions: dict[str, np.ndarray], norm: CenteredNorm
) -> None:
    """Draw a map, or bars where too few electrodes have a known place."""
    reach = norm.halfrange or 1
    placed = [name for name in values.index if name in positions]
    if len(placed) < _FEWEST_ON_A_MAP:
        colours = ScalarMappable(norm, _COLOURS).to_rgba(values.to_numpy())
        axes.bar(np.arange(len(values)), values, color=colours, edgecolor=MUTED, linewidth=0.4)
        names = labels(values.index, 8) if len(values) <= _MOST_BARS else []
        axes.set_xticks(range(len(names)), names, size=7, rotation=0 if len(names) < 5 else 90)
        axes.axhline(0, color=MUTED, linewidth=0.6)
        axes.set(ylim=(-1.1 * reach, 1.1 * reach), yticks=[])
        return
    import mne  # slow, and only these maps need it

    info = mne.create_info(placed, 1, "eeg", verbose="error")
    for channel in info["chs"]:
        channel["loc"][:3] = positions[channel["ch_name"]]
    mne.viz.plot_topomap(
        values[placed].to_numpy(),
        info,
        axes=axes,
        cmap=_COLOURS,
        vlim=(-reach, reach),
        contours=0,
        extrapolate="local" if len(placed) < 32 else "head",
        res=48,
        sphere=(0, 0.015, 0.04, 0.095),
        show=False,
    )


def _positions(overview: Overview) -> dict[str, np.ndarray]:
    """Place the electrodes by their names, or else as the recordings do; one at each place."""
    names = list(overview.power["channel"].unique())
    if len(names) < _FEWEST_ON_A_MAP:
        return {}
    standard = _standard_positions()
    by_name = {name: standard[channel_key(name)] for name in names if channel_key(name) in standard}
    recorded = {name: np.array(place) for name, place in overview.locations.items()}
    known = recorded if len(recorded) > 2 * len(by_name) else by_name
    return dict({place.round(4).tobytes(): (name, place) for name, place in known.items()}.values())


@cache
def _standard_positions() -> dict[str, np.ndarray]:
    import mne

    is_renamed = "colin27_1005" in mne.channels.get_builtin_montages()
    montage = mne.channels.make_standard_montage("colin27_1005" if is_renamed else "standard_1005")
    info = mne.create_info(montage.ch_names, 1, "eeg").set_montage(montage, verbose="error")
    return {channel_key(channel["ch_name"]): channel["loc"][:3] for channel in info["chs"]}
