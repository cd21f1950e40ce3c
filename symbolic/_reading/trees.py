"""Turn any argument of `verify` into a tree: text, a number, or a SymPy expression within the whitelist."""

import math
from decimal import Decimal
from fractions import Fraction
from numbers import Rational, Real
from typing import Any, NamedTuple

import sympy as sp

from .syntax import MAX_NESTING, Node, check_size, parse
from .tokens import MAX_LENGTH, FormulaError, plain_name
from .vocabulary import FUNCTIONS, function_name, t, u

_OPERATORS = {sp.Add: "+", sp.Mul: "*", sp.Pow: "^", sp.Tuple: "tuple"}
_CONSTANTS = {sp.pi: "pi", sp.E: "E", sp.oo: "oo", sp.true: "True", sp.false: "False"}


class Source(NamedTuple):
    """A tree, with the text that its positions point into."""

    tree: Node
    text: str = ""


def source(name: str, value: Any) -> Source:
    if isinstance(value, str):
        return Source(parse(value), value)
    if isinstance(value, sp.Lambda) and len(value.variables) == 1:
        value = value(u if name == "g" else t)
    if isinstance(value, sp.Basic):
        tree = _Converter().tree(value)
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        tree = _number(name, value)
    else:
        raise TypeError(f"{name} must be a string or a SymPy expression, not {type(value).__name__}")
    check_size(tree, "")
    return Source(tree)


def _number(name: str, value: Any) -> Node:
    if isinstance(value, Rational):
        return Node("number", value=Fraction(int(value.numerator), int(value.denominator)))
    if value == math.inf:
        return Node("name", value="oo")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be a real number, not {value}")
    return Node("number", value=Fraction(str(value)))  # 0.1 means 1/10


class _Converter:
    def __init__(self) -> None:
        self.size = 0

    def tree(self, node: sp.Basic, depth: int = 0) -> Node:
        self.size += 1
        if self.size > MAX_LENGTH or depth > 2 * MAX_NESTING:
            raise FormulaError("the expression is too long or nested too deeply")
        if node.is_Rational or node.is_Float:
            return _number("a coefficient", node if node.is_Rational else float(node))
        if node.is_Symbol:
            return Node("symbol", value=plain_name(node.name))
        if node.is_Atom and node in _CONSTANTS:
            return Node("name", value=_CONSTANTS[node])
        children = tuple(self.tree(part, depth + 1) for part in node.args)
        if node.is_Relational:
            return Node(node.rel_op, children)
        if isinstance(node, sp.Tuple) or node.func in _OPERATORS:
            return Node(_OPERATORS.get(node.func, "tuple"), children)
        name = function_name(type(node).__name__)
        undefined = isinstance(node, sp.core.function.AppliedUndef)
        if name is None or undefined or len(children) not in FUNCTIONS[name].arity:
            raise FormulaError(f"{type(node).__name__} is not among the functions that a formula may use")
        return Node(name, children)
