"""Propose closed-form solutions of an equation. They may not even be real: callers prove them."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from math import gcd

import sympy as sp

from .effort import Stuck, tick
from .field import Field, Oracle
from .ratios import VARIABLES, Polynomial, coefficients, slots_in

_INVERSES = {
    sp.exp: lambda y: [sp.log(y)],
    sp.log: lambda y: [sp.exp(y)],
    sp.atan: lambda y: [sp.sin(y) / sp.cos(y)],
    sp.asin: lambda y: [sp.sin(y)],
    sp.sin: lambda y: [sp.asin(y), sp.pi - sp.asin(y)],
    sp.cos: lambda y: [sp.pi / 2 - sp.asin(y), 3 * sp.pi / 2 + sp.asin(y)],
    sp.sinh: lambda y: [sp.asinh(y)],
    sp.asinh: lambda y: [sp.sinh(y)],
    sp.tanh: lambda y: [sp.log((1 + y) / (1 - y)) / 2],
    sp.LambertW: lambda y: [y * sp.exp(y)],
    sp.erf: lambda y: [y] if y == 0 else [],
}
_MAX_REWRITES, _MAX_TERMS = 4, 12


def solutions(f: sp.Expr, value: sp.Expr, x: sp.Symbol, sign: Oracle) -> list[sp.Expr]:
    """Candidates for x in f(x) = value."""
    found = []
    with suppress(Stuck):
        for root in _Solver(x, sign).solve(f, value, _MAX_REWRITES):
            if not root.has(sp.I, sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds) and root not in found:
                found.append(root)
    return found


class _Solver:
    def __init__(self, x: sp.Symbol, sign: Oracle) -> None:
        self.x, self.sign = x, sign

    def solve(self, f: sp.Expr, value: sp.Expr, rewrites: int) -> Iterator[sp.Expr]:
        tick()
        if f == self.x:
            yield value
        elif not f.has(self.x) or value.has(sp.zoo, sp.nan, sp.I):
            return
        elif (peeled := self._peel(f, value)) is not None:
            for inner in peeled[1]:
                yield from self.solve(peeled[0], inner, rewrites)
        elif rewrites:
            if f.is_Add and (joined := sp.logcombine(f, force=True)) != f:
                yield from self.solve(joined, value, rewrites - 1)
            factored = Field(f, self.sign).factored()
            if not factored.as_independent(self.x, as_Add=False)[1].is_Mul and not factored.is_Add:
                yield from self.solve(factored, value, rewrites - 1)
            field = Field(f - value, self.sign)
            for factor, power in field.factors()[1]:
                if power > 0:
                    yield from self._polynomial(field, factor, rewrites - 1)

    def _peel(self, f: sp.Expr, value: sp.Expr) -> tuple[sp.Expr, list[sp.Expr]] | None:
        """Undo the outermost operation, if x lies in only one of its arguments."""
        moving = [part for part in f.args if part.has(self.x)]
        if len(moving) != 1:
            return None
        fixed = [part for part in f.args if not part.has(self.x)]
        if f.is_Add or f.is_Mul:
            return moving[0], [value - sp.Add(*fixed) if f.is_Add else value / sp.Mul(*fixed)]
        if f.is_Pow and moving[0] == f.exp:
            return f.exp, [sp.log(value) / sp.log(f.base)]
        if f.is_Pow and value == 0:
            return f.base, [] if f.exp.is_negative else [value]
        if f.is_Pow:
            roots = [value ** (1 / f.exp)]
            if f.exp.is_Integer and abs(f.exp) > 1:
                roots.append(-roots[0] if f.exp.is_even else -((-value) ** (1 / f.exp)))
            return f.base, [root for root in roots if root.is_extended_real is not False]
        return (moving[0], _INVERSES[f.func](value)) if f.func in _INVERSES else None

    def _polynomial(self, field: Field, f: Polynomial, rewrites: int) -> Iterator[sp.Expr]:
        slots = [slot for slot in slots_in(f) if field.kernels[slot].meaning.has(self.x)]
        groups: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for term in sp.Add.make_args(field.write(f)):
            fixed, moving = term.as_independent(self.x, as_Add=False)
            groups[moving] += fixed
        if len(groups) == 1:
            yield from self.solve(next(iter(groups)), sp.S.Zero, rewrites)
        elif len(groups) == 2:
            (low, c0), (high, c1) = sorted(groups.items(), key=lambda group: group[0].has(self.x))
            yield from self.solve(sp.powsimp(high / low), -c0 / c1, rewrites)
        elif len(slots) == 1:
            terms = coefficients(f, slots[0])
            step = gcd(*terms)
            if set(terms) == {0, step, 2 * step}:
                c, b, a = terms.values()
                root = Field(sp.sqrt(field.write(b * b - 4 * a * c)), self.sign).factored()
                for y in ((side * root - field.write(b)) / field.write(2 * a) for side in (1, -1)):
                    yield from self.solve(field.kernels[slots[0]].meaning ** step, y, rewrites)
        elif radicals := [slot for slot in slots if slot in field.radicals]:
            order, radicand = field.radicals[radicals[0]]
            if order <= 3 and len(slots) == 2 and len(f) <= _MAX_TERMS:
                cleared = f.resultant(VARIABLES[radicals[0]] ** order - radicand, radicals[0])
                yield from self.solve(field.write(cleared), sp.S.Zero, rewrites)
