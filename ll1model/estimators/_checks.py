"""Check the arguments that scikit-learn's own validation doesn't cover."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

import numpy as np

from .._arrays import Array, finite, integer, number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def workers(n_jobs: Any) -> int | None:
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise TypeError(f"n_jobs must be None or a nonzero integer, not {n_jobs!r}")
    return None if n_jobs is None else int(n_jobs)


def sample_weights(value: Any, n_samples: int) -> Array:
    weights = _nonnegative("sample_weight", 1.0 if value is None else value)
    if weights.shape not in ((), (n_samples,)):
        raise ValueError(f"sample_weight has shape {weights.shape}, but X has {n_samples} samples")
    if not weights.any():
        raise ValueError("sample_weight is zero for every sample")
    return np.broadcast_to(weights, n_samples)


def penalty_factors(value: Any, n_features: int, names: Array | None) -> Array:
    """One factor for each feature, from a sequence, or from a mapping or Series that names some of them."""
    if value is None:
        return np.ones(n_features)
    if isinstance(value, Mapping) or hasattr(value, "to_dict"):
        factors = np.ones(n_features)
        positions = {} if names is None else {name: j for j, name in enumerate(names)}
        for key, factor in value.items():
            j = _position(key, positions, n_features)
            factors[j] = number(f"penalty_factors[{key!r}]", factor, at_least=0)
        return factors
    factors = _nonnegative("penalty_factors", value)
    if factors.shape != (n_features,):
        raise ValueError(f"penalty_factors has shape {factors.shape}, but X has {n_features} features")
    return factors


def alpha_grid(alphas: Any, eps: Any) -> Array | tuple[int, float]:
    """The values of α, largest first, or else how many to choose and the ratio of their ends."""
    eps = number("eps", eps, above=0)
    if eps > 1:
        raise ValueError(f"eps is the ratio of the least alpha to the largest, so at most 1, not {eps:g}")
    if isinstance(alphas, Integral):
        return integer("alphas", alphas, at_least=1), eps
    values = _nonnegative("alphas", alphas)
    if values.ndim != 1 or not values.size:
        raise ValueError(f"alphas must be a count or a list of at least one number, not {alphas!r}")
    return -np.sort(-values)


def _position(key: Any, positions: dict[str, int], n_features: int) -> int:
    if key in positions:
        return positions[key]
    if isinstance(key, Integral) and -n_features <= int(key) < n_features:
        return int(key)
    known = f"{n_features} features" + (" by other names" if positions else " and no column names")
    raise ValueError(f"penalty_factors names the feature {key!r}, but X has {known}")


def _nonnegative(name: str, value: Any) -> Array:
    array = finite(name, value)
    if array.dtype.kind == "c" or (array < 0).any():
        raise ValueError(f"{name} must be real and not negative")
    return array
