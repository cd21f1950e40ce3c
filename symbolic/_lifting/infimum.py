"""Refute a claimed lift: enclose F at three points whose values no scale and shift can take to those of J."""

import heapq
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from itertools import count

import sympy as sp
from flint import arb

from .._prover.balls import Place, Point, precision, sign_at
from .._prover.bisection import middle
from .._prover.cases import Case
from .._prover.effort import Stuck, allowance, tick
from .._prover.intervals import INFINITY, ONE, ZERO, Range, add, around, enclose, multiply
from .._prover.pieces import AT_LEAST_ZERO, AT_MOST_ZERO, Piece, compare, end, keeps_to, start
from .._reading.reader import Formula
from .._reading.vocabulary import t, u
from .._steps import Step, say
from .landmarks import COARSE, FINE, landmarks
from .lifted import Given
from .witness import Refutation, named, rounded

_BITS = 640
_MAX_BOXES = 1500
_NEAR = [0, *(side * sp.Rational(1, 10**k) for k in (2, 12) for side in (1, -1))]
_FAR = [sp.Integer(10) ** k for k in (40, -40)]


class _Stretch:
    """A piece of g, as a function of a position v in (0, 1) or (0, ∞) so that its ends are exact."""

    def __init__(self, case: Case, piece: Piece) -> None:
        low, high = piece.span[1:]
        self.top = INFINITY if high is sp.oo else ONE
        self.weight = low + (1 if high is sp.oo else high - low) * u
        self.f = piece.f.xreplace({u: self.weight})
        self.slope = self.f.diff(u)
        self.ends = [(low, start(case, piece)), (high, end(case, piece))]
        curvature = frozenset({-1, 0, 1})
        with suppress(Stuck), allowance(0.5):
            curvature = case.signs(piece.diff().diff().f, piece.span)
        self.convex, self.concave = curvature <= AT_LEAST_ZERO, curvature <= AT_MOST_ZERO

    def _at(self, f: sp.Expr, v: arb) -> arb:
        place = Place({})
        place.known[u] = v
        return place(f)

    def line(self, v: arb, time: arb) -> Range:
        if v in (ZERO, self.top):
            point, height = self.ends[v != ZERO]
            if point is sp.oo or height is sp.oo:  # g is bounded below, and t is positive
                return INFINITY, INFINITY
            return around(Place({})(point) * time + Place({})(height))
        return around(self._at(self.weight, v) * time + self._at(self.f, v))

    def lower_bound(self, box: Range, time: arb) -> tuple[arb, bool]:
        """A bound on the lines in a box, and whether it is as good as it can get."""
        if self.concave:
            return min(self.line(v, time)[0] for v in box), True
        if self.convex:
            below = -INFINITY if box[0] == ZERO else around(self._at(self.slope, box[0]))[0]
            above = INFINITY if box[1] == self.top else around(self._at(self.slope, box[1]))[1]
            slopes = below, above
            if box[0] == ZERO or box[1] == self.top:
                plain = enclose(self.slope, {u: box})
                slopes = max(below, plain[0]), min(above, plain[1])
        else:
            slopes = enclose(self.slope, {u: box})
        slopes = add(slopes, around(time * Place({})(self.weight.diff(u))))
        if slopes[0] >= 0 or slopes[1] <= 0:
            return self.line(box[0 if slopes[0] >= 0 else 1], time)[0], True
        centre = middle(*box)
        offsets = around(box[0] - centre)[0], around(box[1] - centre)[1]
        bound = add(self.line(centre, time), multiply(slopes, offsets))[0]
        if not self.convex:
            plain = add(enclose(self.f, {u: box}), multiply(enclose(self.weight, {u: box}), around(time)))
            bound = max(bound, plain[0])
        return bound, False


class Infimum:
    """Encloses F(t) for t > 0, by branch and bound. The parameters have values."""

    def __init__(self, case: Case, given: Given) -> None:
        self.case, self.given, self.enclosed = case, given, 0
        self.stretches = [_Stretch(case, piece) for piece in given.pieces]
        self.knots = [knot for knot in given.knots if knot.value is not sp.oo]

    def __call__(self, point: sp.Expr) -> arb:
        time, order = Place({})(point), count()
        values = [around(Place({})(knot.point * point + knot.value)) for knot in self.knots]
        settled = min((low for low, _ in values), default=INFINITY)
        upper = min((high for _, high in values), default=INFINITY)
        heap = [(-INFINITY, next(order), stretch, (ZERO, stretch.top)) for stretch in self.stretches]
        for stretch in self.stretches:
            upper = min(upper, *(stretch.line(v, time)[1] for v in (ZERO, stretch.top)))
        for _ in range(_MAX_BOXES):
            tick()
            if not heap or (upper.is_finite() and heap[0][0] > upper - (1 + abs(upper)) * arb(2) ** -200):
                break
            *_, stretch, (low, high) = heapq.heappop(heap)
            centre = middle(low, high)
            upper = min(upper, stretch.line(centre, time)[1])
            for box in ((low, centre), (centre, high)):
                bound, final = stretch.lower_bound(box, time)
                if final:
                    settled = min(settled, bound)
                else:
                    heapq.heappush(heap, (bound, next(order), stretch, box))
        ball = min(settled, heap[0][0] if heap else INFINITY, upper).union(upper)
        self.enclosed += ball.is_finite()
        return ball


def refute_claim(J: Formula, F: Infimum, parameters: Point) -> Refutation | None:
    """`J` and `F` have the parameters' values in them already. Those are only reported."""

    @cache
    def height(point: sp.Expr) -> arb:
        return Place({t: point})(J.expression)

    with precision(_BITS):
        points = list(dict.fromkeys(_telling_points(J, F.given)))
        pairs = [(a, b) for a in points[:16] for b in points[:16] if height(a) < height(b)]
        left, right = pairs[0] if pairs else (min(points), max(points))
        base, rise, run = F(left), height(right) - height(left), F(right) - F(left)
        if (rise > 0 and _constant(F.case, F.given)) or (run > 0 and not J.expression.has(t)):
            evidence = say(
                "Between $t = {}$ and $t = {}$, one of $J$ and $F$ rises and the other does not.", left, right
            )
            return _refutation(named(parameters, t=right, t_left=left), evidence)
        for point in points:
            above = F(point) - base
            mismatch = (height(point) - height(left)) * run - above * rise
            if mismatch > 0 or mismatch < 0:
                sentence = (
                    "In interval arithmetic, the three points $(F(t), J(t))$ for $t = {}$, ${}$ and ${}$ "
                    "are not on one line: their determinant is about ${}$."
                )
                evidence = say(sentence, left, right, point, rounded(mismatch))
                return _refutation(named(parameters, t=point, t_left=left, t_right=right), evidence)
    return None


def _refutation(witness: dict[str, sp.Expr], evidence: Step) -> Refutation:
    reason = say("No scale and shift take the $F$ of this $g$ and $U$ to $J$.")
    return Refutation("claim", witness, reason, evidence)


def _constant(case: Case, given: Given) -> bool:
    """Whether the weight 0 is allowed and best at every t."""
    point, least, _ = given.knots[0]
    with suppress(Stuck):
        if point == 0 and least is not sp.oo and all(compare(case, k.value, least) >= 0 for k in given.knots):
            return all(keeps_to(case, Piece(p.span, p.f - least), AT_LEAST_ZERO) for p in given.pieces)
    return False


def _telling_points(J: Formula, given: Given) -> Iterator[sp.Expr]:
    """Simple points, then those where J has a feature or where the best weight meets a feature of g."""
    marks = landmarks(J, t, {})
    weights = [knot.point for knot in given.knots] + landmarks(given.formula, u, {})
    for piece in given.pieces:
        marks += [-piece.diff().f.xreplace({u: weight}) for weight in weights]
    marks = [mark for mark in marks if sign_at(mark, {}, (_BITS,)) == 1]
    yield from COARSE[:12]
    yield from (mark * (1 + offset) for offset in _NEAR for mark in marks)
    yield from (*COARSE, *_FAR, *FINE[24:-24:3])
