"""The methods that the paper compares, by name."""

from collections.abc import Callable
from dataclasses import fields, replace
from typing import Any

from ..._arrays import Array
from ..._penalties import G1, G2
from .base import Baseline
from .l1_l2 import Difference
from .lifted import Admm, BasisPursuit, Dca, ErrorFunction, Transformed
from .lp import HalfPower

# The best settings found for 64×1024 Gaussian problems, each with the weight that suits it under noise.
_NAMED: dict[str, Baseline] = {
    "l1": BasisPursuit(weight=0.3),
    "lp": HalfPower(weight=1),
    "tl1": Transformed(a=1, weight=0.3),
    "l1-l2": Difference(weight=0.3),
    "erf": ErrorFunction(sigma=0.5, weight=0.5),
    "admm-g1": Admm(penalty=G1(), weight=3),
    "admm-g2": Admm(penalty=G2(), weight=3),
    "dca-g1": Dca(penalty=G1(), start=6, floor=0.4),
    "dca-g2": Dca(penalty=G2(), start=4, floor=0.4),
}
BASELINES = tuple(_NAMED)


def baseline(name: str, **settings: Any) -> Callable[..., Array]:
    """One of `BASELINES` as a function `(A, b, noise=None) -> x`, for dense real data.

    Without noise it minimises its penalty under Ax = b. With noise σ it adds (γ/2)‖Ax − b‖² instead, where
    1/γ = `weight`·σ (for "lp", `weight`·σ^(3/2)). The settings suit nonzeros of about size 1, and under noise
    columns of norm 1. Its repr shows them.

    "l1" : basis pursuit, or the lasso.
    "lp" : ℓ½, by reweighted least squares (`decay`), or by half thresholding (`eta`).
    "tl1", "erf", "l1-l2" : transformed ℓ1 (`a`), ERF (`sigma`) and ℓ1 − ℓ2, each by DCA.
    "admm-g1", "admm-g2" : the paper's Algorithm 1 (`rho`, `eta`, `start`, `floor`, `patience`).
    "dca-g1", "dca-g2" : its Algorithm 2 (`eta`, `start`, `floor`).

    >>> from ll1model.experiments import Gaussian
    >>> problem = Gaussian(m=20, n=60, s=3).draw(seed=0)
    >>> x = baseline("tl1", a=0.5)(problem.A, problem.b)
    >>> bool(abs(x - problem.x).max() < 1e-9)
    True
    """
    if not isinstance(name, str) or name not in _NAMED:
        raise ValueError(f"there is no baseline {name!r}: choose from {', '.join(BASELINES)}")
    known = [field.name for field in fields(_NAMED[name])]
    if unknown := [setting for setting in settings if setting not in known]:
        raise TypeError(f"baseline {name!r} has no setting {unknown[0]!r}: it has {', '.join(known)}")
    return replace(_NAMED[name], **settings)
