"""Other packages' solvers. Each takes A, b and a setting, and lists the settings that it may choose from."""

import logging
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pylops
import pyproximal
import skglm
import spgl1
from scipy import optimize
from sklearn.linear_model import orthogonal_mp

logging.getLogger("spgl1").setLevel(logging.ERROR)
warnings.filterwarnings("ignore", module="sklearn|skglm|numba|spgl1|pyproximal")
warnings.filterwarnings("ignore", message="Orthogonal matching pursuit")


class Peer(NamedTuple):
    solve: Callable[..., np.ndarray]  # (A, b, setting, sigma)
    settings: Sequence[Any]


def whitened(A: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same equations with orthonormal rows, which helps first-order and greedy methods."""
    Q, R = np.linalg.qr(A.T)
    return Q.T, np.linalg.solve(R.T, b)


def highs(A: np.ndarray, b: np.ndarray, setting: tuple[str, bool], sigma: float = 0) -> np.ndarray:
    n, (method, presolve) = A.shape[1], setting
    options = {"presolve": presolve}
    parts = optimize.linprog(
        np.ones(2 * n), A_eq=np.hstack([A, -A]), b_eq=b, method=method, options=options
    ).x
    return np.zeros(n) if parts is None else parts[:n] - parts[n:]


def omp(A: np.ndarray, b: np.ndarray, whiten: bool, sigma: float = 0) -> np.ndarray:
    A, b = whitened(A, b) if whiten and not sigma else (A, b)
    norms = np.linalg.norm(A, axis=0)
    tol = max(1e-20 * (b @ b), len(b) * sigma**2 * (0.5 if whiten else 1))
    return orthogonal_mp(A / norms, b, tol=tol) / norms


def spg(A: np.ndarray, b: np.ndarray, share: float, sigma: float = 0) -> np.ndarray:
    A, b = (A, b) if sigma else whitened(A, b)
    radius = share * sigma * np.sqrt(len(b))
    return spgl1.spgl1(A, b, sigma=radius, iter_lim=int(2000 * share), opt_tol=1e-5, bp_tol=1e-5)[0]


def mcp_path(A: np.ndarray, b: np.ndarray, setting: tuple[float, float], sigma: float = 0) -> np.ndarray:
    """skglm's MCP along a falling λ, which ends at a multiple of σ."""
    (concavity, threshold), m = setting, len(b)
    A, b = (A, b) if sigma else whitened(A, b)
    norms = np.linalg.norm(A, axis=0) / np.sqrt(m)
    X = np.asfortranarray(A / norms)
    top = np.abs(X.T @ b).max() / m
    levels = np.geomspace(top, threshold * sigma / np.sqrt(m) or 1e-3 * top, 40)
    solver = skglm.solvers.AndersonCD(fit_intercept=False, tol=1e-2 * levels[-1], max_iter=10, max_epochs=500)
    return (
        solver.path(X, b, skglm.datafits.Quadratic(), skglm.penalties.MCPenalty(top, concavity), levels)[1][
            :, -1
        ]
        / norms
    )


def proximal_log(A: np.ndarray, b: np.ndarray, setting: tuple[float, float], sigma: float = 0) -> np.ndarray:
    """pyproximal's accelerated proximal gradient on its Log penalty, with a falling weight."""
    sharpness, threshold = setting
    A, b = (A, b) if sigma else whitened(A, b)
    fit, x = pyproximal.L2(Op=pylops.MatrixMult(A), b=b), np.zeros(A.shape[1])
    step, top = 1 / np.linalg.norm(A, 2) ** 2 if sigma else 1.0, np.abs(A.T @ b).max()
    for slope in np.geomspace(top / 2, threshold * sigma or 1e-4 * top, 10):
        penalty = pyproximal.Log(slope * np.log1p(sharpness) / sharpness, sharpness)
        x = pyproximal.optimization.primal.ProximalGradient(
            fit, penalty, x, tau=step, niter=80, acceleration="fista"
        )
    return x


PEERS = {
    "HiGHS": Peer(highs, [("highs-ds", False), ("highs-ds", True), ("highs-ipm", False)]),
    "SPGL1": Peer(spg, [0.5, 1]),
    "OMP": Peer(omp, [False, True]),
    "skglm": Peer(mcp_path, [(3, 2), (10, 1), (30, 0.5), (100, 0.5)]),
    "pyproximal": Peer(proximal_log, [(1, 1), (3, 2), (10, 3)]),
}
