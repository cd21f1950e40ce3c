"""Problems for the estimators' tests, and the objective and its optimality conditions in the user's units."""

import numpy as np
from scipy import sparse

import ll1model as ll1

PENALTIES = [
    ll1.L1(),
    ll1.MCP(1, 3),
    ll1.SCAD(1, 3.7),
    ll1.Lp(0.5),
    ll1.LogSum(0.1),
    ll1.CappedL1(2),
    ll1.TransformedL1(1),
    ll1.ERF(1),
    ll1.G1(),
    ll1.G2(),
    ll1.Binary(),
    ll1.Trimmed(2),
]


def regression(n=40, p=20, *, correlation=0.5, seed=0):
    """X with correlated neighbouring columns, and a noisy y that depends on the first, third and fifth."""
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    for j in range(1, p):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    return X, 1 + X[:, [0, 2, 4]] @ [2, -1.5, 1] + 0.3 * rng.standard_normal(n)


def objective(X, y, w, penalty, alpha):
    """With the best intercept."""
    return np.var(y - X @ w) / 2 + alpha * penalty.value(w, alpha)


def stationarity(model, X, y):
    """The worst violation of the first-order conditions, in units of the deviations of y and each column."""
    X = (X.toarray() if sparse.issparse(X) else X).astype(float)
    w, residual = model.coef_, y - model.predict(X)
    pull = (X - X.mean(axis=0)).T @ residual / len(y)
    slopes = model.alpha * model.penalty.weights(w, model.alpha)
    if model.penalty_factors is not None:
        slopes = np.where(model.penalty_factors > 0, slopes, 0) * model.penalty_factors
    violations = np.maximum((pull if model.positive else np.abs(pull)) - slopes, 0)
    violations[w != 0] = np.abs(pull[w != 0] - np.copysign(slopes, w)[w != 0])
    deviations = np.where(np.ptp(X, axis=0) > 0, X.std(axis=0), 1)
    return max((violations / deviations).max(), abs(residual.mean())) / y.std()
