"""`solve` on public data with known answers. It needs ../shared/data beside the repository."""

import json
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
from harness import DATA, error, main, table, timed
from scipy import io, optimize

import ll1model as ll1


def yall1() -> None:
    rows = []
    for name in ("hard150", "hard8nz"):
        data = io.loadmat(DATA / "yall1_hard" / f"{name}.mat")
        result, seconds = min(
            (timed(ll1.solve, data["A"], data["b"]) for _ in range(2)), key=lambda run: run[1]
        )
        rows.append([name, error(result.x, 1.0 * data["xs"].ravel()), seconds])
    table("YALL1's hard instances", ["Instance", "Relative error", "Seconds"], rows)


def prostate() -> None:
    reference = json.loads((DATA / "prostate" / "reference_mcp.json").read_text())
    frame = pd.read_csv(DATA / "prostate" / "prostate.csv")
    X, y = frame[reference["names"]].to_numpy(), frame["lpsa"].to_numpy()
    Z, rows = (X - X.mean(axis=0)) / X.std(axis=0), []
    for fit in reference["fits"]:
        penalty = ll1.MCP(fit["lam"], reference["gamma"])
        found = [
            ll1.solve(Z, y - y.mean(), penalty, gamma=1 / len(y), backend=name).x
            for name in ("numpy", "cvxpy")
        ]
        rows.append([str(fit["lam"]), *(np.abs(x / X.std(axis=0) - fit["coef"]).max() for x in found)])
    table("Largest difference from ncvreg's MCP coefficients on Prostate", ["λ", "NumPy", "CVXPY"], rows)


def usgs() -> None:
    A = io.loadmat(DATA / "usgs_1995" / "USGS_1995_Library.mat")["datalib"][:, 3::2].astype(float)
    (m, n), rows = A.shape, []
    for decibels in (50, 40):
        errors = []
        for seed in range(50_000, 50_021):
            rng, x = np.random.default_rng(seed), np.zeros(n)
            x[rng.choice(n, 4, replace=False)] = rng.dirichlet(np.ones(4))
            sigma = np.linalg.norm(A @ x) / np.sqrt(m) * 10 ** (-decibels / 20)
            b = A @ x + sigma * rng.standard_normal(m)
            found = (
                optimize.nnls(np.vstack([A, np.full(n, 1e4)]), np.append(b, 1e4))[0],
                ll1.solve(A, b, noise=sigma, bounds=(0, None), total=1).x,
                ll1.solve(A, b, noise=sigma, constraints=lambda x: [x >= 0, cp.sum(x) == 1]).x,
            )
            errors.append([error(each, x) for each in found])
        rows.append([f"{decibels} dB", *np.median(errors, axis=0)])
    header = ["Noise", "Least squares on the simplex", "`bounds` and `total`", "`constraints`"]
    table("Mixtures of 4 of 249 USGS spectra: median relative error of 21", header, rows)


if __name__ == "__main__":
    if not DATA.is_dir():
        sys.exit(print("Skipped: the public data is not in ../shared/data."))
    main(yall1, prostate, usgs)
