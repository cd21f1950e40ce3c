"""Known answers on public data, which stays outside the repository."""

import json

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
from instances import error
from scipy import io, optimize

import ll1model as ll1


@pytest.mark.parametrize("name", ["hard150", "hard8nz"])
def test_yall1_hard_instances(shared, name):
    data = io.loadmat(shared / "data" / "yall1_hard" / f"{name}.mat")
    assert error(ll1.solve(data["A"], data["b"]).x, 1.0 * data["xs"].ravel()) < 1e-9


@pytest.mark.parametrize("which", range(3))
@pytest.mark.parametrize(
    ("method", "backend"), [("auto", "numpy"), ("auto", "cvxpy"), ("dca", "numpy"), ("admm", "numpy")]
)
def test_ncvregs_prostate_fits(shared, which, method, backend):
    folder = shared / "data" / "prostate"
    reference, table = (
        json.loads((folder / "reference_mcp.json").read_text()),
        pd.read_csv(folder / "prostate.csv"),
    )
    fit, X, y = reference["fits"][which], table[reference["names"]], table["lpsa"]
    deviations = X.std(ddof=0).to_numpy()
    penalty, gamma = ll1.MCP(fit["lam"], reference["gamma"]), 1 / len(y)
    result = ll1.solve(
        (X - X.mean()) / deviations, y - y.mean(), penalty, gamma=gamma, method=method, backend=backend
    )
    np.testing.assert_allclose(
        result.x / deviations if fit["standardized"] else result.x, fit["coef"], atol=2e-4
    )
    np.testing.assert_array_equal(result.support, np.flatnonzero(fit["coef"]))


@pytest.mark.parametrize(
    "simplex", [{"bounds": (0, None), "total": 1}, {"constraints": lambda x: [x >= 0, cp.sum(x) == 1]}]
)
def test_usgs_mixtures_have_far_less_error_than_the_convex_fit(shared, simplex):
    A = io.loadmat(shared / "data" / "usgs_1995" / "USGS_1995_Library.mat")["datalib"][:, 3::2].astype(float)
    (m, n), errors = A.shape, []
    for seed in range(3):
        rng, x = np.random.default_rng(seed), np.zeros(n)
        x[rng.choice(n, 4, replace=False)] = rng.dirichlet(np.ones(4))
        sigma = np.linalg.norm(A @ x) / np.sqrt(m) * 10 ** (-50 / 20)
        b = A @ x + sigma * rng.standard_normal(m)
        convex = optimize.nnls(np.vstack([A, np.full(n, 1e4)]), np.append(b, 1e4))[0]
        errors.append([error(ll1.solve(A, b, noise=sigma, effort=0.2, **simplex).x, x), error(convex, x)])
    ours, convex = np.median(errors, axis=0)
    assert ours < convex / 4
