"""Small models, and answers to them that don't come from the code under test."""

from itertools import pairwise

import cvxpy as cp
import numpy as np

import ll1model as ll1

MCP = ll1.MCP(a=1, b=3)
Y = np.array([0.5, -2.0, 4.0, 0.0, 1.5, -0.9])

PENALTIES = [
    ll1.L1(),
    ll1.Lp(0.5),
    ll1.LogSum(0.3),
    ll1.SCAD(0.3),
    ll1.MCP(0.3),
    ll1.CappedL1(0.5),
    ll1.TransformedL1(),
    ll1.ERF(0.7),
    ll1.G1(),
    ll1.G2(),
    ll1.Binary(),
    ll1.Trimmed(4),
]


def firm(y, size=None, strength=1.0):
    """argmin ½‖x − y‖² + strength·MCP(a=1, b=3), convex for strength < 3. `size` is a group's norm."""
    size = np.abs(y) if size is None else size
    shrunk = np.clip((size - strength) / (1 - strength / 3), 0, size)
    return y * shrunk / np.where(size > 0, size, 1)


def denoising(y=Y, penalty=MCP, **arguments):
    x = cp.Variable(np.shape(y), complex=np.iscomplexobj(y))
    misfit = cp.vec(x - y, order="C")
    return x, cp.Problem(cp.Minimize(cp.sum_squares(misfit) / 2 + ll1.lifted(x, penalty, **arguments)))


def sensing(seed=0, m=20, n=50, s=4):
    rng = np.random.default_rng(seed)
    A, truth = rng.normal(size=(m, n)), np.zeros(n)
    truth[rng.choice(n, s, replace=False)] = rng.choice([-1, 1], s) * (1 + rng.random(s))
    return A, A @ truth, truth


def run(problem, **options):
    problem.solve(method="ll1", **options)
    return problem.solver_stats.extra_stats


def descends(history):
    return all(b.objective <= a.objective for a, b in pairwise(history) if a.alpha == b.alpha)
