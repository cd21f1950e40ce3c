"""`solve(A, b)` and `solve(A, b, noise=σ)`, with nothing to tune."""

import numpy as np
import pytest
from instances import basis_pursuit, error, every_fit, gaussian, least_squares_on, noisy, spikes

import ll1model as ll1


def matrix(kind, rng, m, n):
    if kind == "dct":
        return np.cos(2 * np.pi * np.outer(rng.random(m), np.arange(1, n + 1)) / 10)
    if kind == "blur":
        return np.exp(-(((np.linspace(0, n, m)[:, None] - np.arange(n)) / 4) ** 2))
    normal = rng.standard_normal((m, n))
    return {
        "gaussian": normal,
        "correlated": 0.4 * normal + rng.standard_normal((m, 1)),
        "binary": 1.0 * (normal > 0),
        "sparse binary": 1.0 * (normal > 1.3),
        "column units": normal * np.logspace(-3, 3, n),
        "row units": normal * np.logspace(-6, 6, m)[:, None],
    }[kind]


@pytest.mark.parametrize(
    "kind", ["gaussian", "dct", "blur", "correlated", "binary", "sparse binary", "column units", "row units"]
)
@pytest.mark.parametrize("signal", ["gaussian", "signs", "decades", "positive"])
def test_it_recovers_whatever_basis_pursuit_does_and_certifies_nothing_wrong(kind, signal):
    recovered = 0
    for seed, s in enumerate([2, 4, 7, 9]):
        rng = np.random.default_rng(seed)
        A, x = matrix(kind, rng, 30, 90), spikes(rng, 90, s, signal)
        x[~A.any(axis=0)] = 0
        result = ll1.solve(A, A @ x)
        rows = np.linalg.norm(A, axis=1, keepdims=True)
        found = error(result.x, x) < 1e-7
        assert found or error(basis_pursuit(A / rows, (A / rows) @ x), x) > 1e-7
        assert found or result.certificate is None
        assert result.residual <= 1e-6 * np.linalg.norm(A @ x)
        recovered += found
    assert recovered


def test_it_recovers_far_past_basis_pursuit():
    problems = [gaussian(64, 1024, 18, seed, "gaussian") for seed in range(8)]
    assert sum(error(ll1.solve(A, b).x, x) < 1e-9 for A, b, x in problems) >= 7
    assert error(basis_pursuit(*problems[0][:2]), problems[0][2]) > 0.1


def test_more_effort_recovers_more():
    problems = [gaussian(32, 256, 13, seed, "gaussian") for seed in range(12)]
    low, high = (sum(error(ll1.solve(A, b, effort=e).x, x) < 1e-9 for A, b, x in problems) for e in (0, 3))
    assert low < high


@pytest.mark.parametrize("seed", range(20))
def test_on_tiny_integer_problems_it_finds_as_few_nonzeros_as_enumeration(seed):
    rng = np.random.default_rng(seed)
    A = rng.integers(-1, 2, (5, 9))
    b = A @ (rng.integers(-3, 4, 9) * (rng.random(9) < 0.4))
    fewest = next(x for x in every_fit(A, 1.0 * b, 5) if np.linalg.norm(A @ x - b) < 1e-9)
    result = ll1.solve(A, b)
    assert result.residual < 1e-9
    assert len(result.support) == np.count_nonzero(fewest)


@pytest.mark.parametrize("seed", range(8))
def test_epsilon_and_gamma_minimise_their_own_counts_on_tiny_problems(seed):
    A, b, _ = gaussian(6, 10, 3, seed, "gaussian")
    b = noisy(b, 0.05)
    fits = [(np.count_nonzero(x), np.linalg.norm(A @ x - b)) for x in every_fit(A, b, 6)]
    ball = ll1.solve(A, b, epsilon=0.2)
    assert ball.residual <= 0.2
    assert len(ball.support) == min(k for k, residual in fits if residual <= 0.2)
    assert ll1.solve(A, b, gamma=30).objective == pytest.approx(min(k + 15 * r**2 for k, r in fits))


def test_the_certificate_states_its_assumption():
    A, b, _ = gaussian(20, 60, 4)
    assert "every 8 columns of A are independent" in str(ll1.solve(A, b).certificate)


def test_no_certificate_past_half_the_rank_even_with_repeated_rows():
    A, b, x = gaussian(20, 30, 11)
    result = ll1.solve(np.vstack([A, A]), np.concatenate([b, b]))
    assert error(result.x, x) < 1e-9
    assert result.certificate is None


def test_no_certificate_when_a_twin_column_gives_a_second_answer():
    A, b, x = gaussian(20, 60, 3)
    result = ll1.solve(np.column_stack([A, -2 * A[:, np.flatnonzero(x)[0]]]), b)
    assert len(result.support) == 3
    assert result.certificate is None
    assert "other solutions" in result.message


def test_no_certificate_where_whole_numbers_give_a_second_answer_by_chance():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        A, x = rng.integers(0, 2, (12, 40)), spikes(rng, 40, 4, "signs")
        result = ll1.solve(A, A @ x)
        assert result.certificate is None or error(result.x, x) < 1e-9


def test_with_no_sparse_solution_it_still_fits_and_suggests_noise():
    A, b, _ = gaussian(20, 60, 3)
    result = ll1.solve(A, noisy(b, 0.01))
    assert result.residual < 1e-10
    assert result.certificate is None
    assert "noise=" in result.message


@pytest.mark.parametrize("digits", [7, 9, 12])
def test_data_written_with_few_digits_gives_the_true_support(digits):
    A, b, x = gaussian(40, 200, 6)
    result = ll1.solve(A.round(digits + 1), b.round(digits))
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))


def test_tol_sets_what_counts_as_a_fit():
    A, b, x = gaussian(40, 200, 6)
    np.testing.assert_array_equal(ll1.solve(A, b.round(4), tol=1e-3).support, np.flatnonzero(x))


def test_under_noise_tol_is_the_least_gain_for_which_a_support_is_changed():
    A, b, x = gaussian(30, 100, 4)
    start = x + 1e-3 * (np.arange(100) == np.argmin(x != 0))
    first = (
        ll1.solve(A, noisy(b, 0.01), noise=0.01, x0=start, tol=tol).history[0].nonzeros for tol in (None, 0.5)
    )
    assert tuple(first) == (4, 5)


def test_entries_ten_decades_below_the_rest_are_kept():
    A, _, x = gaussian(40, 200, 6)
    x[x != 0] *= np.logspace(-10, 0, 6)
    np.testing.assert_allclose(ll1.solve(A, A @ x).x, x, rtol=1e-3)


@pytest.mark.parametrize(("m", "n", "s"), [(64, 400, 10), (250, 512, 130), (100, 30, 5)])
@pytest.mark.parametrize("sigma", [1e-2, 1e-6])
def test_with_noise_it_is_close_to_least_squares_on_the_true_support(m, n, s, sigma):
    ratios = []
    for seed in range(3):
        A, b, x = gaussian(m, n, s, seed, "gaussian")
        b = noisy(b, sigma, seed)
        ratios.append(error(ll1.solve(A, b, noise=sigma).x, x) / error(least_squares_on(A, b, x != 0), x))
    assert np.median(ratios) < 1.35


def test_pure_noise_gives_zero():
    A, b, _ = gaussian(50, 200, 0)
    assert not ll1.solve(A, noisy(b, 0.3), noise=0.3).x.any()


def test_a_low_estimate_of_the_noise_is_pointed_out():
    A, b, _ = gaussian(200, 10, 3)
    assert "noise=0.0" in ll1.solve(A, noisy(b, 0.018), noise=0.01).message
    with pytest.raises(ll1.InfeasibleError, match="Raise noise"):
        ll1.solve(A, noisy(b, 0.1), noise=0.01)


@pytest.mark.parametrize("given", [{}, {"noise": 1e-3}])
def test_the_same_seed_gives_the_same_answer_and_global_randomness_is_untouched(given):
    A, b, _ = gaussian(24, 100, 16)
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, second = (ll1.solve(A, b, **given, seed=4) for _ in range(2))
    np.testing.assert_array_equal(first.x, second.x)
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_a_good_start_is_used():
    A, b, x = gaussian(30, 300, 15)
    result = ll1.solve(A, b, x0=noisy(x, 0.01) * (x != 0))
    assert error(result.x, x) < 1e-10
    assert result.n_iter == 1


@pytest.mark.parametrize("given", [{}, {"noise": 1e-4}, {"epsilon": 1e-3}, {"gamma": 1e4}], ids=str)
def test_on_cvxpy_by_name_the_conic_solver_runs_and_the_answer_is_the_same(given):
    A, b, x = gaussian(20, 60, 7, seed=2)
    result = ll1.solve(A, b, **given, backend="cvxpy")
    assert (result.backend, result.history[0].stage) == ("cvxpy", "l1")
    assert error(result.x, x) < 1e-9


@pytest.mark.parametrize("noise", [None, 1e-4])
def test_a_batch_passes_on_a_doubt_about_one_columns_noise(noise):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((20, 60))
    sparse, dense = A[:, 3] - A[:, 7], rng.standard_normal(20)
    result = ll1.solve(A, np.column_stack([sparse, dense]), noise=noise, effort=0)
    assert "Column 1:" in result.message
    assert "noise=" in result.message
