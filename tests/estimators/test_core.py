"""The compiled core against finite differences and the NumPy oracle, on every instruction set."""

import _thread
import signal
import threading

import numpy as np
import oracle
import pytest
from numpy.testing import assert_allclose

from moabb_mmi import _ckde


@pytest.fixture(autouse=True, params=_ckde.instruction_sets())
def instruction_set(request):
    previous = _ckde.use_instruction_set(request.param)
    yield
    _ckde.use_instruction_set(previous)


def problem(sizes, n_features, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.permutation(np.repeat(np.arange(len(sizes)), sizes))
    means = 0.5 * rng.normal(size=(len(sizes), n_features))
    return rng.normal(size=(len(labels), n_features)) + means[labels], labels, rng


def slope_along(function, point, direction, step=1e-6):
    return (function(point + step * direction) - function(point - step * direction)) / (2 * step)


@pytest.mark.parametrize("n_hidden", [0, 9])
@pytest.mark.parametrize("n_outputs", [1, 2, 3, 4])
@pytest.mark.parametrize("n_classes", [2, 3, 4, 5])
def test_gradient_matches_finite_differences(n_classes, n_outputs, n_hidden):
    features, labels, rng = problem([17, 8, 9, 5, 23][:n_classes], 7, n_classes + n_outputs)
    shape = (n_outputs, n_hidden)
    for gaussian, instant in [(False, False), (False, True), (True, False), (True, True)]:
        trainer = _ckde.Trainer(features, labels, *shape, gaussian, instant)
        weights = rng.normal(size=trainer.n_weights)
        for t in rng.choice(len(labels), 2):

            def value_at(probe, t=t, gaussian=gaussian, fixed=weights if instant else None):
                return oracle.objective_of_weights(
                    probe, features, labels, t, shape, gaussian, fixed
                )

            value, gradient = trainer.gradient(weights, t)
            assert value == pytest.approx(value_at(weights), abs=1e-11)
            for direction in rng.normal(size=(3, len(weights))):
                expected = slope_along(value_at, weights, direction)
                assert gradient @ direction == pytest.approx(expected, rel=1e-5, abs=1e-7)


@pytest.mark.parametrize("seed", range(25))
def test_odd_sizes_give_the_exact_gradient(seed):
    rng = np.random.default_rng(seed)
    sizes = rng.integers(3, 700 if seed % 5 == 0 else 40, size=rng.integers(2, 7))
    features, labels, _ = problem(sizes, rng.integers(1, 34), seed)
    shape = (rng.integers(1, 9), rng.choice([0, rng.integers(12, 34)]))
    trainer = _ckde.Trainer(features, labels, *shape)
    weights, direction = rng.normal(size=(2, trainer.n_weights))
    t = rng.integers(len(labels))
    probe = oracle.objective_of_weights(weights + 1e-30j * direction, features, labels, t, shape)
    value, gradient = trainer.gradient(weights, t)
    assert value == pytest.approx(probe.real, abs=1e-9)
    assert gradient @ direction == pytest.approx(probe.imag / 1e-30, rel=1e-7, abs=1e-9)


@pytest.mark.parametrize("instant", [False, True])
@pytest.mark.parametrize("shape", [(1, 0), (2, 0), (7, 0), (2, 11)], ids=str)
@pytest.mark.parametrize("n_features", [3, 16, 27])
def test_the_training_loop_follows_the_exact_gradient(n_features, shape, instant):
    features, labels, rng = problem([19, 30], n_features)
    trainer = _ckde.Trainer(features, labels, *shape, instant=instant)
    weights, velocity = rng.normal(size=trainer.n_weights), np.zeros(trainer.n_weights)
    expected, expected_velocity, order = weights.copy(), 0, rng.permutation(len(labels))
    trainer.ascend(weights, velocity, order, 0.01, 0.9)
    for t in order:
        expected_velocity = 0.9 * expected_velocity + 0.01 * trainer.gradient(expected, t)[1]
        expected += expected_velocity
    assert_allclose(weights, expected, atol=1e-10 if instant or shape[1] else 1e-6)


@pytest.mark.parametrize("supervised", [False, True])
@pytest.mark.parametrize("gaussian", [False, True])
@pytest.mark.parametrize("noise", [0, 0.7])
def test_mean_objective_and_its_gradient(gaussian, supervised, noise):
    points, labels, rng = problem([11, 16, 6], 3)

    def value_at(probe):
        return oracle.information(
            probe, labels, gaussian=gaussian, supervised=supervised, noise=noise
        )

    gradient, direction = np.empty_like(points), rng.normal(size=points.shape)
    value = _ckde.Samples(labels, 3, gaussian, noise).information(points, supervised, gradient)
    assert value == pytest.approx(value_at(points), abs=1e-12)
    assert (gradient * direction).sum() == pytest.approx(slope_along(value_at, points, direction))


@pytest.mark.parametrize("distance", [1, 30, 1e4, 1e40])
def test_log_densities_stay_exact_far_from_the_data(distance):
    points, labels, rng = problem([13, 3, 40], 5)
    queries = distance * rng.normal(size=(6, 5))
    expected = [[oracle.log_density(points[labels == c], q) for c in range(3)] for q in queries]
    assert_allclose(_ckde.Samples(labels, 5).log_densities(points, queries), expected, rtol=1e-12)


def test_a_large_offset_costs_no_precision():
    points, labels, _ = problem([20, 20], 2)
    samples = _ckde.Samples(labels, 2)
    assert samples.information(points + 1e7) == pytest.approx(samples.information(points), 1e-6)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda X, y: _ckde.Trainer(X, y + 1, 2), ValueError),
        (lambda X, y: _ckde.Trainer(X, y - 1, 2), ValueError),
        (lambda X, y: _ckde.Trainer(X[1:], y, 2), ValueError),
        (lambda X, y: _ckde.Trainer(X, y, 0), ValueError),
        (lambda X, y: _ckde.Trainer(X, y, 2).gradient(np.ones(5), 0), ValueError),
        (
            lambda X, y: _ckde.Trainer(X, y, 2).ascend(np.ones(6), np.ones(6), [10], 1, 0),
            IndexError,
        ),
        (lambda X, y: _ckde.Samples([0, 1, 1], 3).information(X[:3]), ValueError),
        (lambda X, y: _ckde.Samples(y, 3).log_densities(X, X[:, :2]), ValueError),
        (lambda X, y: _ckde.use_instruction_set("mmx"), ValueError),
    ],
)
def test_bad_indices_never_reach_the_kernels(call, error):
    features, labels, _ = problem([5, 5], 3)
    with pytest.raises(error):
        call(features, labels)


def test_ctrl_c_stops_training_within_an_epoch(request):
    # A background job ignores SIGINT.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, previous))
    features, labels, rng = problem([2000, 2000], 24)
    trainer = _ckde.Trainer(features, labels, 2, 30)
    # With no learning and no friction, the first weight counts the steps.
    weights, velocity = rng.normal(size=trainer.n_weights), np.zeros(trainer.n_weights)
    weights[0], velocity[0] = 0, 1
    order = np.zeros(50_000, dtype=int)

    def interrupt_once_training():
        while weights[0] == 0:
            pass
        _thread.interrupt_main()

    threading.Thread(target=interrupt_once_training, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        trainer.ascend(weights, velocity, order, 0.0, 1.0)
    assert 0 < weights[0] < len(order)
