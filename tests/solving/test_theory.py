"""What the paper proves of its algorithms, seen in their iterates."""

import numpy as np
import pytest
from instances import PENALTIES, every_fit, gaussian, noisy

import ll1model as ll1

A, CLEAN, X = gaussian(15, 40, 5, seed=5, kind="gaussian")
B = noisy(CLEAN, 0.02)
each_penalty = pytest.mark.parametrize("penalty", PENALTIES, ids=repr)


@each_penalty
@pytest.mark.parametrize("term", [{}, {"gamma": 20}, {"epsilon": 0.1}], ids=str)
@pytest.mark.parametrize("beta", [0, 0.5])
def test_no_dca_step_raises_the_objective(penalty, term, beta):
    states = []
    result = ll1.solve(A, B, penalty, **term, beta=beta, callback=states.append)
    values = [penalty.value(s.x) + term.get("gamma", 0) / 2 * np.sum((A @ s.x - B) ** 2) for s in states]
    assert (np.diff(values) <= 1e-12).all()
    np.testing.assert_allclose([step.objective for step in result.history], values, atol=1e-10)
    assert result.objective == pytest.approx(values[-1], abs=1e-7)


@pytest.mark.parametrize("penalty", [ll1.G1(), ll1.G2(), ll1.MCP(0.4, 2.5), ll1.ERF(0.9)], ids=repr)
def test_augmented_lagrangian_falls_when_rho_is_large_enough(penalty):
    gamma, states = 5, []
    rho = 1.01 * np.sqrt(2) * gamma * np.linalg.norm(A.T @ A, 2)
    ll1.solve(A, B, penalty, gamma=gamma, rho=rho, callback=lambda s: states.append(s) or s.iteration == 300)
    lagrangian = [
        s.weights @ np.abs(s.x) + penalty.g(s.weights) + gamma / 2 * np.sum((A @ s.y - B) ** 2)
        + s.v @ (s.x - s.y) + rho / 2 * np.sum((s.x - s.y) ** 2)
        for s in states
    ]  # fmt: skip
    assert (np.diff(lagrangian) <= 1e-12).all()
    assert lagrangian[-1] < lagrangian[0] - 1


@each_penalty
@pytest.mark.parametrize("method", ["admm", "dca", "auto"])
def test_limits_are_stationary(penalty, method):
    result = ll1.solve(A, B, penalty, gamma=20, method=method)
    u, pull, on = penalty.weights(result.x), 20 * A.T @ (B - A @ result.x), result.x != 0
    assert result.status == "converged"
    np.testing.assert_allclose(pull[on], (u * np.sign(result.x, where=on, out=np.ones(40)))[on], atol=1e-4)
    assert (np.abs(pull[~on]) <= u[~on] + 1e-4).all()


@pytest.mark.parametrize("penalty", [ll1.G1(), ll1.G2()], ids=repr)
@pytest.mark.parametrize("seed", range(6))
def test_a_small_alpha_gives_the_sparsest_solution_that_enumeration_finds(penalty, seed):
    small, b, _ = gaussian(5, 10, 3, seed)
    solutions = [x for x in every_fit(small, b, 5) if np.linalg.norm(small @ x - b) < 1e-10]
    best = min(solutions, key=lambda x: penalty.value(x, 1e-3))
    np.testing.assert_allclose(best, solutions[0], atol=1e-9)
    np.testing.assert_allclose(ll1.solve(small, b, penalty, alpha=1e-3).x, solutions[0], atol=1e-9)


def test_admm_is_the_papers_algorithm_with_its_projection_corrected():
    rho, alpha, states = 8.0, 3.0, []
    with pytest.warns(ll1.ConvergenceWarning):
        result = ll1.solve(
            A, CLEAN, ll1.G2(), rho=rho, alpha=ll1.Homotopy(alpha, 0.02), max_iter=40, callback=states.append
        )
    x = y = v = np.zeros(40)
    for state in states:
        u = np.maximum(1 - np.abs(x) / alpha, 0)
        x = np.sign(y - v / rho) * np.maximum(np.abs(y - v / rho) - u / rho, 0)
        z = x + v / rho
        y = z - A.T @ np.linalg.solve(A @ A.T, A @ z - CLEAN)
        v, alpha = v + rho * (x - y), 0.98 * alpha
        np.testing.assert_allclose(state.y, y, atol=1e-10)
    np.testing.assert_allclose(result.x, x, atol=1e-10)


@pytest.mark.parametrize("method", ["admm", "dca"])
def test_a_homotopy_ends_at_its_floor(method):
    result = ll1.solve(A, CLEAN, ll1.G2(), alpha=ll1.Homotopy(4, eta=0.2, floor=0.5), method=method)
    alphas = [step.alpha for step in result.history]
    assert (alphas[0], alphas[-1]) == (4, 0.5)
    assert alphas == sorted(alphas, reverse=True)
    assert result.objective == pytest.approx(ll1.G2().value(result.x, 0.5))


@pytest.mark.parametrize("penalty", [ll1.LogSum(0.1), ll1.Lp(0.5), ll1.CappedL1(0.1)], ids=repr)
def test_auto_escapes_a_stationary_point_that_holds_dca(penalty):
    hard, b, x = gaussian(32, 256, 11, seed=3, kind="gaussian")
    plain, auto = (ll1.solve(hard, b, penalty, method=method) for method in ("dca", "auto"))
    assert auto.objective < plain.objective - 0.1
    assert auto.objective <= penalty.value(x) + 1e-6
