"""ℓ½, by Chartrand and Yin's reweighted least squares (IRLS) and Xu et al.'s half thresholding."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from ..._arrays import Array, largest, norm
from ..._errors import InfeasibleError
from ..._problem import NEAR_FIT
from .base import Baseline
from .lifted import BasisPursuit

_P = 0.5
_LEAST_SMOOTHING = 1e-8
_MOST_REWEIGHTINGS = 100  # at one ε
_THRESHOLD = 1.5  # half thresholding at weight w zeroes |z| ≤ 1.5·w^(2/3)
_LASSO = 0.003  # the λ of the start, over the least λ whose lasso is 0
_OPENING = 0.05  # the first threshold, over the start's largest entry
_MOST_STEPS = 3000  # at the final weight
_TOL = 1e-9


@dataclass(frozen=True, kw_only=True)
class HalfPower(Baseline):
    """Σ √|xᵢ|: IRLS under Ax = b, which divides its ε by `decay`, and half thresholding under noise."""

    decay: float = 10.0
    eta: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.decay <= 1 or self.eta >= 1:
            raise ValueError(f"decay must be above 1 and eta below 1, not {self.decay:g} and {self.eta:g}")

    def _solve(self, A: Array, b: Array, noise: float) -> Array:
        if not noise:
            return reweighted_least_squares(A, b, self.decay)
        lasso = BasisPursuit(weight=_LASSO)(A, b, largest(A.T @ b))
        # A penalty of degree ½ matches a misfit of degree 2 when λ grows as σ^(3/2).
        return half_thresholding(A, b, lasso, self.weight * noise**1.5, self.eta)


def reweighted_least_squares(A: Array, b: Array, decay: float) -> Array:
    """x ← QAᵀ(AQAᵀ)⁻¹b with Q = diag(x² + ε)^(1 − p/2). ε falls from 1 each time x moves less than √ε/100."""
    # Orthonormal rows describe the same Ax = b, and keep AQAᵀ invertible for coherent A.
    left, values, rows = linalg.svd(A, full_matrices=False)
    kept = values > 1e-11 * values[0]
    rows, target = rows[kept], left.T[kept] @ b / values[kept]
    x, smoothing = rows.T @ target, 1.0
    if norm(A @ x - b) > NEAR_FIT * norm(b):
        raise InfeasibleError("Ax = b has no solution. If b is noisy, pass noise=")
    while smoothing >= _LEAST_SMOOTHING / 2:
        for _ in range(_MOST_REWEIGHTINGS):
            root = (x**2 + smoothing) ** (0.5 - _P / 4)
            weighted = rows * root
            x, previous = root * (weighted.T @ np.linalg.solve(weighted @ weighted.T, target)), x
            if norm(x - previous) <= math.sqrt(smoothing) / 100 * norm(previous):
                break
        smoothing /= decay
    return x


def half_threshold(z: Array, weight: float) -> Array:
    """argmin over x of weight·Σ√|xᵢ| + ½‖x − z‖²."""
    x, kept = np.zeros_like(z), np.abs(z) > _THRESHOLD * weight ** (2 / 3)
    angle = np.arccos(weight / 4 * (np.abs(z[kept]) / 3) ** -1.5)
    x[kept] = 2 / 3 * z[kept] * (1 + np.cos(2 / 3 * (np.pi - angle)))
    return x


def half_thresholding(A: Array, b: Array, x: Array, weight: float, eta: float) -> Array:
    """Proximal gradient steps on λ·Σ√|xᵢ| + ½‖Ax − b‖², with momentum.

    It starts from x, and λ falls to `weight` by the share η a step. Xu et al. set λ from the number of
    nonzeros instead, which a solver is not told here.
    """
    step = 1 / linalg.eigvalsh(A @ A.T if len(A) < A.shape[1] else A.T @ A)[-1]
    current = max((_OPENING * largest(x) / _THRESHOLD) ** 1.5 / step, weight)
    ahead, run, left = x, 0, _MOST_STEPS
    while left:
        current = max(current * (1 - eta), weight)
        x, previous = half_threshold(ahead - step * (A.T @ (A @ ahead - b)), step * current), x
        run = 0 if (ahead - x) @ (x - previous) > 0 else run + 1  # momentum that points uphill is dropped
        ahead = x + run / (run + 3) * (x - previous)
        if current == weight:
            left = 0 if norm(x - previous) <= _TOL * norm(x) else left - 1
    return x
