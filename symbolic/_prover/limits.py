"""One-sided limits of smooth expressions, from leading terms and l'Hôpital's rule.

SymPy's `limit` takes parameters to be generic. Here every leading coefficient is proved to be nonzero.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from typing import NamedTuple

import sympy as sp

from .calculus import derivative
from .effort import Stuck, tick
from .field import Field, Signs, elementary

X = sp.Dummy("X", positive=True)
_INNER = sp.Dummy("inner")
_SCALES = (X, sp.log(X), sp.log(sp.log(X)))
_MAX_CANCELLATIONS = 8
_WITH_SIMPLER_SLOPE = (sp.log, sp.atan, sp.asin, sp.erf)


class _Term(NamedTuple):
    """coefficient · exp(rate) · Π scale**power as X → ∞. The rate is 0 or outgrows log X."""

    coefficient: sp.Expr
    rate: sp.Expr = sp.S.Zero
    powers: tuple[sp.Expr, ...] = (sp.S.Zero,) * 3

    @property
    def size(self) -> sp.Expr:
        return sp.exp(self.rate) * sp.Mul(*map(sp.Pow, _SCALES, self.powers))

    def __pow__(self, y: sp.Expr) -> "_Term":
        return _Term(self.coefficient**y, self.rate * y, tuple(power * y for power in self.powers))


def _scale(index: int, power: sp.Expr = sp.S.One, coefficient: sp.Expr = sp.S.One) -> _Term:
    if index >= len(_SCALES):
        raise Stuck("A limit has too many nested logarithms.")
    return _Term(coefficient, powers=tuple(power if i == index else sp.S.Zero for i in range(3)))


def _bounded(node: sp.Expr) -> bool:
    """Whether it is a polynomial in sines and cosines."""
    if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer and node.exp > 0):
        return all(map(_bounded, node.args))
    return node.func in (sp.sin, sp.cos) or not node.has(X)


def approaching(expression: sp.Expr, x: sp.Symbol, point: sp.Expr, side: int) -> sp.Expr:
    """The expression in X, where X → ∞ takes x to the point from above (side 1) or below (-1)."""
    return elementary(expression.xreplace({x: X if point is sp.oo else point + side / X}))


class Limits:
    """Limits as X → ∞. `decide` gives the sign of an expression free of X, or raises."""

    def __init__(self, decide: Callable[[sp.Expr], int]) -> None:
        self.decide = decide
        self.known: dict[sp.Expr, _Term | None] = {}
        self.expanded: set[sp.Expr] = set()
        self.depth = 0

    def limit(self, node: sp.Expr) -> sp.Expr:
        if not node.has(X):
            return node
        fixed, moving = node.as_independent(X, as_Add=False)
        if node.is_Mul and moving.is_Add and not (inner := self.limit(moving)).is_infinite:
            return fixed * inner
        if node.is_Add:
            parts = [self.limit(part) for part in node.args]
            infinite = {part for part in parts if part in (sp.oo, -sp.oo)}
            if len(infinite) < 2:
                return infinite.pop() if infinite else sp.Add(*parts)
        waves = [factor for factor in sp.Mul.make_args(node) if factor.has(X) and _bounded(factor)]
        if waves and self.limit(node / sp.Mul(*waves)) == 0:
            return sp.S.Zero
        term = self.lead(node)
        if term is None or (growth := self.growth(term)) < 0:
            return sp.S.Zero
        return self.decide(term.coefficient) * sp.oo if growth else term.coefficient

    def sign(self, node: sp.Expr) -> int:
        """The sign for all large X."""
        term = self.lead(node)
        return 0 if term is None else self.decide(term.coefficient)

    def growth(self, term: _Term) -> int:
        if term.rate != 0:
            return self.sign(term.rate)
        return next((sign for power in term.powers if (sign := self.decide(power))), 0)

    def lead(self, node: sp.Expr) -> _Term | None:
        """The leading term, or None for an expression that is 0 for all large X."""
        if node not in self.known:
            tick()
            self.known[node] = self._lead(node)
        return self.known[node]

    def _lead(self, node: sp.Expr) -> _Term | None:
        if not node.has(X):
            return _Term(node) if self.decide(node) else None
        if node == X:
            return _scale(0)
        if node.is_Add:
            return self._sum(node)
        if node.is_Mul:
            terms = [term for factor in node.args if (term := self.lead(factor))]
            return reduce(self._times, terms) if len(terms) == len(node.args) else None
        if node.is_Pow and node.exp.has(X):
            self._nonzero(node.base)
            return self._exp(node.exp * sp.log(node.base))
        if node.is_Pow:
            if self.lead(node.base) is None and self.decide(node.exp) > 0:
                return None
            constant_power = not node.exp.is_number and self.decide(node.exp) == 0
            return _Term(sp.S.One) if constant_power else self._nonzero(node.base) ** node.exp
        if node.func is sp.exp:
            return self._exp(node.args[0])
        if node.func is sp.log:
            return self._log(node.args[0])
        return self._function(node)

    def _nonzero(self, node: sp.Expr) -> _Term:
        if (term := self.lead(node)) is None:
            raise Stuck("A base vanishes.")
        return term

    def _times(self, a: _Term, b: _Term) -> _Term:
        powers = tuple(p + q for p, q in zip(a.powers, b.powers, strict=True))
        if a.rate == 0 or b.rate == 0:
            return _Term(a.coefficient * b.coefficient, a.rate + b.rate, powers)
        return self._times(_Term(a.coefficient * b.coefficient, powers=powers), self._exp(a.rate + b.rate))

    def _exp(self, argument: sp.Expr) -> _Term:
        if (value := self.limit(argument)) not in (sp.oo, -sp.oo):
            return _Term(sp.exp(value))
        term = self._nonzero(argument)
        for index in (0, 1):
            relative = self._times(term, _scale(index + 1) ** -1)
            growth = self.growth(relative)
            if growth == 0:
                rest = self._exp(argument - term.coefficient * _SCALES[index + 1])
                return self._times(_scale(index, term.coefficient), rest)
            if growth > 0 and index == 0:
                return _Term(sp.S.One, argument)
        raise Stuck("A limit grows between the known scales.")

    def _log(self, argument: sp.Expr) -> _Term | None:
        term = self._nonzero(argument)
        if term.rate != 0:
            return self.lead(term.rate)
        for index, power in enumerate(term.powers):
            if self.decide(power):
                return _scale(index + 1, coefficient=power)
        return (
            _Term(sp.log(term.coefficient)) if self.decide(term.coefficient - 1) else self.lead(argument - 1)
        )

    def _function(self, node: sp.Expr) -> _Term | None:
        if node.func not in (sp.sin, sp.cos, sp.atan, sp.asin, sp.erf, sp.LambertW):
            raise Stuck("There is no rule for the limit of ${}$.", node.func(sp.Symbol("t")))
        inner = self.limit(node.args[0])
        if inner in (sp.oo, -sp.oo):
            if node.func is sp.LambertW:
                return self._log(node.args[0])
            if node.func not in (sp.atan, sp.erf):
                raise Stuck("A periodic term has no limit.")
        value = node.func(inner)
        if self.decide(value):
            return _Term(value)
        if self.decide(inner):
            return self._vanishing(node)
        slope = 2 / sp.sqrt(sp.pi) if node.func is sp.erf else sp.S.One
        return self.lead(slope * node.args[0])

    def _sum(self, node: sp.Expr) -> _Term | None:
        fixed, moving = node.as_independent(X, as_Add=True)
        terms = [term for part in sp.Add.make_args(moving) if (term := self.lead(part))]
        if all(self.growth(term) <= 0 for term in terms) and (term := self.lead(fixed)):
            terms.append(term)
        if not terms:
            return None
        top = self._dominant(terms)
        return (
            top if self.decide(top.coefficient) else self._cancelled(node, top._replace(coefficient=sp.S.One))
        )

    def _dominant(self, terms: list[_Term]) -> _Term:
        """The sum of the largest terms. Its coefficient may be 0."""
        top, total = terms[0], sp.S.One
        for term in terms[1:]:
            relative = self._times(term, top**-1)
            if (growth := self.growth(relative)) > 0:
                top, total = term, sp.S.One
            elif growth == 0:
                total += relative.coefficient
        return top._replace(coefficient=sp.Add(*(top.coefficient * part for part in sp.Add.make_args(total))))

    def _cancelled(self, node: sp.Expr, top: _Term) -> _Term | None:
        """The leading term of a sum whose largest terms, of the size of `top`, cancel."""
        growth = self.growth(top)
        if growth == 0:
            with suppress(Stuck):
                return self._approach(node)
        if (opened := sp.Add(*map(self._with_log_opened, node.args))) != node:
            return self.lead(opened)
        bare = (part.as_independent(X, as_Add=False)[1] for part in node.args)
        if growth < 0 and any(part.func in _WITH_SIMPLER_SLOPE for part in bare):
            return self._vanishing(node)
        if node not in self.expanded:
            self.expanded.add(node)
            normal = Field(node, self._signs).factored()
            self.expanded.update(factor.as_base_exp()[0] for factor in sp.Mul.make_args(normal))
            if normal != node:
                return self.lead(normal)
        with suppress(Stuck):
            return self._isolated(node)
        rest = self._vanishing(sp.Add(*(part / top.size for part in node.args)))
        return rest and self._times(rest, top)

    def _isolated(self, node: sp.Expr) -> _Term | None:
        """A·f + B as A·(f + B/A), where f is a function that l'Hôpital's rule then removes."""
        functions = [f for f in node.atoms(*_WITH_SIMPLER_SLOPE) if f.has(X)]
        if len(functions) == 1:
            marked = node.xreplace({functions[0]: _INNER})
            factor = derivative(marked, _INNER)
            if factor.has(X) and not factor.has(_INNER):
                size = self._nonzero(factor)
                inner = functions[0] + marked.xreplace({_INNER: sp.S.Zero}) / factor
                self.expanded.add(inner)
                rest = self.lead(inner)
                return rest and self._times(rest, size)
        raise Stuck("No function can be isolated.")

    def _with_log_opened(self, term: sp.Expr) -> sp.Expr:
        """c·log A as c·log(size of A) + c·log(A/size), so that the first part can cancel exactly."""
        for log in sp.Mul.make_args(term):
            if log.func is sp.log and log.has(X) and log not in _SCALES:
                lead = self._nonzero(log.args[0])
                if self.growth(lead) and self.decide(lead.powers[-1]) == 0:
                    rest = sp.Add(*(part / lead.size for part in sp.Add.make_args(log.args[0])))
                    parts = (lead.rate, *map(sp.Mul, lead.powers, _SCALES[1:]), sp.log(rest))
                    return sp.Add(*(term / log * part for part in parts))
        return term

    def _approach(self, node: sp.Expr) -> _Term:
        """The leading term of node minus its finite limit, if the chain rule gives it at first order."""
        tick()
        if not self.decide(self.limit(node)) and not node.is_Add:
            return self._nonzero(node)
        limits = [self.limit(part) for part in node.args]
        singular = not (node.is_Add or node.is_Mul) and node.func is not sp.exp and not self.decide(limits[0])
        if any(limit.is_infinite for limit in limits) or singular or node.func in (sp.asin, sp.LambertW):
            raise Stuck("The chain rule does not apply.")
        terms = []
        for k, part in enumerate(node.args):
            if part.has(X):
                slope = derivative(node.func(*limits[:k], _INNER, *limits[k + 1 :]), _INNER)
                if not self.decide(slope := slope.xreplace({_INNER: limits[k]})):
                    raise Stuck("A slope vanishes.")
                terms.append(self._times(_Term(slope), self._approach(part)))
        if not self.decide((top := self._dominant(terms)).coefficient):
            raise Stuck("The first order cancels.")
        return top

    def _signs(self, node: sp.Expr) -> Signs:
        return frozenset({self.sign(node)})

    def _vanishing(self, node: sp.Expr) -> _Term | None:
        """The leading term of something that tends to 0, by integrating that of its derivative."""
        if self.depth >= _MAX_CANCELLATIONS:
            raise Stuck("Too many terms cancel in a limit.")
        self.depth += 1
        try:
            slope = self.lead(derivative(node, X))
        finally:
            self.depth -= 1
        if slope is None:
            return None
        if slope.rate != 0:
            return self._times(slope, self._nonzero(derivative(slope.rate, X)) ** -1)
        for index in range(len(_SCALES)):
            slope = self._times(slope, _scale(index))
            if self.decide(slope.powers[index]):
                return slope._replace(coefficient=slope.coefficient / slope.powers[index])
        raise Stuck("A limit has too many nested logarithms.")
