"""On simulated covariances, in which each class raises one source's power in one band."""

import matplotlib.pyplot as plt
import mne
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV

from moabb_mmi import MMILinT, make_decoder
from moabb_mmi.explain.stages import reliance, stages
from moabb_mmi.report import (
    plot_band_weights,
    plot_embeddings,
    plot_learning_curves,
    plot_scalp_maps,
)
from moabb_mmi.report.figures.style import report_style

CHANNELS = ["C3", "C4", "Cz", "Fz", "Pz", "F3", "F4", "P3"]
TREE = ["feet", "left", "right"]
BAND_AND_SOURCE = {"feet": (2, 2), "left": (0, 1), "right": (0, 0)}
MIXING = np.eye(8) + 0.3 * np.random.default_rng(0).normal(size=(8, 8))


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def trials():
    y = np.tile(TREE, 30)
    sources = np.random.default_rng(1).normal(size=(len(y), 4, 8, 100))
    for trial, label in zip(sources, y, strict=True):
        trial[BAND_AND_SOURCE[label]] *= 1.8
    signals = MIXING @ sources
    return signals @ signals.mT / 100, y


def fitted(method, trials, hierarchy=TREE, **options):
    return make_decoder(method, precomputed=True, hierarchy=hierarchy, **options).fit(*trials)


@pytest.fixture(scope="module")
def linear(trials):
    return fitted("MMI-LinT", trials)


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_each_level_has_its_learning_curve(linear):
    (axes,) = plot_learning_curves(linear).axes
    assert legend(axes) == ["feet | left, right", "left | right"]
    for line, level in zip(axes.lines, linear[-1].levels_, strict=True):
        assert list(line.get_ydata()) == list(level.estimator["reduce"].mi_curve_)


def test_a_bare_transform_and_a_search_can_be_plotted():
    X, y = np.random.default_rng(0).normal(size=(20, 3)), [0, 1] * 10
    search = GridSearchCV(MMILinT(), {"n_epochs": [3]}, scoring=lambda *_: 0, cv=2).fit(X, y)
    assert list(plot_learning_curves(search).axes[0].lines[0].get_xdata()) == [1, 2, 3]


def test_codes_are_shown_as_names(trials):
    codes = np.unique(trials[1], return_inverse=True)[1]
    named_tree = fitted("MMI-LinT", (trials[0], codes), encoded_labels=True)
    assert legend(plot_learning_curves(named_tree).axes[0])[1] == "left | right"
    bare = fitted("MMI-LinT", (trials[0], codes), [0, 1, 2])
    figure = plot_learning_curves(bare, class_names={0: "_a", 1: r"$\bad$", 2: "c"})
    figure.draw_without_rendering()
    assert len(legend(figure.axes[0])) == 2


def test_an_embedding_shows_each_levels_own_trials(linear, trials):
    X, y = trials
    axes = plot_embeddings(linear, X[:9], y[:9]).axes[1]
    points = linear[-1].levels_[1].estimator[:-1].transform(linear[0].transform(X))
    _, contours, training, given = axes.collections[:4]
    assert legend(axes) == ["left", "right"]
    assert np.allclose(training.get_offsets(), points[y == "left"])
    assert np.allclose(given.get_offsets(), points[:9][y[:9] == "left"])
    outer, inner = (
        path.contains_points(points[y == "left"]).mean() for path in contours.get_paths()
    )
    assert 0.4 < inner < 0.8 < outer


def test_a_decoder_without_a_tree_has_one_panel(trials):
    (axes,) = plot_embeddings(fitted("MMI-NonLinT", trials, "direct")).axes
    assert legend(axes) == TREE


@pytest.mark.parametrize("method", ["FBCSP", "R2-Selection", "MMI-LinT", "MMI-NonLinT"])
def test_the_planted_band_and_source_are_found(trials, method):
    stage = stages(fitted(method, trials))[1]
    use = reliance(stage, trials[0])
    assert use.band_weights.argmax() == 0
    assert use.band_weights.sum() == pytest.approx(1)
    source = np.unravel_index(use.component_weights.argmax(), use.component_weights.shape)
    planted = MIXING[:, BAND_AND_SOURCE[stage.sides[use.favours[source]]][1]]
    assert abs(np.corrcoef(use.patterns[source], planted)[0, 1]) > 0.95


def test_a_source_that_was_not_selected_has_no_weight(trials):
    decoder = fitted("R2-Selection", trials)
    weights = reliance(stages(decoder)[0], trials[0]).component_weights.ravel()
    assert list(weights > 0) == list(decoder[-1].levels_[0].estimator["reduce"].get_support())


def test_the_bars_are_the_band_weights(linear, trials):
    axes = plot_band_weights(linear, trials[0]).axes[0]
    weights = reliance(stages(linear)[0], trials[0]).band_weights
    assert [bar.get_width() for bar in axes.patches] == pytest.approx(100 * weights)


@pytest.fixture
def maps(monkeypatch):
    calls = []
    monkeypatch.setattr(mne.viz, "plot_topomap", lambda *shown, **_: calls.append(shown))
    return calls


def test_maps_follow_the_fitted_channels_by_name(maps):
    y = np.tile(["left", "right"], 15)
    data = np.random.default_rng(0).normal(size=(30, 9, 128))
    data[y == "left", 1] *= 3
    info = mne.create_info([*CHANNELS, "EOG"], 128, ["eeg"] * 8 + ["eog"])
    epochs = mne.EpochsArray(data, info, verbose=False)
    decoder = make_decoder("R2-Selection").fit(epochs, y)
    shuffled = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    plot_scalp_maps(decoder, shuffled, n_maps=1)
    ((pattern, sensors),) = maps
    assert sensors.ch_names[np.abs(pattern).argmax()] == "C4"
    assert shuffled.get_montage() is None


def test_scalp_maps_are_drawn(linear, trials):
    figure = plot_scalp_maps(linear, trials[0], info=CHANNELS, n_maps=1)
    assert [len(axes.images) for axes in figure.axes] == [1, 1]


@pytest.mark.parametrize("n_channels", [2, 3])
def test_scalp_maps_of_a_few_electrodes_in_a_row(trials, n_channels):
    X, y = trials[0][..., :n_channels, :n_channels], trials[1]
    figure = plot_scalp_maps(fitted("MMI-LinT", (X, y)), X, info=CHANNELS[:n_channels], n_maps=1)
    assert all(np.isfinite(axes.images[0].get_array()).any() for axes in figure.axes)
    corners = figure.axes[0].images[0].get_clip_path().get_fully_transformed_path().vertices[:-1]
    assert len(ConvexHull(corners).vertices) == len(corners)  # so the outline does not cross itself


def test_a_backend_that_loads_during_a_plot_stays_interactive(monkeypatch):
    monkeypatch.setitem(plt.rcParams, "interactive", False)
    with report_style():
        plt.rcParams["interactive"] = True
    assert plt.isinteractive()


def test_what_cannot_be_drawn_is_explained(linear, trials):
    X, y = trials
    other = LogisticRegression().fit(X[:, 0, 0], y)
    cases = [
        (lambda: plot_learning_curves(fitted("FBCSP", trials)), "needs one MMI transform"),
        (lambda: plot_embeddings(fitted("FBCSP", trials)), "has 24: use plot_scalp_maps"),
        (lambda: plot_embeddings(other), "has LogisticRegression"),
        (lambda: plot_embeddings(linear, X), "one label each"),
        (lambda: plot_embeddings(linear, X[:1], ["tongue"]), "label 'tongue'"),
        (lambda: plot_band_weights(other, X[:, 0, 0]), "give the whole pipeline"),
        (lambda: plot_band_weights(linear, X[:1]), "at least two"),
        (lambda: plot_scalp_maps(linear, X), "no channel names"),
        (lambda: plot_scalp_maps(linear, X, info=CHANNELS[:3]), "fitted on 8 channels"),
        (lambda: plot_scalp_maps(linear, X, info=["E1", *CHANNELS[1:]]), "'E1' has no position"),
    ]
    for draw, cause in cases:
        with pytest.raises(ValueError, match=cause):
            draw()
    with pytest.raises(NotFittedError, match="not fitted"):
        plot_learning_curves(make_decoder("MMI-LinT"))
    assert not plt.get_fignums()
