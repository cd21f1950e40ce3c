"""One lifted term's part in the convex step."""

import cvxpy as cp
import numpy as np

from .._algorithms.homotopy import Homotopy
from .._arrays import Array, largest
from .term import Lifted, penalty_value, penalty_weights


class Block:
    """A term's penalised groups, with their weighted ℓ1 norm as a CVXPY `cost` under `cones`."""

    def __init__(self, term: Lifted, factors: Array, alpha: float | Homotopy) -> None:
        self.term, self.penalty, self.argument = term, term.penalty, term.args[0]
        self.schedule = alpha
        self.ratio = 1.0  # this term's α over the homotopy's
        self.kept = np.flatnonzero(factors)
        self.factors = factors[self.kept]
        self.entries = self._by_group()
        self.weights = cp.Parameter(self.kept.size, nonneg=True)
        bound, self.cones = _upper_bound(self.entries)
        self.cost = self.weights @ bound

    def _by_group(self) -> cp.Expression:
        """The argument as a matrix with a penalised group in each column."""
        positions = self.term.groups(np.arange(self.argument.size))[:, self.kept]
        flat = cp.vec(self.argument, order="C")
        if not np.array_equal(positions.ravel(), np.arange(flat.size)):
            flat = flat[positions.ravel()]
        return cp.reshape(flat, positions.shape, order="C")

    def sizes(self) -> Array:
        """The norm of each penalised group, at the variables' present values."""
        return self.term.sizes(self.argument.value)[self.kept]

    def alpha(self, current: float) -> float:
        """This term's α when the homotopy is at `current`."""
        return self.ratio * current if isinstance(self.schedule, Homotopy) else self.schedule

    def value(self, sizes: Array, current: float) -> float:
        return penalty_value(self.penalty, sizes, self.factors, self.alpha(current))

    def slopes(self, sizes: Array, current: float, smoothing: float) -> Array:
        if self.penalty._steep:
            sizes = sizes + smoothing * (largest(sizes) or 1.0)
        return penalty_weights(self.penalty, sizes, self.factors, self.alpha(current))


def _upper_bound(entries: cp.Expression) -> tuple[cp.Expression, list[cp.Constraint]]:
    """An affine t with t ≥ each column's norm. Unlike `cp.abs`, it keeps weights × Parameters within DPP."""
    rows, count = entries.shape
    bound = cp.Variable(count)
    if entries.is_complex():
        return bound, [cp.SOC(bound, cp.vstack([cp.real(entries), cp.imag(entries)]), axis=0)]
    if rows > 1:
        return bound, [cp.SOC(bound, entries, axis=0)]
    flat = cp.vec(entries, order="C")
    if flat.is_nonneg() and not flat.parameters():
        return flat, []
    return bound, [flat <= bound, -bound <= flat]
