"""Sparse recovery with nonconvex penalties."""

from ._algorithms.homotopy import Homotopy
from ._errors import ConvergenceWarning, InfeasibleError
from ._penalties import *  # noqa: F403
from ._result import Result, Status

__version__ = "0.1.0"
