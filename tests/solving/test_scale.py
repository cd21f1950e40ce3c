"""Sparse matrices, operators, complex data and many right-hand sides."""

import tracemalloc

import numpy as np
import pylops
import pytest
from instances import error, gaussian, noisy, partial_dct, spikes
from joblib import parallel_config
from scipy import fft, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import ll1model as ll1

N, M = 4096, 1024


def sparse_matrix(rng, binary=False):
    A = sparse.random_array(
        (1200, N), density=0.01, rng=rng, data_sampler=lambda size: rng.standard_normal(size)
    )
    return (A != 0) * 1.0 if binary else A


def partial_fourier(rng):
    return pylops.Restriction(
        N, rng.choice(N, M, replace=False), dtype=complex
    ) @ pylops.signalprocessing.FFT(N)


LARGE = {
    "orthonormal rows": lambda rng: partial_dct(N, M),
    "uneven rows": lambda rng: partial_dct(N, M, row_scale=rng.uniform(1, 5, M)),
    "pylops complex": partial_fourier,
    "sparse": sparse_matrix,
    "sparse binary": lambda rng: sparse_matrix(rng, binary=True),
}


@pytest.mark.parametrize("kind", LARGE)
@pytest.mark.parametrize("sigma", [None, 1e-3])
def test_large_problems_are_solved_in_less_memory_than_a_dense_copy(kind, sigma):
    rng = np.random.default_rng(0)
    A, x = LARGE[kind](rng), spikes(rng, N, 250, "clear")
    if kind == "pylops complex":
        x = x * np.exp(2j * np.pi * rng.random(N))
    b = noisy(A @ x, sigma or 0)
    tracemalloc.start()
    result = ll1.solve(A, b, noise=sigma)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(np.setxor1d(result.support, np.flatnonzero(x))) <= (2 if sigma else 0)
    assert error(result.x, x) < (5e-3 if sigma else 1e-10)
    assert (result.certificate is None) == bool(sigma)
    assert peak < 8 * M * N


def test_an_operator_is_recovered_past_the_limit_of_l1_in_few_products():
    inner, x, products = partial_dct(N, M), spikes(np.random.default_rng(1), N, int(0.36 * M)), []
    counted = LinearOperator(
        inner.shape, lambda v: products.append(1) or inner @ v, inner.rmatvec, dtype=float
    )
    assert error(ll1.solve(counted, inner @ x).x, x) < 1e-10
    assert len(products) < 300


@pytest.mark.parametrize("method", ["admm", "dca"])
def test_the_named_methods_run_on_an_operator(method):
    A, x = partial_dct(2048, 512), spikes(np.random.default_rng(2), 2048, 40, "clear")
    result = ll1.solve(A, A @ x, ll1.MCP(1, 1), method=method)
    assert error(result.x, x) < 1e-10
    assert result.certificate is not None


def test_message_passing_is_calmed_on_a_sparse_matrix():
    rng = np.random.default_rng(8)
    A, x = sparse_matrix(rng), spikes(rng, N, 420)
    result = ll1.solve(A, A @ x)
    assert error(result.x, x) < 1e-9
    assert result.history[-1].stage == "messages"


def test_spikes_are_resolved_through_a_blur_that_is_only_an_operator():
    kernel, x = np.exp(-(np.arange(-12, 13) ** 2) / 8), np.zeros(1500)
    x[[100, 400, 412, 900]] = 1, -2, 1.5, 0.7
    A = LinearOperator(
        (750, 1500),
        lambda v: np.convolve(v, kernel, "same")[::2],
        lambda y: np.convolve(np.kron(y, [1, 0]), kernel, "same"),
    )
    result = ll1.solve(A, noisy(A @ x, 1e-3), noise=1e-3, effort=0)
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))


def test_an_operator_with_ill_conditioned_rows_is_recovered():
    rng, (G, _, x) = np.random.default_rng(9), gaussian(300, 1200, 60, kind="signs")
    A = aslinearoperator(np.linalg.qr(rng.standard_normal((300, 300)))[0] * np.logspace(0, -4, 300) @ G)
    result = ll1.solve(A, A @ x)
    assert error(result.x, x) < 1e-9
    assert result.certificate is not None


def test_admm_at_a_loose_tolerance_still_ends_inside_the_ball():
    A, x = partial_dct(2048, 512), spikes(np.random.default_rng(2), 2048, 40, "clear")
    result = ll1.solve(A, noisy(A @ x, 0.01), ll1.L1(), epsilon=0.25, method="admm", tol=1e-2)
    assert result.residual <= 0.25 + 1e-9


def test_admm_on_a_compressible_signal_ends_on_the_equations_in_few_more_products():
    inner, products = partial_dct(2048, 512), []
    A = LinearOperator(inner.shape, lambda v: products.append(1) or inner @ v, inner.rmatvec, dtype=float)
    x = np.random.default_rng(2).permutation(1 / np.arange(1, 2049))
    result = ll1.solve(A, inner @ x, ll1.L1(), method="admm", tol=1e-3)
    assert result.residual < 1e-11
    assert len(result.support) < 600
    assert result.objective < 0.9 * x.sum()
    assert len(products) < 2 * result.n_iter + 1000


def test_a_large_problem_with_no_sparse_solution_ends_and_says_so():
    b = np.random.default_rng(3).standard_normal(512)
    result = ll1.solve(partial_dct(2048, 512), b, effort=0)
    assert result.residual < 1e-9
    assert "noise=" in result.message


def test_equal_columns_of_an_operator_are_not_shared_between_or_certified():
    half, x = partial_dct(N, M), spikes(np.random.default_rng(4), N, 200, "clear")
    twin = np.flatnonzero(x)[0]

    def product(v):
        return half @ (v[:N] + v[N] * (np.arange(N) == twin))

    A = LinearOperator((M, N + 1), product, lambda y: np.append(z := half.rmatvec(y), z[twin]), dtype=float)
    result = ll1.solve(A, half @ x)
    assert len(result.support) == 200
    assert result.certificate is None


@pytest.mark.parametrize(
    "wrong", [lambda z: fft.dct(z, norm="ortho"), lambda z: 1.001 * fft.idct(z, norm="ortho"), fft.idct]
)
def test_a_wrong_adjoint_is_detected(wrong):
    A = LinearOperator((M, N), lambda x: fft.dct(x, norm="ortho")[:M], lambda y: wrong(np.pad(y, (0, N - M))))
    with pytest.raises(ValueError, match="adjoint"):
        ll1.solve(A, np.ones(M))


@pytest.mark.parametrize(("m", "n", "s"), [(30, 200, 11), (200, 600, 80)])
@pytest.mark.parametrize("sigma", [None, 1e-3])
def test_complex_dense_problems(m, n, s, sigma):
    rng = np.random.default_rng(5)
    A = rng.standard_normal((m, 2 * n)).view(complex)
    x = spikes(rng, n, s, "clear") * np.exp(2j * np.pi * rng.random(n))
    result = ll1.solve(A, noisy(A @ x, sigma or 0), noise=sigma)
    np.testing.assert_array_equal(result.support, np.flatnonzero(x))


@pytest.mark.parametrize(("m", "n", "s"), [(30, 100, 9), (150, 400, 40)])
@pytest.mark.parametrize(
    "how", [{}, {"noise": 1e-3}, {"penalty": ll1.MCP(), "gamma": 100, "method": "dca"}], ids=str
)
def test_each_column_of_b_is_its_own_problem(m, n, s, how):
    rng, A = np.random.default_rng(6), gaussian(m, n, 0)[0]
    X = np.column_stack(
        [scale * spikes(rng, n, k, "clear") for scale, k in [(1, s), (1, 0), (50, 2), (1, s)]]
    )
    together = ll1.solve(A, A @ X, **how)
    assert together.x.shape == together.weights.shape == (n, 4)
    for j in range(4):
        alone = ll1.solve(A, A @ X[:, j], **how)
        np.testing.assert_allclose(together.x[:, j], alone.x, atol=1e-9)
        np.testing.assert_array_equal(together.support[j], alone.support)
        assert together.certificate[j] == alone.certificate


def test_a_batch_factors_once(monkeypatch):
    from ll1model._linalg import system

    calls, factor = [], system.factor_rows
    monkeypatch.setattr(
        system, "factor_rows", lambda *args, **options: calls.append(1) or factor(*args, **options)
    )
    A = gaussian(20, 60, 0)[0]
    ll1.solve(A, A[:, :40])
    assert len(calls) == 1


def test_an_infeasible_column_is_named():
    A, b, _ = gaussian(20, 5, 2)
    with pytest.raises(ll1.InfeasibleError, match="column 1 of b"):
        ll1.solve(A, np.column_stack([b, noisy(b, 0.1)]))


def test_a_batch_gives_the_same_answer_with_any_workers(cluster):
    rng, A = np.random.default_rng(7), gaussian(20, 60, 0)[0]
    B = A @ np.column_stack([spikes(rng, 60, 3 + j % 8) for j in range(40)])
    alone = ll1.solve(A, B, effort=0.1)
    np.testing.assert_array_equal(ll1.solve(A, B, effort=0.1, n_jobs=2).x, alone.x)
    with cluster.get_client(), parallel_config("dask"):
        np.testing.assert_array_equal(ll1.solve(A, B, effort=0.1, n_jobs=-1).x, alone.x)
