"""Each baseline is held against an independent solver, or against its own model's optimality conditions."""

import numpy as np
import pytest
from scipy.optimize import linprog

import ll1model as ll1
from ll1model.experiments import BASELINES, DCT, Gaussian, baseline
from ll1model.experiments._baselines.lp import half_threshold

HARD = Gaussian(m=20, n=60, s=14).draw(0)  # too dense to recover, so each method ends at its own point
NOISY = Gaussian(m=40, n=80, s=10, noise=0.01, normalize=True).draw(0)
SLOPES = {
    "l1": lambda x: np.ones_like(x),
    "tl1": lambda x: 2 / (1 + abs(x)) ** 2,
    "erf": lambda x: np.exp(-((x / 0.5) ** 2)),
}


def linear_program(problem, up, down):
    parts = linprog(np.concatenate([up, down]), A_eq=np.hstack([problem.A, -problem.A]), b_eq=problem.b).x
    return parts[: len(up)] - parts[len(up) :]


@pytest.mark.parametrize("name", SLOPES)
def test_reweighted_methods_follow_the_same_steps_by_highs(name):
    x = np.zeros(60)
    for _ in range(15):
        x = linear_program(HARD, SLOPES[name](x), SLOPES[name](x))
    np.testing.assert_allclose(baseline(name)(HARD.A, HARD.b), x, atol=1e-5)


def test_l1_minus_l2_follows_the_same_steps_by_highs():
    steps = [linear_program(HARD, np.ones(60), np.ones(60))]
    for _ in range(10):
        v = steps[-1] / np.linalg.norm(steps[-1])
        steps.append(linear_program(HARD, 1 - v, 1 + v))
    assert not np.allclose(steps[0], steps[-1], atol=1e-2)
    np.testing.assert_allclose(baseline("l1-l2")(HARD.A, HARD.b), steps[-1], atol=1e-6)


@pytest.mark.parametrize("name", [*SLOPES, "l1-l2"])
def test_noisy_answers_are_stationary(name):
    solver = baseline(name, weight=2, **({} if name == "l1" else {"tol": 1e-9}))
    x = solver(NOISY.A, NOISY.b, noise=0.01)
    pull, slope = NOISY.A.T @ (NOISY.b - NOISY.A @ x) / 0.02, SLOPES.get(name, np.ones_like)(x)
    if name == "l1-l2":
        pull += x / np.linalg.norm(x)
    assert 5 < np.count_nonzero(x) < 40
    np.testing.assert_allclose(pull[x != 0], (np.sign(x) * slope)[x != 0], atol=1e-4)
    assert (abs(pull) <= slope + 1e-4).all()


@pytest.mark.parametrize("weight", [0.01, 0.5, 2])
def test_the_half_threshold_is_the_minimiser_on_a_grid(weight):
    z, grid = np.linspace(-3, 3, 101), np.linspace(-3, 3, 6001)
    best = grid[np.argmin(weight * np.sqrt(abs(grid)) + (grid - z[:, None]) ** 2 / 2, axis=1)]
    np.testing.assert_allclose(half_threshold(z, weight), best, atol=1e-3)


def test_half_thresholding_ends_stationary():
    x = baseline("lp", weight=2)(NOISY.A, NOISY.b, noise=0.01)
    pull, kept = NOISY.A.T @ (NOISY.b - NOISY.A @ x), x[x != 0]
    assert 5 < len(kept) < 20
    np.testing.assert_allclose(pull[x != 0], 2e-3 * np.sign(kept) / (2 * np.sqrt(abs(kept))), rtol=1e-4)


def test_irls_ends_stationary_for_the_smoothed_half_power():
    x = baseline("lp")(HARD.A, HARD.b)
    gradient = x * (x**2 + 1e-8) ** -0.75
    along_solutions = gradient - np.linalg.pinv(HARD.A) @ (HARD.A @ gradient)
    np.testing.assert_allclose(HARD.A @ x, HARD.b, atol=1e-9)
    assert np.linalg.norm(along_solutions) < 1e-2 * np.linalg.norm(gradient)


def test_irls_copes_with_rows_that_are_nearly_dependent():
    problem = DCT(m=40, n=100, s=2, F=10).draw(0)
    assert np.linalg.cond(problem.A) > 1e12
    np.testing.assert_allclose(problem.A @ baseline("lp")(problem.A, problem.b), problem.b, atol=1e-8)


@pytest.mark.parametrize("g", ["g1", "g2"])
def test_admm_is_the_papers_algorithm(g):
    A, b, rho, alpha, inverse = HARD.A, HARD.b, 8, 4.0, np.linalg.pinv(HARD.A)
    x = y = v = np.zeros(60)
    for _ in range(14 + 10):  # 4·0.9¹⁴ is the first α below the floor
        u = abs(x) <= alpha / 2 if g == "g1" else np.maximum(1 - abs(x) / alpha, 0)
        x = np.sign(y - v / rho) * np.maximum(abs(y - v / rho) - u / rho, 0)
        y = x + v / rho - inverse @ (A @ (x + v / rho) - b)
        v, alpha = v + rho * (x - y), max(0.9 * alpha, 1)
    solver = baseline(f"admm-{g}", rho=8, start=4, eta=0.1, floor=1, patience=10)
    np.testing.assert_allclose(solver(A, b), x, atol=1e-9)


@pytest.mark.parametrize("name", BASELINES)
def test_each_recovers_an_easy_signal_and_leaves_its_input_alone(name):
    for noise, allowed in ((0, 1e-3), (1e-3, 2e-2)):
        problem = Gaussian(m=30, n=60, s=3, noise=noise, normalize=True).draw(1)
        problem.A.flags.writeable = problem.b.flags.writeable = False
        np.testing.assert_allclose(baseline(name)(problem.A, problem.b, noise), problem.x, atol=allowed)
        assert not baseline(name)(problem.A, 0 * problem.b, noise).any()


@pytest.mark.parametrize("name", BASELINES)
def test_each_refuses_equations_with_no_solution(name):
    with pytest.raises(ll1.InfeasibleError):
        baseline(name)([[1, 2, 3], [1, 2, 3]], [1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: baseline("l0"), "choose from l1, lp"),
        (lambda: baseline("erf", a=1), "no setting 'a'"),
        (lambda: baseline("tl1", a=-1), "a must be greater than 0"),
        (lambda: baseline("lp", decay=1), "decay must be above 1"),
        (lambda: baseline("dca-g1", eta=1), "eta must be less than 1"),
        (lambda: baseline("lp")(HARD.A, HARD.b[1:]), "b must have m entries"),
        (lambda: baseline("lp")(HARD.A, 1j * HARD.b), "real A and b"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()
