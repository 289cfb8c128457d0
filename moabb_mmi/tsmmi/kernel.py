"""The Gaussian kernel of weighted tangent vectors, and ridge solutions in it."""

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from moabb_mmi._validation import Floats


def gaussian(products: Floats, norms: Floats, landmark_norms: Floats, width: float) -> Floats:
    """Return exp(-distance² / width), from inner products and squared norms."""
    exponents = np.subtract(products, norms[:, None] / 2, order="C")
    exponents -= landmark_norms / 2
    exponents *= 2 / width
    return np.exp(exponents, out=exponents)


def solve_ridge(gram: np.ndarray, right: np.ndarray, ridge: float) -> np.ndarray:
    """Return (gram + ridge)^-1 right."""
    padded = gram.copy()
    padded.flat[:: len(gram) + 1] += ridge
    factor = cho_factor(padded.T, overwrite_a=True, check_finite=False)
    return cho_solve(factor, right, check_finite=False)
