"""Sparse recovery with nonconvex penalties, by the lifted ℓ1 framework.

`solve` finds a sparse x with Ax ≈ b, and `lifted` puts a penalty inside any CVXPY model. The modules
`ll1model.estimators`, `ll1model.plot` and `ll1model.experiments` are imported by name.
"""

from ._algorithms.homotopy import Homotopy
from ._errors import ConvergenceWarning, InfeasibleError
from ._lifted import lifted
from ._penalties import (
    ERF,
    G1,
    G2,
    L1,
    MCP,
    SCAD,
    Binary,
    CappedL1,
    LogSum,
    Lp,
    Penalty,
    TransformedL1,
    Trimmed,
)
from ._result import Result, Status
from ._solve import solve

__all__ = [
    "ERF",
    "G1",
    "G2",
    "L1",
    "MCP",
    "SCAD",
    "Binary",
    "CappedL1",
    "ConvergenceWarning",
    "Homotopy",
    "InfeasibleError",
    "LogSum",
    "Lp",
    "Penalty",
    "Result",
    "Status",
    "TransformedL1",
    "Trimmed",
    "lifted",
    "solve",
]
__version__ = "0.1.0"
