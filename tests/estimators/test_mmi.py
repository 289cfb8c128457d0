"""The learned transforms, the information estimate and its bounds."""

import numpy as np
import oracle
import pytest
import simulate
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, stats
from sklearn.pipeline import make_pipeline

from moabb_mmi import (
    DataWarning,
    KDEClassifier,
    MMILinT,
    MMINonLinT,
    MMISelection,
    MRMRSelection,
    NotLearnedWarning,
    R2Selection,
    SDASelection,
    fano_bound,
    hellman_raviv_bound,
    mutual_information,
)
from moabb_mmi._blocks import stratified_blocks

both_maps = pytest.mark.parametrize("Map", [MMILinT, MMINonLinT])


def flat_weights(model):
    if isinstance(model, MMILinT):
        return model.components_.ravel()
    return np.concatenate([model.hidden_weights_.ravel(), model.output_weights_.ravel()])


def held_out_accuracy(reduction, X, y):
    half = len(y) // 2
    return (
        make_pipeline(reduction, KDEClassifier()).fit(X[:half], y[:half]).score(X[half:], y[half:])
    )


def assert_training_matches_oracle(n_classes, n_outputs, n_hidden, **options):
    X, y = simulate.blobs(5, n_classes, 4, seed=n_classes, distance=1.0)
    rng = np.random.default_rng(n_outputs)
    options.update(n_components=n_outputs, n_epochs=2, learning_rate=0.002, shuffle=False)
    if n_hidden:
        X += 1  # keeps units alive in every class: the oracle has no floor for a zero variance
        init = [rng.normal(0.3, 1, size=(n_hidden, 4)), rng.normal(size=(n_outputs, n_hidden))]
        model = MMINonLinT(n_hidden=n_hidden, init=init, **options).fit(X, y)
    else:
        init = [rng.normal(size=(n_outputs, 4))]
        model = MMILinT(init=init[0], **options).fit(X, y)
    start = np.concatenate([layer.ravel() for layer in init])
    weights, curve = oracle.train(
        start,
        X,
        y,
        (n_outputs, n_hidden),
        [range(len(y))] * 2,
        0.002,
        0.9,
        gaussian=model.density == "gaussian",
        instant=model.gradient == "instant",
    )
    assert np.abs(weights - start).max() > 1e-3
    assert_allclose(flat_weights(model), weights, atol=1e-8)
    assert_allclose(model.mi_curve_, curve, atol=1e-8)
    assert_allclose(model.transform(X), oracle.project(weights, X, n_outputs, n_hidden), atol=1e-7)


@pytest.mark.parametrize("n_outputs", [1, 2, 3, 4])
@pytest.mark.parametrize("n_classes", [2, 3, 4, 5])
def test_training_matches_the_oracle(n_classes, n_outputs):
    n_hidden = 4 * ((n_classes + n_outputs) % 2)  # every two of the three settings still meet
    assert_training_matches_oracle(n_classes, n_outputs, n_hidden)


@pytest.mark.parametrize("n_hidden", [0, 4])
@pytest.mark.parametrize(
    ("gradient", "density"), [("instant", "kde"), ("full", "gaussian"), ("instant", "gaussian")]
)
def test_variants_match_the_oracle(gradient, density, n_hidden):
    assert_training_matches_oracle(3, 2, n_hidden, gradient=gradient, density=density)


def test_the_linear_map_finds_a_combination_that_no_selector_can():
    rng = np.random.default_rng(0)
    y = rng.integers(2, size=600)
    noise = rng.normal(size=(600, 12))
    # The noise cancels only in the sum of all twelve features.
    X = noise - 0.8 * noise.mean(axis=1, keepdims=True) + 0.3 * y[:, None]
    selectors = [R2Selection(), SDASelection(), MRMRSelection(), MMISelection()]
    best_selector = max(held_out_accuracy(selector, X, y) for selector in selectors)
    assert held_out_accuracy(MMILinT(random_state=0), X, y) > best_selector + 0.15


def test_the_network_solves_xor_in_one_dimension():
    rng = np.random.default_rng(0)
    X = rng.uniform(-1, 1, size=(600, 2))
    y = X[:, 0] * X[:, 1] > 0
    linear, network = (
        [held_out_accuracy(Map(1, random_state=seed), X, y) for seed in range(6)]
        for Map in (MMILinT, MMINonLinT)
    )
    # Some starts end in a local optimum that is no better than a line.
    assert np.mean(network) > max(linear) + 0.03
    assert max(network) > 0.95


@both_maps
def test_the_seed_decides_the_model(Map):
    X, y = simulate.blobs()
    first, again, other = (flat_weights(Map(random_state=s).fit(X, y)) for s in (0, 0, 1))
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_first_weights_fill_the_stated_range():
    model = MMINonLinT(40, 200, n_epochs=0, random_state=0).fit(*simulate.blobs(n_features=12))
    for layer, fan_in in [(model.hidden_weights_, 12), (model.output_weights_, 200)]:
        assert stats.kstest(layer.ravel() / np.sqrt(3 / fan_in), "uniform", (-1, 2)).pvalue > 0.01


def test_progress_is_printed_on_request_only(capsys):
    quiet = MMILinT(n_epochs=3, random_state=0).fit(*simulate.blobs())
    assert not capsys.readouterr().out
    model = MMILinT(n_epochs=3, random_state=0, verbose=True).fit(*simulate.blobs())
    assert_array_equal(model.components_, quiet.components_)
    assert f"pass 3/3: {model.mi_curve_[-1]:.4f}" in capsys.readouterr().out


@both_maps
@pytest.mark.parametrize("unit", [1e-200, 1e-6, 1e9, 1e200])
def test_a_common_unit_changes_nothing(Map, unit):
    X, y = simulate.blobs()
    model = Map(n_epochs=2, random_state=0)
    expected = flat_weights(model.fit(X, y))
    assert_allclose(flat_weights(model.fit(X * unit, y)), expected, atol=1e-5)


@both_maps
def test_mixed_units_are_named(Map):
    X, y = simulate.blobs()
    X[:, 4] *= 1e6
    with pytest.warns(DataWarning, match="Feature 4 .* StandardScaler"):
        assert np.isfinite(Map(random_state=0).fit_transform(X, y)).all()


@both_maps
@pytest.mark.parametrize("learning_rate", [1e6, 1e100, 1e308])
def test_a_diverging_step_leaves_a_finite_model(Map, learning_rate):
    X, y = simulate.blobs()
    with pytest.warns(NotLearnedWarning, match="learning_rate"):
        model = Map(learning_rate=learning_rate, random_state=0).fit(X, y)
    assert np.isfinite(model.transform(X)).all()
    assert np.isfinite(model.mi_curve_).sum() == 20


def test_a_dead_network_says_so():
    X, y = simulate.blobs()
    model = MMINonLinT(n_hidden=3, init=[-np.ones((3, 6)), np.ones((2, 3))])
    with pytest.warns(NotLearnedWarning, match="dead"):
        assert not model.fit_transform(np.abs(X), y).any()
    assert_allclose(model.mi_curve_, 0, atol=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        {"n_components": 0},
        {"n_components": 10**9},
        {"n_epochs": 2.5},
        {"n_epochs": 10**12},
        {"n_hidden": 10**9},
        {"learning_rate": "1e-3"},
        {"learning_rate": np.nan},
        {"momentum": 1},
        {"gradient": "exact"},
        {"density": None},
        {"init": "pca"},
        {"init": np.ones((2, 5))},
        {"shuffle": "no"},
        {"batch_size": 3},
    ],
    ids=str,
)
def test_a_bad_parameter_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        MMINonLinT(**options).fit(*simulate.blobs())


@pytest.mark.parametrize("seed", range(10))
def test_blocks_cover_every_sample_and_hold_every_class(seed):
    rng = np.random.default_rng(seed)
    codes = np.repeat(np.arange(4), [2, rng.integers(3, 20), 300, rng.integers(50, 900)])
    blocks = stratified_blocks(codes, 64, rng.permutation(len(codes)))
    assert set(np.concatenate(blocks)) == set(range(len(codes)))
    for block in blocks:
        assert len(set(block)) == len(block) <= 64 + 4 * 8
        assert np.bincount(codes[block], minlength=4).min() >= 2


@both_maps
def test_blocks_learn_what_the_exact_method_learns(Map):
    X, y = simulate.blobs(400, n_features=10, distance=3.0)
    exact = held_out_accuracy(Map(n_epochs=5, random_state=0), X, y)
    assert held_out_accuracy(Map(n_epochs=5, random_state=0, batch_size=128), X, y) > exact - 0.02


def test_too_many_samples_for_the_exact_method_are_sent_to_blocks():
    y = np.arange(100_001) % 2
    with pytest.raises(ValueError, match="batch_size"):
        MMILinT().fit(y[:, None], y)


@pytest.mark.parametrize("density", ["kde", "gaussian"])
def test_information_matches_the_oracle_in_any_units(density):
    X, y = simulate.blobs(12, n_features=3)
    expected = oracle.information(X, y, gaussian=density == "gaussian")
    with_constant = np.column_stack([X * [1e-150, 1, 1e150] + [0, 5, 0], np.full(len(y), 0.3)])
    assert mutual_information(with_constant, y, density=density) == pytest.approx(expected)


@pytest.mark.parametrize("batch_size", [None, 500])
def test_information_approaches_the_true_value(batch_size):
    def mixture(x):
        return (stats.norm.pdf(x) + stats.norm.pdf(x - 2)) / 2

    truth = integrate.quad(lambda x: -mixture(x) * np.log(mixture(x)), -10, 12)[0]
    truth -= stats.norm.entropy()
    y = np.arange(4000) % 2
    x = np.random.default_rng(0).normal(size=4000) + 2 * y
    assert mutual_information(x, y, batch_size=batch_size) == pytest.approx(truth, abs=0.03)


@pytest.mark.parametrize("n_classes", [2, 3, 5])
@pytest.mark.parametrize("error", [0.0, 0.1, 0.4])
def test_bounds_on_a_symmetric_channel_where_fano_is_tight(n_classes, error):
    remaining = stats.entropy([1 - error] + [error / (n_classes - 1)] * (n_classes - 1))
    information, y = np.log(n_classes) - remaining, np.arange(60) % n_classes
    assert fano_bound(information, y) == pytest.approx(error, abs=1e-9)
    assert hellman_raviv_bound(information, y) == pytest.approx(remaining / np.log(4), abs=1e-9)
    assert fano_bound(0, y) == pytest.approx(1 - 1 / n_classes, abs=1e-6)
