"""Evaluate a typed formula quickly where floating point allows it, and exactly where it does not.

t/√(t² + 1) gives 0 at 1e300, and √(1 + t) − 1 gives 0 at 1e-20. So each way to evaluate a formula is tested
against ball arithmetic on a grid over all doubles, and serves only the stretches on which it passed.
"""

import math
from collections.abc import Sequence

import numpy as np

from .._arrays import Array
from .programs import Function, Program, exact

_EXPONENTS = np.r_[-1072:-48:16, -48:48, 48:1024:16]
_GRID = np.r_[0, 5e-324, 1.37 * np.exp2(_EXPONENTS), np.finfo(float).max, np.inf]
_ORDINARY = (_GRID[:-1] > 1e-9) & (_GRID[:-1] < 1e9)
_RELATIVE_ERROR = 1e-11


class Curve:
    """A monotone function on [0, ∞] with the given `ends`. Errors below `floor` don't count."""

    def __init__(
        self, program: Program, forms: Sequence[Function], ends: tuple[float, float], floor: float
    ) -> None:
        self.program, self.ends = program, ends
        self.forms = [*forms, *(lambda t, end=end: np.full_like(t, end) for end in ends)]
        truth = self._exact(_GRID)
        with np.errstate(all="ignore"):
            right = np.array(
                [np.isclose(f(_GRID), truth, _RELATIVE_ERROR, floor + 1e-300) for f in self.forms]
            )
        passed = right[:, :-1] & right[:, 1:]  # by form, and by stretch between grid points
        self.choice = np.where(passed.any(axis=0), passed.argmax(axis=0), len(self.forms))
        self.forms.append(self._exact)
        runs = [(k, *run) for k in range(len(forms)) for run in _runs(passed[k])]
        k, first, last = max(
            runs, key=lambda r: (_ORDINARY[r[1] : r[2]].sum(), r[2] - r[1]), default=(-1, 0, -1)
        )
        self.main, self.low, self.high = self.forms[k], float(_GRID[first]), float(_GRID[last])

    @np.errstate(all="ignore")
    def __call__(self, t: Array) -> Array:
        y = self.main(t)
        if y is t or y.shape != t.shape or not t.ndim:
            y = np.full(t.shape, y)
        if self.low or self.high < math.inf:
            outside = (t < self.low) | (t > self.high) if self.low else t > self.high
            if np.count_nonzero(outside):
                y[outside] = self._patched(t[outside])
        if np.count_nonzero(undefined := np.isnan(y)):  # an isolated 0/0
            y[undefined] = self._exact(np.nextafter(t[undefined], 0))
        return y

    def _patched(self, t: Array) -> Array:
        y = np.full_like(t, self.ends[0])
        positive = t != 0
        if not np.count_nonzero(positive):
            return y
        choice = self.choice[np.searchsorted(_GRID[1:-1], t)]
        for k in np.unique(choice[positive]):
            chosen = positive & (choice == k)
            y[chosen] = self.forms[k](t[chosen])
        return y

    def _exact(self, t: Array) -> Array:
        def one(point: float) -> float:
            value = exact(self.program, point) if 0 < point < math.inf else math.nan
            return self.ends[point > 1] if math.isnan(value) and not math.isnan(point) else value

        return np.array([one(point) for point in t.ravel().tolist()]).reshape(t.shape)


def _runs(flags: Array) -> Array:
    """The start and the stop of each run of True."""
    return np.flatnonzero(np.diff(np.r_[0, flags, 0])).reshape(-1, 2)
