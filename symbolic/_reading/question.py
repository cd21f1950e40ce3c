"""What `verify` was asked: first as trees, which are safe to build anywhere, then as SymPy expressions."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sympy as sp

from .reader import VARIABLES, Formula, Reader, names_in
from .syntax import RELATIONS
from .tokens import FormulaError, plain_name
from .trees import Source, source
from .vocabulary import t, u

MAX_PARAMETERS = 12
_DECLARED = {"negative": "<", "nonpositive": "<=", "positive": ">", "nonnegative": ">="}


@dataclass(frozen=True)
class Question:
    J: Formula | None
    g: Formula | None
    U: tuple[Formula, Formula] | None
    parameters: tuple[sp.Symbol, ...]
    assumption: sp.Basic


@dataclass(frozen=True)
class Request:
    J: Source | None
    g: Source | None
    U: tuple[Source, Source] | None
    assume: tuple[Source, ...]
    values: Mapping[str, Source]

    def names(self) -> list[str]:
        """The parameters of the formulas."""
        sources = [given for given in (self.J, self.g, *(self.U or ())) if given]
        return sorted({name for given in sources for name in names_in(given.tree)} - set(VARIABLES))

    def read(self) -> Question:
        values = {name: _constant(name, given) for name, given in self.values.items()}
        free = [name for name in self.names() if name not in values]
        signed = {name for given in self.assume for name in _signed_names(given)}
        symbols = {n: sp.Symbol(n, **{"real" if n in signed else "positive": True}) for n in free}
        meanings = symbols | values
        conditions = []
        for given in self.assume:
            condition = Reader(given, meanings, "assume: it is no parameter").condition(given.tree)
            if condition is sp.false and values:
                raise ValueError(f"the parameters' values break the assumption {given.text}".strip())
            conditions.append(condition)
        for name, value in values.items():
            if name not in signed and not value.is_positive:
                raise ValueError(f"{name} must be positive, not {value}, unless assume allows it")
        assumption = sp.And(*conditions)
        J = (
            self.J
            and Reader(
                self.J, meanings | {"t": t, "x": t}, "J, which is a formula in t", assumption
            ).formula()
        )
        g = self.g and Reader(self.g, meanings | {"u": u}, "g, which is a formula in u").formula()
        U = self.U and (_end(self.U[0], meanings), _end(self.U[1], meanings))
        return Question(J, g, U, tuple(symbols.values()), assumption)


def request(J: Any, g: Any, U: Any, assume: Any, values: Mapping[str, Any] | None) -> Request:
    """Check the arguments of `verify`. This is quick, whatever they hold."""
    if J is None and g is None:
        raise TypeError("give a penalty J, a lift g with its U, or both")
    if g is None and U is not None:
        raise TypeError("U is the domain of g: give g too")
    if not isinstance(values, Mapping | None):
        raise TypeError(f"values must map parameters to numbers, not be a {type(values).__name__}")
    asked = Request(
        None if J is None else source("J", J),
        None if g is None else source("g", g),
        None if g is None else _ends((0, "oo") if U is None else U),
        (*_assumptions(assume), *_declared(J, g)),
        {plain_name(str(key)): source(str(key), value) for key, value in (values or {}).items()},
    )
    names = asked.names()
    if len(names) > MAX_PARAMETERS:
        raise FormulaError(f"there are too many parameters: the limit is {MAX_PARAMETERS}")
    if asked.J and (used := set(names_in(asked.J.tree))) and not used & set(VARIABLES):
        found = ", ".join(sorted(used))
        raise FormulaError(f"J must be a formula in t = |x|, but its only names are {found}")
    if unknown := sorted(set(asked.values) - set(names)):
        known = f"its parameters are {', '.join(names)}" if names else "it has none"
        raise ValueError(f"the formula has no parameter {unknown[0]!r}: {known}")
    return asked


def _ends(U: Any) -> tuple[Source, Source]:
    if isinstance(U, sp.Interval):
        U = (U.start, U.end)
    if isinstance(U, str):
        inside = U.strip()
        half_open = inside[:1] + inside[-1:] in ("[)", "(]")
        tree, text = source("U", f"({inside[1:-1]})" if half_open else U)
        ends = [Source(child, text) for child in tree.children] if tree.kind == "tuple" else []
    elif isinstance(U, Sequence | sp.Tuple) or getattr(U, "ndim", None) == 1:
        ends = [source("an end of U", "oo" if k and end is None else end) for k, end in enumerate(U)]
    else:
        raise TypeError(f"U must be a pair (low, high), not {type(U).__name__}")
    if len(ends) != 2:
        raise ValueError(f"U must be a pair (low, high), such as (0, 'oo'), not {U!r}")
    return ends[0], ends[1]


def _end(given: Source, meanings: Mapping[str, sp.Expr]) -> Formula:
    if given.tree[:3] == ("name", (), "oo"):
        return Formula(sp.oo)
    return Reader(given, meanings, "U").formula()


def _constant(name: str, given: Source) -> sp.Expr:
    value = Reader(given, {}, f"the value of {name}").formula().expression
    if not value.is_comparable:
        raise ValueError(f"the value of {name} must be a real number")
    return value


def _assumptions(assume: Any) -> Iterator[Source]:
    if isinstance(assume, list | tuple | set | frozenset):
        for item in assume:
            yield from _assumptions(item)
    elif assume is False:
        raise ValueError("assume is false for every value of the parameters")
    elif assume is not None and assume is not True and assume != "":
        tree, text = source("assume", assume)
        yield from (Source(item, text) for item in (tree.children if tree.kind == "tuple" else [tree]))


def _declared(*formulas: Any) -> Iterator[Source]:
    """What the user's own SymPy symbols say of their signs, and of being whole numbers."""
    for symbol in {s for f in formulas if isinstance(f, sp.Basic) for s in f.free_symbols}:
        kind = next((kind for kind in _DECLARED if getattr(symbol, f"is_{kind}")), "positive")
        if kind != "positive" and symbol.name not in VARIABLES:
            yield source("assume", sp.Rel(symbol, 0, _DECLARED[kind], evaluate=False))
        if symbol.is_integer and symbol.name not in VARIABLES:
            if kind == "positive":
                yield source("assume", sp.Ge(symbol, 1, evaluate=False))
            yield source("assume", sp.Eq(sp.floor(symbol, evaluate=False), symbol, evaluate=False))


def _signed_names(given: Source) -> Iterator[str]:
    """Parameters that an assumption compares with a number in a way that only makes sense off (0, ∞)."""
    node = given.tree
    relation = {"Eq": "=="}.get(node.kind, node.kind)
    if relation not in RELATIONS:
        for child in node.children:
            yield from _signed_names(Source(child, given.text))
        return
    for side, (name, bound) in enumerate((node.children, node.children[::-1])):
        if name.kind in ("name", "symbol") and not any(names_in(bound)) and bound.value != "oo":
            level = Reader(Source(bound, given.text), {}, "assume").formula().expression
            if level.is_negative or (level == 0 and relation not in ("!=", "><"[side])):
                yield name.value
