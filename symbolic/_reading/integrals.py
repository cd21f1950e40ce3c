"""Write an integral from 0 to t in closed form. SymPy proposes antiderivatives, and the prover checks them."""

from functools import partial

import sympy as sp

from .._prover.balls import METHODS
from .._prover.branches import resolve
from .._prover.cases import Case, Span, admissible, everywhere
from .._prover.effort import Stuck
from .._prover.pieces import Piece, end, piecewise, split, start, sweep, tidy, vanishes
from .._prover.regions import by_cases
from .._prover.signs import symbols_of
from .vocabulary import t


def integral_from_zero(f: sp.Expr, assumption: sp.Basic) -> sp.Expr:
    """It holds wherever the assumption does. Raises `Stuck` if none is found."""
    parameters = [symbol for symbol in symbols_of(sp.Tuple(f, assumption)) if symbol != t]
    return by_cases(everywhere(admissible(parameters, assumption), partial(_integral, f=f)))


def _integral(case: Case, f: sp.Expr) -> sp.Expr:
    parts, so_far = [], sp.S.Zero
    for piece in split(case, f, Span(t, sp.S.Zero, sp.oo)):
        primitive = _primitive(case, piece)
        if so_far.is_infinite or (first := start(case, primitive)).is_infinite:
            raise Stuck("The integral diverges.")
        parts.append(Piece(piece.span, primitive.f + tidy(case, so_far - first)))
        if piece.span.high is not sp.oo:
            so_far = end(case, parts[-1])
    return piecewise(parts)


def _primitive(case: Case, piece: Piece) -> Piece:
    """An antiderivative that is analytic on the whole piece."""
    fixed = {p: value.xreplace(case.inverse) for p, value in case.chart.items()}  # as in the case a = b
    proposal = sp.integrate(piece.f.xreplace({p: value for p, value in fixed.items() if not value.has(p)}), t)
    known = (*METHODS, sp.Piecewise)
    if proposal.has(sp.Integral) or not all(isinstance(f, known) for f in proposal.atoms(sp.Function)):
        raise Stuck("There is no closed form.")
    (_, f), *others = sweep(case, piece.span, partial(resolve, proposal))
    primitive = Piece(piece.span, f)
    if others or not vanishes(case, Piece(piece.span, primitive.diff().f - piece.f)):
        raise Stuck("The antiderivative could not be checked.")
    return primitive
