"""Exact rational functions of many variables, on FLINT's polynomials."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from .effort import Stuck, tick

SLOTS = 24
MAX_TERMS = 4000
RING = fmpq_mpoly_ctx.get(("z", SLOTS), "lex")
VARIABLES = RING.gens()
ONE = RING.constant(1)
Polynomial = Any


@dataclass(frozen=True)
class Ratio:
    top: Polynomial
    bottom: Polynomial = field(default_factory=lambda: ONE)

    @staticmethod
    def of(top: Polynomial, bottom: Polynomial) -> "Ratio":
        tick()
        if bottom.is_zero():
            raise Stuck("A denominator vanishes.")
        if len(top) + len(bottom) > MAX_TERMS:
            raise Stuck("The polynomials grew too large.")
        common = top.gcd(bottom)
        top, bottom = top / common, bottom / common
        return Ratio(top / bottom.leading_coefficient(), bottom / bottom.leading_coefficient())

    def __add__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.top * other.bottom + other.top * self.bottom, self.bottom * other.bottom)

    def __mul__(self, other: "Ratio") -> "Ratio":
        return Ratio.of(self.top * other.top, self.bottom * other.bottom)

    def __pow__(self, n: int) -> "Ratio":
        if n < 0:
            return Ratio.of(self.bottom, self.top) ** -n
        if n < 2:
            return self if n else Ratio(ONE)
        half = self ** (n // 2)  # by squaring, so that the size limit is met before memory runs out
        return half * half * self if n % 2 else half * half


def constant(value: int | fmpq) -> Ratio:
    return Ratio(RING.constant(value))


def slots_in(polynomial: Polynomial) -> list[int]:
    return [slot for slot, degree in enumerate(polynomial.degrees()) if degree > 0]


def coefficients(polynomial: Polynomial, slot: int) -> dict[int, Polynomial]:
    """The polynomial as one in a single variable: power → coefficient."""
    groups: dict[int, dict[tuple[int, ...], fmpq]] = defaultdict(dict)
    for powers, coefficient in polynomial.terms():
        groups[int(powers[slot])][(*powers[:slot], 0, *powers[slot + 1 :])] = coefficient
    return {power: RING.from_dict(terms) for power, terms in sorted(groups.items())}


def combination(target: Ratio, basis: list[Ratio]) -> list[fmpq] | None:
    """Rational numbers c with target = Σ c·basis, if there are any."""
    common = ONE
    for ratio in (*basis, target):
        common *= ratio.bottom / ratio.bottom.gcd(common)
    columns = [(ratio.top * (common / ratio.bottom)).to_dict() for ratio in (*basis, target)]
    monomials = {monomial for column in columns for monomial in column}
    echelon, rank = fmpq_mat(
        [[column.get(monomial, 0) for column in columns] for monomial in monomials]
    ).rref()
    solution = [fmpq(0)] * len(basis)
    for row in range(rank):
        pivot = next(column for column in range(len(columns)) if echelon[row, column] != 0)
        if pivot == len(basis):
            return None
        solution[pivot] = echelon[row, len(basis)]
    return solution
