"""Prove a sign on all of (0, ∞) by interval arithmetic: bisect the middle, and bound each tail."""

from contextlib import suppress
from typing import TYPE_CHECKING

import sympy as sp
from flint import arb

from .balls import Place, precision
from .calculus import derivative
from .effort import Stuck, tick
from .intervals import EVERYTHING, INFINITY, ZERO, Range, add, around, enclose, hull, multiply, sign_of

if TYPE_CHECKING:
    from .signs import Prover

_MAX_BOXES = 6000
_EDGES = (1, 3, 6, 12, 24, 64)  # the tails start at 2**±edge


def middle(low: arb, high: arb) -> arb:
    """Where to cut a box of positive numbers: geometrically while it spans orders of magnitude."""
    if not high.is_finite():
        return (low * low + 2).mid()
    if low.is_zero():
        return (high * high.min(arb(1)) / 2).mid()
    return ((low * high).sqrt() if high > 4 * low else (low + high) / 2).mid()


def centred(f: sp.Expr, slope: sp.Expr, x: sp.Symbol, box: Range) -> Range:
    """The range of f by the mean value theorem, which is tight on small boxes."""
    centre = middle(*box)
    offsets = around(box[0] - centre)[0], around(box[1] - centre)[1]
    return add(enclose(f, {x: (centre, centre)}), multiply(enclose(slope, {x: box}), offsets))


def has_sign(prover: "Prover", typed: sp.Expr, expanded: sp.Expr, x: sp.Symbol, sign: int) -> bool:
    """Whether a function, given in two equal forms, provably has this strict sign for all x > 0."""
    with precision(192):
        edges = []
        for direction in (-1, 1):
            candidates = (sp.Integer(2) ** (direction * edge) for edge in _EDGES)
            edge = next((e for e in candidates if _on_tail(prover, typed, expanded, x, e, sign)), None)
            if edge is None:
                return False
            edges.append(Place({})(edge))
        boxes, slope = [(edges[0], edges[1])], derivative(expanded, x)
        for _ in range(_MAX_BOXES):
            tick()
            box = boxes.pop()
            found = sign_of(enclose(typed, {x: box})) or sign_of(centred(expanded, slope, x, box))
            if found is None:
                boxes += [(box[0], middle(*box)), (middle(*box), box[1])]
            elif found != sign or not boxes:
                return found == sign
    return False


def _on_tail(
    prover: "Prover", typed: sp.Expr, expanded: sp.Expr, x: sp.Symbol, edge: sp.Expr, sign: int
) -> bool:
    tail = _Tail(prover, x, edge)
    if sign_of(enclose(typed, {x: tail.box})) == sign or tail.sign(expanded, 4) == sign:
        return True
    return prover.sign(expanded.xreplace({x: edge + x if edge > 1 else edge / (1 + x)}), 2) == {sign}


class _Tail:
    """The interval (0, edge] if the edge is below 1, else [edge, ∞)."""

    def __init__(self, prover: "Prover", x: sp.Symbol, edge: sp.Expr) -> None:
        self.prover, self.x, self.edge = prover, x, edge
        self.end, self.inwards = (sp.oo, -1) if edge > 1 else (sp.S.Zero, 1)
        self.box = (Place({})(edge), INFINITY) if edge > 1 else (ZERO, Place({})(edge))

    def sign(self, f: sp.Expr, depth: int) -> int | None:
        """The strict sign of f on the tail, factor by factor."""
        if (sign := sign_of(enclose(f, {self.x: self.box}))) or not depth:
            return sign
        with suppress(Stuck):
            field = self.prover.field(f)
            number, factors = field.factors()
            sign = int(sp.sign(number))
            for factor, power in factors:
                written = field.write(factor)
                found = self._dominated(written, depth) or self._from_limit(written, depth)
                if found is None:
                    return None
                sign *= found ** abs(power)
            return sign or None
        return None

    def _dominated(self, f: sp.Expr, depth: int) -> int | None:
        """Divide by the largest term, and bound what is left."""
        if sign := sign_of(enclose(f, {self.x: self.box})):
            return sign
        far = Place({self.x: self.edge**4})
        terms = sp.Add.make_args(f)
        largest = max(terms, key=lambda term: abs(far(term)).mid())
        sign = sign_of(enclose(largest, {self.x: self.box}))
        if sign is None:  # exp(−x) is positive, though its range reaches down to 0
            sign = min(signs) if len(signs := self.prover.sign(largest, 0)) == 1 else None
        if not sign or len(terms) == 1:
            return sign or None
        total = (ZERO, ZERO)
        for term in terms:
            total = add(total, self._range(sp.powsimp(term / largest), depth))
        return sign if sign_of(total) == 1 else None

    def _range(self, ratio: sp.Expr, depth: int) -> Range:
        """A monotone ratio lies between its value at the edge and its limit."""
        plain = enclose(ratio, {self.x: self.box})
        bounded = plain[0].is_finite() and plain[1].is_finite()
        if bounded or not self.sign(derivative(ratio, self.x), min(depth - 1, 2)):
            return plain
        limit = self.prover.limit(ratio, self.x, self.end)
        if limit.is_infinite:
            return EVERYTHING
        return hull(around(Place({self.x: self.edge})(ratio)), around(Place({})(limit)))

    def _from_limit(self, f: sp.Expr, depth: int) -> int | None:
        if self.prover.limit(f, self.x, self.end) != 0:
            return None
        slope = self.sign(derivative(f, self.x), depth - 1)
        return slope and slope * self.inwards
