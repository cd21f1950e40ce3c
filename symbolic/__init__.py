"""Derive the lift of a penalty and prove it, or refute it.

A penalty J(t), t = |x|, has the lift (g, U) if J(t) = min over u in U of u·t + g(u). Start with `verify`.
"""

from ._findings import Finding, PaperReport
from ._paper import check_paper
from ._reading.tokens import FormulaError
from ._reading.vocabulary import t, u
from ._report import Classification, Lift, Report, Verdict
from ._verify import verify

__all__ = [
    "Classification",
    "Finding",
    "FormulaError",
    "Lift",
    "PaperReport",
    "Report",
    "Verdict",
    "check_paper",
    "t",
    "u",
    "verify",
]
