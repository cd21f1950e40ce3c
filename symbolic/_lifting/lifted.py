"""A g and its U as the user gave them, cut into analytic pieces in one case of the parameters."""

from typing import NamedTuple

import sympy as sp

from .._prover.branches import resolve
from .._prover.cases import Case, Span
from .._prover.effort import Stuck
from .._prover.pieces import Piece, compare, end, split, start
from .._reading.question import Question
from .._reading.reader import Formula
from .._reading.vocabulary import u
from .domain import Fails, require_defined, value_at


class BadDomain(Stuck):
    """U is no interval of nonnegative weights."""


class Knot(NamedTuple):
    """An end of U or a cut: the value of g there, and its limits from inside U."""

    point: sp.Expr
    value: sp.Expr
    limits: list[sp.Expr]


class Given(NamedTuple):
    formula: Formula
    U: Span
    pieces: list[Piece]
    knots: list[Knot]

    def continuous(self, case: Case) -> bool:
        """Whether g is finite and continuous on all of U."""
        return all(
            not near.is_infinite and not compare(case, knot.value, near)
            for knot in self.knots
            for near in knot.limits
        )

    def at(self, case: Case, point: sp.Expr) -> sp.Expr:
        for knot in self.knots:
            if not compare(case, knot.point, point):
                return knot.value
        if (found := value_at(case, self.formula, u, point)) is None:
            raise Stuck("$g$ has no value at ${}$.", point)
        return found


def domain(case: Case, question: Question) -> Span:
    assert question.U is not None
    low, high = (
        e.expression if e.expression is sp.oo else value_at(case, e, u, sp.S.One) for e in question.U
    )
    if low is None or high is None or low is sp.oo or case.sign(low) < 0 or compare(case, low, high) > 0:
        ends = (e.expression for e in question.U)
        raise BadDomain(
            "$U$ must be an interval with $0 ≤$ low $≤$ high, but it runs from ${}$ to ${}$.", *ends
        )
    return Span(u, resolve(low, case.sign), resolve(high, case.sign))


def cut_up(case: Case, question: Question) -> Given:
    """Raises `Fails` unless g is defined on U and bounded below."""
    g, U = question.g, domain(case, question)
    assert g is not None
    pieces = []
    if compare(case, U.low, U.high):
        require_defined(case, g, U)
        pieces = split(case, g.expression, U)
    limits: dict[sp.Expr, list[sp.Expr]] = {U.low: []}
    for piece in pieces:
        limits[piece.span.low].append(start(case, piece))
        limits[piece.span.high] = [end(case, piece)]
    knots = []
    for point, near in limits.items():
        if -sp.oo in near:
            sentence = "$g(u)$ tends to $−∞$ as $u → {}$, so $F(0) = −∞$."
            raise Fails("bounded below", [sp.S.Zero], sentence, point, gap=-sp.oo)
        if point is not sp.oo:
            given = value_at(case, g, u, point)
            if given is None and len(near) != 1:
                raise Fails("defined", [point], "$g$ has no value at $u = {}$.", point)
            knots.append(Knot(point, near[0] if given is None else given, near))
    return Given(g, U, pieces, knots)
