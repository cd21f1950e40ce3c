"""The bridge from the verifier to the solvers."""

import math
import warnings
from collections.abc import Mapping
from typing import Any

import sympy as sp

import symbolic

from .._arrays import number
from .programs import Program, exact, program_of
from .typed import Typed


def from_formula(formula: Any, assume: Any, parameters: Mapping[str, float]) -> Typed:
    """Verify the formula at these values of its parameters, and make a penalty of it."""
    values = {name.removesuffix("_"): number(name, value) for name, value in parameters.items()}
    report = symbolic.verify(formula, assume=assume, values=values)
    if missing := ", ".join(parameter.name for parameter in report.parameters):
        raise ValueError(
            f"every parameter of {str(formula)!r} needs a value, but none was given for {missing}"
        )
    if report.verdict is symbolic.Verdict.REFUTED or report.J is None:
        raise ValueError(
            f"{str(formula)!r} is no lifted penalty. {' '.join((report.reason, *report.steps[:1]))}"
        )
    if report.verdict is symbolic.Verdict.UNDECIDED:
        warnings.warn(
            f"{str(formula)!r} is undecided: it was not proved concave and nondecreasing, so the solvers' "
            f"guarantees may not hold. {report.reason}",
            stacklevel=3,
        )
    J = report.J.xreplace(dict.fromkeys(report.J.free_symbols, symbolic.t))
    program = program_of(J)
    forms = [report.lift.weight] if report.lift else []
    forms.append(J.rewrite(sp.Min, sp.Max, sp.Abs, sp.Piecewise).diff(symbolic.t))
    slopes = tuple(dict.fromkeys(map(program_of, forms)))
    low, high = report.lift.U if report.lift else (None, None)
    rise = report.classification and report.classification.l0_limit
    at_zero = _limit(program, -1)
    J_ends = at_zero, at_zero + _known(rise, _limit(program, 1) - at_zero)
    slope_ends = _known(high, _limit(slopes[0], -1)), _known(low, _limit(slopes[0], 1, otherwise=0.0))
    intercept = "Add", program, ("Mul", ("number", -1, 1), ("t",), slopes[0])
    last_intercept = _limit(intercept, 1) if slope_ends[1] else J_ends[1]
    if not math.isfinite(at_zero):
        raise ValueError(f"{str(formula)!r} has no finite value at t = 0 in double precision")
    conditions = assume if isinstance(assume, list | tuple) else [assume]
    text = None if assume is None else ", ".join(map(str, conditions))
    given = tuple(sorted(values.items()))
    return Typed(str(formula), text, given, program, slopes, J_ends, slope_ends, last_intercept)


def _known(constant: Any, estimate: float) -> float:
    """What the verifier found, if it did."""
    return float(constant) if constant is not None and not constant.has(sp.Limit) else estimate


def _limit(program: Program, side: int, otherwise: float = math.inf) -> float:
    """The value at 0 (side -1) or at infinity (side 1), if it has settled far beyond the range of doubles."""
    if side < 0 and program[0] != "ITE" and not math.isnan(value := exact(program, 0.0)):
        return value
    for doublings in (2**40, 2000, 8):
        near, far = (exact(program, 1.0, doublings=side * k * doublings) for k in (1, 2))
        if not math.isnan(near + far):
            return far if math.isclose(near, far, rel_tol=1e-9, abs_tol=1e-11) else otherwise
    return otherwise
