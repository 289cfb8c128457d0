"""The core's loops over matrices against SciPy and NumPy, on every instruction set."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

from moabb_mmi import _ckde, matrix_functions
from moabb_mmi.geometry import lower_triangular, map_eigenvalues
from moabb_mmi.matrix_functions import inverse_roots, logarithms
from moabb_mmi.tsmmi.tangent import tangent_map
from moabb_mmi.tsmmi.weights import triangular_factors, weighted_vectors

SIZES = [1, 2, 3, 4, 5, 7, 9, 16, 22, 31, 33, 65]


@pytest.fixture(autouse=True, params=_ckde.instruction_sets())
def instruction_set(request):
    previous = _ckde.use_instruction_set(request.param)
    yield
    _ckde.use_instruction_set(previous)


def with_eigenvalues(*spectra):
    """Return a function that builds f(matrix) for matrices with these eigenvalues."""
    size = len(spectra[0])
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(len(spectra), size, size))).Q
    return lambda f=np.positive: axes * f(np.array(spectra))[:, None] @ axes.mT


@pytest.mark.parametrize("size", SIZES)
def test_logarithms_and_roots_match_scipy_without_eigh(size, monkeypatch):
    series = np.random.default_rng(size).normal(size=(2, size, 2 * size + 3))
    matrices = series @ series.mT
    monkeypatch.setattr(matrix_functions, "map_eigenvalues", None)
    assert_allclose([linalg.expm(log) for log in logarithms(matrices)], matrices, atol=1e-5 * size)
    roots = inverse_roots(matrices)
    assert_allclose(roots @ matrices @ roots, [np.eye(size)] * 2, atol=1e-5)
    assert_array_equal(roots, roots.mT)


@pytest.mark.parametrize("scale", [1e-200, 1e-100, 1, 1e100, 1e200])
@pytest.mark.parametrize("size", [3, 22, 40])
def test_any_conditioning_and_scale_gives_the_floored_function(size, scale):
    ends = np.geomspace(1, 1e-9, 28)
    spread = [np.geomspace(end, 1, size) for end in ends]
    one_small = [np.r_[end, np.ones(size - 1)] for end in (*ends, 0, -1e-9)]
    one_large = [np.r_[1, np.full(size - 1, end)] for end in (*ends, 0)]
    build = with_eigenvalues(*(scale * np.array(spread + one_small + one_large)))

    def floored(values):
        return np.maximum(values, 1e-4 * values.mean(axis=1, keepdims=True))

    assert_allclose(logarithms(build()), build(lambda x: np.log(floored(x))), rtol=0, atol=1.3e-4)
    unit = inverse_roots(build()) @ build(lambda x: np.sqrt(floored(x)))
    assert_allclose(unit, np.broadcast_to(np.eye(size), unit.shape), atol=1e-4)


def test_a_matrix_does_not_depend_on_its_stack():
    matrices = with_eigenvalues(*(np.geomspace(end, 1, 9) for end in (0.5, 1e-8, 1e-3)))()
    matrices = np.concatenate([np.zeros((1, 9, 9)), matrices])
    assert_array_equal(logarithms(matrices), [logarithms(matrix) for matrix in matrices])
    assert np.isfinite(logarithms(matrices)).all()
    assert logarithms(matrices[:0]).shape == (0, 9, 9)


@pytest.mark.parametrize("size", SIZES)
def test_weighted_vectors_match_numpy(size):
    rng = np.random.default_rng(size)
    X = rng.normal(size=(19, 2, size, size))
    X = X + X.mT + 100
    weights = np.eye(size) + 0.3 * rng.normal(size=X.shape[1:]) / np.sqrt(size)
    centred = X - X.mean(axis=0)
    expected_power = np.trace(centred, axis1=2, axis2=3) / size
    centred -= expected_power[..., None, None] * np.eye(size)
    rows, columns = np.triu_indices(size)
    grams = []
    for factors in (weights, triangular_factors(weights)):
        vectors, power, energy = weighted_vectors(X, X.mean(axis=0), factors)
        expected = (factors @ centred @ factors.mT)[..., rows, columns]
        expected *= np.where(rows == columns, 1, np.sqrt(2))
        assert_allclose(vectors[..., :-1], expected, atol=1e-5)
        alone = weighted_vectors(X[2:3], X.mean(axis=0), factors)[0]
        assert_array_equal(alone, vectors[2:3])
        assert_allclose(power, expected_power, atol=1e-12)
        assert_allclose(energy, (expected**2).sum(axis=-1), rtol=1e-5, atol=1e-20)
        grams.append(np.einsum("avf,bvf->ab", expected, expected))
    assert_allclose(*grams, atol=1e-9)


@pytest.mark.parametrize(
    ("n_a", "n_b", "length"), [(1, 1, 1), (5, 7, 33), (9, 4, 1537), (101, 3, 2100), (2, 0, 4)]
)
def test_dot_products_match_numpy_and_ignore_the_other_rows(n_a, n_b, length):
    rng = np.random.default_rng(0)
    a, b = (rng.standard_normal((n, length), np.float32) for n in (n_a, n_b))
    products = _ckde.dot_products(a, b)
    assert_allclose(products, a.astype(float) @ b.T, atol=1e-4)
    assert_array_equal(products, [_ckde.dot_products(row[None], b)[0] for row in a])
    shorts, steps = _ckde.quantise(b)
    assert_allclose(shorts, b / steps[:, None], atol=0.51)
    assert_allclose(_ckde.dot_products(a, shorts) * steps, products, atol=3e-4 * length**0.5)


def test_mismatched_arrays_are_refused():
    square, singles = np.eye(3), np.zeros((2, 6), np.float32)
    with pytest.raises(ValueError, match="must be square"):
        logarithms(np.ones((2, 3, 4)))
    with pytest.raises(ValueError, match="overlap"):
        logarithms(square, out=square)
    with pytest.raises(ValueError, match="must match"):
        _ckde.weigh_matrices(np.zeros((2, 2, 3, 3)), square[None], square[None], singles[None])
    with pytest.raises(ValueError, match="a vector for each view"):
        weighted_vectors(np.zeros((2, 1, 3, 3)), square[None], square[None], singles[None])
    with pytest.raises(ValueError, match="must be square"):
        _ckde.weigh_matrices(np.zeros((2, 1, 3, 2)), *np.zeros((2, 1, 3, 2)), singles[None])
    with pytest.raises(ValueError, match="one length"):
        _ckde.dot_products(singles, singles[:, :5].copy())
    with pytest.raises(ValueError, match="fitted on matrices of shape"):
        weighted_vectors(np.zeros((2, 1, 4, 4)), square[None], square[None])


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("leading", [(), (2,), (1, 2), (7, 1), (7, 2)])
def test_the_tangent_map_matches_eigh_for_shared_and_own_whiteners(leading, size):
    rng, rank = np.random.default_rng(size), size - size // 4
    series = rng.normal(size=(7, 2, size, 3 * size))
    X = series @ series.mT
    whiteners = np.linalg.qr(rng.normal(size=(*leading, size, rank))).Q.mT
    shapes, power = tangent_map(X, whiteners)
    expected = map_eigenvalues(whiteners @ X @ whiteners.mT, np.log)
    assert_allclose(shapes + power[..., None, None] * np.eye(rank), expected, atol=2e-5)
    assert_allclose(np.trace(shapes, axis1=2, axis2=3), 0, atol=1e-11)
    lower = lower_triangular(whiteners)
    assert_allclose(lower.mT @ lower, whiteners.mT @ whiteners, atol=1e-12)
    shapes, power = tangent_map(X, lower)
    expected = map_eigenvalues(lower @ X @ lower.mT, np.log)
    assert_allclose(shapes + power[..., None, None] * np.eye(rank), expected, atol=2e-5)
    with pytest.raises(ValueError, match=f"{size} channels"):
        tangent_map(np.ones((7, 2, size + 1, size + 1)), whiteners)
