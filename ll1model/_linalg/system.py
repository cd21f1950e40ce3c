"""A in the solvers' own units, with the factorisations that all right-hand sides share."""

from functools import cached_property

import numpy as np

from .._arrays import Array
from .._clock import Clock
from .implicit import Centred
from .matrix import Matrix, along_rows
from .rows import Rows, factor_rows
from .stored import Dense

_UNEVEN = 8  # rows whose norms differ by more than this are taken to be in different units


class System:
    """B = diag(row_scale)·A·diag(1/units) has columns of norm 1, so Ax = b reads Bz = `target(b)`, z = units·x.

    Rows are rescaled only for an `exact` fit, where that changes nothing. There a sum constraint is one more
    row. `precision` is the relative rounding of A's entries.
    """

    def __init__(self, A: Matrix, precision: float, *, exact: bool, summed: bool) -> None:
        self.A, self.precision, self._exact, self._summed = A, precision, exact, summed
        self._rows: dict[str, Rows] = {}
        self.full_rank: bool | None = None  # where the rows are not factored, once a probe has told

    @cached_property
    def _scales(self) -> tuple[Array | None, Array]:
        row_scale, units = None, _positive(self.A.column_norms)
        if self._exact and _uneven(self.A.row_norms):
            row_scale = 1 / _positive(self.A.scaled(columns=1 / units).row_norms)
            for _ in range(4):
                units = _positive(self.A.scaled(rows=row_scale).column_norms)
                row_scale = 1 / _positive(self.A.scaled(columns=1 / units).row_norms)
            units = _positive(self.A.scaled(rows=row_scale).column_norms)
        return row_scale, units

    @property
    def units(self) -> Array:
        return self._scales[1]

    @cached_property
    def sum_row(self) -> tuple[Array, float]:
        """The unit vector e and the factor f with ⟨e, z⟩ = f·Σx."""
        factor = 1 / float(np.linalg.norm(1 / self.units))
        return factor / self.units, factor

    @cached_property
    def B(self) -> Matrix:
        B = self.A.scaled(self._scales[0], 1 / self.units)
        return B.with_row(self.sum_row[0]) if self._exact and self._summed else B

    def target(self, b: Array, total: float | None) -> Array:
        c = along_rows(self._scales[0], b)
        return np.append(c, total * self.sum_row[1]) if self._exact and total is not None else c

    def rows(self, clock: Clock) -> Rows:
        """The row space of B."""
        if "scaled" not in self._rows:
            self._rows["scaled"] = factor_rows(self.B, self.precision, clock, brief=not self._exact)
        return self._rows["scaled"]

    def given_rows(self, clock: Clock) -> Rows:
        """The row space of A in the user's units, within the sum constraint if there is one."""
        if "given" not in self._rows:
            A = self.A
            if self._summed:
                A = (
                    Dense(A.array - A.array.mean(axis=1, keepdims=True))
                    if isinstance(A, Dense)
                    else Centred(A)
                )
            self._rows["given"] = factor_rows(A, self.precision, clock)
        return self._rows["given"]


def _positive(norms: Array) -> Array:
    """A zero row or column needs some scale, and any typical one will do."""
    return (
        norms
        if norms.all()
        else np.where(norms > 0, norms, np.median(norms[norms > 0]) if norms.any() else 1)
    )


def _uneven(norms: Array) -> bool:
    return bool(norms.max() > _UNEVEN * norms.min(where=norms > 0, initial=np.inf))
