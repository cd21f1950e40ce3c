"""Where to look for a counterexample: a grid misses narrow defects, but the formula says where they are."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress

import sympy as sp

from .._prover.balls import Place, Point, holds_at, precision, sign_at
from .._prover.branches import SWITCHES
from .._prover.cases import Case
from .._prover.effort import Stuck, tick
from .._prover.field import UNKNOWN
from .._prover.roots import solutions
from .._prover.signs import symbols_of
from .._reading.reader import Formula

_SIMPLE = [sp.Rational(x) for x in ("1", "2", "1/2", "3", "1/4", "5", "1/10", "10")]
COARSE = _SIMPLE + [sp.Integer(10) ** (side * k) for k in (2, 3, 5, 9, 20) for side in (1, -1)]
FINE = sorted(
    {
        sp.Rational(m, 10) * sp.Integer(10) ** k
        for k in range(-4, 5)
        for m in (10, 13, 17, 20, 25, 30, 40, 50, 70)
    }
    | {
        sp.Integer(10) ** (side * k)
        for k in (*range(5, 20), 25, 30, 40, 60, 100, 200, 400, 1000)
        for side in (1, -1)
    }
)


def _quantities(formula: Formula) -> list[sp.Expr]:
    """Expressions at whose zeros something happens."""
    roots = [formula.expression, *(c for r in formula.requirements for c in (*r.guards, r.condition))]
    found = []
    for node in itertools.chain.from_iterable(map(sp.preorder_traversal, roots)):
        if node.is_Relational:
            found.append(node.lhs - node.rhs)
        elif isinstance(node, sp.Min | sp.Max):
            found += [a - b for a, b in itertools.combinations(node.args, 2)]
        elif node.is_Pow or (isinstance(node, sp.Function) and not isinstance(node, sp.Piecewise)):
            found += [node] if node.func is sp.log else node.args[:1]
    return list(dict.fromkeys(found))


def _exact_zeros(f: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    if f.has(*SWITCHES):
        return
    for equation in (f, f.diff(x)):
        for root in solutions(equation, sp.S.Zero, x, lambda _: UNKNOWN):
            if sign_at(root, {}, (256,)) == 1:
                yield root


def _crossings(f: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    signs = [(point, sign_at(f, {x: point}, (256,))) for point in FINE[6:-6]]
    changes = [(a, b, s) for (a, s), (b, other) in itertools.pairwise(signs) if s and other == -s]
    for low, high, sign in changes[:3]:
        for _ in range(200):
            middle = (low + high) / 2
            low, high = (middle, high) if sign_at(f, {x: middle}, (512,)) == sign else (low, middle)
        yield low


def landmarks(formula: Formula, x: sp.Symbol, parameters: Point) -> list[sp.Expr]:
    """The positive x at which a branch changes, or an inner expression vanishes or turns."""
    found: list[sp.Expr] = []
    for quantity in _quantities(formula):
        tick()
        if quantity.has(x) and quantity != x:
            with suppress(Stuck, ValueError, TypeError):  # SymPy refuses to compare undefined values
                f = quantity.xreplace(parameters)
                found += list(_exact_zeros(f, x)) or _crossings(f, x)
    return in_order(found)


def in_order(points: Iterable[sp.Expr]) -> list[sp.Expr]:
    with precision(1024):
        return sorted(set(points), key=lambda point: Place({})(point).mid())


def parameter_values(cases: list[Case], assumption: sp.Basic, count: int) -> list[Point]:
    """Up to `count` admissible values from each case, taking the cases in turn."""
    rounds = itertools.zip_longest(*(case.samples(count) for case in cases))
    return [p for p in itertools.chain.from_iterable(rounds) if p is not None and holds_at(assumption, p)]


def special_values(formula: Formula, x: sp.Symbol, base: Point, assumption: sp.Basic) -> Iterator[Point]:
    """`base`, with one parameter moved to a landmark of its own."""
    for quantity in _quantities(formula):
        for parameter in [] if quantity.has(x) else symbols_of(quantity):
            others = {p: value for p, value in base.items() if p != parameter}
            with suppress(ValueError, TypeError):
                for root in _exact_zeros(quantity.xreplace(others), parameter):
                    if holds_at(assumption, point := {**base, parameter: root}):
                        yield point
