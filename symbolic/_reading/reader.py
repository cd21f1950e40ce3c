"""Build SymPy expressions from trees, and note where they are defined before SymPy simplifies that away."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, NoReturn

import sympy as sp
from sympy.core.alphabets import greeks

from .._prover.balls import Place, precision
from .._prover.effort import Stuck
from .integrals import integral_from_zero
from .syntax import MAX_DIGITS, MAX_EXPONENT, RELATIONS, Node
from .tokens import FormulaError
from .trees import Source
from .vocabulary import FUNCTIONS, t, u

CONSTANTS = {"e": sp.E, "E": sp.E, "pi": sp.pi, "oo": sp.oo}
TRUTHS = {"True": sp.true, "otherwise": sp.true, "False": sp.false}
VARIABLES = {"t": t, "x": t, "u": u}
_LARGEST = 10**MAX_DIGITS
_UNDEFINED = sp.Function("undefined", real=True)()
_LOGIC = {"and": sp.And, "And": sp.And, "or": sp.Or, "Or": sp.Or, "not": sp.Not, "Not": sp.Not}
_EQUALITIES = {"Eq": "==", "Ne": "!="}


class Requirement(NamedTuple):
    """Wherever the `guards` hold, taken in order, `condition` must hold too, or `part` has no value."""

    guards: tuple[sp.Basic, ...]
    condition: sp.Basic
    part: sp.Basic


class Formula(NamedTuple):
    expression: sp.Expr
    requirements: tuple[Requirement, ...] = ()


def names_in(node: Node) -> Iterator[str]:
    """The names of parameters and variables, in the order of the text."""
    if node.kind == "symbol" or (node.kind == "name" and node.value not in CONSTANTS | TRUTHS):
        yield node.value
    bound = set()
    if node.kind == "Integral" and node.children[1].kind == "tuple":
        bound = {node.children[1].children[0].value} - set(VARIABLES)
    for child in node.children:
        yield from (name for name in names_in(child) if name not in bound)


def _domain(function: type, x: sp.Expr, y: sp.Expr | None = None) -> sp.Basic:
    if function is sp.log:
        return x > 0
    if function is sp.asin:
        return sp.And(x >= -1, x <= 1)
    if function is sp.LambertW:
        return x >= -1 / sp.E
    assert y is not None
    if y.is_Integer:
        return sp.true if y >= 0 else sp.Ne(x, 0)
    return sp.Or(x > 0, sp.And(sp.Eq(x, 0), y >= 0))


class Reader:
    """Reads one source, in which `meanings` gives every name that may appear."""

    def __init__(
        self, given: Source, meanings: Mapping[str, sp.Expr], role: str, assumption: sp.Basic = sp.true
    ) -> None:
        self.tree, self.text = given
        self.meanings, self.role, self.assumption = dict(meanings), role, assumption
        self.guards: tuple[sp.Basic, ...] = ()
        self.requirements: list[Requirement] = []

    def formula(self) -> Formula:
        return Formula(self.value(self.tree), tuple(dict.fromkeys(self.requirements)))

    def fail(self, reason: str, node: Node) -> NoReturn:
        raise FormulaError(reason, self.text, node.position)

    def make(self, function: type, *arguments: sp.Expr) -> sp.Expr:
        arguments = tuple(sp.Integer(x) if isinstance(x, int) else x for x in arguments)
        if function is sp.Pow and arguments[1].is_Rational and abs(arguments[1]) > MAX_EXPONENT:
            raise FormulaError(f"an exponent is too large: the limit is {MAX_EXPONENT}")
        condition = _domain(function, *arguments)
        if condition is not sp.true:
            part = function(*arguments, evaluate=False)
            self.requirements.append(Requirement(self.guards, condition, part))
        result = _UNDEFINED if condition is sp.false else function(*arguments)
        return _UNDEFINED if result.has(sp.I, sp.zoo, sp.nan) else result

    def value(self, node: Node) -> sp.Expr:
        result = self.built(node)
        with precision(256):
            if result.is_number and abs(Place({})(result)).upper() > _LARGEST:  # such as exp(exp(exp(9)))
                self.fail(f"the number is too large: the limit is {MAX_DIGITS} digits", node)
        return result

    def built(self, node: Node) -> sp.Expr:
        if node.is_condition or node.kind == "tuple":
            found = "a condition" if node.is_condition else "a list"
            self.fail(f"expected a number here, not {found}", node)
        if node.kind == "number":
            return sp.Rational(node.value.numerator, node.value.denominator)
        if node.kind in ("name", "symbol"):
            return self.named(node)
        if node.kind == "Piecewise":
            return self.branches(node)
        if node.kind == "Integral":
            return self.integral(node)
        parts = [
            self.indicator(child)
            if child.is_condition and node.kind in ("+", "-", "*")
            else self.value(child)
            for child in node.children
        ]
        if node.kind in ("+", "*"):
            return (sp.Add if node.kind == "+" else sp.Mul)(*parts)
        if node.kind == "-":
            return -parts[0]
        if node.kind in ("/", "^"):
            return self.make(sp.Pow, *parts, *([-1] if node.kind == "/" else []))
        try:
            return FUNCTIONS[node.kind].build(self.make, *parts)
        except ValueError as error:
            self.fail(str(error), node)

    def indicator(self, node: Node) -> sp.Expr:
        """A condition in a sum or product is 1 or 0, as in t*(t < 1) + (t >= 1)."""
        return sp.Piecewise((1, self.condition(node)), (0, True))

    def named(self, node: Node) -> sp.Expr:
        name = node.value
        if node.kind == "name" and name == "oo":
            self.fail("infinity can only be the upper end of U", node)
        if node.kind == "name" and name in CONSTANTS:
            return CONSTANTS[name]
        if name not in self.meanings:
            self.fail(f"{name} cannot appear in {self.role}", node)
        stem, last = name[:-1], name[-1]
        glued = last in VARIABLES and last in self.meanings and (len(stem) == 1 or stem in greeks)
        if node.kind == "name" and glued and name not in greeks:
            self.fail(f"{name!r} would be one parameter: for a product, write {stem}*{last}", node)
        return self.meanings[name]

    def condition(self, node: Node) -> sp.Basic:
        if not node.is_condition:
            self.fail("expected a condition here, such as a < 1", node)
        if node.kind == "name":
            return TRUTHS[node.value]
        if node.kind in _LOGIC:
            return _LOGIC[node.kind](*map(self.condition, node.children))
        relation = _EQUALITIES.get(node.kind, node.kind)
        assert relation in RELATIONS
        left, right = (sp.oo if c[:3] == ("name", (), "oo") else self.value(c) for c in node.children)
        return sp.Rel(left, right, relation)

    def branches(self, node: Node) -> sp.Expr:
        outer, pairs = self.guards, []
        for child in node.children:
            if child.kind != "tuple" or len(child.children) != 2:
                self.fail("each branch of Piecewise is a pair: (value, condition)", child)
            condition, before = self.condition(child.children[1]), self.guards
            self.guards = (*before, condition)
            pairs.append((self.value(child.children[0]), condition))
            self.guards = (*before, sp.Not(condition))
        reached = [pair for pair in pairs if pair[1] is not sp.false]
        result = sp.Piecewise(*reached) if reached else _UNDEFINED
        if sp.false not in self.guards:
            self.requirements.append(Requirement(self.guards, sp.false, result))
        self.guards = outer
        return result

    def integral(self, node: Node) -> sp.Expr:
        integrand, limits = node.children
        name = limits.children[0].value if len(limits.children) == 3 else None
        if limits.kind != "tuple" or not isinstance(name, str):
            self.fail("write an integral as Integral(f, (s, 0, t))", node)
        if [self.value(end) for end in limits.children[1:]] != [0, t] or self.guards:
            self.fail("an integral must run from 0 to t, outside any Piecewise", node)
        constants = {key: value for key, value in self.meanings.items() if key not in VARIABLES}
        inner = Reader(Source(integrand, self.text), constants | {name: t}, "the integrand").formula()
        try:
            primitive = integral_from_zero(inner.expression, self.assumption)
        except (Stuck, NotImplementedError, ValueError):
            self.fail("no closed form was found for this integral", node)
        self.requirements += inner.requirements
        return primitive
