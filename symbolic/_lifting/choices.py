"""Recognise a minimum that is written with a maximum, an absolute value or a condition."""

import sympy as sp

from .._prover.branches import SWITCHES
from .._prover.calculus import derivative
from .._prover.cases import Case
from .._prover.field import POSITIVE
from .._prover.pieces import AT_LEAST_ZERO
from .._reading.vocabulary import t

_CHOICE = sp.Dummy(real=True)


def least_of(case: Case, f: sp.Expr) -> list[sp.Expr] | None:
    """Expressions of which f is the least, wherever they are all defined."""
    choice = next(
        (node for node in sp.preorder_traversal(f) if isinstance(node, SWITCHES) and node.has(t)), None
    )
    if choice is None or not (found := _extremum(case, choice)):
        return None
    branches, side = found
    outer = f.xreplace({choice: _CHOICE})
    if not outer.is_polynomial(_CHOICE):
        return None
    factor = side * derivative(outer, _CHOICE)
    if factor.has(t, _CHOICE, *SWITCHES) or case.signs(factor) - AT_LEAST_ZERO:
        return None
    return [outer.xreplace({_CHOICE: branch}) for branch in branches]


def _extremum(case: Case, choice: sp.Expr) -> tuple[tuple[sp.Expr, ...], int] | None:
    """The branches, with 1 if the choice is the least of them and -1 if it is the greatest."""
    if isinstance(choice, sp.Min | sp.Max):
        return choice.args, 1 if isinstance(choice, sp.Min) else -1
    if isinstance(choice, sp.Abs):
        return (choice.args[0], -choice.args[0]), -1
    if not isinstance(choice, sp.Piecewise) or len(choice.args) != 2:
        return None
    (first, condition), (second, otherwise) = choice.args
    if otherwise is not sp.true or not isinstance(condition, sp.Lt | sp.Le | sp.Gt | sp.Ge):
        return None
    ratio = sp.cancel((first - second) / (condition.lts - condition.gts))
    if ratio.has(t, *SWITCHES):
        return None
    return next((((first, second), side) for side in (1, -1) if case.signs(side * ratio) == POSITIVE), None)
