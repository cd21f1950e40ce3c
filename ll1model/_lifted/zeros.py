"""Turn a solver's near-zeros into exact ones, where that breaks no constraint and costs nothing."""

from contextlib import suppress

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import DivExpression
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.reductions.solution import Solution

from .._arrays import Array, largest
from .._errors import OutOfTime, StepFailed
from .feasibility import scales, violations
from .split import STACKS
from .surrogate import NOISE, NoMinimum, Point, Surrogate
from .term import dense

_DOUBTFUL = 1e-6  # near a kink, an interior-point solver leaves this share of the largest entry in a zero
_INDEXINGS = (type(cp.Constant([0])[:]), type(cp.Constant([0])[[0]]))
_REARRANGEMENTS = (*_INDEXINGS, cp.transpose, cp.reshape, *STACKS)


def with_exact_zeros(surrogate: Surrogate, point: Point, alpha: float) -> Solution:
    """The point with the zeros of its terms made exact, or as it is if that can't be done.

    Rounding comes first. If that breaks a constraint, the zeros are pinned and the step is solved again.
    """
    surrogate.load(point.solution)
    constraints = surrogate.constraints + [c for v in surrogate.problem.variables() for c in v.domain]
    allowed = violations(constraints) + NOISE * scales(constraints)
    goal = point.loss + sum(block.value(t, alpha) for block, t in surrogate.parts(point.sizes))
    slack = NOISE * (point.magnitude(point.weights) + abs(goal))
    ceiling = max(_objective(surrogate, alpha), goal) + slack

    passed = []
    for share in (_DOUBTFUL, 0.0):
        zeros = [t <= share * largest(t) for _, t in surrogate.parts(point.sizes)]
        if not any(mask.any() for mask in zeros):
            break
        for pin in (False, True):
            with suppress(StepFailed, OutOfTime, NoMinimum):
                solution = _pinned(surrogate, point, zeros) if pin else point.solution
                surrogate.load(solution := _rounded(surrogate, solution, zeros))
                objective = _objective(surrogate, alpha)
                if objective <= ceiling and (violations(constraints) <= allowed).all():
                    # Otherwise noise is left in an argument such as a difference, and the penalty feels it.
                    if objective <= goal + 100 * slack:
                        return solution
                    passed.append((objective, solution))
        if passed:
            return min(passed, key=lambda pair: pair[0])[1]
    return point.solution


def _objective(surrogate: Surrogate, alpha: float) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):  # a zero may be outside the loss's domain
        return surrogate.loss_value() + sum(block.value(block.sizes(), alpha) for block in surrogate.blocks)


def _pinned(surrogate: Surrogate, point: Point, zeros: list[Array]) -> Solution:
    """The point's step, solved with its zeros as constraints. The user's multipliers stay the point's."""
    pins = [
        block.entries[:, np.flatnonzero(mask)] == 0
        for block, mask in zip(surrogate.blocks, zeros, strict=True)
        if mask.any()
    ]
    values = surrogate.solve(point.weights, pins=pins, retry=False).solution.primal_vars
    return Solution(cp.OPTIMAL, None, values, point.solution.dual_vars, {})


def _rounded(surrogate: Surrogate, solution: Solution, zeros: list[Array]) -> Solution:
    """`solution` with 0 in each entry of a variable that is, up to a multiple, one of the terms' zeros."""
    values = dict(solution.primal_vars)
    for block, mask in zip(surrogate.blocks, zeros, strict=True):
        for variable in block.argument.variables():
            labels = block.term.groups(_labels(block.argument, variable))[:, block.kept[mask]]
            if labels.any() and not variable.attributes["diag"]:
                value = np.array(values[variable.id], order="C")
                value.flat[labels[labels > 0].astype(int) - 1] = 0
                if variable.ndim == 2 and (variable.is_symmetric() or variable.is_hermitian()):
                    value[value.T == 0] = 0
                values[variable.id] = value
    return Solution(cp.OPTIMAL, None, values, solution.dual_vars, {})


def _labels(node: cp.Expression, variable: cp.Variable) -> Array:
    """For each entry of `node`, which entry of `variable` it is a nonzero multiple of, from 1, or else 0."""
    if node is variable:
        return np.arange(1.0, variable.size + 1).reshape(variable.shape)
    if isinstance(node, _REARRANGEMENTS):
        return dense(node.numeric([_labels(arg, variable) for arg in node.args]))
    if isinstance(node, NegExpression | DivExpression):
        return np.broadcast_to(_labels(node.args[0], variable), node.shape)
    if isinstance(node, cp.multiply):
        factor, other = node.args if node.args[0].is_constant() else reversed(node.args)
        return (dense(factor.value) != 0) * _labels(other, variable)
    return np.zeros(node.shape)
