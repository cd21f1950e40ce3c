"""Sparse linear regression with any lifted penalty, as scikit-learn estimators."""

from .._extras import require as _require

_require("sklearn", extra="sklearn")

from ._cross_validation import LiftedRegressorCV  # noqa: E402
from ._regressor import LiftedRegressor  # noqa: E402

__all__ = ["LiftedRegressor", "LiftedRegressorCV"]
