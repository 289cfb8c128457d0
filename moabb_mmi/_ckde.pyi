import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
_Singles = NDArray[np.float32]

N_SHIFTS: int

def sum_inverses(
    matrices: _Floats,
    exponent: float,
    lower_ends: _Floats,
    shifts: _Floats,
    weights: _Floats,
    constants: _Floats,
    least_eigenvalue: float,
    results: _Floats,
) -> list[int]: ...
def weigh_matrices(
    matrices: _Floats, means: _Floats, factors: _Floats, vectors: _Singles
) -> tuple[_Floats, _Floats]: ...
def scale_vectors(vectors: _Singles, scales: _Floats, last: _Floats) -> None: ...
def quantise(vectors: _Singles) -> tuple[NDArray[np.int16], _Floats]: ...
def dot_products(a: _Singles, b: _Singles | NDArray[np.int16]) -> _Floats: ...
def difference_spectra(
    series: _Floats, window: _Floats, n_fft: int, first_bin: int, ramp: _Floats
) -> _Floats: ...
def view_covariances(
    spectra: _Floats,
    gains: _Floats,
    whitener: _Floats,
    n_moments: int,
    least_power: float,
    views: _Floats,
) -> _Floats: ...
def windowed_covariances(
    spectra: _Floats, bands: list[tuple[int, _Floats, _Floats]], views: _Floats
) -> None: ...
def instruction_sets() -> list[str]: ...
def use_instruction_set(name: str) -> str: ...

class Whitening:
    def __init__(self, whiteners: _Floats) -> None: ...
    def apply(self, matrices: _Floats, results: _Floats) -> None: ...

class Samples:
    def __init__(
        self, labels: ArrayLike, n_dims: int, gaussian: bool = ..., noise: float = ...
    ) -> None: ...
    def log_densities(self, points: _Floats, queries: _Floats) -> _Floats: ...
    def information(
        self, points: _Floats, supervised: bool = ..., gradient: _Floats | None = ...
    ) -> float: ...

class Trainer(Samples):
    n_weights: int
    def __init__(
        self,
        features: _Floats,
        labels: ArrayLike,
        n_outputs: int,
        n_hidden: int = ...,
        gaussian: bool = ...,
        instant: bool = ...,
    ) -> None: ...
    def gradient(self, weights: _Floats, sample: int) -> tuple[float, _Floats]: ...
    def ascend(
        self,
        weights: _Floats,
        velocity: _Floats,
        order: ArrayLike,
        learning_rate: float,
        momentum: float,
    ) -> _Floats: ...
